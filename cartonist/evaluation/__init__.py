"""Solvers side by side on the same orders: the runs, their statistics and the report."""
