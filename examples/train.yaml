# Fine-tunes the shipped policy on an order history, under the shop's own rule. Paths are relative to this file.
start_from: policy
steps: 1_500_000
evaluations: 5

algorithm:
  name: shared-baseline
  learning_rate: 3e-3

rules:
  min_support: 0.8

data:
  cartons: cartons.csv
  held_out: 300
  sources:
    - kind: file
      path: trade-orders.csv
      products: products.csv
      held_out_share: 0.3
