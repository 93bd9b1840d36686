"""The constructive heuristics: units go in by falling volume, each where a fixed rule puts it."""

from functools import partial

import numpy as np
from pydantic import Field

from cartonist.kernels.search import heuristics
from cartonist.kernels.search.extreme_points import first_fit_on_points
from cartonist.kernels.search.heuristics import NO_TURNS, first_fit
from cartonist.kernels.tables import new_load
from cartonist.settings.parts import register
from cartonist.solvers.base import Budget, ParcelSolvers, Solution, Solver, SolverSettings
from cartonist.solvers.baselines.blocks import Blocks
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, packing_of, placed_in, volume_in

EXTREME_POINTS = -1
RULES = {
    "dblf": heuristics.DBLF,
    "best-fit": heuristics.BEST_FIT,
    "smallest-fit": heuristics.SMALLEST_FIT,
    "surface": heuristics.SURFACE,
    "bounding-box": heuristics.BOUNDING_BOX,
    "extreme-points": EXTREME_POINTS,
}


@register(*RULES)
class HeuristicSettings(SolverSettings):
    """A constructive heuristic: units go in by falling volume, each where a fixed rule puts it."""

    blocks: bool = Field(
        False, description="Glue units with an equal face together first. No effect under rules on standing or sharing."
    )

    def build(self, name: str) -> Solver:
        return Heuristic(name, self)


class Heuristic(Solver):
    """One of `RULES`. It ignores the time limit, since it has no plan until it ends."""

    def __init__(self, name: str, settings: HeuristicSettings) -> None:
        self.rule = RULES[name]
        self.blocks = settings.blocks

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return Solution(drive(Selector(instance).choose(), partial(construct, instance, self.rule, blocks=self.blocks)))

    def parcel_solvers(self) -> ParcelSolvers | None:
        return ParcelSolvers(self)


def construct(
    instance: Instance, rule: int, trial: Trial, *, blocks: bool = False, sequence: np.ndarray | None = None
) -> Packing:
    """Answer a trial with a placement rule. `sequence` gives the units in another order than by falling volume."""
    glued = Blocks(instance, trial.counts) if blocks and instance.allows_blocks else None
    items = glued.items if glued else instance.items
    if glued:
        sequence = np.arange(len(items))
    elif sequence is None:
        sequence = np.arange(len(items)).repeat(trial.counts)
    slots = max(2, trial.carton_sets.shape[1])
    load = new_load(len(sequence), slots, instance.support, 3 * len(sequence) + 2 if rule == EXTREME_POINTS else None)

    def attempt(carton_sets: np.ndarray) -> Packing:
        if rule == EXTREME_POINTS:
            winner = first_fit_on_points(load, items, sequence, instance.cartons, carton_sets, trial.partial)
        else:
            winner = first_fit(load, items, sequence, NO_TURNS, rule, instance.cartons, carton_sets, trial.partial)
        if winner < 0:
            return []
        return packing_of(glued.unfold(placed_in(load)) if glued else placed_in(load), carton_sets[winner])

    if not trial.partial:
        return attempt(trial.carton_sets)
    fullest = max((attempt(row[None]) for row in trial.carton_sets), key=partial(volume_in, instance))
    # The stock may have run out of every carton that holds a block, while its units would still fit.
    return fullest or (construct(instance, rule, trial) if glued else [])
