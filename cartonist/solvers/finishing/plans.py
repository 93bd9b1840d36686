"""From a solver's packing to the plan that a user reads: settled, in loading order and in the user's units."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

import numpy as np

from cartonist.kernels.settle import settled
from cartonist.kernels.tables import ITEM, SLOT, X0, X1
from cartonist.problem import Item, PackedCarton, Placement, Plan, Unpacked
from cartonist.problem.units import LENGTH_TICKS, plain, ticks_up
from cartonist.solvers.base import Solution
from cartonist.solvers.choosing.carton_sets import simple_bound
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, cartons_of


def plan_of(instance: Instance, solution: Solution, solver: str) -> Plan:
    packing = sorted(solution.packing, key=lambda filled: -filled.carton)
    waiting = [_units_of(lines) for lines in instance.lines]
    cartons = tuple([_packed_carton(instance, filled, waiting) for filled in packing])
    unpacked = tuple(instance.rejected)
    if any(waiting):
        left_out = Counter(item.sku for units in waiting for item in units)
        unpacked += tuple(Unpacked(sku, count, "no_room") for sku, count in left_out.items())
    cost = instance.cost(cartons_of(packing))
    bound, proven = None, False
    if not unpacked:
        least, proven = (cost, True) if solution.proven else simple_bound(instance, packing)
        bound = instance.in_user_units(min(cost, max(least, solution.bound)))
    return Plan(
        instance.order.id,
        "incomplete" if unpacked else "optimal" if proven else "feasible",
        cartons,
        unpacked,
        cost=instance.in_user_units(cost),
        lower_bound=bound,
        solver=solver,
        stage=solution.stage,
        timed_out=solution.timed_out,
        rules=instance.rules,
    )


def _units_of(lines: list[Item]) -> list[Item]:
    """An item per unit, the first last."""
    if len(lines) == 1:
        return lines * lines[0].quantity
    return [item for item in reversed(lines) for _ in range(item.quantity)]


def _packed_carton(instance: Instance, filled: Filled, waiting: Sequence[list[Item]]) -> PackedCarton:
    """Settle a carton, and name each placement after the next unit waiting in its item row."""
    placed = settled(filled.placed)
    rules, carton = instance.rules, instance.catalogue[filled.carton]
    if instance.whole:
        rows, step = placed.tolist(), instance.step // LENGTH_TICKS
        units = [waiting[row[ITEM]].pop() for row in rows]
        start, less = rules.item_padding + rules.wall_padding, 2 * rules.item_padding
        fields: Iterable[tuple] = [
            (
                unit.sku,
                x * step + start,
                y * step + start,
                z * step + start,
                (x1 - x) * step - less,
                (y1 - y) * step - less,
                (z1 - z) * step - less,
            )
            for unit, (x, y, z, x1, y1, z1, _, _, _) in zip(units, rows, strict=True)
        ]
    else:
        units, wrapping = [waiting[row].pop() for row in placed[:, ITEM].tolist()], ticks_up(rules.item_padding)
        corners = _lengths(placed[:, X0:X1] * instance.step + wrapping + ticks_up(rules.wall_padding))
        sides = _as_given(units, (placed[:, X1:SLOT] - placed[:, X0:X1]) * instance.step - 2 * wrapping)
        fields = ((unit.sku, *corner, *own) for unit, corner, own in zip(units, corners, sides, strict=True))
    weight = plain(round(carton.empty_weight + sum([unit.weight for unit in units]), 6))
    placements = tuple(map(Placement._make, fields))
    return PackedCarton(carton.name, carton.length, carton.width, carton.height, placements, weight=weight)


def _lengths(ticks: np.ndarray) -> list:
    """Ticks as plain numbers."""
    whole = ticks % LENGTH_TICKS == 0
    return np.where(whole, (ticks // LENGTH_TICKS).astype(object), (ticks / LENGTH_TICKS).astype(object)).tolist()


def _as_given(units: list[Item], ticks: np.ndarray) -> Iterator[tuple[float, ...]]:
    """Each unit's own sides, in the rotation of its sides on the grid, which may have been rounded up."""
    known: dict[tuple, tuple[float, ...]] = {}
    for unit, wanted in zip(units, ticks.tolist(), strict=True):
        if (key := (unit.sku, *wanted)) not in known:
            known[key] = next(
                turned
                for turned in permutations((unit.length, unit.width, unit.height))
                if [ticks_up(side) for side in turned] == wanted and (turned[2] == unit.height or not unit.upright)
            )
        yield known[key]
