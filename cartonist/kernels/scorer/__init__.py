"""The policy that runs inside the kernel: its moves, their features, its network, and what is played with it."""
