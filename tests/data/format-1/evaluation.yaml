format: 1
orders: orders.csv
cartons: cartons.csv
count: 3
rules: {wall_padding: 1}
solvers:
  - dblf
  - {solver: policy.onnx, label: stored, settings: {rollouts: 2}}
