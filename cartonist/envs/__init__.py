"""Gymnasium environments. Importing this module registers them:

gymnasium.make("cartonist.envs:cartonist/Placement-v1")
"""

from functools import partial

import gymnasium

from cartonist.envs.batch import BatchedEnv
from cartonist.envs.online import OnlineEnv
from cartonist.envs.placement import PlacementEnv, VoxelPlacementEnv
from cartonist.envs.reorder import ReorderEnv
from cartonist.envs.tasks import register_tasks
from cartonist.envs.vector import ENVIRONMENTS, PackingVectorEnv, vector_env

__all__ = [
    "ENVIRONMENTS",
    "BatchedEnv",
    "OnlineEnv",
    "PackingVectorEnv",
    "PlacementEnv",
    "ReorderEnv",
    "VoxelPlacementEnv",
]

# The same tasks have two ids. In `-v1`, `make_vec` gives the batched environment, and no key is `items`, which
# Stable-Baselines3 cannot take. `-v0` has neither change, since either would break programs that use it.
for _name, _class in ENVIRONMENTS.items():
    _entry_point = f"cartonist.envs:{_class.__name__}"
    gymnasium.register(f"cartonist/{_name}", _entry_point)
    gymnasium.register(
        f"cartonist/{_name.replace('-v0', '-v1')}",
        _entry_point,
        vector_entry_point=partial(vector_env, _name),
        kwargs={"items_key": "item_rows"},
    )
register_tasks()
