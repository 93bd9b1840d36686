"""A first packing for `auto`, in time even for a huge order."""

from functools import partial

import numpy as np

from cartonist.kernels.placement_rules import BEST_FIT
from cartonist.kernels.search.shelves import shelve
from cartonist.kernels.tables import FREE, GROUP, SHORT, SLOT, new_load
from cartonist.settings.parts import register
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.base import Budget, Solution, Solver, SolverSettings
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.pacing import sampled
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing, counts_in, is_complete, stock_left

UNIT_BY_UNIT = 60
"""Up to this many units are placed one at a time by best fit, and more than that as grids."""
MOST_ITEMS = 200
"""One carton of a long order is filled from a sample of this many of its items."""
FILL_WORK = 200_000


def first_packing(instance: Instance, clock: Clock, seed: int) -> Packing:
    if instance.units <= UNIT_BY_UNIT:
        return drive(Selector(instance, sampled).choose(), partial(construct, instance, BEST_FIT))
    searcher = Searcher(instance, clock, seed)
    selection = Selector(instance, sampled, clock=clock).choose()
    packing = drive(selection, partial(_by_grids, searcher, clock))
    return packing + shelved(instance, packing) if clock.rang and not is_complete(instance, packing) else packing


def _by_grids(searcher: Searcher, clock: Clock, trial: Trial) -> Packing:
    counts, attempts = trial.counts, []
    if trial.partial and len(present := np.flatnonzero(counts)) > MOST_ITEMS:
        sample = present[np.unique((np.linspace(0, 1, MOST_ITEMS) ** 2 * (len(present) - 1)).astype(int))]
        counts = np.zeros_like(counts)
        counts[sample] = trial.counts[sample]
    for carton_set in trial.carton_sets.tolist():
        attempt = searcher.grids(counts, carton_set, FILL_WORK if trial.partial else 0)
        if trial.partial:
            attempts.append(attempt)
        elif attempt.missing == 0:
            return attempt.packing
        if clock.expired():
            break
    return min(attempts, key=lambda attempt: attempt.missing).packing if attempts else []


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
    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return Solution(shelved(instance, []))
