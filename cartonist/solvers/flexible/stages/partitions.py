"""The two stages that search the partitions of the whole order."""


import os

from cartonist.solvers.flexible.partitions import PartitionSearch
from cartonist.solvers.flexible.state import Stage

FIRST_TOP_LEVEL = {True: int(os.environ.get("TV", 4)), False: int(os.environ.get("TS", 5))}
"""Of annealing, in the first round. The key says whether packaging costs its volume."""
MOST_LEVELS = 12
ANNEALING_WORK = 2.5e8
"""The most in the first round, so that a small order ends by its work and not by the clock."""
COLUMN_WORK, PROOF_GROWTH = 3e4, 8
"""The exact search's work on a column in its first pass, and the factor by which each later pass has more."""
PROVABLE_UNITS = int(os.environ.get("PU", 9))
PROOF_WORK, LONG_SHOT_WORK = float(os.environ.get("PW", 1.5e8)), {True: float(os.environ.get("LV", 0)), False: float(os.environ.get("LS", 2e7))}
"""The exact search's work in the first round: on an order of up to PROVABLE_UNITS, and on a larger one."""
ROUND_GROWTH = 3


class _PartitionStage(Stage):
    def run(self, round_number: int) -> None:
        state, search = self.state, self.state.partitions
        assert search, "`suits` has checked"
        search.take_best(state.parcels)
        work = search.work
        self._search(search, round_number)
        state.offer(search.best)
        state.is_settled = state.lists_every_subset and search.is_settled()
        state.work += search.work - work

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        raise NotImplementedError


class AnnealedPartitions(_PartitionStage):
    name = "annealed_partitions"

    def suits(self, round_number: int) -> bool:
        return self.state.search.anneals and self.state.partitions is not None

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        is_light = self.state.problem.assortment.is_priced_by_volume and not self.state.lists_every_subset
        top_level = min(MOST_LEVELS, FIRST_TOP_LEVEL[self.state.problem.assortment.is_priced_by_volume] + round_number - is_light)
        work = ANNEALING_WORK * ROUND_GROWTH**round_number
        if not self.state.is_small:
            work = min(work, 0.2e9 * self.state.clock.left())
        search.anneal(top_level, work, self.state.search.proves, round_number - is_light)


class ExactPartitions(_PartitionStage):
    name = "exact_partitions"
    _column_work = COLUMN_WORK

    def suits(self, round_number: int) -> bool:
        state = self.state
        return state.search.proves and state.partitions is not None and state.lists_every_subset and self._work(round_number) > 0

    def _work(self, round_number: int) -> float:
        problem = self.state.problem
        if problem.units <= PROVABLE_UNITS:
            return PROOF_WORK * ROUND_GROWTH**round_number
        return LONG_SHOT_WORK[problem.assortment.is_priced_by_volume and not round_number] * ROUND_GROWTH**round_number

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        last_work = search.work + self._work(round_number)
        while search.work < last_work and not self.state.clock.expired():
            work = search.columns.fitter.work
            search.search_exactly(self._column_work, last_work - search.work)
            if search.columns.fitter.work - work < self._column_work:  # no search was cut short
                return
            if search.work < last_work:
                self._column_work *= PROOF_GROWTH
