# The policy that guides `auto` on pallets: the shipped one, trained on under the rule of statics.
# checkpoints/README.md is its card.
seed: 0
steps: 6_000_000
evaluations: 3
start_from: policy

algorithm:
  name: shared-baseline
  learning_rate: 0.005
  new_orders_every: 3_000_000

data:
  orders: 4_000
  held_out: 150
  sources:
    - {kind: grocery, weight: 55}
    - {kind: any-goods, weight: 35, pallets: 1, volume: 0.5}
    - {kind: any-goods, weight: 10, pallets: 1} # more than one pallet takes
