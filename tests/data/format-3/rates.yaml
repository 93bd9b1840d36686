# INVENTED prices, shaped like a parcel carrier's. Put your own contract's in their place.
unit: cm
weight_unit: kg
services:
  - name: letterbox
    max_sides: [35, 25, 6]
    prices: {0.5: 2.9, 1: 3.4, 2: 4.1}
  - name: parcel
    round_sides_to: 1
    divisor: 5000
    round_weight_to: 0.5
    max_sides: [120, 60, 60]
    max_length_and_girth: 300
    prices: {1: 4.9, 2: 5.5, 3: 6.2, 5: 7.4, 7.5: 8.8, 10: 10.2, 15: 13.5, 20: 16.9, 31.5: 23.9}
    surcharges:
      - {name: long, price: 6.5, side_over: 100}
      - {name: heavy, price: 4.5, weight_over: 20}
