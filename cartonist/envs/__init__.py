"""Gymnasium environments. Importing this module registers them:

gymnasium.make("cartonist.envs:cartonist/Placement-v0")
"""

import gymnasium

from cartonist.envs.batch import BatchedEnv
from cartonist.envs.online import OnlineEnv
from cartonist.envs.placement import PlacementEnv, VoxelPlacementEnv
from cartonist.envs.reorder import ReorderEnv

__all__ = ["BatchedEnv", "OnlineEnv", "PlacementEnv", "ReorderEnv", "VoxelPlacementEnv"]

ENVIRONMENTS = {
    "Placement-v0": PlacementEnv,
    "VoxelPlacement-v0": VoxelPlacementEnv,
    "Reorder-v0": ReorderEnv,
    "Online-v0": OnlineEnv,
}

for _name, _class in ENVIRONMENTS.items():
    gymnasium.register(f"cartonist/{_name}", f"cartonist.envs:{_class.__name__}")
