"""Rules carton sets out, or finds that they fit: bounds first, then the exact search."""

import numpy as np

from cartonist.kernels.assignment import Proof, check_set
from cartonist.kernels.clock import allowance
from cartonist.kernels.relations import FITS, NO_FIT, STATE_COLUMNS, UNKNOWN, Relations
from cartonist.kernels.scales import FUNCTIONS, KEPT, tabulate_scales
from cartonist.kernels.tables import FREE, ITEM_COLUMNS, PLACED_COLUMNS
from cartonist.solvers.base import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, packing_of

MOST_UNITS = 48
"""Only this many of the largest units are looked at. That can still rule a set out, but not find a packing."""
MOST_CARTONS = 24
VERDICTS = 2**14
CORES = 2048


class Prover:
    """It ignores support and fragility. So what it rules out stays out under them, but what fits may not count."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock = instance, clock
        self._items, self._counts = instance.items[:MOST_UNITS], instance.counts[:MOST_UNITS]
        units = np.repeat(np.arange(len(self._items)), np.minimum(self._counts, MOST_UNITS))[:MOST_UNITS]
        n = len(units)
        self._finds_packings = n == instance.units and instance.support == FREE
        self._needed: dict[int, float] = {}
        self._scratch = (
            np.empty((3, FUNCTIONS), np.float32),
            np.empty((len(self._items), FUNCTIONS**3), np.float32),
            np.empty(FUNCTIONS**3),
        )
        self._proof = Proof(
            items=self._items,
            units=units,
            cartons=instance.cartons,
            shares=np.empty((len(instance.cartons), len(self._items), KEPT), np.float32),
            verdicts=np.zeros((VERDICTS, 4), np.int64),
            cores=np.empty((n, CORES, 2), np.int64),
            chosen=np.empty(n + 1, np.int64),
            slots=np.empty((MOST_CARTONS, 2), np.int64),
            sums=np.empty((n, KEPT), np.float32),
            placed=np.zeros((n, PLACED_COLUMNS), np.int64),
        )
        self._proof.cores[:, 0] = 0
        depth = n * (n + 1) // 2 + 2
        self._relations = Relations(
            np.empty((n, ITEM_COLUMNS), np.int64),
            np.empty((depth, n, STATE_COLUMNS), np.int64),
            np.empty((depth, 3), np.int64),
            np.empty((n, n)),
        )

    def check(self, carton_set: tuple[int, ...], work: float) -> tuple[int, Packing]:
        """FITS, NO_FIT or UNKNOWN, and the packing if one was found that counts."""
        sizes = set(carton_set)
        for carton in sizes - self._needed.keys():
            walls, shares = self._instance.cartons[carton], self._proof.shares[carton]
            self._needed[carton] = tabulate_scales(self._items, self._counts, walls, shares, *self._scratch)
        if len(sizes) == 1 and self._needed[carton_set[0]] > len(carton_set):
            return NO_FIT, []
        if len(carton_set) > MOST_CARTONS:
            return UNKNOWN, []
        verdict = check_set(self._proof, self._relations, np.array(carton_set), allowance(work, self._clock.deadline))
        return verdict, packing_of(self._proof.placed, carton_set) if verdict == FITS and self._finds_packings else []
