"""A packaging as the family of cuboids that it can be. A rigid carton is a family of one."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from cartonist.kernels.geometry.size_classes import can_be, shipped_side
from cartonist.kernels.tables import UNLIMITED
from cartonist.problem import Carton, Rates, Rules
from cartonist.problem.carriers import rounded
from cartonist.problem.packaging_kinds import KINDS, SIDES
from cartonist.problem.rules import NO_RULES
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_SLACK, exact, plain, ticks_down, ticks_up
from cartonist.solvers.offers import PER_COST, parcel_cost, squareness_rank

Sides = tuple[int, int, int]
"""In ticks."""

TICKS_CUBED = float(LENGTH_TICKS) ** 3
WEIGHT, UNITS, VALUE, VOLUME = range(4)
"""What a parcel uses up, and what a packaging caps. The volume is that of the bare goods, in the user's units."""
CAP_SLACK = 1 + 1e-12
VOLUME_SLACK = 1 + 1e-9
"""Bounds stretch a volume by this, so that rounding never rules out an exact fit."""
GROWTH_TICKS = LENGTH_TICKS // 1000
"""A side that must grow, to keep `max_fill` or to reach a carrier's minimum, grows by thousandths of a unit."""


def volume_of(sides: Sequence[int]) -> float:
    """In the user's units."""
    return sides[0] * sides[1] * sides[2] / TICKS_CUBED


def lengths_of(sides: Sequence[int]) -> tuple[float, float, float]:
    length, width, height = (plain(side / LENGTH_TICKS) for side in sides)
    return length, width, height


def largest_size(carton: Carton) -> tuple[float, float, float]:
    """The inner sides at which it holds the most."""
    return lengths_of(Packaging(0, carton, NO_RULES, None, None).largest)


class Packaging:
    """Its sides are inner ones, and include the lining. A price is infinite where no service takes the parcel."""

    def __init__(self, index: int, carton: Carton, rules: Rules, rates: Rates | None, zone: str | None) -> None:
        self.index, self.carton, self._rules, self._rates, self._zone = index, carton, rules, rates, zone
        self.wraps = KINDS[carton.kind].closes_around_goods
        self.whole: Sides = ticks_down(carton.length), ticks_down(carton.width), ticks_down(carton.height)
        self.least = [self._least_side(axis) for axis in range(3)]
        self.free_axes = [axis for axis in range(3) if self.least[axis] < self.whole[axis]]
        self.lining = 2 * ticks_up(rules.wall_padding)
        self.inside = [side - self.lining for side in self.whole]
        """The room within the lining, when no side is cut."""
        self.step = round(exact(carton.step) * LENGTH_TICKS) if carton.step else 0
        self.row = [*self.whole, *self.least, self.step, int(self.wraps), self.lining]
        """As `kernels/geometry/size_classes.py` reads it."""
        self.max_fill = carton.max_fill or 1.0
        self.largest = self._roomiest_wrapped() if self.wraps else self.whole
        self.size_rank = volume_of(self.largest), squareness_rank(self.largest), index
        """Of two packagings that hold a parcel at one price, that with the lower rank is taken."""

        payload = math.inf
        if carton.max_weight is not None:
            payload = carton.max_weight * (1 + WEIGHT_SLACK) - carton.empty_weight
        most_value = math.inf if carton.max_value is None else carton.max_value * CAP_SLACK
        most_volume = volume_of(self.largest) * self.max_fill * VOLUME_SLACK
        self.caps = payload, carton.max_units or math.inf, most_value, most_volume

    def _least_side(self, axis: int) -> int:
        least = KINDS[self.carton.kind].least_sides(self.carton)[axis]
        if self.wraps:
            return 0
        return self.whole[axis] if least is None else min(self.whole[axis], ticks_up(least))

    def _roomiest_wrapped(self) -> Sides:
        """The thickness h is where the derivative of (L − h)(W − h)h is 0."""
        length, width, most = self.whole
        thickness = min(most, int((length + width - math.sqrt(length**2 - length * width + width**2)) / 3))
        return length - thickness, width - thickness, thickness

    @property
    def empty_extent(self) -> Sides:
        """What stands in for the goods' extent if all are loose. A mailer then lies flat, and a carton is cut down."""
        length, width = self.whole[:2] if self.wraps else (0, 0)
        return length - self.lining, width - self.lining, -self.lining

    def carton_table(self, grid: int) -> np.ndarray:
        """int64 (1, CARTON_COLUMNS): `inside` on the grid, as a carton with no limit on weight."""
        return np.array([[*(side // grid for side in self.inside), UNLIMITED, UNLIMITED, 0, 0]], np.int64)

    def can_be(self, sides: Sequence[int]) -> bool:
        return can_be(self.row, *sides)  # type: ignore[arg-type]

    def side_around(self, axis: int, extent: int) -> int:
        return shipped_side(self.row, axis, extent)  # type: ignore[arg-type]

    def around(self, extent: Sequence[int], volume: float) -> Sides | None:
        """The least sides around goods of this extent and this bare volume, or None if it cannot hold them."""
        sides = [self.side_around(axis, extent[axis]) for axis in range(3)]
        has_no_pile = self.carton.is_pallet and extent[2] <= 0  # loose goods only go along with others
        if has_no_pile or not self.can_be(sides):
            return None
        if self.max_fill < 1:
            for axis in reversed(self.free_axes):
                overfill = volume / (self.max_fill * volume_of(sides) * CAP_SLACK)
                if overfill > 1:
                    needed = math.ceil(sides[axis] * overfill / GROWTH_TICKS) * GROWTH_TICKS
                    sides[axis] = min(self.whole[axis], self.side_around(axis, needed - self.lining))
            if volume > self.max_fill * volume_of(sides) * CAP_SLACK:
                return None
        return sides[0], sides[1], sides[2]

    def cut_sides(self, sides: Sides) -> tuple[str, ...]:
        if self.wraps:
            return ()
        return tuple(name for name, side, whole in zip(SIDES, sides, self.whole, strict=True) if side < whole)

    def inner(self, sides: Sides) -> tuple[float, float, float]:
        """A side that is not cut is the very number in the catalogue."""
        listed = self.carton.length, self.carton.width, self.carton.height
        length, width, height = (
            listed_side if side == whole else plain(side / LENGTH_TICKS)
            for listed_side, side, whole in zip(listed, sides, self.whole, strict=True)
        )
        return length, width, height

    def outer(self, sides: Sides) -> tuple[float, float, float]:
        return self.carton.outer_around(self.inner(sides)) if self.carton.changes_shape else self.carton.outer

    def exact_price(self, sides: Sides, load: float) -> Fraction | int | None:
        volume = Fraction(math.prod(sides), PER_COST)
        outer = self.outer(sides) if self._rates else ()
        return parcel_cost(self.carton, volume, outer, load, self._rules, self._rates, self._zone)

    def price(self, sides: Sides, load: float) -> float:
        price = self.exact_price(sides, load)
        return math.inf if price is None else float(price)

    def cheapest_from(self, sides: Sides, load: float) -> tuple[float, Sides]:
        """The price of these sides, or of larger ones if a cheaper service takes only parcels of a minimum size."""
        if not (self._rates and self._rates.has_min_sides and self.free_axes):
            return self.price(sides, load), sides
        sizes = dict.fromkeys([sides, *self._grown_to_minimums(sides, self._rates)])
        return min(((self.price(size, load), size) for size in sizes), key=lambda pair: (pair[0], math.prod(pair[1])))

    def _grown_to_minimums(self, sides: Sides, rates: Rates) -> Iterator[Sides]:
        """For each service and each way to lay its `min_sides` along the axes, the least size that reaches them."""
        outer = self.outer(sides)
        for service in rates.in_zone(self._zone):
            step = service.service.round_sides_to
            least = [(rounded(side, step, "up") if step else side) / rates.length for side in service.min_sides]
            for wanted in sorted(set(itertools.permutations(least))):
                grown = list(sides)
                for axis in self.free_axes:
                    if wanted[axis] > outer[axis]:
                        growth = math.ceil((wanted[axis] - outer[axis]) * LENGTH_TICKS / GROWTH_TICKS) * GROWTH_TICKS
                        grown[axis] = min(self.side_around(axis, sides[axis] + growth - self.lining), self.whole[axis])
                if self.can_be(grown):
                    yield grown[0], grown[1], grown[2]
