"""Online packing: units arrive one at a time, and are lowered into one carton for good."""
