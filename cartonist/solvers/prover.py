"""Rules carton sets out, or finds that they fit: bounds first, then the exact search."""

import numpy as np

from cartonist.kernels.chains import CHAIN_COLUMNS
from cartonist.kernels.clock import allowance
from cartonist.kernels.encoding import MOST_SLOTS, MOST_UNITS, PAIRS, Question
from cartonist.kernels.exact import CLAUSE_ROOM, FITS, NO_FIT, UNKNOWN, begin, search
from cartonist.kernels.sat import Sat, new_sat
from cartonist.kernels.scales import FUNCTIONS, KEPT, tabulate_scales
from cartonist.kernels.tables import FREE, ITEM, PLACED_COLUMNS
from cartonist.solvers.base import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, packing_of

MOST_ITEMS = 64
"""Bounds look at this many of the largest items, and the exact search at the MOST_UNITS largest units.

Part of an order can still rule a set out, but gives no packing.
"""
MOST_SEARCHES = 24
"""Unfinished searches that are kept, each of a few megabytes. Past that, the oldest starts over when its turn comes."""


class Prover:
    """It ignores support and fragility. So what it rules out stays out under them, but what fits may not count."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock = instance, clock
        self._items, self._counts = instance.items[:MOST_ITEMS], instance.counts[:MOST_ITEMS]
        self._units = np.repeat(np.arange(len(self._items)), np.minimum(self._counts, MOST_UNITS))[:MOST_UNITS]
        self._finds_packings = len(self._units) == instance.units and instance.support == FREE
        self._scales: dict[int, tuple[float, np.ndarray]] = {}
        self._searches: dict[tuple[int, ...], tuple[Sat, Question]] = {}
        self._spare: list[Sat] = []
        self._scale_scratch = (
            np.empty((3, FUNCTIONS), np.float32),
            np.empty((len(self._items), FUNCTIONS**3), np.float32),
            np.empty(FUNCTIONS**3),
        )
        self._search_scratch = np.empty((len(self._units), CHAIN_COLUMNS), np.int64), np.empty(KEPT, np.float32)

    def check(self, carton_set: tuple[int, ...], work: float) -> tuple[int, Packing]:
        """FITS, NO_FIT or UNKNOWN, and the packing if one was found that counts. A later call goes on from here."""
        if carton_set[0] == carton_set[-1] and self._scales_of(carton_set[0])[0] > len(carton_set):
            return NO_FIT, []
        if len(carton_set) > MOST_SLOTS:
            return UNKNOWN, []
        verdict = UNKNOWN
        if carton_set in self._searches:
            sat, question = self._searches.pop(carton_set)
        else:
            shares = np.stack([self._scales_of(carton)[1] for carton in carton_set])
            sat = self._free_sat()
            question = Question(self._items[self._units], self._instance.cartons[list(carton_set)], shares)
            verdict = begin(sat, question)
        placed = np.zeros((len(self._units), PLACED_COLUMNS), np.int64)
        verdict = verdict or search(sat, question, *self._search_scratch, placed, allowance(work, self._clock.deadline))
        if verdict == UNKNOWN:
            self._searches[carton_set] = sat, question
        else:
            self._spare.append(sat)
        placed[:, ITEM] = self._units
        return verdict, packing_of(placed, carton_set) if verdict == FITS and self._finds_packings else []

    def _free_sat(self) -> Sat:
        if self._spare:
            return self._spare.pop()
        if len(self._searches) == MOST_SEARCHES:
            return self._searches.pop(next(iter(self._searches)))[0]
        return new_sat(PAIRS + 4 * len(self._units), CLAUSE_ROOM)

    def _scales_of(self, carton: int) -> tuple[float, np.ndarray]:
        """How many of this carton the order needs at least, and each unit's rescaled volumes in it."""
        if carton not in self._scales:
            shares = np.empty((len(self._items), KEPT), np.float32)
            walls = self._instance.cartons[carton]
            needed = tabulate_scales(self._items, self._counts, walls, shares, *self._scale_scratch)
            self._scales[carton] = needed, shares[self._units]
        return self._scales[carton]
