# INVENTED prices of a carrier that bills by weight alone.
unit: cm
weight_unit: kg
services:
  - name: standard
    max_sides: [120, 60, 60]
    prices: {2: 5.4, 5: 6.9, 10: 9.9, 31.5: 18.9}
