"""Where new sizes come from: any size on a step within a carrier's limits, or a supplier's list."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cartonist.problem import Carton, Item, Order, Rules, limits
from cartonist.problem.carton import CAPS, OUTER_SIDES
from cartonist.problem.units import exact, plain

Sides = Sequence[float]


class Sizes(Protocol):
    def near(self, sides: Sides, rng: random.Random) -> Carton | None:
        """An available size that is about this one, if there is any."""

    def roomiest(self, sides: Sides) -> list[Carton]:
        """A few large sizes to start from, given the sides wanted."""


@dataclass(frozen=True, kw_only=True)
class CarrierLimits:
    max_sides: tuple[float, ...] = (limits.MAX_SIDE,) * 3
    max_girth: float = math.inf
    """The longest side, plus twice each of the others."""
    max_weight: float | None = None

    def allow(self, sides: Sides) -> bool:
        short, mid, long = sorted(sides)
        within = all(side <= most for side, most in zip((short, mid, long), sorted(self.max_sides), strict=True))
        return within and long + 2 * (mid + short) <= self.max_girth

    def gross(self, max_weight: float | None) -> float | None:
        return min((weight for weight in (max_weight, self.max_weight) if weight is not None), default=None)


@dataclass(frozen=True)
class Proportions:
    """A slender carton bends and is hard to reach into, and so is a deep one."""

    aspect: float
    """The longest side over the shortest."""
    depth: float
    """The height over the narrower side of the opening."""

    @classmethod
    def given(cls, aspect: float | None, depth: float | None, today: Sequence[Carton], free: bool) -> "Proportions":
        """By default a `free` size may be what is usual, or as extreme as one of today's; a supplier's, anything."""
        aspects, depths = zip(*map(cls._of, today), strict=True)
        return cls(
            aspect or (max(6, *aspects) if free else math.inf), depth or (max(1.5, *depths) if free else math.inf)
        )

    def allow(self, carton: Carton) -> bool:
        aspect, depth = self._of(carton)
        return aspect <= self.aspect and depth <= self.depth

    def widened(self, steps: Sequence[int]) -> list[int]:
        """The least length, width and height within the limits that enclose these."""
        length, width, height = steps
        while True:
            least = math.ceil(max(length, width, height) / self.aspect - 1e-9)
            opening = max(least, math.ceil(height / self.depth - 1e-9))
            wider = [max(length, opening), max(width, opening), max(height, least)]
            if wider == [length, width, height] or max(wider) > 10**9:
                return wider
            length, width, height = wider

    @staticmethod
    def _of(carton: Carton) -> tuple[float, float]:
        sides = carton.length, carton.width, carton.height
        return max(sides) / min(sides), carton.height / min(sides[:2])


class FreeSizes:
    """A new size takes its weights, board, caps and cut from today's nearest in volume, and its cost from a line.

    Its first `sorted_sides` sides are put longest first. Those are the ones that the goods may exchange.
    """

    def __init__(
        self, today: Sequence[Carton], step: float, carrier: CarrierLimits, shape: Proportions, sorted_sides: int
    ) -> None:
        self._shape = shape
        self._today, self._step, self._carrier, self._sorted_sides = today, exact(step), carrier, sorted_sides
        self._cost_line = None if today[0].cost is None else _cost_line(today)

    def near(self, sides: Sides, rng: random.Random | None = None) -> Carton | None:
        steps = [max(1, round(side / float(self._step))) for side in sides]
        steps[: self._sorted_sides] = sorted(steps[: self._sorted_sides], reverse=True)
        length, width, height = (plain(count * self._step) for count in self._shape.widened(steps))
        if not self._carrier.allow((length, width, height)):
            return None
        volume = length * width * height
        like = min(self._today, key=lambda carton: abs(math.log(carton.volume / volume)))
        max_weight = self._carrier.gross(like.max_weight)
        board = max(np.sort(like.outer) - np.sort((like.length, like.width, like.height)))
        outer = {
            name: round(side + float(board), 6) for name, side in zip(OUTER_SIDES, (length, width, height), strict=True)
        }
        return Carton(
            f"{length:g}x{width:g}x{height:g}",
            length,
            width,
            height,
            empty_weight=like.empty_weight if max_weight is None else min(like.empty_weight, max_weight),
            max_weight=max_weight,
            cost=self._cost_line and float(f"{self._cost_line[0] + self._cost_line[1] * volume:.4g}"),
            min_height=like.min_height and min(like.min_height, height),
            step=like.step if like.min_height else None,
            **{cap: getattr(like, cap) for cap in CAPS},
            **outer if board > 0 else {},  # type: ignore[arg-type]
        )

    def roomiest(self, sides: Sides) -> list[Carton]:
        """The given sides and today's sizes, rounded up, and cut back where the carrier says so."""
        step = float(self._step)
        found = []
        for wanted in (sides, *((carton.length, carton.width, carton.height) for carton in self._today)):
            by_length = np.argsort(wanted, kind="stable")
            steps = np.ceil(np.array(wanted) / step - 1e-9)
            steps[by_length] = np.minimum(steps[by_length], np.floor(np.sort(self._carrier.max_sides) / step + 1e-9))
            while steps.min() >= 1 and not self._carrier.allow((steps * step).tolist()):
                steps -= np.ceil(steps / 50)
            found.append(self.near((steps * step).tolist()) if steps.min() >= 1 else None)
        return [carton for carton in found if carton]


def _cost_line(today: Sequence[Carton]) -> tuple[float, float]:
    """Cost as a fixed part plus a part per volume, neither negative, by least squares."""
    volumes, costs = np.array([[carton.volume, carton.cost] for carton in today], float).T
    if np.ptp(volumes) > 0:
        slope, fixed = np.polyfit(volumes, costs, 1)
        if slope > 0 and fixed >= 0:
            return float(fixed), float(slope)
    return 0.0, float(costs.sum() / volumes.sum())


class SupplierSizes:
    def __init__(self, offered: Sequence[Carton]) -> None:
        self.offered = sorted(offered, key=lambda carton: -carton.volume)
        self._shapes = np.sort([(c.length, c.width, c.height) for c in self.offered])

    def near(self, sides: Sides, rng: random.Random) -> Carton:
        ratios = self._shapes / np.sort(sides)
        distances = np.maximum(ratios, 1 / ratios).prod(axis=1)  # a logarithm's last digit depends on the processor
        return self.offered[np.argsort(distances, kind="stable")[min(len(distances) - 1, int(rng.expovariate(0.3)))]]

    def roomiest(self, sides: Sides) -> list[Carton]:
        longest = [self.offered[index] for index in self._shapes.argmax(axis=0)]
        strongest = max(self.offered, key=lambda carton: carton.max_weight or math.inf)
        return list(dict.fromkeys([*self.offered[:10], *longest, strongest]))


def _lying(item: Item) -> list[float]:
    """The item's sides, longest first as far as it may be turned."""
    sides = [item.length, item.width, item.height]
    turning = 1 if item.fixed else 2 if item.upright or item.vertical == "h" else 3
    return sorted(sides[:turning], reverse=True) + sides[turning:]


def sides_for(order: Order, rules: Rules, share: float, rng: random.Random) -> list[float]:
    """A guess at a carton for `share` of an order: its largest sides, grown at random until the volume suffices."""
    sides = np.max([_lying(item) for item in order.items], axis=0) + 2.0 * rules.item_padding
    lacking = max(1.0, share * order.volume / rng.uniform(0.6, 0.85) / sides.prod())
    growth = np.array([rng.random() * weight for weight in (0.5, 1, 2)])
    return (sides * lacking ** (growth / growth.sum()) + 2 * rules.wall_padding).tolist()
