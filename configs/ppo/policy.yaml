# The PPO policy on lookahead features that is kept in checkpoints/ppo.
seed: 0
steps: 2_500_000
evaluations: 10

environment:
  id: Placement-v0
  features: lookahead
  offered_items: 4
  max_candidates: 64

imitation:
  teacher: best-fit
  rollouts: 32
  episodes: 4_000

algorithm: # rate, entropy and lambda from `cartonist tune ppo/tune/policy`
  name: maskable-ppo
  learning_rate: 2e-3
  ent_coef: 0.017
  gae_lambda: 0.8
  n_epochs: 2

network:
  kind: mlp
  hidden: [96, 64]

data:
  orders: 80_000
  held_out: 1_500
  sources:
    - kind: perfect-fit
      weight: 3
    - kind: near-fit
      weight: 3
    - kind: realistic
      weight: 2.5
      repeat: 0.05
      order_sizes: {4: 1, 6: 1, 8: 1, 10: 1, 12: 1, 14: 1, 16: 1, 18: 1, 20: 1}
    - kind: realistic # several units of a few products
      weight: 0.5
      repeat: 0.7
      order_sizes: {5: 2, 10: 2, 20: 1, 30: 1}
