"""The learning algorithms. Each keeps its settings beside its learner."""
