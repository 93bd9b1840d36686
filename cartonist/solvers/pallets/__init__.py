"""Piles on pallets: full layers, a search for the rest, and the finishing step. `flexible/` chooses the pallets."""
