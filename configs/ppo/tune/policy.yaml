# The study behind the settings of ppo/policy.
train: ppo/policy
fixed:
  steps: 300_000
  evaluations: 3
  imitation: null
  environment.offered_items: 3
  environment.max_candidates: 48
  network.hidden: [64, 64]
  data.orders: 9_000
  data.held_out: 900
trials: 8
startup_trials: 4
space:
  algorithm.learning_rate: {low: 5e-4, high: 6e-3, log: true}
  algorithm.ent_coef: {low: 2e-3, high: 4e-2, log: true}
  algorithm.gae_lambda: {low: 0.5, high: 1.0}
