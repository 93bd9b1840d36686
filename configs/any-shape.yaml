# The shipped online policy for goods of any shape: under an hour on two cores. checkpoints/README.md is its card.
seed: 0
steps: 10_000_000
evaluations: 5

environment:
  id: Online-v0
  features: online-sizes
  buffer: 5
  max_candidates: 64

algorithm:
  name: shared-baseline
  learning_rate: 0.008
  unbuffered_share: 0.96
  support_share: 0.1
  new_orders_every: 2_000_000

network:
  kind: mlp
  hidden: [96, 64]

data:
  orders: 5_000
  held_out: 300
  sources:
    - {kind: any-goods, weight: 92, pallets: 0.5}
    - {kind: grocery, weight: 8}
