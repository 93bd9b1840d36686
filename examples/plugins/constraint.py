"""A stability rule: a unit needs a share of its base on units that are at least as heavy.

cartonist benchmark pct-3 -n 20 --plugin examples/plugins/constraint.py --solver online:constraints=on-heavier
"""

import numpy as np

from cartonist import plugins


@plugins.register("on-heavier")
class OnHeavier(plugins.Constraint):
    """A unit on the floor is always allowed."""

    share: float = 0.5

    def allows(self, state):
        moves, placed = state.moves[:, :, None], state.placed[:, None]  # (episodes, moves, placed units, 6)
        near = np.maximum(moves[..., :2], placed[..., :2])
        far = np.minimum(moves[..., :2] + moves[..., 3:5], placed[..., :2] + placed[..., 3:5])
        touches = np.isclose(moves[..., 2], placed[..., 2] + placed[..., 5])
        in_same_carton = state.move_cartons[:, :, None] == state.placed_cartons[:, None]
        weights = np.take_along_axis(state.item_weights, state.move_items, axis=1)
        is_heavier = state.placed_weights[:, None] >= weights[:, :, None]
        carried = ((far - near).clip(min=0).prod(axis=3) * (touches & in_same_carton & is_heavier)).sum(axis=2)
        return (state.moves[:, :, 2] == 0) | (carried >= self.share * state.moves[:, :, 3:5].prod(axis=2))
