# The five heuristics with and without blocks, on Perfect Fit with each size used once.
orders: {kind: perfect-fit, stock: 1}
count: 2000
solvers:
  - dblf
  - bounding-box
  - surface
  - smallest-fit
  - extreme-points
  - dblf:blocks=true
  - bounding-box:blocks=true
  - surface:blocks=true
  - smallest-fit:blocks=true
  - extreme-points:blocks=true
