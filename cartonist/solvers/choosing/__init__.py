"""Choosing cartons: which sets are worth trying, and in what sequence."""
