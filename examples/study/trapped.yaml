# The observation of plugins/observation.py, with an MLP and PPO.
steps: 150_000
evaluations: 6

environment:
  id: Online-v0
  observation: trapped

algorithm:
  learning_rate: 0.003
  n_epochs: 2

data:
  orders: 2_000
  held_out: 200
  sources: [{kind: gopt}]
