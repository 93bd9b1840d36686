"""Packing a set of many cartons: start from a packing in a similar set, and repack a few cartons at a time."""

import random

import numpy as np

from cartonist.kernels.tables import PLACED_COLUMNS
from cartonist.solvers.auto.rivals import CartonSet
from cartonist.solvers.auto.searcher import Attempt, Searcher
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing, counts_in, volume_in

STEP_WORK = 300_000
_EMPTY = np.empty((0, PLACED_COLUMNS), np.int64)


class Rebuild:
    """The fullest cartons of `start` stay where the set has their size. The other units wait in a pool.

    Each step repacks the pool with one or two cartons, and is kept unless it leaves more worth in the pool. Units
    gain worth while they wait, so the awkward ones go in and the easy ones come out.
    """

    def __init__(self, instance: Instance, carton_set: CartonSet, start: Packing) -> None:
        self._instance = instance
        by_size: dict[int, Packing] = {}
        for filled in sorted(start, key=lambda filled: volume_in(instance, [filled])):
            by_size.setdefault(filled.carton, []).append(filled)
        self._cartons = [(by_size.get(carton) or [Filled(carton, _EMPTY)]).pop() for carton in carton_set]
        self._room = [self._room_in(filled) for filled in self._cartons]
        self._pool = instance.counts - counts_in(instance, self._cartons)
        self._worth = instance.item_volumes.copy()

    def run(self, searcher: Searcher, work: float, rng: random.Random, clock: Clock) -> Attempt:
        while self._pool.any() and work > 0 and not clock.expired():
            searcher.worth[:] = self._worth
            work -= STEP_WORK + 100_000
            self._step(searcher, rng)
        searcher.worth[:] = self._instance.item_volumes
        return Attempt([filled for filled in self._cartons if len(filled.placed)], float(self._pool @ searcher.worth))

    def _step(self, searcher: Searcher, rng: random.Random) -> None:
        instance = self._instance
        slots = sorted({*rng.choices(range(len(self._cartons)), self._room, k=rng.choice((1, 2, 2, 3)))})
        before = [self._cartons[slot] for slot in slots]
        counts = self._pool + counts_in(instance, before)
        attempt = searcher.fill(counts, [filled.carton for filled in before], STEP_WORK)
        if attempt.missing <= (self._pool @ self._worth) * (1 + 1e-9):
            self._pool = counts - counts_in(instance, attempt.packing)
            after = list(attempt.packing)
            for slot, (carton, _) in zip(slots, before, strict=True):
                self._cartons[slot] = after.pop(0) if after and after[0].carton == carton else Filled(carton, _EMPTY)
                self._room[slot] = self._room_in(self._cartons[slot])
        self._worth[self._pool > 0] *= 1.1
        self._worth += 0.01 * (instance.item_volumes - self._worth)
        np.minimum(self._worth, 1000 * instance.item_volumes, out=self._worth)

    def _room_in(self, filled: Filled) -> float:
        """How likely the carton is to be picked: more so the more air it has."""
        return 1.05 * self._instance.carton_volumes[filled.carton] - volume_in(self._instance, [filled])
