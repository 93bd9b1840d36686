# Tunes the genetic algorithm at a fixed budget of generations and population.
solver: ga
trials: 30
data:
  held_out: 200
  sources:
    - kind: perfect-fit
    - kind: realistic
space:
  elites: {low: 1, high: 15}
  mutation_rate: {low: 0.1, high: 1.0}
  tournament_size: {low: 2, high: 5}
  tournament_probability: {low: 0.5, high: 1.0}
  sigma: {low: 0.1, high: 2.0, log: true}
  bps_bias: {low: 0.5, high: 3.0}
  biased: {low: 1, high: 20}
