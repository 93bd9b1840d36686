"""The policy's beam searches, shared out by a bandit among the carton sets that are just cheaper than the incumbent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.open_sets import CartonSet
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.policy.beam_search import BeamSearch

EXACT_FIT = 1.001
"""A set with at most this multiple of the order's volume is taken for the one that its units were cut from."""


class PolicyBeamSettings(Settings):
    most_units: int = Field(
        1000, ge=0, description="The policy's beam search skips orders of more than this many units."
    )
    small_units: int = Field(
        20, ge=0, description="The policy's beam search gets `small_share` on orders of at most this many units."
    )
    large_units: int = Field(
        36,
        ge=0,
        description="The policy's beam search can get `large_share` on orders of at least this many units. Its share "
        "is interpolated between `small_units` and this size.",
    )
    small_share: float = Field(
        0.5,
        ge=0,
        description="The policy's beam search gets this multiple of the previous round's work on carton sets, on "
        "small orders or when it is not ahead of the other stages.",
    )
    large_share: float = Field(
        5,
        ge=0,
        description="The policy's beam search gets this multiple of the previous round's work on carton sets, on "
        "large orders while it is improving and packs more than the other stages.",
    )
    head_start: float = Field(
        6e6,
        ge=0,
        description="In the first round on a large order, the policy's beam search gets this much work times its "
        "share.",
    )
    head_start_units: int = Field(
        30, ge=0, description="The policy's beam search gets `head_start` only on orders of more than this many units."
    )
    first_sets: int = Field(
        6,
        ge=1,
        description="In round r, the policy's beam search chooses among the dearest open sets: this many plus r.",
    )
    first_width: int = Field(
        2, ge=1, le=4096, description="The policy's first beam on a carton set is this many states wide."
    )
    growth: int = Field(
        3,
        ge=1,
        le=100,
        description="Each of the policy's beams on a carton set is this many times as wide as the one before.",
    )
    most_width: int = Field(512, ge=1, le=4096, description="The policy's beam is at most this many states wide.")
    most_placements: int = Field(
        20_000,
        ge=1,
        le=10**6,
        description="The width of the policy's beam is capped at this number divided by the order's number of units.",
    )
    noise: float = Field(
        0.05,
        ge=0,
        description="From the policy's second beam on a carton set, each state's score gets random noise of up to "
        "this size.",
    )
    per_predicted: float = Field(
        3.5,
        ge=0,
        description="The log of a carton set's share of the policy's beams falls by this amount for each unit that "
        "the value network predicts will not fit.",
    )
    per_missing: float = Field(
        1.5,
        ge=0,
        description="The log of a carton set's share of the policy's beams falls by this amount for each average "
        "unit's volume that its best beam left out.",
    )
    first_guess: float = Field(
        0.7,
        ge=0,
        description="Before the policy's first beam on a carton set, `per_missing` is applied to this fraction of the "
        "units that are predicted not to fit.",
    )


@dataclass
class _Arm:
    """One carton set. Missing units are counted in the order's mean unit."""

    predicted_missing: float
    width: int
    widths_tried: int = 0
    missing_volume: float = math.inf


class PolicyBeam(Stage):
    name, label, phase = "policy_beam", "policy", Phase.SETS
    settings: PolicyBeamSettings

    def __init__(self, state: SearchState, settings: PolicyBeamSettings) -> None:
        super().__init__(state, settings)
        assert state.beam_search is not None
        self._search: BeamSearch = state.beam_search
        self._arms: dict[CartonSet, _Arm] = {}
        self._rounds = 0
        self._granted = self._search.work
        self._is_stalled = False
        """Its last round brought no set nearer to holding the order."""

    def suits(self, turn: Turn) -> bool:
        return self.state.instance.units <= self.settings.most_units

    def run(self, turn: Turn) -> None:
        """A beam is never cut short, so what it overspends comes out of the next round."""
        state, settings = self.state, self.settings
        work = turn.work or self._head_start(turn.carton_sets)
        state.policy_leads = self._leads(turn.carton_sets)
        units = state.instance.units if state.policy_leads else 0
        share = np.interp(
            units, [settings.small_units, settings.large_units], [settings.small_share, settings.large_share]
        )
        self._rounds += 1
        self._granted += share * work

        sets = sorted(
            (own for own in turn.carton_sets if len(own) <= MOST_SLOTS), key=state.instance.rank, reverse=True
        )
        self._arms = {own: self._arms[own] for own in sets if own in self._arms}
        takes_partial, has_gained = not state.incumbent.is_complete, False
        while self._search.work < self._granted and not state.clock.expired():
            sets = [own for own in sets if state.open_sets.could_win(own)]
            if not sets:
                self._granted = self._search.work
                break
            carton_set = min(sets[: settings.first_sets + self._rounds], key=self._priority)
            has_gained |= self._pull(carton_set, takes_partial)
            self._is_stalled = not has_gained
        state.missing_by_policy = {own: arm.missing_volume for own, arm in self._arms.items()}

    def _pull(self, carton_set: CartonSet, takes_partial: bool) -> bool:
        """Search the set with a wider beam than before, and say whether it left out less."""
        instance, settings, arm = self.state.instance, self.settings, self._arms[carton_set]
        noise = settings.noise if arm.widths_tried else 0.0
        attempt = self._search.fill(
            instance.counts, instance.item_volumes, carton_set, arm.width, noise, arm.missing_volume
        )
        has_gained = attempt.missing < arm.missing_volume
        if attempt.missing == 0 or (takes_partial and has_gained):
            self.state.offer(attempt.packing, self.label)
        arm.widths_tried += arm.width
        arm.missing_volume = min(arm.missing_volume, attempt.missing)
        widest = max(settings.first_width, min(settings.most_width, settings.most_placements // instance.units))
        arm.width = min(settings.growth * arm.width, widest)
        return has_gained

    def _priority(self, carton_set: CartonSet) -> float:
        """Lower goes first: the log of the work that the set will have had, plus a penalty for what does not fit."""
        settings, instance = self.settings, self.state.instance
        if carton_set not in self._arms:
            self._arms[carton_set] = _Arm(self._search.predict_missing(carton_set), settings.first_width)
        arm = self._arms[carton_set]
        missing = settings.first_guess * arm.predicted_missing
        if arm.widths_tried:
            missing = arm.missing_volume / (instance.volume / instance.units)
        penalty = settings.per_predicted * arm.predicted_missing + settings.per_missing * missing
        return math.log(arm.widths_tried + arm.width) + penalty

    def _leads(self, sets: Sequence[CartonSet]) -> bool:
        """Whether the policy has come closer than the other stages on the set that is closest to holding the order."""
        state = self.state
        records = {own: state.records[own] for own in sets if own in state.records}
        if self._is_stalled or state.searcher.suits_grids(state.instance.counts):
            return False
        if state.blocks_lead or any(record.is_searched_by_blocks for record in records.values()):
            return False
        results = [
            (state.missing_by_policy.get(own, math.inf), record.least_missing) for own, record in records.items()
        ]
        if not results:
            return True
        by_policy, by_others = min(results, key=min)
        return by_policy < by_others

    def _head_start(self, sets: Sequence[CartonSet]) -> float:
        """On a large order the other stages bring little, unless its units fill some set exactly."""
        state, instance = self.state, self.state.instance
        if state.records or not state.incumbent.is_complete or instance.units <= self.settings.head_start_units:
            return 0.0
        has_exact_fit = any(instance.carton_volumes[list(own)].sum() < EXACT_FIT * instance.volume for own in sets)
        return 0.0 if has_exact_fit or state.searcher.suits_grids(instance.counts) else self.settings.head_start

    def warm_up(self) -> None:
        self._search.predict_missing((len(self.state.instance.cartons) - 1,))
