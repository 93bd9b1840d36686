"""The environments in which the agent places every unit."""

from cartonist.envs.base import PackingEnv
from cartonist.envs.settings import PlacementSettings, VoxelSettings


class PlacementEnv(PackingEnv):
    """Pack one order into one tight set of one or two cartons.

    Actions: one per candidate, which is an item, a space and a rotation. The unit goes to the corner of its space
    that is nearest a corner of the carton. Legal actions come first. `constraints` remove candidates.

    Observation (flat float32; `view.shapes` has the real shapes):
        candidates  (max_candidates, features), zeros where masked
        mask        (max_candidates,), 1 for a legal action
        items       (item_rows, 6), if asked for: the largest items left
    The built-in features lie in [0, 1]. An `observation` replaces them, and may add keys.

    Rewards:
        volume    half the placed share of the order's volume, and 1 for finishing
        progress  the placed share of the order's volume, and 0.1 for finishing
        waste     the fall in empty room, as a share of the cartons' volume
        terminal  1 for finishing

    The episode ends when all is packed, when some unit fits nowhere any more, or on a masked action.
    """

    settings_class = PlacementSettings


class VoxelPlacementEnv(PackingEnv):
    """`PlacementEnv`, with two more parts in the observation.

    voxels  (2, r, r, r): how full each cell of each carton is; a missing second carton is full
    cells   (max_candidates,): the flat index of the voxel that holds each candidate's middle
    """

    settings_class = VoxelSettings
