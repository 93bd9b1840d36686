# The shop as it is. Its prices are invented.
products: ../products.csv
cartons: cartons.csv
rates: ../rates.yaml
void_fill_cost: 0.015    # for a litre
