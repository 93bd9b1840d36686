"""An order and its catalogue as the integer tables that kernels read."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, compress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import (
    CARTON_COLUMNS,
    FREE,
    FULL_SUPPORT,
    ITEM_COLUMNS,
    SLACK,
    STOCK,
    UNLIMITED,
    WEIGHT,
)
from cartonist.kernels.tabulate import tabulate
from cartonist.problem import Carton, Item, Order, Rules, Unpacked
from cartonist.problem.order import checked_catalogue
from cartonist.problem.plan import Reason
from cartonist.problem.rules import NO_RULES
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_SLACK, exact, ticks_down, ticks_up, weight_grid

USUAL_CARTONS = 2
"""Without a cap, plans of up to this many cartons compete on cost alone. Beyond it, fewer cartons win."""
EXACT_COSTS = 2**53

Rank = tuple[float, float, int]


class Instance:
    """What a solver sees of an order.

    Lengths are on a grid: the greatest common divisor of the items' padded sides. Cartons are rounded down to it,
    which loses nothing, since units pushed into a corner only ever stand on multiples of it. SKUs that are alike in
    every way that matters share an item row. Items are sorted by falling volume, and cartons by rising cost.

    `step` is the ticks in one grid unit. `holds` is bool (items, cartons): whether one unit fits a carton in stock.
    `whole` says that every side and padding is a whole number.
    """

    def __init__(
        self, order: Order, catalogue: Sequence[Carton], max_cartons: int | None = None, rules: Rules = NO_RULES
    ) -> None:
        self.order = order
        self.rules = rules
        self.cap = max_cartons
        scaled = _scaled_catalogue(checked_catalogue(catalogue), rules)
        self.catalogue, self.cost_unit, self._cost_list = scaled.cartons, scaled.cost_unit, scaled.cost_list
        self.costs = scaled.costs
        """Whole multiples of `cost_unit`. Kernels add them as floats, and `cost` adds them exactly."""

        alike, self.whole, fragile = _group_alike(order.items, rules, scaled.limits_weight)
        facts = np.fromiter(chain.from_iterable([group.facts for group in alike]), np.int64, 6 * len(alike))
        facts, self.weight_step = facts.reshape(-1, 6), 1.0
        if scaled.limits_weight:
            weights = [group.lines[0].weight for group in alike]
            self.weight_step, facts[:, WEIGHT] = weight_grid(weights, [group.units for group in alike])
        tables = _Tables.of(facts, scaled.table, scaled.payloads, self.weight_step)
        self.step, self.items, self.cartons, self.holds, self.item_volumes, self.carton_volumes, all_held = tables
        self.rejected: list[Unpacked] = []
        """Items that no carton holds, even alone. They have no row."""
        if not all_held:
            held = np.asarray(self.holds.any(axis=1))
            reasons = _why_not(facts[~held], scaled, self.weight_step)
            for group, reason in zip(compress(alike, ~held), reasons, strict=True):
                self.rejected += (Unpacked(item.sku, item.quantity, reason) for item in group.lines)
            alike = list(compress(alike, held))
            self.items, self.holds, self.item_volumes = self.items[held], self.holds[held], self.item_volumes[held]
        self.lines = [group.lines for group in alike]
        """The order's items behind each row."""
        counts = [group.units for group in alike]
        self.counts, self.units = np.array(counts, np.int64), sum(counts)
        self.support = math.ceil(exact(rules.min_support) * FULL_SUPPORT) if rules.min_support or fragile else FREE

    def rank(self, cartons: Sequence[int]) -> Rank:
        """The carton-count rule as a sort key: of two carton sets that hold the order, the lower one is better."""
        count = len(cartons)
        return (0 if self.cap or count <= USUAL_CARTONS else count, self.cost(cartons), count)

    def cost(self, cartons: Sequence[int]) -> int:
        return sum([self._cost_list[carton] for carton in cartons])

    def is_past(self, cartons: Sequence[int], bar: Rank) -> bool:
        """Whether this set and all that are listed after it rank no better than `bar`.

        Sets are listed by sums of floats. Past 2⁵³ those can put two that cost nearly the same the wrong way round.
        """
        rank = self.rank(cartons)
        return rank >= bar and (rank[1] < EXACT_COSTS or rank[0] > bar[0] or rank[1] > bar[1] * SLACK)

    def in_user_units(self, cost: float) -> float:
        amount, per = round(cost) * self.cost_unit.numerator, self.cost_unit.denominator
        return amount / per if amount % per else amount // per


def tiny_instance() -> Instance:
    """For warming solvers up. Its units fit the second carton alone."""
    order = Order("warm-up", [Item("a", 2, 2, 2, 2), Item("b", 1, 1, 3)])
    return Instance(order, [Carton("small", 3, 3, 3), Carton("large", 9, 9, 9)])


class _ScaledCatalogue(NamedTuple):
    cartons: list[Carton]
    table: np.ndarray  # in ticks, and without payloads
    payloads: np.ndarray
    costs: np.ndarray
    cost_list: list[int]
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
    costs = [row[0] // unit for row in rows]
    return _ScaledCatalogue(
        [row[2] for row in rows],
        np.array([row[3] for row in rows], dtype=np.int64).reshape(-1, CARTON_COLUMNS),
        np.array([payload_of(row[2]) for row in rows]),
        np.array(costs, np.float64),
        costs,
        Fraction(unit, per_cost),
        any(carton.max_weight is not None for carton in cartons),
    )


def carton_row(carton: Carton, rules: Rules) -> tuple[int, ...]:
    """A carton's row of a carton table, in ticks. Its payload depends on the order's weights."""
    lining = 2 * ticks_up(rules.wall_padding)
    x, y, z = ticks_down(carton.length) - lining, ticks_down(carton.width) - lining, ticks_down(carton.height) - lining
    return x, y, z, UNLIMITED, UNLIMITED if carton.stock is None else carton.stock


def payload_of(carton: Carton) -> float:
    return math.inf if carton.max_weight is None else carton.max_weight * (1 + WEIGHT_SLACK) - carton.empty_weight


class _Alike:
    """Interchangeable items, with their sides in ticks and their flags."""

    __slots__ = ("facts", "lines", "units", "volume")

    def __init__(self, facts: tuple[int, ...], item: Item) -> None:
        self.facts, self.lines, self.units, self.volume = facts, [item], item.quantity, facts[0] * facts[1] * facts[2]


def _group_alike(items: Sequence[Item], rules: Rules, weighed: bool) -> tuple[list[_Alike], bool, bool]:
    """The groups, largest first; whether all lengths are whole; and whether anything is fragile."""
    wrapping = 2 * ticks_up(rules.item_padding)
    whole, fragile = type(rules.item_padding) is type(rules.wall_padding) is int, False
    groups: dict[tuple, _Alike] = {}
    for item in items:
        x, y, z = item.length, item.width, item.height
        shape = (min(x, y), max(x, y), z) if item.upright else sorted((x, y, z))
        key = (*shape, item.weight if weighed else 0, item.upright, item.fragile)
        if group := groups.get(key):
            group.lines.append(item)
            group.units += item.quantity
            continue
        if type(x) is int and type(y) is int and type(z) is int:
            x, y, z = x * LENGTH_TICKS, y * LENGTH_TICKS, z * LENGTH_TICKS
        else:
            x, y, z, whole = ticks_up(x), ticks_up(y), ticks_up(z), False
        groups[key] = _Alike((x + wrapping, y + wrapping, z + wrapping, 0, item.upright, item.fragile), item)
        fragile |= item.fragile
    return sorted(groups.values(), key=attrgetter("volume"), reverse=True), whole, fragile


class _Tables(NamedTuple):
    step: int
    items: np.ndarray
    cartons: np.ndarray
    holds: np.ndarray
    item_volumes: np.ndarray
    carton_volumes: np.ndarray
    all_held: bool

    @classmethod
    def of(cls, facts: np.ndarray, catalogue: np.ndarray, payloads: np.ndarray, weight_step: float) -> "_Tables":
        count = len(facts)
        items, cartons = np.zeros((count, ITEM_COLUMNS), np.int64), np.empty_like(catalogue)
        holds, volumes = np.empty((count, len(cartons)), np.bool_), np.empty(count + len(cartons))
        step, all_held = tabulate(facts, catalogue, payloads, weight_step, items, cartons, holds, volumes)
        return cls(step, items, cartons, holds, volumes[:count], volumes[count:], all_held)


def _why_not(facts: np.ndarray, scaled: _ScaledCatalogue, weight_step: float) -> list[Reason]:
    """Lift the limit on stock, then the one on weight, and see which lets each item in."""
    stocked = scaled.table.copy()
    stocked[:, STOCK] = UNLIMITED
    limits = scaled.payloads, np.full(len(stocked), np.inf)
    held = [_Tables.of(facts, stocked, payloads, weight_step).holds.any(axis=1) for payloads in limits]
    return ["no_room" if bears else "too_heavy" if fits else "too_large" for bears, fits in zip(*held, strict=True)]
