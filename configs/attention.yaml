# Attention over the placed units and the moves, from their boxes alone, as in PCT and GOPT.
# It takes up to 20 minutes of one core.
steps: 1_000_000
evaluations: 10

environment:
  id: Online-v0
  observation: {name: geometry, placed_rows: 40}
  max_candidates: 48

algorithm:
  name: maskable-ppo
  learning_rate: 0.002
  n_epochs: 1
  batch_size: 256

network:
  kind: attention
  hidden: [48]

data:
  orders: 10_000
  held_out: 300
  sources: [{kind: gopt}]
