"""From a solver's packing to the plan that a user reads: settled, in loading order and in the user's units."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import permutations, repeat

import numpy as np

from cartonist.kernels.tables import SLOT, X0, X1
from cartonist.problem import Item, PackedCarton, Placement, Plan, Rules, Unpacked
from cartonist.problem.units import LENGTH_TICKS, ticks_up
from cartonist.solvers.base import Solution
from cartonist.solvers.choosing.carton_sets import simple_bound
from cartonist.solvers.finishing.arranging import Parcel, arranged
from cartonist.solvers.finishing.layouts import Layout
from cartonist.solvers.finishing.parcels import parcel_facts, shipped_as_they_are
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import cartons_of, repriced


def plan_of(instance: Instance, solution: Solution, solver: str) -> Plan:
    waiting = [lines * lines[0].quantity if len(lines) == 1 else _units_of(lines) for lines in instance.lines]
    if solution.arrivals:
        (filled,), placed = solution.packing, Counter(unit.sku for unit in solution.arrivals)
        parcels = [Parcel(filled.carton, Layout(filled.placed, solution.arrivals))]
        waiting = [[item] * (item.quantity - placed[item.sku]) for lines in instance.lines for item in lines]
    else:
        dearest_first = sorted(solution.packing, key=lambda filled: -filled.carton)
        parcels = [Parcel.of(filled, waiting) for filled in dearest_first]
    if solution.finishing:
        parcels = arranged(instance, parcels, solution.finishing, solution.restack)
    packing = repriced(instance, [parcel.filled for parcel in parcels])
    own_boxes, refused, own_cost = shipped_as_they_are(instance.order, instance.rules, instance.rates)
    unpacked = (*instance.rejected, *refused)
    if any(waiting):
        left_out = Counter(item.sku for units in waiting for item in units)
        unpacked += tuple(Unpacked(sku, count, "no_room") for sku, count in left_out.items())
    cost = instance.cost(cartons_of(packing))
    bound, proven = None, False
    if not unpacked:
        least, proven = (cost, True) if solution.proven or not packing else simple_bound(instance, packing)
        bound = instance.in_user_units(min(cost, max(least, solution.bound)), own_cost)
    return Plan(
        instance.order.id,
        "incomplete" if unpacked else "optimal" if proven else "feasible",
        (*[_packed_carton(instance, *parcel) for parcel in parcels], *own_boxes),
        unpacked,
        cost=instance.in_user_units(cost, own_cost),
        lower_bound=bound,
        solver=solver,
        stage=solution.stage,
        timed_out=solution.timed_out,
        rules=instance.rules,
        objective=instance.objective,
        statistics=solution.statistics,
    )


def _units_of(lines: list[Item]) -> list[Item]:
    """An item per unit, the first last."""
    return [item for item in reversed(lines) for _ in range(item.quantity)]


def _packed_carton(instance: Instance, offer: int, layout: Layout) -> PackedCarton:
    carton, units = instance.catalogue[offer], layout.units
    gross = math.fsum([carton.empty_weight, *[unit.weight for unit in units]])
    facts = parcel_facts(instance.rates, instance.zone, carton.name, carton.outer, gross)
    if carton.outer_length or carton.outer_width or carton.outer_height:
        facts["outer"] = carton.outer
    placements = placements_of(layout.placed, units, instance.rules, instance.step, instance.whole)
    return PackedCarton(carton.name, carton.length, carton.width, carton.height, placements, **facts)


def placements_of(
    placed: np.ndarray, units: list[Item], rules: Rules, grid: int, is_whole: bool
) -> tuple[Placement, ...]:
    """`grid` is the ticks in one unit of `placed`. `is_whole` says that every side and padding is a whole number."""
    if is_whole:
        rows, step = placed[:, :SLOT].tolist(), grid // LENGTH_TICKS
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
            for unit, (x, y, z, x1, y1, z1) in zip(units, rows, strict=True)
        ]
    else:
        wrapping = ticks_up(rules.item_padding)
        corners = _lengths(placed[:, X0:X1] * grid + wrapping + ticks_up(rules.wall_padding))
        sides = _as_given(units, (placed[:, X1:SLOT] - placed[:, X0:X1]) * grid - 2 * wrapping)
        fields = ((unit.sku, *corner, *own) for unit, corner, own in zip(units, corners, sides, strict=True))
    return tuple(map(tuple.__new__, repeat(Placement), fields))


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
                if [ticks_up(side) for side in turned] == wanted and turned[2] in unit.heights
            )
        yield known[key]
