# Longer trials on the shipped policy's config: about an hour with --jobs 2.
train: policy
fixed:
  steps: 8_000_000
  algorithm.workers: 1
trials: 24
space:
  algorithm.learning_rate: {low: 2e-3, high: 2e-2, log: true}
  algorithm.ent_coef: {low: 5e-3, high: 8e-2, log: true}
  algorithm.batch_size: [1024, 2048, 4096, 8192]
  algorithm.frontier: {low: 1, high: 6}
