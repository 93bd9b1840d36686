# Candidates attend to each other and to the items left.
steps: 200_000
environment:
  item_rows: 8
algorithm:
  learning_rate: 2e-3
network:
  kind: transformer
