"""A module for each format after the first."""
