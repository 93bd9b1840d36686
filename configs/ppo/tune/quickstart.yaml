# Tunes short runs of ppo/quickstart: about ten minutes with --jobs 2.
train: ppo/quickstart
fixed:
  steps: 200_000
  evaluations: 4
trials: 20
space:
  algorithm.learning_rate: {low: 3e-4, high: 1e-2, log: true}
  algorithm.ent_coef: {low: 1e-3, high: 5e-2, log: true}
  algorithm.n_epochs: {low: 1, high: 4}
  network.hidden: [[32, 32], [64, 64], [128, 64]]
