format: 1
seed: 0
steps: 2000
evaluations: 2
device: auto
threads: 1
start_from: null
environment:
  features: afterstate
  max_candidates: 48
  item_rows: 0
  id: Placement-v0
  offered_items: 3
  reward: progress
algorithm:
  name: shared-baseline
  learning_rate: 0.007
  anneal: true
  max_grad_norm: 1.0
  batch_size: 256
  rollouts: 8
  ent_coef: 0.03
  frontier: 3
  support_share: 0.15
  overfull_share: 0.05
  new_orders_every: 3000000
  workers: 0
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
  - weight: 20.0
    kind: perfect-fit
    k: 1
    stock: null
  - weight: 25.0
    kind: near-fit
    k: 1
    stock: null
    trim: 0.03
  - weight: 32.0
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
    repeat: 0.03
    max_litres: 8.0
    spread: 1.0
    upright: 0.0
    fragile: 0.0
    weight_limit: null
  - weight: 8.0
    kind: realistic
    products: null
    order_sizes:
      '25': 1.0
      '35': 1.0
      '45': 1.0
      '60': 1.0
    repeat: 0.03
    max_litres: 3.0
    spread: 1.0
    upright: 0.0
    fragile: 0.0
    weight_limit: null
  - weight: 4.0
    kind: realistic
    products: null
    order_sizes:
      '8': 1.0
      '15': 1.0
      '30': 1.0
    repeat: 0.15
    max_litres: 4.0
    spread: 2.2
    upright: 0.0
    fragile: 0.0
    weight_limit: null
  - weight: 3.0
    kind: realistic
    products: null
    order_sizes:
      '10': 2.0
      '20': 2.0
      '40': 1.0
    repeat: 0.7
    max_litres: 5.0
    spread: 1.0
    upright: 0.0
    fragile: 0.0
    weight_limit: null
  - weight: 4.0
    kind: realistic
    products: null
    order_sizes:
      '6': 1.0
      '10': 1.0
      '15': 1.0
      '20': 1.0
    repeat: 0.15
    max_litres: 8.0
    spread: 1.0
    upright: 0.3
    fragile: 0.1
    weight_limit: null
  - weight: 4.0
    kind: realistic
    products: null
    order_sizes:
      '6': 1.0
      '10': 1.0
      '15': 1.0
      '20': 1.0
    repeat: 0.15
    max_litres: 8.0
    spread: 1.0
    upright: 0.15
    fragile: 0.0
    weight_limit: 0.75
  orders: 30
  held_out: 6
rules:
  item_padding: 0.0
  wall_padding: 0.0
  min_support: 0.0
  handling_cost: 0.0
imitation: null
