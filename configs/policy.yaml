# The shipped policy: the quickstart, 16 times as long. checkpoints/README.md is its card.
seed: 0
steps: 32_000_000
evaluations: 4

environment:
  id: Placement-v0
  features: afterstate
  offered_items: 3
  max_candidates: 48
  reward: progress

algorithm:
  name: shared-baseline
  support_share: 0.15
  overfull_share: 0.05
  new_orders_every: 3_000_000

network:
  kind: mlp
  hidden: [48, 32]

data:
  orders: 5_000
  held_out: 2_000
  sources:
    - kind: perfect-fit
      weight: 20
    - kind: near-fit
      weight: 25
    - kind: realistic # baskets of synthetic products
      weight: 32
      repeat: 0.03
      order_sizes: {4: 1, 6: 1, 8: 1, 10: 1, 12: 1, 14: 1, 16: 1, 18: 1, 20: 1}
    - kind: realistic # large orders
      weight: 8
      repeat: 0.03
      max_litres: 3
      order_sizes: {25: 1, 35: 1, 45: 1, 60: 1}
    - kind: realistic # thin, long and mixed goods
      weight: 4
      spread: 2.2
      max_litres: 4
      order_sizes: {8: 1, 15: 1, 30: 1}
    - kind: realistic # several units of a few products
      weight: 3
      repeat: 0.7
      max_litres: 5
      order_sizes: {10: 2, 20: 2, 40: 1}
    - kind: realistic # upright and fragile goods
      weight: 4
      upright: 0.3
      fragile: 0.1
      order_sizes: {6: 1, 10: 1, 15: 1, 20: 1}
    - kind: realistic # weight limits that bind
      weight: 4
      upright: 0.15
      weight_limit: 0.75
      order_sizes: {6: 1, 10: 1, 15: 1, 20: 1}
