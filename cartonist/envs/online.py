"""The environment in which units arrive one at a time."""

from cartonist.envs.base import PackingEnv
from cartonist.envs.settings import OnlineSettings


class OnlineEnv(PackingEnv):
    """Lower an order's units, as listed, into the catalogue's first carton. Nothing is shown of those to come.

    By default the orders are sequences with sides from 1 to 5, for a carton of 10 × 10 × 10.

    Actions: one per candidate, which is one of the next `buffer` units, a rotation and a place. Legal ones come first.
    With `grid`, the places are every cell of the floor. `constraints` remove candidates.

    Observation (flat float32; `view.shapes` has the real shapes):
        candidates  (buffer × max_candidates, features), zeros where masked
        mask        (buffer × max_candidates,), 1 for a legal action
    The built-in features lie in [0, 1]. An `observation` replaces them, and may add keys.

    Reward: the unit's share of the carton's volume. The rewards of `PlacementEnv` may be chosen instead.

    The episode ends when no unit in the buffer fits, when none is left, or on a masked action.
    """

    settings_class = OnlineSettings
