# The four chromosomes at the published initial settings, and the chosen one at the final settings.
orders: {kind: perfect-fit, stock: 1}
count: 300
solvers:
  - dblf
  - solver: ga:chromosome=bps
    label: BPS
    settings: &initial
      generations: 10
      elites: 1
      mutation_rate: 0.4
      tournament_size: 3
      tournament_probability: 0.9
      biased: 12
  - {solver: "ga:chromosome=bps+bci", label: BPS + BCI, settings: *initial}
  - {solver: "ga:chromosome=bps+vbo", label: BPS + VBO, settings: *initial}
  - {solver: "ga:chromosome=bps+vbo+bci", label: BPS + VBO + BCI, settings: *initial}
  - {solver: ga, label: final settings}
