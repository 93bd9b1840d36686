"""The search for one order's plan. Its stages take turns in rounds, each of which has more work than the last.

Work is counted, not timed. A small order ends after its rounds, and so gets the same plan on every run. A large one, or
one with a time limit that the user gave, goes on until the clock stops it.
"""

import math
import time
from typing import NamedTuple

from cartonist.problem.plan import StageStatistics
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.fitting import MOST_UNITS
from cartonist.solvers.flexible.parcels import price_of
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.stages.first_plan import FirstPlan, Refitting
from cartonist.solvers.flexible.stages.listed_sizes import ExactFits, ListedSizes
from cartonist.solvers.flexible.stages.pallets import LowerPiles, PalletByPallet, pallets_could_gain
from cartonist.solvers.flexible.stages.partitions import AnnealedPartitions, ExactPartitions
from cartonist.solvers.flexible.stages.regrouping import Regrouping
from cartonist.solvers.flexible.stages.whole_cartons import WholeCartons
from cartonist.solvers.flexible.state import SearchState, Stage

Stages = tuple[type[Stage], ...]

PARTITIONS: Stages = (AnnealedPartitions, ExactPartitions)
QUICK_STAGES: Stages = (FirstPlan, Refitting)
"""For a heuristic or a policy."""
TINY_STAGES: Stages = (*PARTITIONS, FirstPlan, WholeCartons)
SMALL_STAGES: Stages = (FirstPlan, ExactFits, *PARTITIONS, WholeCartons, ListedSizes, Regrouping)
LARGE_STAGES: Stages = (FirstPlan, ExactFits, WholeCartons, Refitting, *PARTITIONS, ListedSizes, Regrouping)

TINY_UNITS = 6
"""An order of up to this many units is proved sooner than a first plan is built."""
MOST_ROUNDS = 30
"""Work grows severalfold with each round, so only an order that no stage can work on gets this far."""
UNFOLDED_SHARE = 0.6
"""The most of the time that the plan with nothing folded may take."""
PARCELS_SHARE = 0.5
"""The same for the plan without pallets."""
FEW_ON_A_PALLET, EARLY_PALLET_ROUNDS = 12, 2
"""With no time limit given, an order of up to this many units gets this many rounds on pallets. More gain nothing."""


class Outcome(NamedTuple):
    state: SearchState
    statistics: dict[str, StageStatistics]
    timed_out: bool


def search(problem: Problem, clock: Clock) -> Outcome:
    """An order is first planned without any pallets, so that offering one never gives a worse plan."""
    if not problem.assortment.has_pallets:
        return _search_parcels(problem, clock)
    outcome, without_pallets = None, problem.without_pallets()
    if without_pallets.assortment.stock.any():
        outcome = _search_parcels(without_pallets, Clock(PARCELS_SHARE * clock.left()))
    state = SearchState(problem, problem.most_folds, clock, outcome.state.parcels if outcome else ())
    if outcome and not pallets_could_gain(state):
        return outcome
    statistics = outcome.statistics if outcome else {}
    _run_pallet_rounds(state, statistics)
    was_cut_short = state.was_cut_short or bool(outcome and outcome.timed_out)
    return Outcome(state, statistics if problem.solvers.search else {}, was_cut_short)


def _run_pallet_rounds(state: SearchState, statistics: dict[str, StageStatistics]) -> None:
    """They go on past a proof of the price, since a lower pile is still a better one."""
    problem, parcel_search = state.problem, state.problem.solvers.search
    stages = PalletByPallet(state), LowerPiles(state)
    ends_early = problem.units <= FEW_ON_A_PALLET and not problem.has_given_limit
    for round_number in range(EARLY_PALLET_ROUNDS if ends_early else MOST_ROUNDS):
        work_before = state.work
        for stage in stages:
            if stage.suits(round_number):
                _give_turn(stage, round_number, statistics)
        is_idle = state.work == work_before
        if (
            not parcel_search
            or is_idle
            or state.clock.expired()
            or state.work >= (parcel_search.work_limit or math.inf)
        ):
            return


def _search_parcels(problem: Problem, clock: Clock) -> Outcome:
    """An order with folds is first planned without them, so that they are used only where they make it cheaper."""
    statistics: dict[str, StageStatistics] = {}
    unfolded = None
    if problem.most_folds and problem.units <= MOST_UNITS:
        unfolded = SearchState(problem, {}, Clock(UNFOLDED_SHARE * clock.left()))
        _run_rounds(unfolded, statistics, ends_early=True)
    state = SearchState(problem, problem.most_folds, clock, unfolded.parcels if unfolded else ())
    _run_rounds(state, statistics, ends_early=not problem.has_given_limit)
    was_cut_short = state.was_cut_short or (unfolded is not None and unfolded.was_cut_short)
    return Outcome(state, statistics if problem.solvers.search else {}, was_cut_short and not state.is_settled)


def _run_rounds(state: SearchState, statistics: dict[str, StageStatistics], ends_early: bool) -> None:
    parcel_search, units = state.problem.solvers.search, state.problem.units
    if parcel_search is None:
        kinds, last_round, work_limit = QUICK_STAGES, 0, None
    else:
        kinds = TINY_STAGES if units <= TINY_UNITS else SMALL_STAGES if state.is_small else LARGE_STAGES
        ends_early = ends_early and units <= parcel_search.most_early_units
        last_round = parcel_search.settings.effort if ends_early else MOST_ROUNDS
        work_limit = parcel_search.work_limit
    stages = [kind(state) for kind in kinds]
    for round_number in range(last_round + 1):
        for stage in stages:
            if state.is_settled:
                return
            has_time = stage.runs_past_the_limit or not state.clock.expired()
            if has_time and stage.suits(round_number):
                _give_turn(stage, round_number, statistics)
        if state.clock.rang or (work_limit and state.work >= work_limit):
            return


def _give_turn(stage: Stage, round_number: int, statistics: dict[str, StageStatistics]) -> None:
    state = stage.state
    before, was_complete, started = list(state.parcels), not state.left_out, time.perf_counter()
    stage.run(round_number)
    improved = state.problem.is_better(state.parcels, before, state.problem.goal)
    state.is_settled = state.is_settled or (improved and state.meets_simple_bounds())
    saving = price_of(before) - price_of(state.parcels) if improved and was_complete else 0
    outcome = StageStatistics(time.perf_counter() - started, turns=1, improvements=int(improved), saving=saving)
    statistics[stage.name] = statistics.get(stage.name, StageStatistics()).plus(outcome)
