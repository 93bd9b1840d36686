# A CNN over the height map, with a move at every cell of the floor, as in Zhao et al.
steps: 1_000_000
evaluations: 10

environment:
  id: Online-v0
  observation: {name: height-map, cells: 10}
  grid: 1
  max_candidates: 200

algorithm:
  name: maskable-ppo
  learning_rate: 0.002
  n_epochs: 1
  batch_size: 256

network:
  kind: height-map-cnn
  channels: 16
  hidden: [48]

data:
  orders: 10_000
  held_out: 300
  sources: [{kind: gopt}]
