"""The constructive heuristics, the genetic algorithm and the mixed-integer model."""
