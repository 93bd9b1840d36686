"""Training runs and studies, from YAML."""
