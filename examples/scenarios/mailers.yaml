start_from: today.yaml
cartons:
  mailers: mailers.csv
