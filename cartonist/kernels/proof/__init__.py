"""Ruling carton sets out: bounds, and an exact search on a clause-learning solver."""
