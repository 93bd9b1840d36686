"""Shares an order's work among the carton sets that could beat the incumbent, and among the stages.

Each round gives every open set twice the work of the round before, first to rule it out and then to pack it. The stages
that work on the whole order get shares of that. Work is counted, not timed, so the same seed takes the same steps, and
the clock only decides where they stop. The scheduler knows a stage by its phase alone.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.kernels.tables import FREE
from cartonist.problem.plan import StageStatistics
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.open_sets import CartonSet, as_set
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.state import SearchState, SetRecord
from cartonist.solvers.auto.stopping import Stopping
from cartonist.solvers.base import Solution
from cartonist.solvers.choosing.carton_sets import simple_bound
from cartonist.solvers.packing import cartons_of, volume_in

MOST_RECORDS = 2000
"""Past this many, the records of sets that are not in the round are dropped, to bound memory."""
MOST_DOUBLINGS = 30


class SchedulerSettings(Settings):
    first_work: float = Field(
        150_000,
        ge=1000,
        description="The first visit to a carton set has this much work. Each later visit has twice as much.",
    )
    most_work: float = Field(
        1e10, ge=1000, description="The work of a visit to a carton set stops doubling at this value."
    )
    visit_work: float = Field(
        200_000, ge=0, description="The scheduler counts this much extra work per visit, for setting up the search."
    )
    favourites: int = Field(
        3,
        ge=1,
        description="This many carton sets, those that left out the least volume, get a visit's full work for "
        "packing. The others get less, by rank.",
    )
    rounds_for_all: int = Field(
        5, ge=1, description="After this many visits, a carton set is skipped while it fits inside a dearer open set."
    )
    small_units: int = Field(
        24, ge=0, description="`near_miss` applies to orders of at most this many units, with no support rule."
    )
    near_miss: float = Field(
        0.02,
        gt=0,
        description="A carton set gets less work for packing if, after `rounds_for_all` visits, it leaves out more "
        "than this fraction of a small order's volume.",
    )
    bisection_units: int = Field(
        64,
        ge=0,
        description="For orders of at least this many units, a round picks its carton sets by bisection on cost.",
    )
    halvings: int = Field(
        5,
        ge=1,
        le=60,
        description="Bisection halves the cost gap below the incumbent this many times, and picks a carton set each "
        "time.",
    )
    end_sets: int = Field(
        3,
        ge=1,
        description="A round that uses bisection also visits this many of the cheapest open sets, and of the dearest.",
    )
    leader_share: float = Field(
        8,
        ge=1,
        description="For orders of at least `bisection_units` units, the work of the stage that found the incumbent "
        "is multiplied by this factor, if that stage runs once a round.",
    )
    patience: float = Field(
        2e5,
        ge=0,
        description="If not all units fit, ever longer attempts to pack more volume stop when an attempt's work would "
        "reach this number times the squared number of units.",
    )


class Scheduler:
    """`stages_of` builds the stages of a phase."""

    def __init__(
        self,
        state: SearchState,
        stages_of: Callable[[Phase], Sequence[Stage]],
        settings: SchedulerSettings,
        stopping: Stopping,
    ) -> None:
        self._state, self._stages_of, self._settings, self._stopping = state, stages_of, settings, stopping
        self._stages: dict[Phase, Sequence[Stage]] = {}
        self._statistics: dict[str, StageStatistics] = {}
        self._set_work = 0.0
        """Done on the carton sets in this round."""
        self._earlier_work = 0.0
        self._visits = 0

    def run(self) -> Solution:
        state = self._state
        for stage in self._stages_of(Phase.CONSTRUCT):
            if self._give_turn(stage, Turn()) and (state.clock.rang or self._is_plainly_best()):
                return self._solution(0.0, proven=not state.clock.rang, timed_out=state.clock.rang)

        open_sets = state.open_sets
        self._stages = {phase: self._stages_of(phase) for phase in Phase if phase is not Phase.CONSTRUCT}
        while True:
            open_sets.refill()
            if open_sets.is_settled or state.clock.expired() or self._should_stop():
                break
            self._run_round()
        if open_sets.is_settled and not state.incumbent.is_complete and self._stages[Phase.PACK]:
            self._pack_the_most()
        timed_out = not open_sets.is_settled or (state.clock.rang and not state.incumbent.is_complete)
        return self._solution(open_sets.bound(), open_sets.is_settled, timed_out)

    def _should_stop(self) -> bool:
        return self._stopping.has_stalled() or self._stopping.is_out_of_work(self._earlier_work + self._set_work)

    def _is_plainly_best(self) -> bool:
        incumbent = self._state.incumbent
        return incumbent.is_complete and simple_bound(self._state.instance, incumbent.packing)[1]

    def _solution(self, bound: float, proven: bool, timed_out: bool) -> Solution:
        incumbent = self._state.incumbent
        solution = Solution(incumbent.packing, incumbent.stage, bound, proven, timed_out)
        solution.statistics = self._statistics
        return solution

    def _run_round(self) -> None:
        state, work, visits = self._state, self._set_work, self._visits
        self._earlier_work += work
        self._set_work, self._visits = 0.0, 0
        if visits:
            self._run_phase(Phase.ORDER, Turn(work + visits * self._settings.visit_work))
        sets = self._sets_of_round()
        self._run_phase(Phase.SETS, Turn(work, sets))

        sets = self._without_waiting(sets)
        records = {carton_set: state.records.setdefault(carton_set, SetRecord()) for carton_set in sets}
        closest_first = sorted(sets, key=lambda carton_set: records[carton_set].missing)
        places = {carton_set: place for place, carton_set in enumerate(closest_first)}
        for carton_set in sets:
            if state.open_sets.could_win(carton_set) and not state.clock.expired():
                self._visit(carton_set, records[carton_set], places[carton_set])
        if len(state.records) > MOST_RECORDS:
            state.records = records

    def _sets_of_round(self) -> list[CartonSet]:
        """A visit to a large order takes long, so of many open sets only a few are taken, at both ends of the gap."""
        state, settings, open_sets = self._state, self._settings, self._state.open_sets
        listed = open_sets.open
        is_large = state.instance.units >= settings.bisection_units
        if is_large and state.incumbent.is_complete and len(listed) > 2 * settings.end_sets:
            by_bisection = open_sets.bisection(settings.halvings)
            dearest = listed[-settings.end_sets :] if open_sets.is_exhausted else []
            if by_bisection or dearest:
                return list(dict.fromkeys(by_bisection + dearest + listed[: settings.end_sets]))
        return list(dict.fromkeys(open_sets.samples(state.rng) + listed))

    def _without_waiting(self, sets: list[CartonSet]) -> list[CartonSet]:
        """A set inside a dearer open one is harder to pack, and ruling that one out settles both."""
        records, rounds = self._state.records, self._settings.rounds_for_all
        much_visited = {own for own in sets if own in records and records[own].visits >= rounds}
        waiting = much_visited and much_visited & self._state.open_sets.nested()
        return [carton_set for carton_set in sets if carton_set not in waiting]

    def _visit(self, carton_set: CartonSet, record: SetRecord, place: int) -> None:
        """`place` is the set's rank by how close it has come to holding the order."""
        settings = self._settings
        work = min(settings.most_work, settings.first_work * 2.0 ** min(record.visits, MOST_DOUBLINGS))
        proving = Turn(work, carton_set=carton_set, record=record)
        self._run_phase(Phase.PROVE, proving)
        self._set_work += proving.counted
        self._visits += 1
        if not self._is_next_step(carton_set):
            record.missing = np.inf
            return
        if self._stages[Phase.PACK] and self._state.open_sets.could_win(carton_set):
            share = self._packing_share(record, place)
            self._pack(carton_set, record, share * work)
            self._set_work += share * work + settings.visit_work
        elif not self._stages[Phase.PACK] and not self._set_work:
            self._set_work += work  # or the stages of the other phases would have no share
        record.visits += 1

    def _packing_share(self, record: SetRecord, place: int) -> float:
        """A set that many visits have left far from holding a small order is better proved too small than searched."""
        settings, instance = self._settings, self._state.instance
        share = min(1.0, settings.favourites / (place + 1)) ** 2 if record.visits else 1.0
        is_small = instance.units <= settings.small_units and instance.support == FREE
        if is_small and record.visits >= settings.rounds_for_all and 0 < record.missing < np.inf and not record.fits:
            share *= min(1.0, settings.near_miss * instance.volume / record.missing) ** 2
        return share

    def _is_next_step(self, carton_set: CartonSet) -> bool:
        """Where fewer cartons win, they are taken away one at a time."""
        incumbent = self._state.incumbent
        fewer_win = incumbent.is_complete and incumbent.rank.excess_cartons > 0
        return not (fewer_win and MOST_SLOTS < len(carton_set) < incumbent.cartons - 1)

    def _pack(self, carton_set: CartonSet, record: SetRecord, work: float) -> None:
        turn = Turn(work, carton_set=carton_set, record=record)
        for stage in self._stages[Phase.PACK]:
            if turn.missing:
                self._give_turn(stage, turn)
        record.least_missing = min(record.least_missing, turn.missing)
        record.missing = min(turn.missing, self._state.missing_by_policy.get(carton_set, np.inf))

    def _pack_the_most(self) -> None:
        """Not all units fit. Nothing can prove a packing the fullest, so a small order is given up on after a while."""
        state, instance = self._state, self._state.instance
        work, patience = self._settings.first_work, self._settings.patience * instance.units**2
        room = instance.carton_volumes[cartons_of(state.incumbent.packing)].sum()
        while work < patience and volume_in(instance, state.incumbent.packing) < room and not state.clock.expired():
            carton_set = as_set(cartons_of(state.incumbent.packing))
            self._pack(carton_set, state.records.setdefault(carton_set, SetRecord()), work)
            self._run_phase(Phase.SETS, Turn(work, [carton_set]))
            work *= 1.5

    def _run_phase(self, phase: Phase, turn: Turn) -> None:
        is_large = self._state.instance.units >= self._settings.bisection_units
        for stage in self._stages[phase]:
            is_boosted = is_large and stage.name == self._state.leader and phase is not Phase.PROVE
            self._give_turn(stage, replace(turn, work=self._settings.leader_share * turn.work) if is_boosted else turn)

    def _give_turn(self, stage: Stage, turn: Turn) -> bool:
        """Run the stage if the turn suits it, note what that brought, and say whether it ran."""
        if not stage.suits(turn) or (stage.phase is not Phase.CONSTRUCT and self._stopping.has_stalled()):
            return False
        state = self._state
        before, ruled_out, started = state.incumbent, state.sets_ruled_out, time.perf_counter()
        stage.run(turn)
        improved = state.incumbent is not before
        if improved and stage.label:
            state.leader, state.blocks_lead = stage.name, stage.builds_blocks
        saving = before.rank.cost - state.incumbent.rank.cost if improved and before.is_complete else 0
        outcome = StageStatistics(
            seconds=time.perf_counter() - started,
            turns=1,
            improvements=int(improved),
            saving=saving and state.instance.in_user_units(saving),
            sets_ruled_out=state.sets_ruled_out - ruled_out,
        )
        if improved or outcome.sets_ruled_out:
            self._stopping.note_progress()
        earlier = self._statistics.get(stage.name)
        self._statistics[stage.name] = earlier.plus(outcome) if earlier else outcome
        return True
