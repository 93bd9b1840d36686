# The agent of `attention`, trained by masked double DQN. It takes up to a quarter of an hour of one core.
steps: 500_000
evaluations: 10

environment:
  id: Online-v0
  observation: {name: geometry, placed_rows: 40}
  max_candidates: 48

algorithm:
  name: dqn
  learning_rate: 0.002
  n_envs: 128
  batch_size: 128
  target_update_interval: 4_000
  exploration_fraction: 0.1
  exploration_final_eps: 0.01

network:
  kind: attention
  hidden: [48]

data:
  orders: 10_000
  held_out: 300
  sources: [{kind: gopt}]
