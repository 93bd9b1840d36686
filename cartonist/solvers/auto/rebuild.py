"""Packing a set of many cartons: start from a packing in a similar set, and repack a few cartons at a time."""

import random

import numpy as np

from cartonist.kernels.tables import PLACED_COLUMNS
from cartonist.solvers.auto.rivals import CartonSet
from cartonist.solvers.auto.searcher import Searcher, suits_grids
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Attempt, Filled, Packing, counts_in, volume_in
from cartonist.solvers.policy.guide import Guide

GUIDED_STEP_UNITS, GUIDED_WIDTH, GUIDED_NOISE = 250, 4, 0.1
STEP_WORK = 300_000
_EMPTY = np.empty((0, PLACED_COLUMNS), np.int64)


class Rebuild:
    """The fullest cartons of `start` stay where the set has their size. The other units wait in a pool.

    Each step repacks the pool with one or two cartons, and is kept unless it leaves more worth in the pool. Units
    gain worth while they wait, so the awkward ones go in and the easy ones come out.
    """

    def __init__(self, instance: Instance, carton_set: CartonSet, start: Packing, guide: Guide | None) -> None:
        self._instance, self._guide = instance, guide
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
            work -= self._step(searcher, rng) + 100_000
        searcher.worth[:] = self._instance.item_volumes
        return Attempt([filled for filled in self._cartons if len(filled.placed)], float(self._pool @ searcher.worth))

    def _step(self, searcher: Searcher, rng: random.Random) -> float:
        """Returns the work done."""
        instance, work = self._instance, float(STEP_WORK)
        slots = sorted({*rng.choices(range(len(self._cartons)), self._room, k=rng.choice((1, 2, 2, 3)))})
        before = [self._cartons[slot] for slot in slots]
        counts = self._pool + counts_in(instance, before)
        cartons, missing = [filled.carton for filled in before], float(self._pool @ self._worth)
        if self._guide and counts.sum() <= GUIDED_STEP_UNITS and rng.random() < (0.1 if suits_grids(counts) else 0.7):
            done = self._guide.work
            attempt = self._guide.fill(counts, self._worth, cartons, GUIDED_WIDTH, GUIDED_NOISE, missing * (1 + 1e-9))
            work = self._guide.work - done
        else:
            attempt = searcher.fill(counts, cartons, STEP_WORK)
        if attempt.missing <= missing * (1 + 1e-9):
            self._pool = counts - counts_in(instance, attempt.packing)
            after = list(attempt.packing)
            for slot, (carton, _) in zip(slots, before, strict=True):
                self._cartons[slot] = after.pop(0) if after and after[0].carton == carton else Filled(carton, _EMPTY)
                self._room[slot] = self._room_in(self._cartons[slot])
        self._worth[self._pool > 0] *= 1.1
        self._worth += 0.01 * (instance.item_volumes - self._worth)
        np.minimum(self._worth, 1000 * instance.item_volumes, out=self._worth)
        return work

    def _room_in(self, filled: Filled) -> float:
        """How likely the carton is to be picked: more so the more air it has."""
        return 1.05 * self._instance.carton_volumes[filled.carton] - volume_in(self._instance, [filled])
