"""A first packing, in time even for a huge order."""

from functools import partial

import numpy as np
from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.kernels.search.heuristics import BEST_FIT
from cartonist.kernels.tables import SLACK
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.rows import shelved
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.carton_sets import MOST_LISTED
from cartonist.solvers.choosing.downsizing import downsized, roomiest_set
from cartonist.solvers.choosing.pacing import sampled
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.item_rows import sample_of
from cartonist.solvers.packing import Packing, is_complete

SECONDS_PER_UNIT, ALWAYS_AFFORDED = 2e-5, 0.002
"""Best fit cannot be stopped. It starts only if at this pace it ends in the time left, or in these seconds."""


class HeuristicSettings(Settings):
    best_fit_units: int = Field(
        60,
        ge=0,
        description="The first packing is built by best fit up to this many units. Larger orders may use grids.",
    )
    sampled_items: int = Field(
        200,
        ge=2,
        description="When the heuristic fills cartons one at a time by grids, each draws on at most this many items.",
    )
    fill_work: float = Field(
        200_000,
        ge=0,
        description="When the heuristic fills cartons one at a time by grids, each attempt gets this much work.",
    )


class Heuristic(Stage):
    name, label, phase = "heuristic", "heuristic", Phase.CONSTRUCT
    settings: HeuristicSettings

    def run(self, turn: Turn) -> None:
        """A large order under a cap starts in its roomiest set, since finding a cheap one may outlast the clock."""
        state, instance = self.state, self.state.instance
        is_small = instance.units <= self.settings.best_fit_units
        starts_roomy = not is_small and instance.cap <= MOST_SLOTS
        if starts_roomy:
            self._fill_roomiest_set()
        if is_small:
            state.offer(drive(Selector(instance, sampled).choose(), partial(construct, instance, BEST_FIT)), self.label)
        elif not state.incumbent.is_complete or self._has_copies():
            state.offer(self._choose_by_grids(), self.label)
        if not state.incumbent.is_complete and not starts_roomy:
            self._fill_roomiest_set()

    def _has_copies(self) -> bool:
        return self.state.instance.units >= self.state.searcher_settings.grid_copies * len(self.state.instance.items)

    def _fill_roomiest_set(self) -> None:
        instance = self.state.instance
        if instance.units * SECONDS_PER_UNIT > max(self.state.clock.left(), ALWAYS_AFFORDED):
            return
        carton_set = roomiest_set(instance, min(instance.cap, instance.units, MOST_LISTED))
        if instance.volume > instance.carton_volumes[carton_set].sum() * SLACK:
            return
        if packing := construct(instance, BEST_FIT, Trial(instance.counts, np.array([carton_set]))):
            self.state.offer(downsized(instance, packing), self.label)

    def _choose_by_grids(self) -> Packing:
        instance, clock = self.state.instance, self.state.clock
        packing = drive(Selector(instance, sampled, clock).choose(), partial(self._by_grids, self.state.new_searcher()))
        if clock.rang and not is_complete(instance, packing):
            packing += shelved(instance, packing)
        return packing

    def _by_grids(self, searcher: Searcher, trial: Trial) -> Packing:
        counts = sample_of(trial.counts, self.settings.sampled_items) if trial.partial else trial.counts
        attempts = []
        for carton_set in trial.carton_sets.tolist():
            attempt = searcher.grids(counts, carton_set, self.settings.fill_work if trial.partial else 0)
            if trial.partial:
                attempts.append(attempt)
            elif attempt.missing == 0:
                return attempt.packing
            if self.state.clock.expired():
                break
        return min(attempts, key=lambda attempt: attempt.missing).packing if attempts else []

    def warm_up(self) -> None:
        shelved(self.state.instance, [])
