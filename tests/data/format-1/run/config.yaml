format: 1
seed: 0
steps: 256
evaluations: 4
device: auto
threads: 1
start_from: null
environment:
  features: lookahead
  max_candidates: 32
  item_rows: 0
  id: Placement-v0
  offered_items: 2
  reward: volume
algorithm:
  learning_rate: 0.002
  anneal: true
  gamma: 1.0
  max_grad_norm: 0.5
  name: maskable-ppo
  n_envs: 4
  n_steps: 16
  batch_size: 32
  n_epochs: 2
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.01
  vf_coef: 0.5
network:
  kind: mlp
  hidden:
  - 4
  activation: relu
  attention_layers: 1
  heads: 4
  channels: 8
data:
  cartons: null
  unit: mm
  weight_unit: g
  columns: {}
  decimal: null
  encoding: null
  sheet: null
  sources:
  - weight: 2.0
    kind: perfect-fit
    k: 1
    stock: null
  - weight: 1.0
    kind: near-fit
    k: 1
    stock: null
    trim: 0.03
  - weight: 1.0
    kind: realistic
    products: null
    order_sizes:
      '4': 1.0
      '6': 1.0
      '8': 1.0
      '10': 1.0
      '12': 1.0
      '14': 1.0
      '16': 1.0
      '18': 1.0
      '20': 1.0
    repeat: 0.15
  orders: 30
  held_out: 6
rules:
  item_padding: 0.0
  wall_padding: 0.0
  min_support: 0.0
  handling_cost: 0.0
imitation: null
