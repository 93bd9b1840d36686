"""The environment in which the agent decides only the sequence, and DBLF places the units."""

from cartonist.envs.base import PackingEnv
from cartonist.envs.settings import ReorderSettings


class ReorderEnv(PackingEnv):
    """Find a sequence in which DBLF packs an order better than by falling volume.

    Mode `nudge` is the published environment. Each unit has a priority, and higher goes in first.
        Actions: 2i raises unit i's priority, 2i + 1 lowers it, and the last action stops.
        Observation: `items` (max_units, 4) of sides and priority, `cartons` (max_sizes, 3), and `mask`.
        Rewards: `waste` is the fall in carton volume after each action, as a share of the first plan's;
            `terminal` pays the same sum at the end.
        The episode ends on stop, and after `max_steps` is cut off or, under the `terminal` reward, ends.

    Mode `pick` is `PlacementEnv` with one candidate per item left, at the place that DBLF gives it.
    """

    settings_class = ReorderSettings
