# Tunes short runs of the quickstart config: about ten minutes with --jobs 2.
train: quickstart
fixed:
  steps: 800_000
  evaluations: 4
  algorithm.workers: 1
trials: 20
space:
  algorithm.learning_rate: {low: 2e-3, high: 2e-2, log: true}
  algorithm.ent_coef: {low: 5e-3, high: 8e-2, log: true}
  algorithm.rollouts: [4, 8, 16]
  network.hidden: [[32], [48, 32], [64, 48]]
