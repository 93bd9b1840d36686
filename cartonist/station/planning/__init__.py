"""Plans for the orders that have none that holds: in the background, and at once when a bench asks."""
