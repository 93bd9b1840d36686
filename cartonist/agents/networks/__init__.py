"""A network to a file. `base` has what they share, and the plain MLP."""
