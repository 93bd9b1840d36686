"""Large neighbourhood search on a set of several cartons: the policy or annealing repacks a few at a time."""

import numpy as np
from pydantic import Field

from cartonist.kernels.tables import PLACED_COLUMNS
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.open_sets import CartonSet
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.instance import USUAL_CARTONS
from cartonist.solvers.packing import Attempt, Filled, Packing, counts_in, volume_in

STEP_OVERHEAD = 100_000
"""The work that a step takes in Python."""
ROUNDING = 1 + 1e-9
MOST_WORTH = 1000
"""As a multiple of a unit's volume. It keeps the sums finite."""
_NO_PLACEMENTS = np.empty((0, PLACED_COLUMNS), np.int64)


class NeighbourhoodSettings(Settings):
    others_share: float = Field(
        0.25,
        ge=0,
        description="After the neighbourhood search, the later stages of a visit keep this fraction of their work.",
    )
    step_work: float = Field(
        300_000, gt=0, description="A neighbourhood repair by annealing or grids gets this much work."
    )
    policy_chance: float = Field(
        0.7,
        ge=0,
        le=1,
        description="With this probability, the policy makes a neighbourhood repair, in place of annealing.",
    )
    policy_chance_on_copies: float = Field(
        0.1,
        ge=0,
        le=1,
        description="With this probability, the policy makes a neighbourhood repair of units that suit grids.",
    )
    policy_units: int = Field(
        250, ge=0, description="The policy makes only neighbourhood repairs of at most this many units."
    )
    policy_width: int = Field(
        4, ge=1, le=4096, description="In a neighbourhood repair, the policy's beam is this many states wide."
    )
    policy_noise: float = Field(
        0.1,
        ge=0,
        description="In a neighbourhood repair by the policy, each state's score gets random noise of up to this size.",
    )
    worth_growth: float = Field(
        1.1,
        ge=1,
        description="Each neighbourhood step multiplies the value of an item with unpacked units by this factor. An "
        "item's value starts as its volume.",
    )
    worth_decay: float = Field(
        0.01,
        ge=0,
        le=1,
        description="Each neighbourhood step moves each item's value this fraction of the way back to its volume.",
    )
    least_air: float = Field(
        0.05,
        gt=0,
        description="A neighbourhood step draws a carton in proportion to its empty volume plus this fraction of its "
        "whole volume.",
    )


class NeighbourhoodSearch(Stage):
    name, label, phase = "neighbourhood", "search", Phase.PACK
    settings: NeighbourhoodSettings

    def suits(self, turn: Turn) -> bool:
        return len(turn.carton_set) > USUAL_CARTONS

    def run(self, turn: Turn) -> None:
        if self.name not in turn.record.memory:
            turn.record.memory[self.name] = _PartialPacking(self.state, turn.carton_set, self.settings)
        self.report(turn, turn.record.memory[self.name].improve(turn.work))
        turn.work *= self.settings.others_share


def kept_in(state: SearchState, carton_set: CartonSet) -> Packing:
    """A carton for each of the set's: the incumbent's fullest of that size, or else an empty one."""
    by_size: dict[int, Packing] = {}
    for filled in sorted(state.incumbent.packing, key=lambda filled: volume_in(state.instance, [filled])):
        by_size.setdefault(filled.carton, []).append(filled)
    return [by_size[carton].pop() if by_size.get(carton) else Filled(carton, _NO_PLACEMENTS) for carton in carton_set]


class _PartialPacking:
    """The set's cartons, and a pool of the units that are in none.

    Each step repacks the pool with one to three cartons, and is kept unless it leaves more worth in the pool. Units
    gain worth while they wait, so the awkward ones go in and the easy ones come out.
    """

    def __init__(self, state: SearchState, carton_set: CartonSet, settings: NeighbourhoodSettings) -> None:
        self._state, self._instance, self._settings = state, state.instance, settings
        self._cartons = kept_in(state, carton_set)
        self._chances = [self._chance_of(filled) for filled in self._cartons]
        self._pool = self._instance.counts - counts_in(self._instance, self._cartons)
        self._worth = self._instance.item_volumes.copy()

    def improve(self, work: float) -> Attempt:
        searcher, volumes = self._state.searcher, self._instance.item_volumes
        while self._pool.any() and work > 0 and not self._state.clock.expired():
            searcher.worth[:] = self._worth
            work -= self._step() + STEP_OVERHEAD
            self._update_worth()
        searcher.worth[:] = volumes
        return Attempt([filled for filled in self._cartons if len(filled.placed)], float(self._pool @ volumes))

    def _step(self) -> float:
        """Returns the work done."""
        instance, rng = self._instance, self._state.rng
        slots = sorted({*rng.choices(range(len(self._cartons)), self._chances, k=rng.choice((1, 2, 2, 3)))})
        before = [self._cartons[slot] for slot in slots]
        counts = self._pool + counts_in(instance, before)
        most_missing = float(self._pool @ self._worth) * ROUNDING
        attempt, work = self._repair(counts, [filled.carton for filled in before], most_missing)
        if attempt.missing <= most_missing:
            self._pool = counts - counts_in(instance, attempt.packing)
            after = list(attempt.packing)
            for slot, (carton, _) in zip(slots, before, strict=True):
                is_used = after and after[0].carton == carton
                self._cartons[slot] = after.pop(0) if is_used else Filled(carton, _NO_PLACEMENTS)
                self._chances[slot] = self._chance_of(self._cartons[slot])
        return work

    def _repair(self, counts: np.ndarray, cartons: list[int], most_missing: float) -> tuple[Attempt, float]:
        state, settings, beam_search = self._state, self._settings, self._state.beam_search
        chance = settings.policy_chance_on_copies if state.searcher.suits_grids(counts) else settings.policy_chance
        if beam_search is None or counts.sum() > settings.policy_units or state.rng.random() >= chance:
            return state.searcher.fill(counts, cartons, settings.step_work), settings.step_work
        done = beam_search.work
        attempt = beam_search.fill(
            counts, self._worth, cartons, settings.policy_width, settings.policy_noise, most_missing
        )
        return attempt, beam_search.work - done

    def _update_worth(self) -> None:
        volumes = self._instance.item_volumes
        self._worth[self._pool > 0] *= self._settings.worth_growth
        self._worth += self._settings.worth_decay * (volumes - self._worth)
        np.minimum(self._worth, MOST_WORTH * volumes, out=self._worth)

    def _chance_of(self, filled: Filled) -> float:
        volume = self._instance.carton_volumes[filled.carton]
        return (1 + self._settings.least_air) * volume - volume_in(self._instance, [filled])
