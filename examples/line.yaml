# Fine-tunes the shipped online policy on a line's log. Paths are relative to this file.
start_from: any-shape
steps: 2_000_000
evaluations: 4

environment:
  buffer: 1

algorithm:
  name: shared-baseline
  learning_rate: 0.005

rules:
  tilt: 6

data:
  cartons: pallets.csv
  held_out: 100
  sources:
    - kind: file
      path: line.csv
      products: cases.csv
      held_out_share: 0.2
