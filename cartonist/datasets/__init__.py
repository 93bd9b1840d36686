"""Where the orders for training and evaluation come from: generators, files and their splits."""
