# Small orders of synthetic products. The published ones came from a private product table.
orders: {kind: realistic}
count: 100
max_cartons: 2
solvers:
  - dblf
  - ga
  - policy
  - {solver: cpsat, time_limit: 2}
  - auto
