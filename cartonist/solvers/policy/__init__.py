"""Trained policies as solvers, and the episodes that they share with the environments."""
