"""Packing a carton set by simulated annealing on the sequence, rotations and placement rules of its units."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.packing import Attempt


class AnnealingSettings(Settings):
    run_work: float = Field(
        1500, gt=0, description="Annealing restarts after this much work times the cube of the number of units."
    )
    small_units: int = Field(
        12,
        ge=1,
        description="Orders of at most this many units get annealing runs as long as for this many, and are exempt "
        "from `trailing_share`.",
    )
    trailing_share: float = Field(
        0.25,
        ge=0,
        description="Annealing gets this fraction of a visit's work on a carton set where the policy's beam search is "
        "ahead of the other stages.",
    )


@dataclass
class _Run:
    genes: np.ndarray
    work_left: float


class Annealing(Stage):
    name, label, phase = "annealing", "search", Phase.PACK
    settings: AnnealingSettings

    def suits(self, turn: Turn) -> bool:
        return self.state.searcher.can_anneal(turn.carton_set)

    def run(self, turn: Turn) -> None:
        state, closest = self.state, Attempt([], np.inf)
        work = turn.work * (self.settings.trailing_share if self._trails(turn) else 1)
        while work > 0 and closest.missing and not state.clock.expired():
            run = turn.record.memory.get(self.name)
            if run is None or run.work_left <= 0:
                run = turn.record.memory[self.name] = self._new_run()
            granted = min(work, run.work_left)
            work -= granted
            run.work_left -= granted
            closest = closest.or_better(state.searcher.anneal(run.genes, turn.carton_set, granted))
        self.report(turn, closest)

    def _new_run(self) -> _Run:
        instance = self.state.instance
        work = self.settings.run_work * max(instance.units, self.settings.small_units) ** 3
        return _Run(self.state.searcher.genes(instance.counts), work)

    def _trails(self, turn: Turn) -> bool:
        state = self.state
        if not state.policy_leads or state.instance.units <= self.settings.small_units:
            return False
        return state.missing_by_policy.get(turn.carton_set, np.inf) < turn.record.least_missing

    def warm_up(self) -> None:
        self.state.searcher.anneal(self._new_run().genes, (len(self.state.instance.cartons) - 1,), 1)
