"""From a solver's packing to the plan that a user reads: settled, in loading order and in the user's units."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, permutations, repeat

import numpy as np

from cartonist.kernels.settle import settled
from cartonist.kernels.tables import ITEM, SLOT, X0, X1
from cartonist.problem import Item, PackedCarton, Placement, Plan, Unpacked
from cartonist.problem.units import LENGTH_TICKS, plain, ticks_up
from cartonist.solvers.base import Solution
from cartonist.solvers.carton_sets import simple_bound
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, cartons_of


def plan_of(instance: Instance, solution: Solution, solver: str) -> Plan:
    packing = sorted(solution.packing, key=lambda filled: -filled.carton)
    waiting = [chain.from_iterable(repeat(item, item.quantity) for item in lines) for lines in instance.lines]
    cartons = _packed_cartons(instance, packing, waiting) if packing else ()
    left_out = Counter(item.sku for units in waiting for item in units)
    unpacked = (*instance.rejected, *(Unpacked(sku, count, "no_room") for sku, count in left_out.items()))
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


def _packed_cartons(
    instance: Instance, packing: Packing, waiting: Sequence[Iterator[Item]]
) -> tuple[PackedCarton, ...]:
    """Settle the packing, and name each placement after the next unit waiting in its item row."""
    sizes = [len(filled.placed) for filled in packing]
    placed = np.concatenate([filled.placed for filled in packing])
    placed[:, SLOT] = np.repeat(np.arange(len(packing)), sizes)
    placed = settled(placed)
    units = [next(waiting[row]) for row in placed[:, ITEM].tolist()]

    wrapping = ticks_up(instance.rules.item_padding)
    corners = _lengths(placed[:, X0:X1] * instance.step + wrapping + ticks_up(instance.rules.wall_padding))
    sides = _lengths((placed[:, X1:SLOT] - placed[:, X0:X1]) * instance.step - 2 * wrapping)
    if any(
        isinstance(side, float) for lines in instance.lines for i in lines for side in (i.length, i.width, i.height)
    ):
        sides = list(zip(*_as_given(units, sides), strict=True))
    placements = list(map(Placement, [unit.sku for unit in units], *corners, *sides))

    cartons, first = [], 0
    for filled, size in zip(packing, sizes, strict=True):
        carton, own = instance.catalogue[filled.carton], slice(first, first + size)
        weight = plain(round(carton.empty_weight + sum([unit.weight for unit in units[own]]), 6))
        cartons.append(
            PackedCarton(carton.name, carton.length, carton.width, carton.height, tuple(placements[own]), weight=weight)
        )
        first += size
    return tuple(cartons)


def _lengths(ticks: np.ndarray) -> list:
    """Ticks (n, 3) as three columns of plain numbers."""
    whole = ticks % LENGTH_TICKS == 0
    if whole.all():
        return (ticks // LENGTH_TICKS).T.tolist()
    return np.where(whole, (ticks // LENGTH_TICKS).astype(object), (ticks / LENGTH_TICKS).astype(object)).T.tolist()


def _as_given(units: list[Item], rounded: list) -> Iterator[tuple[float, ...]]:
    """Each unit's own sides, in the rotation of its sides on the grid, which may have been rounded up."""
    known: dict[tuple, tuple[float, ...]] = {}
    for unit, sides in zip(units, zip(*rounded, strict=True), strict=True):
        if (unit.sku, sides) not in known:
            wanted = [ticks_up(side) for side in sides]
            known[unit.sku, sides] = next(
                turned
                for turned in permutations((unit.length, unit.width, unit.height))
                if [ticks_up(side) for side in turned] == wanted and (turned[2] == unit.height or not unit.upright)
            )
        yield known[unit.sku, sides]
