"""Rules carton sets out, or finds that they fit: bounds first, then the exact search."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import allowance
from cartonist.kernels.proof import exact, scales, sharper
from cartonist.kernels.proof.encoding import MOST_SLOTS, MOST_UNITS, Question, pair_word
from cartonist.kernels.proof.exact import CLAUSE_ROOM, FITS, NO_FIT, UNKNOWN, begin, search
from cartonist.kernels.proof.sat import CONFLICTS, Sat, new_sat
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
SHARPER_AFTER = 250
"""Conflicts after which a search is worth the milliseconds that better scales take."""


class Scales(NamedTuple):
    """What the bounds know about one carton, whatever its payload."""

    needed: float
    """The order needs at least this many of it."""
    capacities: np.ndarray
    """The most units of each item that it holds."""
    shares: np.ndarray
    """Each item's rescaled volumes in it."""
    sharp: bool = False


class _Search(NamedTuple):
    sat: Sat
    question: Question
    units: np.ndarray
    sharp: bool


class Prover:
    """It ignores the rules on standing. So what it rules out stays out under them, but what fits may break them."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock = instance, clock
        self._items, self._counts = instance.items[:MOST_ITEMS], instance.counts[:MOST_ITEMS]
        self._units = self._largest_of(self._counts)
        self._scales: dict[int, Scales] = {}
        self._capacities: dict[int, np.ndarray] = {}
        self._searches: dict[tuple, _Search] = {}
        self._spare: list[Sat] = []
        self._scale_scratch, self._search_scratch = scales.new_scratch(), exact.new_scratch(len(self._units))
        self.spent = 0.0
        """The work of the last check."""

    def check(self, carton_set: tuple[int, ...], work: float, counts: np.ndarray | None = None) -> tuple[int, Packing]:
        """FITS, NO_FIT or UNKNOWN, and the packing if it has every unit. A later call goes on from here.

        `counts` stands in for the order's.
        """
        key, self.spent = (carton_set, None if counts is None else counts.tobytes()), 0.0
        if counts is None and key not in self._searches and self._too_small(carton_set):
            return NO_FIT, []
        if len(carton_set) > MOST_SLOTS:
            return UNKNOWN, []
        if own := self._searches.pop(key, None):
            verdict = UNKNOWN
            if not own.sharp and own.sat.counters[CONFLICTS] > SHARPER_AFTER:  # what it has learnt stays true
                own = own._replace(question=self._question(carton_set, own.units, sharp=True), sharp=True)
        else:
            units = self._units if counts is None else self._largest_of(counts[:MOST_ITEMS])
            own = _Search(self._free_sat(), self._question(carton_set, units, sharp=False), units, False)
            verdict = begin(own.sat, own.question)
        count, allowed = len(own.units), allowance(work, self._clock.deadline)
        placed, (chains, masks, least) = np.zeros((count, PLACED_COLUMNS), np.int64), self._search_scratch
        verdict = verdict or search(
            own.sat, own.question, exact.Scratch(chains[:count], masks[:count], least), placed, allowed
        )
        self.spent = work - max(0.0, allowed[0])
        if verdict == UNKNOWN:
            self._searches[key] = own
        else:
            self._spare.append(own.sat)
        if verdict != FITS or count < (self._instance.units if counts is None else counts.sum()):
            return verdict, []
        placed[:, ITEM] = own.units
        return verdict, packing_of(placed, carton_set)

    def scales_of(self, carton: int, sharp: bool = False) -> Scales:
        walls = self._instance.cartons[carton]
        own = self._scales.get(walls[CARTON_ID]) or self.measured(carton)
        if sharp and not own.sharp:
            units = np.repeat(np.arange(len(self._items)), np.minimum(self._counts, own.capacities).astype(np.int64))[
                :200
            ]
            own, scratch = (
                own._replace(shares=own.shares.copy(), sharp=True),
                sharper.new_scratch(len(self._items), len(units)),
            )
            sharper.sharpen(self._items, units, walls, own.shares, scratch, new_stream(carton))
        self._scales[walls[CARTON_ID]] = own
        return own

    def measured(self, carton: int) -> Scales:
        shares = np.empty((len(self._items), ANY_WAY + 1, KEPT), np.float32)
        needed = tabulate_scales(self._items, self._counts, self._instance.cartons[carton], shares, self._scale_scratch)
        by_size = np.floor((1 + MARGIN) / np.maximum(shares[:, ANY_WAY].max(axis=1), 1e-9))
        return Scales(
            needed, np.minimum(by_size, np.where(most := self._items[:, MAX_PER_CARTON], most, np.inf)), shares
        )

    def capacities_of(self, carton: int) -> np.ndarray:
        """The most units of each item that an offer holds."""
        if carton not in self._capacities:
            weights, payload = self._items[:, WEIGHT], self._instance.cartons[carton, PAYLOAD]
            by_weight = np.where(weights, payload // np.maximum(weights, 1), np.inf)
            self._capacities[carton] = np.minimum(self.scales_of(carton).capacities, by_weight)
        return self._capacities[carton]

    def _largest_of(self, counts: np.ndarray) -> np.ndarray:
        return np.repeat(np.arange(len(counts)), np.minimum(counts, MOST_UNITS))[:MOST_UNITS]

    def _question(self, carton_set: tuple[int, ...], units: np.ndarray, sharp: bool) -> Question:
        shares = np.stack([self.scales_of(carton, sharp).shares[units] for carton in carton_set])
        return Question(self._items[units], self._instance.cartons[list(carton_set)], shares)

    def _too_small(self, carton_set: tuple[int, ...]) -> bool:
        """Bounds that count every unit, however many there are."""
        sizes = Counter(carton_set)
        if len(sizes) == 1 and self.scales_of(carton_set[0]).needed > len(carton_set):
            return True
        return bool(np.any(sum(count * self.capacities_of(c) for c, count in sizes.items()) < self._counts))

    def _free_sat(self) -> Sat:
        if self._spare:
            return self._spare.pop()
        if len(self._searches) == MOST_SEARCHES:
            return self._searches.pop(next(iter(self._searches))).sat
        return new_sat(pair_word(len(self._units), 0), CLAUSE_ROOM)


def warm_up_prover() -> None:
    prover = Prover(tiny_instance(), Clock(None))
    prover.scales_of(1, sharp=True)
    prover.check((1,), 1)
