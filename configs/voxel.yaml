# A 3D CNN looks at how full each part of each carton is.
steps: 200_000
environment:
  id: VoxelPlacement-v0
  resolution: 6
algorithm:
  learning_rate: 2e-3
network:
  kind: cnn
