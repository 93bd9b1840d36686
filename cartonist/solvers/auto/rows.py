"""Plain rows of units, in linear time: the solver `rows`, and the last resort of `auto`."""

import numpy as np

from cartonist.kernels.search.shelves import shelve
from cartonist.kernels.tables import FREE, GROUP, SHORT, SLOT, new_load
from cartonist.settings.parts import register
from cartonist.solvers.base import Budget, ParcelSolvers, Solution, Solver, SolverSettings
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing, counts_in, stock_left


def shelved(instance: Instance, packing: Packing) -> Packing:
    """More cartons for the units that `packing` lacks, filled in linear time."""
    left = instance.counts - counts_in(instance, packing)
    thickest_first = np.lexsort((-instance.items[:, SHORT], instance.items[:, GROUP]))
    sequence = np.repeat(thickest_first, left[thickest_first])
    opened = np.empty(min(len(sequence), instance.cap - len(packing)), np.int64)
    load, cartons = new_load(len(sequence), 1, FREE, 1), stock_left(instance, packing)
    count = shelve(load, instance.items, sequence, instance.holds, cartons, instance.support == FREE, opened)
    placed = load.placed[:count]
    parts = np.split(placed, np.flatnonzero(np.diff(placed[:, SLOT])) + 1) if len(placed) else []
    return [Filled(int(carton), part) for carton, part in zip(opened, parts, strict=False)]


@register("rows")
class RowsSettings(SolverSettings):
    """Plain rows in the largest cartons: a poor plan, but one that takes linear time."""

    def build(self, name: str) -> Solver:
        return Rows()


class Rows(Solver):
    builds_piles = False

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return Solution(shelved(instance, []))

    def parcel_solvers(self) -> ParcelSolvers | None:
        return ParcelSolvers(self)
