"""`auto`'s own search, on a list of the sizes that the packaging can take."""

import math
import os

from cartonist.solvers.base import Budget
from cartonist.solvers.flexible import sizes
from cartonist.solvers.flexible.goods import joined
from cartonist.solvers.flexible.state import Stage

EXACT_FIT_WORK = 3e8
MOST_EXACT_PACKAGINGS = 4
FINE_SPACING, COARSE_SPACING = float(os.environ.get("R1", 1.013)), 1.04
"""The factor between the volumes that are listed: where only one side changes, and where each volume has many shapes."""
FEWEST_PIECES = 16
"""A parcel of fewer is left to the annealer, which needs no list."""


class ExactFits(Stage):
    """Units that were cut from one block, or made to fill a case, go back together in a size of just their volume."""

    name = "exact_fits"

    def suits(self, round_number: int) -> bool:
        state = self.state
        return round_number == 0 and state.problem.assortment.changes_shape and state.problem.units <= sizes.MOST_SUMMED

    def run(self, round_number: int) -> None:
        state, placer, classes = self.state, self.state.placer, self.state.problem.classes
        least_prices, _ = placer.least_prices(state.pattern)
        hopeful = placer.hopeful_classes(least_prices, state.problem.assortment.stock, state.ceiling(1))
        packagings = dict.fromkeys(state.problem.assortment.packagings[index] for index in classes.packaging_of[hopeful])
        for packaging in [shaped for shaped in packagings if shaped.free_axes][:MOST_EXACT_PACKAGINGS]:
            pieces = placer.pieces(state.pattern, [packaging.largest])
            if pieces and (listed := sizes.exact_fits(packaging, pieces)):
                budget = Budget(state.clock.left() / 2, state.problem.seed, float(os.environ.get("EW", 2e6)))
                state.offer(placer.parcels_in(state.search.solver, budget, state.pattern, pieces, listed))
                if state.is_plainly_best():
                    return


class ListedSizes(Stage):
    """Each parcel of many pieces is packed afresh, as `auto` would pack it if all its sizes were cartons on offer."""

    name = "listed_sizes"

    def suits(self, round_number: int) -> bool:
        state = self.state
        return state.problem.assortment.changes_shape and (round_number > 0 or not state.is_small) and bool(self._tasks())

    def _tasks(self) -> list[list[int]]:
        """The places of the parcels that are to be packed as one."""
        state = self.state
        if state.ceiling(1) > state.least_price(1) and (state.problem.goal.by_cost == 1 or len(state.parcels) <= 1):
            return [list(range(len(state.parcels)))]
        distinct = {id(parcel): place for place, parcel in enumerate(state.parcels)}
        return [[place] for place in distinct.values() if len(state.parcels[place].shapes) >= FEWEST_PIECES]

    def run(self, round_number: int) -> None:
        state = self.state
        tasks = [[state.parcels[place] for place in places] for places in self._tasks()]
        seconds = state.clock.left() * (state.listing_share if not state.is_small else 0.3) / len(tasks)
        for old in tasks:
            if state.clock.expired():
                return
            places = [place for place, parcel in enumerate(state.parcels) if any(parcel is other for other in old)][-len(old):] if old else []
            is_whole = len(places) == len(state.parcels)
            pattern = state.pattern if is_whole else joined(*(parcel.pattern for parcel in old))
            ceiling = state.ceiling(1, None if is_whole else places)
            stock = state.stock_beside(state.others(places))
            spacing = FINE_SPACING if all(len(packaging.free_axes) <= 1 for packaging in state.problem.assortment.packagings) else COARSE_SPACING
            pieces, listed = state.placer.listed_sizes(pattern, stock, ceiling * 1.1, spacing)
            budget = Budget(seconds, state.rng.getrandbits(32), math.inf)
            if pieces and (parcels := state.placer.parcels_in(state.search.solver, budget, pattern, pieces, listed)):
                state.offer(parcels, places)
            state.has_used_clock = True
