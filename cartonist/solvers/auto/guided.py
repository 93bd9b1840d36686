"""The policy's beam searches, shared out among the carton sets that could beat the best packing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cartonist.kernels.scorer.board import MOST_SLOTS
from cartonist.solvers.auto.rivals import CartonSet, Rivals
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing
from cartonist.solvers.policy.guide import Guide

FIRST_SETS = 6
"""This many of the dearest sets are considered at first, and one more in each later round."""
FIRST_WIDTH, GROWTH = 2, 3
MOST_WIDTH, MOST_ROOM = 512, 20_000
"""A beam has at most this many states, and room for this many units in all of them."""
NOISE = 0.05
PER_FORESEEN, PER_MISSING = 3.5, 1.5
"""A set gets 1/e of the work for each 1/3.5 unit that the judge expects it to leave out, and each 1/1.5 that it did."""


@dataclass
class _Arm:
    foreseen: float
    width: int = FIRST_WIDTH
    spent: int = 0
    missing: float = math.inf


class GuidedSearch:
    """A bandit over the sets just cheaper than the best. Each beam on a set is wider than the last."""

    def __init__(self, guide: Guide, instance: Instance, rivals: Rivals, clock: Clock) -> None:
        self._guide, self._instance, self._rivals, self._clock = guide, instance, rivals, clock
        self._unit = float(instance.counts @ instance.item_volumes) / instance.units
        self._widest = max(FIRST_WIDTH, min(MOST_WIDTH, MOST_ROOM // instance.units))
        self._arms: dict[CartonSet, _Arm] = {}
        self._rounds, self._granted = 0, guide.work
        self.stalled = False
        """Its last round brought no set nearer to holding the order."""

    def missing(self, carton_set: CartonSet) -> float:
        """The least volume that it has left out of this set."""
        return self._arms[carton_set].missing if carton_set in self._arms else math.inf

    def run(self, sets: Sequence[CartonSet], work: float, partial: bool) -> Iterator[Packing]:
        """Yield each whole packing found or, if `partial`, each that is its set's fullest.

        Rivals may change meanwhile. A beam is never cut short, so what it overspends comes out of the next round.
        """
        instance, guide = self._instance, self._guide
        self._rounds, self._granted = self._rounds + 1, self._granted + work
        dearest = sorted((own for own in sets if len(own) <= MOST_SLOTS), key=instance.rank, reverse=True)
        self._arms = {own: self._arms[own] for own in dearest if own in self._arms}
        gained = False
        while guide.work < self._granted and not self._clock.expired():
            if not (dearest := [own for own in dearest if self._rivals.counts(own)]):
                self._granted = guide.work
                return
            carton_set = min(dearest[: FIRST_SETS + self._rounds], key=self._wait)
            arm = self._arms[carton_set]
            noise = NOISE if arm.spent else 0.0
            attempt = guide.fill(instance.counts, instance.item_volumes, carton_set, arm.width, noise, arm.missing)
            if attempt.missing == 0 or (partial and attempt.missing < arm.missing):
                yield attempt.packing
            gained = gained or attempt.missing < arm.missing
            self.stalled = not gained
            arm.spent, arm.missing = arm.spent + arm.width, min(arm.missing, attempt.missing)
            arm.width = min(GROWTH * arm.width, self._widest)

    def _wait(self, carton_set: CartonSet) -> float:
        if carton_set not in self._arms:
            self._arms[carton_set] = _Arm(self._guide.foresee(carton_set))
        arm = self._arms[carton_set]
        missing = arm.missing / self._unit if arm.spent else 0.7 * arm.foreseen
        return math.log(arm.spent + arm.width) + PER_FORESEEN * arm.foreseen + PER_MISSING * missing
