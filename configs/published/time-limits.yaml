# CP-SAT on orders of 5 to 100 items. Published: limits of 10 to 120 s on 12 cores.
orders: {kind: perfect-fit, k: 5, stock: 1}
count: 20
solvers:
  - {solver: cpsat, label: cpsat 3 s, time_limit: 3}
  - {solver: cpsat, label: cpsat 10 s, time_limit: 10}
  - dblf
  - auto
