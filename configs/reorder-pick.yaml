# The agent picks the next item, and DBLF places it.
steps: 200_000
environment:
  id: Reorder-v0
  mode: pick
algorithm:
  learning_rate: 2e-3
