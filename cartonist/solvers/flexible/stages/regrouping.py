"""Large neighbourhood search: the goods of a few parcels are partitioned afresh."""

import os

from cartonist.solvers.flexible.chunks import chunked
from cartonist.solvers.flexible.columns import Columns
from cartonist.solvers.flexible.fitting import MOST_UNITS
from cartonist.solvers.flexible.goods import Pattern
from cartonist.solvers.flexible.partitions import PartitionSearch
from cartonist.solvers.flexible.state import Stage

FIRST_WORK, WORK_GROWTH = float(os.environ.get("GW", 1e7)), 3
SETUP_WORK = 1e6
"""What building the columns of one step counts for."""
MOST_SUBSETS = 48
MOST_TAKEN_IN = 3
"""A step also tries to pack up to this many bundles that the plan leaves out."""


class Regrouping(Stage):
    """A step takes one to three parcels. Their bundles are glued into chunks at random, and never across parcels."""

    name = "regrouping"

    def suits(self, round_number: int) -> bool:
        state = self.state
        is_needed = round_number > 0 or not state.is_small or state.left_out or len(state.parcels) > 2
        return state.search.anneals and not state.lists_every_subset and bool(state.parcels and is_needed)

    def run(self, round_number: int) -> None:
        state = self.state
        last_work = state.work + FIRST_WORK * WORK_GROWTH**round_number * max(1, len(state.parcels) / 2)
        while state.work < last_work and not state.clock.expired():
            state.work += SETUP_WORK
            self._step(top_level=2 + min(round_number, 3))

    def _step(self, top_level: int) -> None:
        state, problem, rng = self.state, self.state.problem, self.state.rng
        places, parts, units = [], [], 0
        for place in rng.sample(range(len(state.parcels)), min(len(state.parcels), rng.choice((2, 2, 3)))):
            pattern = state.parcels[place].pattern
            if units + self._units_in(pattern) <= MOST_UNITS:
                places.append(place)
                parts.append(pattern)
                units += self._units_in(pattern)
        for bundle, _ in rng.sample(state.left_out, min(len(state.left_out), MOST_TAKEN_IN)):
            if units + self._units_in(((bundle, 1),)) <= MOST_UNITS:
                parts.append(((bundle, 1),))
                units += self._units_in(parts[-1])
        chunks = chunked(problem.bundles, parts, MOST_SUBSETS, lambda: rng.random() ** 3) if parts else None
        if not chunks:
            return
        others = state.others(places)
        stock, old = state.stock_beside(others), [state.parcels[place] for place in places]
        columns = Columns(problem, chunks, state.placer.most_folds, stock, state.clock, rng.getrandbits(32))
        search = PartitionSearch(problem, columns, problem.goal.beside(len(others)), stock, old, state.clock)
        search.anneal(top_level, FIRST_WORK * WORK_GROWTH**top_level, state.search.proves)
        state.offer(search.best, places)
        state.work += search.work

    def _units_in(self, pattern: Pattern) -> int:
        return sum([count for _, count in self.state.problem.bundles.contents(pattern)])
