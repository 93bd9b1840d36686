"""A first plan, which is all that a heuristic or a policy gives."""

import itertools
import math

from cartonist.solvers.base import Budget
from cartonist.solvers.flexible.goods import joined
from cartonist.solvers.flexible.greedy import Greedy
from cartonist.solvers.flexible.packaging import UNITS, VALUE, volume_of
from cartonist.solvers.flexible.parcels import Parcel, distinct, just_above
from cartonist.solvers.flexible.rigid_order import has_time_for_rigid_order, plan_from_packing, rigid_instance
from cartonist.solvers.flexible.state import Stage

QUICK_UNITS, FIRST_SHARE = 120, 0.6
"""The quick solver ignores the clock. So past this many units `auto` makes its own first packing, in this share of the
time."""
MOST_PAIRED = 8
"""Every pair of the last this many parcels is tried as one."""
MOST_REFITTED = 200
"""Of the parcels that differ, the last this many are tried in other sizes."""


class FirstPlan(Stage):
    """The quick solver packs the order in whole cartons. What that leaves out is packed parcel by parcel."""

    name = "first_plan"
    runs_past_the_limit = True

    def suits(self, round_number: int) -> bool:
        return bool(self.state.left_out) and round_number == 0

    def run(self, round_number: int) -> None:
        state = self.state
        if not has_time_for_rigid_order(state) and self._rows_do_better():
            self._parcel_by_parcel()
            if state.left_out:
                self._as_rigid_order()
            return
        self._as_rigid_order()
        # The rigid order has no loose goods, so its cartons leave them no room under the caps.
        has_loose_goods = any(item.loose for item in state.problem.bundles.items)
        if state.left_out or (has_loose_goods and len(state.parcels) > 1 and not state.clock.expired()):
            self._parcel_by_parcel()

    def _rows_do_better(self) -> bool:
        """With no time, a rigid solver stacks nothing among fragile goods. It never knows the caps."""
        problem = self.state.problem
        has_caps = problem.assortment.caps[:, [UNITS, VALUE]].min() < math.inf
        limits_load = any(item.fragile or item.max_load is not None for item in problem.bundles.items)
        return not problem.rules.min_support and bool(has_caps or limits_load)

    def _as_rigid_order(self) -> None:
        state, problem = self.state, self.state.problem
        if instance := rigid_instance(state):
            solver, budget = problem.solvers.quick, Budget(None, problem.seed)
            if problem.solvers.search and problem.units > QUICK_UNITS:
                solver = problem.solvers.search.solver
                budget = Budget(FIRST_SHARE * state.clock.left(), problem.seed, work=0)
            state.offer(plan_from_packing(state, instance, solver.solve(instance, budget).packing))

    def _parcel_by_parcel(self) -> None:
        state, problem = self.state, self.state.problem
        state.offer(Greedy(state.placer, state.clock).plan(state.pattern, problem.assortment.stock, problem.goal.cap))


class Refitting(Stage):
    """The quick solver merges the parcels that will go together, and tries each in other sizes."""

    name = "refitting"

    def suits(self, round_number: int) -> bool:
        return round_number == 0

    def run(self, round_number: int) -> None:
        state = self.state
        while any(self._merge(pair) for pair in self._last_pairs()):
            pass
        for parcel in distinct(state.parcels)[::-1][:MOST_REFITTED]:
            if not state.clock.expired():
                self._refit(parcel)

    def _last_pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(len(self.state.parcels))[-MOST_PAIRED:], 2))[::-1]

    def _merge(self, places: tuple[int, int]) -> bool:
        state = self.state
        if state.clock.expired():
            return False
        pattern = joined(*(state.parcels[place].pattern for place in places))
        stock, solver = state.stock_beside(state.others(places)), state.problem.solvers.quick
        parcel = state.placer.cheapest_parcel(solver, pattern, stock, state.ceiling(1, places))
        return parcel is not None and state.offer([parcel], places)

    def _refit(self, old: Parcel) -> None:
        """Its copies are refitted with it, as far as the stock goes. At the same price, a smaller size is taken."""
        state = self.state
        places = [place for place, parcel in enumerate(state.parcels) if parcel is old]
        stock = state.stock_beside(state.parcels)
        stock[old.packaging.index] += 1
        new = state.placer.cheapest_parcel(state.problem.solvers.quick, old.pattern, stock, just_above(old.price))
        if new and (new.price, new.folds, volume_of(new.sides)) < (old.price, old.folds, volume_of(old.sides)):
            copies = len(places) if new.packaging is old.packaging else min(len(places), stock[new.packaging.index])
            for place in places[: int(copies)]:
                state.parcels[place] = new
