"""An order and its catalogue as the integer tables that kernels read."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cartonist.kernels.carton_sets import mark_holders
from cartonist.kernels.tables import (
    CARTON_COLUMNS,
    FREE,
    FULL_SUPPORT,
    PAYLOAD,
    STOCK,
    UNLIMITED,
    WEIGHT,
    item_table,
)
from cartonist.problem import Carton, Item, Order, Rules, Unpacked
from cartonist.problem.plan import Reason
from cartonist.problem.rules import NO_RULES
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_TICKS, exact, plain, ticks_down, ticks_up

USUAL_CARTONS = 2
"""Without a cap, plans of up to this many cartons compete on cost alone. Beyond it, fewer cartons win."""


class Instance:
    """What a solver sees of an order.

    Lengths are on a grid: the greatest common divisor of the items' padded sides. Cartons are rounded down to it,
    which loses nothing, since units pushed into a corner only ever stand on multiples of it. SKUs that are alike in
    every way that matters share an item row. Items are sorted by falling volume, and cartons by rising cost.
    """

    def __init__(
        self, order: Order, catalogue: Sequence[Carton], max_cartons: int | None = None, rules: Rules = NO_RULES
    ) -> None:
        self.order = order
        self.rules = rules
        self.cap = max_cartons
        scaled = _scaled_catalogue(tuple(catalogue), rules)
        self.cost_unit = scaled.cost_unit

        alike = _group_alike(order.items, rules, scaled.limits_weight)
        self.step = math.gcd(*(side for facts, _ in alike for side in facts[:3]))
        """Ticks in one grid unit."""
        self.weight_step = weight_step = _weight_step(alike)
        step = self.step
        items = item_table(
            np.array(
                [(x // step, y // step, z // step, -(-w // weight_step), *flags) for (x, y, z, w, *flags), _ in alike],
                dtype=np.int64,
            )
        )
        cartons = scaled.table // (step, step, step, weight_step, 1)
        cartons[scaled.table[:, PAYLOAD] == UNLIMITED, PAYLOAD] = UNLIMITED
        holds = _holders(items, cartons) & (cartons[:, STOCK] > 0)

        packable, useful = holds.any(axis=1), holds.any(axis=0)
        self.rejected = [
            Unpacked(item.sku, item.quantity, _why_not(items[row], cartons))
            for row in np.flatnonzero(~packable)
            for item in alike[row][1]
        ]
        """Items that no carton holds, even alone. They have no row."""
        self.lines = [lines for (_, lines), keep in zip(alike, packable.tolist(), strict=True) if keep]
        """The order's items behind each row."""
        self.items = items[packable]
        self.counts = np.array([sum(item.quantity for item in lines) for lines in self.lines], dtype=np.int64)
        self.units = int(self.counts.sum())
        self.item_volumes = self.items[:, :3].prod(axis=1, dtype=np.float64)

        self.catalogue = [carton for carton, keep in zip(scaled.cartons, useful.tolist(), strict=True) if keep]
        self.cartons = cartons[useful]
        self.carton_volumes = self.cartons[:, :3].prod(axis=1, dtype=np.float64)
        self.costs = scaled.costs[useful]
        """Whole multiples of `cost_unit`, so that equal sums compare equal."""
        self._cost_list: list[float] = self.costs.tolist()
        self.holds = np.ascontiguousarray(holds[packable][:, useful])
        """bool (items, cartons): whether one unit fits the carton."""

        needs_footing = rules.min_support > 0 or any(item.fragile for item in order.items)
        self.support = math.ceil(exact(rules.min_support) * FULL_SUPPORT) if needs_footing else FREE

    def rank(self, cartons: Sequence[int]) -> tuple[int, float, int]:
        """The carton-count rule as a sort key: of two carton sets that hold the order, the lower one is better."""
        count = len(cartons)
        return (0 if self.cap or count <= USUAL_CARTONS else count, self.cost(cartons), count)

    def cost(self, cartons: Sequence[int]) -> float:
        # Added dearest first, as the kernel that lists carton sets does, so that both round alike.
        return sum([self._cost_list[carton] for carton in sorted(cartons, reverse=True)])

    def in_user_units(self, cost: float) -> float:
        return plain(round(cost) * self.cost_unit)


class _ScaledCatalogue(NamedTuple):
    cartons: list[Carton]
    table: np.ndarray  # in ticks
    costs: np.ndarray
    cost_unit: Fraction
    limits_weight: bool


@functools.lru_cache(maxsize=256)
def _scaled_catalogue(cartons: tuple[Carton, ...], rules: Rules) -> _ScaledCatalogue:
    per_cost = LENGTH_TICKS**3
    handling = int(exact(rules.handling_cost) * per_cost) if rules.handling_cost else 0
    rows = []
    for carton in cartons:
        x, y, z = ticks_down(carton.length), ticks_down(carton.width), ticks_down(carton.height)
        cost = handling + (x * y * z if carton.cost is None else int(exact(carton.cost) * per_cost))
        rows.append((cost, x * y * z, carton, carton_row(carton, rules)))
    rows.sort(key=lambda row: row[:2])
    unit = math.gcd(*(row[0] for row in rows)) or 1
    return _ScaledCatalogue(
        [row[2] for row in rows],
        np.array([row[3] for row in rows], dtype=np.int64).reshape(-1, CARTON_COLUMNS),
        np.array([float(row[0] // unit) for row in rows]),
        Fraction(unit, per_cost),
        any(carton.max_weight is not None for carton in cartons),
    )


def carton_row(carton: Carton, rules: Rules) -> tuple[int, ...]:
    """A carton's row of a carton table, in ticks."""
    lining = 2 * ticks_up(rules.wall_padding)
    payload = UNLIMITED
    if carton.max_weight is not None:
        payload = ticks_down(carton.max_weight, WEIGHT_TICKS) - ticks_up(carton.empty_weight, WEIGHT_TICKS)
    x, y, z = ticks_down(carton.length) - lining, ticks_down(carton.width) - lining, ticks_down(carton.height) - lining
    return x, y, z, payload, UNLIMITED if carton.stock is None else carton.stock


_Alike = list[tuple[tuple[int, ...], list[Item]]]


def _group_alike(items: Sequence[Item], rules: Rules, weighed: bool) -> _Alike:
    """Interchangeable items, largest first, each group with its sides, weight and flags in ticks."""
    wrapping = 2 * ticks_up(rules.item_padding)
    groups: dict[tuple[int, ...], tuple[tuple[int, ...], list[Item]]] = {}
    for item in items:
        x, y, z = ticks_up(item.length) + wrapping, ticks_up(item.width) + wrapping, ticks_up(item.height) + wrapping
        facts = (ticks_up(item.weight, WEIGHT_TICKS) if weighed else 0, item.upright, item.fragile)
        shape = (min(x, y), max(x, y), z) if item.upright else sorted((x, y, z))
        groups.setdefault((*shape, *facts), ((x, y, z, *facts), []))[1].append(item)
    return sorted(groups.values(), key=lambda group: -group[0][0] * group[0][1] * group[0][2])


def _weight_step(alike: _Alike) -> int:
    """The coarsest exact step for weights, unless their total would still overflow."""
    total = sum(facts[WEIGHT] * item.quantity for facts, lines in alike for item in lines)
    return max(math.gcd(*(facts[WEIGHT] for facts, _ in alike)), (total >> 61) + 1)


def _holders(items: np.ndarray, cartons: np.ndarray) -> np.ndarray:
    holds = np.empty((len(items), len(cartons)), np.bool_)
    mark_holders(items, cartons, holds)
    return holds


def _why_not(item: np.ndarray, cartons: np.ndarray) -> Reason:
    if _holders(item[None], cartons).any():
        return "no_room"  # only cartons that are out of stock hold it
    unbreakable = cartons.copy()
    unbreakable[:, PAYLOAD] = UNLIMITED
    return "too_heavy" if _holders(item[None], unbreakable).any() else "too_large"
