"""Rules carton sets out, or finds that they fit: bounds first, then the exact search."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from cartonist.kernels.clock import allowance
from cartonist.kernels.proof import exact, scales
from cartonist.kernels.proof.encoding import MOST_SLOTS, MOST_UNITS, Question, pair_word
from cartonist.kernels.proof.exact import CLAUSE_ROOM, FITS, NO_FIT, UNKNOWN, begin, search
from cartonist.kernels.proof.sat import Sat, new_sat
from cartonist.kernels.proof.scales import ANY_WAY, KEPT, MARGIN, tabulate_scales
from cartonist.kernels.tables import CARTON_ID, ITEM, MAX_PER_CARTON, PAYLOAD, PLACED_COLUMNS, WEIGHT
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance, tiny_instance
from cartonist.solvers.packing import Packing, packing_of

MOST_ITEMS = 64
"""Bounds look at this many of the largest items, and the exact search at the MOST_UNITS largest units.

Part of an order can still rule a set out, but gives no packing.
"""
MOST_SEARCHES = 24
"""Unfinished searches that are kept, each of a few megabytes. Past that, the oldest starts over when its turn comes."""


class _Scales(NamedTuple):
    """What the bounds know about one carton."""

    needed: float
    """The order needs at least this many of it."""
    capacities: np.ndarray
    """The most units of each item that it holds."""
    shares: np.ndarray
    """Each unit's rescaled volumes in it."""


class Prover:
    """It ignores the rules on standing. So what it rules out stays out under them, but what fits may break them."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock = instance, clock
        self._items, self._counts = instance.items[:MOST_ITEMS], instance.counts[:MOST_ITEMS]
        self._units = np.repeat(np.arange(len(self._items)), np.minimum(self._counts, MOST_UNITS))[:MOST_UNITS]
        self._finds_packings = len(self._units) == instance.units
        self._scales: dict[int, _Scales] = {}
        self._by_size: dict[int, _Scales] = {}
        self._searches: dict[tuple[int, ...], tuple[Sat, Question]] = {}
        self._spare: list[Sat] = []
        self._scale_scratch, self._search_scratch = scales.new_scratch(), exact.new_scratch(len(self._units))

    def check(self, carton_set: tuple[int, ...], work: float) -> tuple[int, Packing]:
        """FITS, NO_FIT or UNKNOWN, and the packing if it has every unit. A later call goes on from here."""
        if carton_set not in self._searches and self._too_small(carton_set):
            return NO_FIT, []
        if len(carton_set) > MOST_SLOTS:
            return UNKNOWN, []
        verdict = UNKNOWN
        if carton_set in self._searches:
            sat, question = self._searches.pop(carton_set)
        else:
            shares = np.stack([self._scales_of(carton).shares for carton in carton_set])
            sat = self._free_sat()
            question = Question(self._items[self._units], self._instance.cartons[list(carton_set)], shares)
            verdict = begin(sat, question)
        placed = np.zeros((len(self._units), PLACED_COLUMNS), np.int64)
        verdict = verdict or search(sat, question, self._search_scratch, placed, allowance(work, self._clock.deadline))
        if verdict == UNKNOWN:
            self._searches[carton_set] = sat, question
        else:
            self._spare.append(sat)
        placed[:, ITEM] = self._units
        return verdict, packing_of(placed, carton_set) if verdict == FITS and self._finds_packings else []

    def _too_small(self, carton_set: tuple[int, ...]) -> bool:
        """Bounds that count every unit, however many there are."""
        sizes = Counter(carton_set)
        if len(sizes) == 1 and self._scales_of(carton_set[0]).needed > len(carton_set):
            return True
        return bool(np.any(sum(count * self._scales_of(c).capacities for c, count in sizes.items()) < self._counts))

    def _free_sat(self) -> Sat:
        if self._spare:
            return self._spare.pop()
        if len(self._searches) == MOST_SEARCHES:
            return self._searches.pop(next(iter(self._searches)))[0]
        return new_sat(pair_word(len(self._units), 0), CLAUSE_ROOM)

    def _scales_of(self, carton: int) -> _Scales:
        if carton not in self._scales:
            walls = self._instance.cartons[carton]
            empty = self._by_size.get(walls[CARTON_ID]) or self._by_size.setdefault(
                walls[CARTON_ID], self._measure(walls)
            )
            by_weight = np.where(
                self._items[:, WEIGHT], walls[PAYLOAD] // np.maximum(self._items[:, WEIGHT], 1), np.inf
            )
            self._scales[carton] = empty._replace(capacities=np.minimum(empty.capacities, by_weight))
        return self._scales[carton]

    def _measure(self, walls: np.ndarray) -> _Scales:
        shares = np.empty((len(self._items), ANY_WAY + 1, KEPT), np.float32)
        needed = tabulate_scales(self._items, self._counts, walls, shares, self._scale_scratch)
        by_size = np.floor((1 + MARGIN) / np.maximum(shares[:, ANY_WAY].max(axis=1), 1e-9))
        by_rule = np.where(self._items[:, MAX_PER_CARTON], self._items[:, MAX_PER_CARTON], np.inf)
        return _Scales(needed, np.minimum(by_size, by_rule), shares[self._units])


def warm_up_prover() -> None:
    Prover(tiny_instance(), Clock(None)).check((1,), 1)
