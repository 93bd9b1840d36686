"""`auto`'s own search, on a list of the sizes that the packaging can take."""

import math

from cartonist.solvers.base import Budget
from cartonist.solvers.flexible import sizes
from cartonist.solvers.flexible.goods import Pattern
from cartonist.solvers.flexible.parcels import Parcel, distinct
from cartonist.solvers.flexible.state import Stage

EXACT_FIT_WORK, EXACT_FIT_SHARE = 2e6, 0.5
"""The work on one packaging's sizes, and the most of the time left. Pieces that fit exactly are soon put together."""
MOST_EXACT_PACKAGINGS = 4

SPACING = 1.03
"""The factor between the volumes that are listed. A closer list thins the search, and a load is cut down anyway."""
FEWEST_PIECES = 16
"""A parcel of fewer is left to the annealer, which needs no list."""
SHARE, SMALL_SHARE = 0.97, 0.3
"""Of the time left: on a large order, and on a small one, where the partitions gain more."""


class ExactFits(Stage):
    """Units that were cut from one block, or made to fill a case, go back together in a size of just their volume."""

    name = "exact_fits"

    def suits(self, round_number: int) -> bool:
        problem = self.state.problem
        return round_number == 0 and problem.assortment.changes_shape and problem.units <= sizes.MOST_SUMMED

    def run(self, round_number: int) -> None:
        state, placer, assortment = self.state, self.state.placer, self.state.problem.assortment
        least_prices, _ = placer.bounds.least_prices(state.pattern)
        candidates = placer.candidate_classes(least_prices, assortment.stock, state.ceiling(1))
        packagings = [assortment.packagings[index] for index in state.problem.classes.packaging_of[candidates]]
        shaped = [packaging for packaging in dict.fromkeys(packagings) if packaging.free_axes]
        for packaging in shaped[:MOST_EXACT_PACKAGINGS]:
            pieces = placer.pieces(state.pattern, [packaging.largest])
            if pieces and (listed := sizes.exact_fits(packaging, pieces)):
                budget = Budget(EXACT_FIT_SHARE * state.clock.left(), state.problem.seed, EXACT_FIT_WORK)
                state.offer(placer.parcels_in(state.search.solver, budget, state.pattern, pieces, listed))
                if state.meets_simple_bounds():
                    return


class ListedSizes(Stage):
    """The order, or each parcel of many pieces, is packed as `auto` would if all sizes were cartons on offer."""

    name = "listed_sizes"

    def suits(self, round_number: int) -> bool:
        state = self.state
        is_due = state.problem.assortment.changes_shape and (round_number > 0 or not state.is_small)
        return is_due and (self._may_be_one_parcel() or bool(self._large_parcels()))

    def _may_be_one_parcel(self) -> bool:
        state = self.state
        is_one_wanted = state.problem.goal.by_cost == 1 or len(state.parcels) <= 1
        return is_one_wanted and state.least_price(1) < state.ceiling(1)

    def _large_parcels(self) -> list[Parcel]:
        return [parcel for parcel in distinct(self.state.parcels) if len(parcel.shapes) >= FEWEST_PIECES]

    def run(self, round_number: int) -> None:
        state = self.state
        state.has_timed_stage = True
        seconds = state.clock.left() * (SMALL_SHARE if state.is_small else SHARE)
        if self._may_be_one_parcel():
            self._repack(state.pattern, None, seconds)
            return
        large = self._large_parcels()
        for old in large:
            if not state.clock.expired():
                place = next(place for place, parcel in enumerate(state.parcels) if parcel is old)
                self._repack(old.pattern, [place], seconds / len(large))

    def _repack(self, pattern: Pattern, places: list[int] | None, seconds: float) -> None:
        """As one parcel, in place of those at `places`, or of all."""
        state = self.state
        stock = state.stock_beside([] if places is None else state.others(places))
        pieces, listed = state.placer.listed_sizes(pattern, stock, state.ceiling(1, places), SPACING)
        if pieces:
            budget = Budget(seconds, state.rng.getrandbits(32), work=math.inf)
            state.offer(state.placer.parcels_in(state.search.solver, budget, pattern, pieces, listed), places)
