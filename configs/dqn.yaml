# Masked DQN on Perfect Fit.
steps: 200_000
algorithm:
  name: dqn
