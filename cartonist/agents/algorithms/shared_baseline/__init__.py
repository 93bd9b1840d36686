"""REINFORCE with a shared baseline: one learner, and two sources of its rollouts."""
