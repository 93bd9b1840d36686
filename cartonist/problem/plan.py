"""A plan: the cartons chosen for one order, and where each unit goes."""

import operator
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

from cartonist.problem.packaging_kinds import KINDS, Kind
from cartonist.problem.rules import NO_RULES, Objective, Rules

Status = Literal["optimal", "feasible", "incomplete"]
Reason = Literal["too_large", "too_heavy", "no_room", "not_allowed", "past_cap", "no_zone", "tips_over"]


class Placement(NamedTuple):
    """One unit in a carton: its lowest corner, and its sides as rotated, along x, y and z (z is up)."""

    sku: str
    x: float
    y: float
    z: float
    length: float
    width: float
    height: float

    @property
    def folds(self) -> int:
        """How often the unit is folded. Its sides are the folded ones."""
        return 0

    @property
    def units(self) -> int:
        """More than 1 for a stack of units that stand in one another."""
        return 1


class ShapedPlacement(Placement):
    """A folded unit, or a nested stack. It is still a tuple of seven, as programs expect of a placement."""

    folds = 0
    units = 1

    @classmethod
    def of(cls, placement: Placement, folds: int, units: int) -> Placement:
        if (folds, units) == (0, 1):
            return placement
        shaped = cls(*placement)
        shaped.folds, shaped.units = folds, units
        return shaped

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, folds={self.folds}, units={self.units})"


class Loose(NamedTuple):
    """Units that take no room."""

    sku: str
    quantity: int


class Line(NamedTuple):
    """Units of one line of an order, with the caller's reference for that line."""

    reference: str | None
    sku: str
    quantity: int


@dataclass(frozen=True, slots=True)
class Unpacked:
    """Units of one item that the plan leaves out."""

    sku: str
    quantity: int
    reason: Reason


@dataclass(frozen=True, slots=True)
class PackedCarton:
    """A carton and its units, in loading order. `weight` is gross. An `own_box` is a unit that ships as it is.

    Its sides are those that it ships with, and `cut` names the ones that are cut down. `outer` has the outer sides,
    where the catalogue gives any. `service`, `billable_weight` and `postage` are set under rates.

    A pallet's `height` is that of its load, which could have risen to `max_height`. Its `tilt` is the lean in degrees
    that its pile is known to bear.

    `lines` has its contents by the order's lines, if any of those has a reference.
    """

    name: str
    length: float
    width: float
    height: float
    items: tuple[Placement, ...]
    _: KW_ONLY
    weight: float = 0
    own_box: bool = False
    outer: tuple[float, float, float] | None = None
    service: str | None = None
    billable_weight: float | None = None
    postage: float | None = None
    kind: Kind = "carton"
    cut: tuple[str, ...] = ()
    loose: tuple[Loose, ...] = ()
    max_height: float | None = None
    tilt: float | None = None
    lines: tuple[Line, ...] = ()

    @property
    def is_pallet(self) -> bool:
        return KINDS[self.kind].is_open

    @property
    def contents(self) -> Counter[str]:
        """The units of each SKU, nested and loose ones included."""
        counts: Counter[str] = Counter()
        for unit in self.items:
            counts[unit.sku] += unit.units
        counts.update(dict(self.loose))
        return counts

    @property
    def volume(self) -> float:
        return self.length * self.width * self.height

    @property
    def fill_rate(self) -> float:
        return sum(unit.length * unit.width * unit.height for unit in self.items) / (self.volume or 1)


class StageStatistics(NamedTuple):
    """What one stage of `auto` took, and what it brought."""

    seconds: float = 0.0
    turns: int = 0
    improvements: int = 0
    """The turns in which it found a better packing."""
    saving: float = 0
    """What its packings took off the cost."""
    sets_ruled_out: int = 0

    def plus(self, other: "StageStatistics") -> "StageStatistics":
        return StageStatistics(*map(operator.add, self, other))


@dataclass(frozen=True, slots=True)
class Plan:
    """The answer for one order. `status` is `optimal` only when no better plan can exist."""

    order: str
    status: Status
    cartons: tuple[PackedCarton, ...]
    unpacked: tuple[Unpacked, ...] = ()
    _: KW_ONLY
    seconds: float = 0.0
    """Wall time spent on this order, less one-off start-up."""
    cost: float = 0
    """What the cartons cost, postage and handling included."""
    lower_bound: float | None = None
    """No better plan costs less than this. None for an incomplete plan."""
    solver: str = ""
    stage: str = ""
    """The part of the solver that found the plan."""
    timed_out: bool = False
    """The clock ended the search, so the same input and seed may give another plan."""
    rules: Rules = NO_RULES
    objective: Objective = "two-cartons"
    steady: bool | None = None
    """No unit would tip off what it rests on if it bore no load. None in a plan that was stored without it."""
    fallback_skus: tuple[str, ...] = ()
    """The SKUs that were packed at the shop's fallback size, so that their parcels and prices are guesses."""
    statistics: Mapping[str, StageStatistics] = field(default_factory=dict, compare=False, repr=False)
    """Of each stage of `auto` that ran, by its name. They are not stored with the plan."""

    @property
    def volume(self) -> float:
        """The inner volume of all cartons."""
        return sum(carton.volume for carton in self.cartons)

    @property
    def fill_rate(self) -> float:
        """Item volume over carton volume; 0 unless every unit is packed."""
        return 0.0 if self.unpacked else self._share_of(self.volume)

    @property
    def used(self) -> float:
        """Placed volume over carton volume, whatever is left out. Online packing is judged by this.

        A pallet counts here with all the room up to its `max_height`.
        """
        return self._share_of(sum(c.length * c.width * (c.max_height or c.height) for c in self.cartons))

    def _share_of(self, room: float) -> float:
        return min(1.0, sum(carton.fill_rate * carton.volume for carton in self.cartons) / room) if room else 0.0
