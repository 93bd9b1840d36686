"""A parcel, and how a list of them ranks."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.stability.drop import dropped
from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, SLOT, X0, X1
from cartonist.problem import Rules
from cartonist.solvers.flexible.goods import Pattern
from cartonist.solvers.flexible.packaging import Packaging, Sides
from cartonist.solvers.flexible.shapes import Shape

TOLERANCE = 1e-12
"""Prices are floats here. Two that differ by a smaller share are equal."""
NOTHING_PLACED = np.empty((0, PLACED_COLUMNS), np.int64)


class Parcel(NamedTuple):
    pattern: Pattern
    packaging: Packaging
    sides: Sides
    price: float
    placed: np.ndarray
    """In ticks from the lining, with the wrapping; settled, and in loading order. ITEM means nothing."""
    shapes: list[Shape]
    """Of each placement."""

    @property
    def folds(self) -> int:
        return sum([shape.folds for shape in self.shapes])


def closed_around(
    pattern: Pattern, load: float, packaging: Packaging, placed: np.ndarray, shapes: Sequence[Shape]
) -> Parcel | None:
    """The packaging cut down or closed around settled placements, or None if it cannot ship so.

    The caller has checked that the packaging may take the pattern.
    """
    extent = placed[:, X1:SLOT].max(axis=0).tolist() if shapes else packaging.empty_extent
    sides = packaging.around(extent, math.fsum([shape.volume for shape in shapes]))
    if sides is None:
        return None
    price, sides = packaging.cheapest_from(sides, load)
    return Parcel(pattern, packaging, sides, price, placed, list(shapes)) if price < math.inf else None


def settled(
    placed: np.ndarray, shapes: Sequence[Shape], packaging: Packaging, rules: Rules
) -> tuple[np.ndarray, list[Shape]]:
    """A packing after falling, pushed together along the sides that can shrink, and in loading order.

    A mailer is also laid on its largest face. Under a rule on standing, the load only moves as one.
    A pile on a pallet is known to stand only as it was built, so that stays as it is.
    """
    if packaging.carton.is_pallet:
        return placed, list(shapes)
    placed = placed.copy()
    placed[:, ITEM] = np.arange(len(placed))
    placed[:, X0:SLOT] -= np.tile(placed[:, X0:X1].min(axis=0), 2)
    if not rules.min_support and not any(shape.limits_load for shape in shapes):
        for axis in packaging.free_axes:
            placed = _with_vertical(dropped(_with_vertical(placed, axis)), axis)
        if packaging.wraps and not any(
            shape.item.upright or shape.item.fixed or shape.item.vertical for shape in shapes
        ):
            extent = placed[:, X1:SLOT].max(axis=0)
            placed = _with_vertical(placed, 2 - int(extent[::-1].argmin()))
    placed = dropped(placed)
    return placed, [shapes[piece] for piece in placed[:, ITEM].tolist()]


def _with_vertical(placed: np.ndarray, axis: int) -> np.ndarray:
    """The placements with this axis and the vertical one exchanged."""
    if axis == 2:
        return placed
    columns = list(range(PLACED_COLUMNS))
    for corner in (X0, X1):
        columns[corner + axis], columns[corner + 2] = corner + 2, corner + axis
    return placed.take(columns, axis=1)


def distinct(parcels: Iterable[Parcel]) -> list[Parcel]:
    """A parcel that a plan repeats is listed as the very same object each time, so that work on it is done once."""
    return list({id(parcel): parcel for parcel in parcels}.values())


def just_above(price: float) -> float:
    """A ceiling that lets in whatever costs this much, but for rounding."""
    return price * (1 + 10 * TOLERANCE) + 1e-300


def price_of(parcels: Iterable[Parcel]) -> float:
    return math.fsum([parcel.price for parcel in parcels])


def stock_left(stock: np.ndarray, parcels: Iterable[Parcel]) -> np.ndarray:
    stock = stock.copy()
    for index, count in Counter([parcel.packaging.index for parcel in parcels]).items():
        stock[index] -= count
    return stock


class Goal(NamedTuple):
    """The objective. Up to `by_cost` parcels compete on price alone. Beyond that, and up to `cap`, fewer win."""

    by_cost: int
    cap: int

    def for_part_beside(self, others: int) -> "Goal":
        """For a part of a plan that has this many other parcels."""
        return Goal(max(0, self.by_cost - others), self.cap - others)

    def ceiling(self, count: int, best_count: int, best_price: float) -> float:
        """That many parcels beat the best if their price is under this."""
        excess, best_excess = (0 if parcels <= self.by_cost else parcels for parcels in (count, best_count))
        if count > self.cap or excess != best_excess:
            return math.inf if count <= self.cap and excess < best_excess else -math.inf
        if count < best_count:  # which wins a tie
            return best_price * (1 + TOLERANCE) + math.ulp(0)
        return best_price * (1 - TOLERANCE)

    def prefers(self, parcels: Sequence[Parcel], others: Sequence[Parcel]) -> bool:
        return price_of(parcels) < self.ceiling(len(parcels), len(others), price_of(others))
