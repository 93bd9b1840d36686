"""The two stages that search the partitions of the whole order."""

from cartonist.solvers.flexible.partitions import PartitionSearch
from cartonist.solvers.flexible.state import Stage

ROUND_GROWTH = 3
"""Each round has this many times the work of the last."""

ANNEALING_WORK = 2e8
"""The most in the first round, so that a small order ends by its work and not by the clock."""
WORK_PER_SECOND_LEFT = 2e8
"""The most on a large order. That is about a fifth of the time, since other stages do more for such an order."""
MOST_LEVELS = 12
"""A run at this level takes minutes."""

PROVABLE_UNITS, PROOF_WORK = 9, 1.5e8
"""An order of up to this many units is mostly proved within this much work."""
LARGE_PROOF_WORK, FEW_BUNDLES = 2e7, 4
"""A larger order gets this much. That often settles it if it has at most this many kinds of goods."""
USUAL_CLASSES, MOST_SCALING = 6, 2.5
"""PROOF_WORK is for this many size classes. More get more in proportion, up to this many times as much."""
FIRST_PASS_WORK, PASS_GROWTH = 3e4, 8
"""The exact search's work on a column in its first pass, and the factor by which each later pass has more."""


class _PartitionStage(Stage):
    def run(self, round_number: int) -> None:
        state, search = self.state, self.state.partitions
        assert search, "`suits` has checked"
        search.take_best(state.parcels)
        work_before = search.work
        self._search(search, round_number)
        state.offer(search.best)
        state.is_settled = state.lists_every_subset and search.is_settled()
        state.work += search.work - work_before

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        raise NotImplementedError


class AnnealedPartitions(_PartitionStage):
    name = "annealed_partitions"

    def suits(self, round_number: int) -> bool:
        return self.state.search.anneals and self.state.partitions is not None

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        state = self.state
        depth = round_number
        if state.problem.assortment.is_priced_by_volume and not state.lists_every_subset:
            depth -= 1  # such an order has many columns that are nearly as good as the best
        work = ANNEALING_WORK * ROUND_GROWTH**round_number
        if not state.is_small:
            work = min(work, WORK_PER_SECOND_LEFT * state.clock.left())
        top_level = min(MOST_LEVELS, state.first_round.top_level + depth)
        search.anneal(top_level, work, state.search.proves, widening=depth)


class ExactPartitions(_PartitionStage):
    name = "exact_partitions"
    _column_work = FIRST_PASS_WORK

    def suits(self, round_number: int) -> bool:
        state = self.state
        has_columns = state.search.proves and state.partitions is not None and state.lists_every_subset
        return has_columns and self._work(round_number) > 0

    def _work(self, round_number: int) -> float:
        if self.state.problem.units <= PROVABLE_UNITS:
            scaling = min(MOST_SCALING, max(1, len(self.state.problem.searched_classes) / USUAL_CLASSES))
            return scaling * PROOF_WORK * ROUND_GROWTH**round_number
        is_worth_trying = self.state.first_round.searches_large_exactly or len(self.state.pattern) <= FEW_BUNDLES
        return LARGE_PROOF_WORK * ROUND_GROWTH**round_number if is_worth_trying or round_number else 0

    def _search(self, search: PartitionSearch, round_number: int) -> None:
        last_work = search.work + self._work(round_number)
        while search.work < last_work and not self.state.clock.expired():
            work_before = search.columns.fitter.work
            search.search_exactly(self._column_work, last_work - search.work)
            if search.columns.fitter.work - work_before < self._column_work:  # no search was cut short
                return
            if search.work < last_work:
                self._column_work *= PASS_GROWTH
