"""A solver that is written in the user's own terms: items, cartons and placements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cartonist.kernels.tables import CARTON_ID, ITEM, PLACED_COLUMNS, SIDES, SLOT
from cartonist.problem import Carton, InvalidPlanError, Order, PackedCarton, Rules
from cartonist.problem.units import ticks_up
from cartonist.solvers.base import Budget, Solution, Solver, SolverSettings
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, counts_in


class PlainSolver(SolverSettings):
    """A solver of your own. Its fields are its settings."""

    def pack(self, order: Order, cartons: Sequence[Carton], rules: Rules, budget: Budget) -> Sequence[PackedCarton]:
        """Cartons with units in them, which need not be settled. What is in none is reported as `no_room`.

        Each item of `order` fits some carton alone. `budget` has the `seconds`, which may be None, and a `seed`.
        """
        raise NotImplementedError

    def build(self, name: str) -> Solver:
        return _OnTheGrid(self)


class _OnTheGrid(Solver):
    """Corners are rounded down to the instance's grid, which makes no units overlap that did not."""

    def __init__(self, own: PlainSolver) -> None:
        self._own = own

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        rows = {item.sku: row for row, lines in enumerate(instance.lines) for item in lines}
        heaviest = dict(zip(instance.cartons[:, CARTON_ID].tolist(), range(len(instance.cartons)), strict=True))
        offers = {instance.catalogue[offer].name: offer for _, offer in sorted(heaviest.items())}
        order = replace(
            instance.order, items=[item for item in instance.order.items if item.sku in rows], max_cartons=instance.cap
        )
        answer = self._own.pack(order, [instance.catalogue[offer] for offer in offers.values()], instance.rules, budget)
        wrapping = ticks_up(instance.rules.item_padding)
        start, packing = wrapping + ticks_up(instance.rules.wall_padding), []
        for carton in answer:
            placed = np.zeros((len(carton.items), PLACED_COLUMNS), np.int64)
            for row, unit in zip(placed, carton.items, strict=True):
                if carton.name not in offers or unit.sku not in rows:
                    raise InvalidPlanError(f"the plan for order {order.id!r} has an unknown carton or SKU")
                corner = [(ticks_up(at) - start + 1) // instance.step for at in unit[1:4]]
                sides = [(ticks_up(side) + 2 * wrapping) // instance.step for side in unit[4:]]
                row[:SLOT], row[ITEM] = [*corner, *np.add(corner, sides)], rows[unit.sku]
                if sides not in instance.items[row[ITEM], SIDES:].reshape(6, 3).tolist():
                    raise InvalidPlanError(
                        f"the plan for order {order.id!r} has {unit.sku!r} in no rotation of its own"
                    )
            packing += [Filled(offers[carton.name], placed)] if len(placed) else []
        if (counts_in(instance, packing) > instance.counts).any():
            raise InvalidPlanError(f"the plan for order {order.id!r} has more units than the order")
        return Solution(packing)
