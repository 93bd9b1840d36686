# The published agent: PPO nudges the sequence that DBLF packs in.
# The source gives no rollout or batch sizes, so those are ours.
steps: 600_000

environment:
  id: Reorder-v0
  mode: nudge
  reward: waste

algorithm:
  name: ppo
  learning_rate: 3e-4
  anneal: false
  gamma: 0.99
  gae_lambda: 0.95
  clip_range: 0.2
  vf_coef: 0.5
  ent_coef: 0.01
  n_envs: 16
  n_steps: 128
  batch_size: 256
  n_epochs: 10

network:
  kind: flat-mlp
  hidden: [64, 64]
  activation: tanh

data:
  orders: 10_000
  sources:
    - kind: perfect-fit
