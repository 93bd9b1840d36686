"""`cartonist benchmark`: the field's tasks and our own, beside the published results."""
