solver: ga
trials: 2
data: {held_out: 4}
fixed: {generations: 1}
space:
  sigma: {low: 0.1, high: 2.0}
