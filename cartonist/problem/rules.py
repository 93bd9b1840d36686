"""Packing rules that hold for a whole job."""

from dataclasses import dataclass
from typing import Literal, get_args

from cartonist.problem import fields, limits

Objective = Literal["two-cartons", "fewest", "cost"]
"""Least cost in at most two cartons, else as few as it takes; fewest cartons, then least cost; least cost."""
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
Stability = Literal["stack", "hull", "corners"]
STABILITY_RULES: tuple[Stability, ...] = get_args(Stability)
DEFAULT_TILT = 6
"""In degrees. It is like a sideways push of 0.1 g, as when a forklift brakes gently."""
TILT_RESERVE = 1
"""In degrees. A pile is leant by this much more than it is said to bear, since cases give a little under a load."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules:
    """How a warehouse packs. The defaults ask nothing of a carton."""

    item_padding: float = 0
    """Wrapping on each of a unit's six faces. Two neighbours end up twice this far apart."""
    wall_padding: float = 0
    """Lining on each of a carton's six walls."""
    min_support: float = 0
    """The least share of a unit's base, 0 to 1, that rests on the floor or on other units."""
    handling_cost: float = 0
    """Added to every carton's cost: money if there are costs or rates, else a volume."""
    stability: Stability | None = None
    """Online: the rule under which each unit must be legal at the moment that it is placed."""
    tilt: float = DEFAULT_TILT
    """A pallet's pile must still stand when it is leant by this many degrees toward any side."""

    def __post_init__(self) -> None:
        fields.store(
            self,
            item_padding=fields.number("item_padding", self.item_padding, limits.MAX_SIDE),
            wall_padding=fields.number("wall_padding", self.wall_padding, limits.MAX_SIDE),
            min_support=fields.number("min_support", self.min_support, 1),
            handling_cost=fields.number("handling_cost", self.handling_cost, limits.MAX_COST),
            tilt=fields.number("tilt", self.tilt, limits.MAX_TILT),
        )
        if self.stability is not None:
            fields.store(self, stability=fields.choice("stability", self.stability, STABILITY_RULES))


NO_RULES = Rules()
