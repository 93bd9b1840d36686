"""An agent: a heuristic that packs whole orders, and units as they arrive.

cartonist benchmark gopt perfect-fit -n 20 --plugin examples/plugins/agent.py --solver lowest:corner_weight=0.2
"""

import numpy as np

from cartonist import plugins


@plugins.register("lowest")
class Lowest(plugins.Agent):
    """The largest unit on offer goes where it lies lowest, and near the origin."""

    corner_weight: float = 0.1

    def choose(self, state):
        x, y, z, length, width, height = state.moves.transpose(2, 0, 1)
        volumes = length * width * height
        is_largest = np.isclose(volumes, volumes.max(axis=1, keepdims=True))
        costs = z + self.corner_weight * (x + y)
        return np.where(state.mask & is_largest, costs, np.inf).argmin(axis=1)
