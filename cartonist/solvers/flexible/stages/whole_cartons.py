"""`auto`'s search of the order as a rigid one, so that offering mailers or cuts cannot make its plan dearer."""

import math
from fractions import Fraction

from cartonist.solvers.base import Budget
from cartonist.solvers.choosing.carton_sets import TooManySetsError, better_sets
from cartonist.solvers.flexible.parcels import TOLERANCE, price_of
from cartonist.solvers.flexible.rigid_order import has_time_for_rigid_order, plan_from_packing, rigid_instance
from cartonist.solvers.flexible.state import Stage
from cartonist.solvers.instance import Instance, Rank

FIRST_WORK, WORK_GROWTH = 3e7, 4
"""The work on carton sets in the first round of a small order. `auto` stalls on a rigid one after about as much."""
SHARE, SHARE_BESIDE_CUTS = 0.85, 0.2
"""Of the time left. Where the cartons of a large order can be cut, searching their heights gains more than this."""


class WholeCartons(Stage):
    """It searches the carton sets that would beat the best plan even if none were then cut down."""

    name = "whole_cartons"
    _is_ruled_out = False

    def suits(self, round_number: int) -> bool:
        state = self.state
        is_new = not (self._is_ruled_out or state.starts_complete)
        return is_new and has_time_for_rigid_order(state) and bool(state.problem.assortment.with_walls)

    def run(self, round_number: int) -> None:
        state, instance = self.state, rigid_instance(self.state)
        to_beat = self._best_rank(instance) if instance else None
        if instance is None or (to_beat and not _has_better_set(instance, to_beat)):
            self._is_ruled_out = True
            return
        can_cut = any(packaging.free_axes for packaging in state.problem.assortment.with_walls)
        share = SHARE_BESIDE_CUTS if can_cut and not state.is_small else SHARE
        work = FIRST_WORK * WORK_GROWTH**round_number if state.is_small else math.inf
        budget = Budget(share * state.clock.left(), state.problem.seed + round_number, work, to_beat)
        solution = state.search.solver.solve(instance, budget)
        state.has_timed_stage |= solution.was_cut_short
        self._is_ruled_out = solution.proven
        state.offer(plan_from_packing(state, instance, solution.packing))

    def _best_rank(self, instance: Instance) -> Rank | None:
        """The best plan's, in the instance's terms. None while that plan is incomplete."""
        if self.state.left_out:
            return None
        count = len(self.state.parcels)
        cost = float(Fraction(price_of(self.state.parcels)) / instance.cost_unit)
        if math.isclose(cost, round(cost), rel_tol=TOLERANCE):
            cost = round(cost)
        return Rank(0 if count <= instance.by_cost else count, cost, count)


def _has_better_set(instance: Instance, to_beat: Rank) -> bool:
    """Whether the simple bounds leave a carton set that ranks better."""
    if instance.rejected:
        return False
    try:
        return next(better_sets(instance, to_beat, size=1), None) is not None
    except TooManySetsError:
        return True
