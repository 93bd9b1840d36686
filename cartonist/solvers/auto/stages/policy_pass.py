"""One greedy pass of the policy in each carton set that is cheaper than the first packing's.

A pass over a large order takes long, and gives nothing if it fails. So there the value network picks the cheapest set
that is likely to do, and the cheaper ones come after it. Whenever the clock stops that, the gains so far are kept.
"""

import math
from functools import partial

import numpy as np
from pydantic import Field

from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.choosing.pacing import sampled, sampled_at_once
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.packing import Packing
from cartonist.solvers.policy.beam_search import TRUSTED_COPIES, BeamSearch


class PolicyPassSettings(Settings):
    small_units: int = Field(60, ge=0, description="The policy pass always runs on orders of at most this many units.")
    most_units: int = Field(400, ge=0, description="The policy pass skips orders of more than this many units.")
    most_copies: float = Field(
        3,
        ge=1,
        description="Above `small_units` units, the policy pass skips orders with at least this many units per item.",
    )
    most_fill: float = Field(
        0.95,
        gt=0,
        description="Above `small_units` units, the policy pass skips orders whose volume exceeds this fraction of "
        "the largest carton's volume times the most cartons allowed.",
    )
    guided_units: int = Field(
        10,
        ge=0,
        description="The value network picks the carton sets to try for orders of at least this many units, with "
        "fewer than two units per item.",
    )
    most_sets: int = Field(
        48, ge=2, description="The value network scores at most this many carton sets of a list, evenly spaced by rank."
    )
    thinned_units: int = Field(
        25,
        ge=0,
        description="For orders of fewer than this many units, a list of more than `most_sets` carton sets is tried "
        "in full by rising cost, without the value network.",
    )
    likely_share: float = Field(
        0.04,
        ge=0,
        description="The policy pass first tries the carton sets that are predicted to leave out at most this "
        "fraction of the units.",
    )
    hopeless_share: float = Field(
        0.05,
        ge=0,
        description="The policy pass skips a carton set that is predicted to leave out more than this fraction of the "
        "units plus one unit.",
    )
    most_failures: int = Field(
        6, ge=1, description="The policy pass stops trying cheaper carton sets after this many failures in a row."
    )


class PolicyPass(Stage):
    name, label, phase = "policy_pass", "policy", Phase.CONSTRUCT
    settings: PolicyPassSettings

    def suits(self, turn: Turn) -> bool:
        """Grids do better, and sooner, with many copies of few items, and blocks with more than can fit."""
        instance, settings = self.state.instance, self.settings
        if instance.units <= settings.small_units:
            return True
        if instance.volume > settings.most_fill * instance.cap * instance.carton_volumes.max():
            return False
        return instance.units <= settings.most_units and instance.units < settings.most_copies * len(instance.items)

    def run(self, turn: Turn) -> None:
        state = self.state
        search = self._beam_search()
        units, items = state.instance.units, len(state.instance.items)
        is_guided = self.settings.guided_units <= units < TRUSTED_COPIES * items
        selector = Selector(state.instance, sampled_at_once if is_guided else sampled, state.clock)
        answer = partial(self._guided_answer, search) if is_guided else search.answer
        state.offer(drive(selector.cheaper_than(state.incumbent.packing), answer), self.label)

    def _guided_answer(self, search: BeamSearch, trial: Trial) -> Packing:
        """The packing in the cheapest set that the policy is found to fill."""
        instance, settings, clock = self.state.instance, self.settings, self.state.clock
        if trial.partial or trial.counts is not instance.counts or len(trial.carton_sets) == 1:
            return search.answer(trial)
        if len(trial.carton_sets) > settings.most_sets and instance.units < settings.thinned_units:
            return search.answer(trial)
        stride = math.ceil(len(trial.carton_sets) / settings.most_sets)
        sets = trial.carton_sets[::-stride][::-1]
        unlikely: list[np.ndarray] = []
        best: Packing = []
        index, leap = 0, 1
        while index < len(sets) and not best and not clock.expired():
            missing = search.predict_missing(sets[index])
            if missing <= settings.likely_share * instance.units:
                best = search.answer(Trial(trial.counts, sets[index, None]))
                index += leap - 1
                if instance.units > settings.small_units:  # where the value network is too hopeful
                    leap *= 2
            elif missing <= 1 + settings.hopeless_share * instance.units:
                unlikely.append(sets[index])
            index += 1
        if leap > 2:  # a likely set has failed, so the unlikely ones will too
            return best
        failures = 0
        while unlikely and failures < settings.most_failures and not clock.expired():
            packing = search.answer(Trial(trial.counts, unlikely.pop()[None]))
            best = packing or best
            failures = 0 if packing else failures + 1
        return best

    def _beam_search(self) -> BeamSearch:
        assert self.state.policy is not None
        return BeamSearch(self.state.policy, self.state.instance, self.state.clock)

    def warm_up(self) -> None:
        instance = self.state.instance
        self._beam_search().answer(Trial(instance.counts, np.array([[len(instance.cartons) - 1]])))
