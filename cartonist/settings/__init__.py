"""Checked settings, the YAML that holds them, and the configs and policies that ship with Cartonist."""
