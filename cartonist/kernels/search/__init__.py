"""Finding packings: annealing, glued blocks, grids of identical units, and plain shelves."""
