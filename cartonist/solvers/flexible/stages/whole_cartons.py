"""The order as a rigid one, with no mailer and no cut, so that offering those cannot make its plan dearer."""

import math
import os
from fractions import Fraction

from cartonist.solvers.base import Budget, Solver
from cartonist.solvers.choosing.carton_sets import TooManySetsError, better_sets
from cartonist.solvers.flexible.goods import without
from cartonist.solvers.flexible.greedy import Greedy
from cartonist.solvers.flexible.parcels import Parcel, price_of
from cartonist.solvers.flexible.state import SearchState, Stage
from cartonist.solvers.instance import Instance, Rank

FIRST_WORK, WORK_GROWTH = float(os.environ.get("WW", 3e7)), 4
"""The work on carton sets in the first round of a small order. `auto` stalls on a rigid one after about as much."""

SECONDS_PER_ITEM = 1e-4
"""About what it takes to make a rigid order of an item, to pack that once, and to make parcels of the answer."""


class WholeCartons(Stage):
    """`auto` searches the carton sets that would beat the best plan even if none were then cut down."""

    name = "whole_cartons"
    _is_ruled_out = False

    def suits(self, round_number: int) -> bool:
        state = self.state
        return not self._is_ruled_out and bool(state.problem.assortment.with_walls) and not state.repeats_unfolded and has_time_for_whole_cartons(state)

    def run(self, round_number: int) -> None:
        state = self.state
        instance = whole_instance(state)
        to_beat = rank_to_beat(state, instance) if instance else None
        if instance is None or (to_beat and not has_better_set(instance, to_beat)):
            self._is_ruled_out = True
            return
        work = FIRST_WORK * WORK_GROWTH**round_number if state.is_small else math.inf
        seconds = state.clock.left() * state.whole_share
        solution = state.search.solver.solve(instance, Budget(seconds, state.problem.seed + round_number, work, to_beat))
        state.note_solution(solution)
        self._is_ruled_out = solution.proven
        parcels = state.placer.parcels_of(instance, solution.packing, state.problem.assortment.with_walls, state.pattern)
        if parcels:
            state.offer(completed(state, parcels))


def has_time_for_whole_cartons(state: SearchState) -> bool:
    return state.clock.left() > SECONDS_PER_ITEM * len(state.problem.bundles.items)


def whole_instance(state: SearchState) -> Instance | None:
    problem, assortment = state.problem, state.problem.assortment
    rooms = [[side - packaging.lining for side in packaging.whole] for packaging in assortment.with_walls]
    if not assortment.whole_cartons or not (pieces := state.placer.pieces(state.pattern, rooms)):
        return None
    order, cartons = state.placer.rigid_order(pieces), assortment.whole_cartons
    instance = Instance(order, cartons, problem.max_cartons, problem.rules, problem.objective, assortment.rates)
    return instance if instance.units else None


def in_whole_cartons(state: SearchState, solver: Solver, budget: Budget) -> list[Parcel]:
    """What the solver does with no mailer and no cut, cut down afterwards. A carton that breaks a rule is left out."""
    if (instance := whole_instance(state)) is None:
        return []
    packing = solver.solve(instance, budget).packing
    return state.placer.parcels_of(instance, packing, state.problem.assortment.with_walls, state.pattern)


def completed(state: SearchState, parcels: list[Parcel]) -> list[Parcel]:
    """With more parcels for what these leave out."""
    left_out = without(state.pattern, *(parcel.pattern for parcel in parcels))
    spare = state.problem.goal.cap - len(parcels)
    return parcels + Greedy(state.placer, state.clock).plan(left_out, state.stock_beside(parcels), spare)


def rank_to_beat(state: SearchState, instance: Instance) -> Rank | None:
    """The best plan's, in the instance's terms. None while that plan is incomplete."""
    if state.left_out:
        return None
    count = len(state.parcels)
    cost = float(Fraction(price_of(state.parcels)) / instance.cost_unit)
    return Rank(0 if count <= instance.by_cost else count, round(cost) if math.isclose(cost, round(cost), rel_tol=1e-12) else cost, count)


def has_better_set(instance: Instance, to_beat: Rank) -> bool:
    """Whether the simple bounds leave a carton set that ranks better."""
    if instance.rejected:
        return False
    try:
        best = next(better_sets(instance, to_beat, size=1), None)
    except TooManySetsError:
        return True
    return best is not None
