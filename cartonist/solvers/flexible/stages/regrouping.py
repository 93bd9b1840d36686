"""Large neighbourhood search: the goods of a few parcels are partitioned afresh."""

from cartonist.solvers.flexible.chunks import chunked
from cartonist.solvers.flexible.columns import Columns
from cartonist.solvers.flexible.fitting import MOST_UNITS
from cartonist.solvers.flexible.goods import Pattern
from cartonist.solvers.flexible.partitions import PartitionSearch
from cartonist.solvers.flexible.state import Stage

FIRST_WORK, WORK_GROWTH = 1e7, 3
"""The work for each two parcels in the first round, and the factor by which each later round has more."""
FIRST_LEVEL, LAST_LEVEL = 2, 5
"""A step anneals its columns up to a level that rises with each round, between these."""
PARCELS_PER_STEP = (2, 2, 3)
"""One of these is drawn."""
SETUP_WORK = 1e6
"""What building the columns of one step counts for."""
MOST_SUBSETS = 48
"""Of a step's chunks. Many small steps gain more than a few large ones."""
MOST_TAKEN_IN = 3
"""A step also tries to pack up to this many bundles that the plan leaves out."""


class Regrouping(Stage):
    """A step takes a few parcels. Their bundles are glued into chunks at random, and never across parcels."""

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
            self._step(top_level=min(FIRST_LEVEL + round_number, LAST_LEVEL))

    def _step(self, top_level: int) -> None:
        state, problem, rng = self.state, self.state.problem, self.state.rng
        places, parts, units = [], [], 0
        for place in rng.sample(range(len(state.parcels)), min(len(state.parcels), rng.choice(PARCELS_PER_STEP))):
            pattern = state.parcels[place].pattern
            if units + self._units_in(pattern) <= MOST_UNITS:
                places.append(place)
                parts.append(pattern)
                units += self._units_in(pattern)
        for bundle, _ in rng.sample(state.left_out, min(len(state.left_out), MOST_TAKEN_IN)):
            if units + self._units_in(((bundle, 1),)) <= MOST_UNITS:
                parts.append(((bundle, 1),))
                units += self._units_in(parts[-1])
        # The cube makes most factors small, so that even a large bundle is now and then glued early.
        chunks = chunked(problem.bundles, parts, MOST_SUBSETS, noise=lambda: rng.random() ** 3)
        if not chunks:
            return
        others = state.others(places)
        stock, old = state.stock_beside(others), [state.parcels[place] for place in places]
        columns = Columns(problem, chunks, state.placer.most_folds, stock, state.clock, rng.getrandbits(32))
        search = PartitionSearch(problem, columns, problem.goal.for_part_beside(len(others)), stock, old, state.clock)
        search.anneal(top_level, FIRST_WORK * WORK_GROWTH**top_level, state.search.proves)
        state.offer(search.best, places)
        state.work += search.work

    def _units_in(self, pattern: Pattern) -> int:
        return sum([count for _, count in self.state.problem.bundles.contents(pattern)])
