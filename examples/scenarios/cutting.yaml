start_from: today.yaml
cartons:
  cut_to_height: 50
rules:
  handling_cost: 0.10    # for the time that cutting takes
