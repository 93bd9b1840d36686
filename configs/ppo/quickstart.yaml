# A small PPO policy that beats the heuristics after about a minute on one core.
# docs/config.md lists every key.
seed: 0
steps: 1_000_000

environment:
  id: Placement-v0

algorithm:
  name: maskable-ppo
  learning_rate: 2e-3
  n_epochs: 2

network:
  kind: mlp
  hidden: [48, 32]

data:
  orders: 12_000
  sources:
    - kind: perfect-fit
      weight: 2
    - kind: near-fit
    - kind: realistic # synthetic products
      order_sizes: {4: 1, 6: 1, 8: 1, 10: 1, 12: 1, 14: 1, 16: 1, 18: 1, 20: 1}
