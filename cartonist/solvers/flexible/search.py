"""The search for one order's plan. Its stages take turns in rounds, each of which has more work than the last.

Work is counted, not timed. A small order ends after its rounds, and so gets the same plan on every run. A large one, or
one with a time limit that the user gave, goes on until the clock stops it.
"""

import time
from typing import NamedTuple

from cartonist.problem.plan import StageStatistics
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.fitting import MOST_UNITS
from cartonist.solvers.flexible.parcels import price_of
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.stages.first_plan import FirstPlan, Refitting
from cartonist.solvers.flexible.stages.listed_sizes import ExactFits, ListedSizes
from cartonist.solvers.flexible.stages.partitions import AnnealedPartitions, ExactPartitions
from cartonist.solvers.flexible.stages.regrouping import Regrouping
from cartonist.solvers.flexible.stages.whole_cartons import WholeCartons
from cartonist.solvers.flexible.state import SearchState, Stage

QUICK_STAGES: tuple[type[Stage], ...] = (FirstPlan, Refitting)
"""For a heuristic or a policy."""
TINY_STAGES: tuple[type[Stage], ...] = (AnnealedPartitions, ExactPartitions, FirstPlan, WholeCartons)
SMALL_STAGES: tuple[type[Stage], ...] = (
    FirstPlan,
    ExactFits,
    AnnealedPartitions,
    ExactPartitions,
    WholeCartons,
    ListedSizes,
    Regrouping,
)
LARGE_STAGES: tuple[type[Stage], ...] = (FirstPlan, ExactFits, WholeCartons, Refitting, AnnealedPartitions, ExactPartitions, ListedSizes, Regrouping)
TINY_UNITS = 6
"""An order of up to this many units is proved sooner than a first plan is built."""
UNFOLDED_SHARE = 0.5
"""Of the time, for the plan with nothing folded."""


class Outcome(NamedTuple):
    state: SearchState
    statistics: dict[str, StageStatistics]
    timed_out: bool


def search(problem: Problem, clock: Clock) -> Outcome:
    """An order with folds is first planned without them, so that they are used only where they make it cheaper."""
    folds = {item.sku: item.folds for item in problem.bundles.items if item.folds}
    statistics: dict[str, StageStatistics] = {}
    unfolded = None
    if folds and problem.units <= MOST_UNITS:
        unfolded = SearchState(problem, {}, Clock(UNFOLDED_SHARE * clock.left()))
        _run_rounds(unfolded, statistics, ends_early=True)
    state = SearchState(problem, folds, clock, unfolded.parcels if unfolded else ())
    state.repeats_unfolded = bool(unfolded) and not state.left_out
    _run_rounds(state, statistics, ends_early=not problem.has_given_limit)
    timed_out = not state.is_settled and any(run.clock.rang or run.has_used_clock for run in (state, unfolded) if run)
    return Outcome(state, statistics, timed_out)


def _run_rounds(state: SearchState, statistics: dict[str, StageStatistics], ends_early: bool) -> None:
    parcel_search = state.problem.solvers.search
    if parcel_search is None:
        kinds, last_round = QUICK_STAGES, 0
    else:
        kinds = TINY_STAGES if state.problem.units <= TINY_UNITS else SMALL_STAGES if state.is_small else LARGE_STAGES
        is_early = ends_early and state.problem.units <= parcel_search.most_early_units
        last_round = parcel_search.settings.effort if is_early else MOST_ROUNDS
    stages = [kind(state) for kind in kinds]
    for round_number in range(last_round + 1):
        for stage in stages:
            is_needed = isinstance(stage, FirstPlan) and state.left_out
            if not state.is_settled and (is_needed or not state.clock.expired()) and stage.suits(round_number):
                _give_turn(stage, round_number, statistics)
        work_limit = parcel_search and parcel_search.work_limit
        if state.is_settled or state.clock.rang or (work_limit and state.work >= work_limit):
            return


MOST_ROUNDS = 30


def _give_turn(stage: Stage, round_number: int, statistics: dict[str, StageStatistics]) -> None:
    state = stage.state
    before, was_complete, started = list(state.parcels), not state.left_out, time.perf_counter()
    stage.run(round_number)
    improved = state.problem.is_better(state.parcels, before, state.problem.goal)
    state.is_settled = state.is_settled or (improved and state.is_plainly_best())
    saving = price_of(before) - price_of(state.parcels) if improved and was_complete else 0
    outcome = StageStatistics(time.perf_counter() - started, turns=1, improvements=int(improved), saving=saving)
    statistics[stage.name] = statistics.get(stage.name, StageStatistics()).plus(outcome)
