# One model, two solvers. Published: a 60 s limit on 12 cores.
orders: {kind: perfect-fit, stock: 1}
count: 60
time_limit: 5
solvers: [cpsat, scip]
