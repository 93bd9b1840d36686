# The shipped online policy for the rule `corners`: a few minutes on two cores. checkpoints/README.md is its card.
seed: 0
steps: 8_000_000
evaluations: 4
start_from: online

environment:
  buffer: 5

algorithm:
  name: shared-baseline
  learning_rate: 0.006
  unbuffered_share: 0.96
  new_orders_every: 1_000_000

data:
  orders: 6_000
  held_out: 2_000
  sources:
    - {kind: zhao-rs}
