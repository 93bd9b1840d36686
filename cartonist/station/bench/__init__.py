"""What a packer does at the bench: scan an order, and say how packing each of its parcels went."""
