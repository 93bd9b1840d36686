"""Which carton sizes to stock."""
