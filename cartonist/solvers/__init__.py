"""Everything that answers "pack this order". `registry` maps names to solvers, and `running` runs one."""
