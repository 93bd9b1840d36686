"""Finishing a plan: from a solver's packing to what a packer follows."""
