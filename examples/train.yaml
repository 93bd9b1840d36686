# Fine-tunes the shipped policy on an order history. Paths are relative to this file.
start_from: policy
steps: 100_000
evaluations: 5

algorithm:
  learning_rate: 3e-4

data:
  cartons: cartons.csv
  sources:
    - kind: file
      path: orders.csv
      held_out_share: 0.3
