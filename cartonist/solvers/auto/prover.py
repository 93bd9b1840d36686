"""Bounds and the exact search, with what they have learnt so far about one order."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from pydantic import Field

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.proof import dual_feasible, exact, tailored
from cartonist.kernels.proof.dual_feasible import ANY_WAY, KEPT, MARGIN, tabulate_functions
from cartonist.kernels.proof.encoding import MOST_SLOTS, MOST_UNITS, Question, pair_word
from cartonist.kernels.proof.exact import CLAUSE_ROOM, FITS, UNKNOWN, begin, search
from cartonist.kernels.proof.sat import CONFLICTS, Sat, new_sat
from cartonist.kernels.tables import CARTON_ID, ITEM, MAX_PER_CARTON, PAYLOAD, PLACED_COLUMNS, WEIGHT
from cartonist.settings.checked import Settings
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, packing_of

MOST_ITEMS = 64
"""Bounds look at this many of the largest items, since a set of them is the bits of one word.

The exact search looks at the MOST_UNITS largest units. Part of an order can rule a set out, but gives no packing.
"""


class ProverSettings(Settings):
    most_searches: int = Field(
        24,
        ge=1,
        le=1000,
        description="At most this many unfinished exact searches are kept for resuming, at a few MB each.",
    )
    tailored_after: int = Field(
        250,
        ge=0,
        description="After this many conflicts, an exact search gets stronger bounds, by separation of dual-feasible "
        "functions.",
    )
    tailored_units: int = Field(
        200,
        ge=1,
        le=10_000,
        description="Separation of dual-feasible functions uses at most this many of the order's largest units.",
    )
    provable_units: int = Field(
        30,
        ge=0,
        description="For orders of more than this many units, `exact_search` gets only `large_share` of a visit's "
        "work.",
    )
    large_share: float = Field(
        0.125,
        ge=0,
        description="`exact_search` gets this fraction of a visit's work on orders of more than `provable_units` "
        "units.",
    )


class CartonBounds(NamedTuple):
    """What the dual-feasible functions say about one carton, whatever its payload."""

    needed: float
    """The order needs at least this many of it."""
    capacities: np.ndarray
    """The most units of each item that it holds."""
    shares: np.ndarray
    """Each item's rescaled volumes in it."""
    is_tailored: bool = False


class _Search(NamedTuple):
    sat: Sat
    question: Question
    units: np.ndarray
    is_tailored: bool


class Prover:
    """It ignores the rules on standing. So what it rules out stays out under them, but what fits may break them."""

    def __init__(self, instance: Instance, clock: Clock, settings: ProverSettings | None = None) -> None:
        self._instance, self._clock, self._settings = instance, clock, settings or ProverSettings()
        self._items, self._counts = instance.items[:MOST_ITEMS], instance.counts[:MOST_ITEMS]
        self._units = self._largest_of(self._counts)
        self._bounds: dict[int, CartonBounds] = {}
        self._capacities: dict[int, np.ndarray] = {}
        self._searches: dict[tuple, _Search] = {}
        self._spare: list[Sat] = []
        self._bound_scratch = dual_feasible.new_scratch()
        self._search_scratch = exact.new_scratch(len(self._units))
        self.is_provable = instance.units <= self._settings.provable_units
        self.share_of_work = 1.0 if self.is_provable else self._settings.large_share
        self.spent = 0.0
        """The work of the last check."""

    def is_too_small(self, carton_set: tuple[int, ...]) -> bool:
        """By bounds that count every unit, however many there are."""
        sizes = Counter(carton_set)
        if len(sizes) == 1 and self.bounds_of(carton_set[0]).needed > len(carton_set):
            return True
        capacities = sum(count * self.capacities_of(carton) for carton, count in sizes.items())
        return bool(np.any(capacities < self._counts))

    def check(self, carton_set: tuple[int, ...], work: float, counts: np.ndarray | None = None) -> tuple[int, Packing]:
        """FITS, NO_FIT or UNKNOWN by the exact search, and the packing if it has every unit.

        A later call goes on from here. `counts` stands in for the order's.
        """
        self.spent = 0.0
        if len(carton_set) > MOST_SLOTS:
            return UNKNOWN, []
        key = (carton_set, None if counts is None else counts.tobytes())
        verdict = UNKNOWN
        if key in self._searches:
            own = self._resumed(self._searches.pop(key), carton_set)
        else:
            units = self._units if counts is None else self._largest_of(counts[:MOST_ITEMS])
            own = _Search(self._free_sat(), self._question(carton_set, units, tailored=False), units, False)
            verdict = begin(own.sat, own.question)

        count, allowed = len(own.units), allowance(work, self._clock.deadline)
        placed = np.zeros((count, PLACED_COLUMNS), np.int64)
        if verdict == UNKNOWN:
            chains, masks, least = self._search_scratch
            verdict = search(
                own.sat, own.question, exact.Scratch(chains[:count], masks[:count], least), placed, allowed
            )
        self.spent = work - max(0.0, allowed[WORK])
        if verdict == UNKNOWN:
            self._searches[key] = own
        else:
            self._spare.append(own.sat)

        wanted = self._instance.units if counts is None else counts.sum()
        if verdict != FITS or count < wanted:
            return verdict, []
        placed[:, ITEM] = own.units
        return verdict, packing_of(placed, carton_set)

    def _resumed(self, own: _Search, carton_set: tuple[int, ...]) -> _Search:
        """What a search has learnt stays true under better bounds."""
        if own.is_tailored or own.sat.counters[CONFLICTS] <= self._settings.tailored_after:
            return own
        return own._replace(question=self._question(carton_set, own.units, tailored=True), is_tailored=True)

    def bounds_of(self, carton: int, tailored: bool = False) -> CartonBounds:
        carton_id = self._instance.cartons[carton, CARTON_ID]
        bounds = self._bounds.get(carton_id) or self.measured(carton)
        if tailored and not bounds.is_tailored:
            bounds = self._tailored(bounds, carton)
        self._bounds[carton_id] = bounds
        return bounds

    def _tailored(self, bounds: CartonBounds, carton: int) -> CartonBounds:
        counts = np.minimum(self._counts, bounds.capacities).astype(np.int64)
        units = np.repeat(np.arange(len(self._items)), counts)[: self._settings.tailored_units]
        shares, scratch = bounds.shares.copy(), tailored.new_scratch(len(self._items), len(units))
        tailored.tailor(self._items, units, self._instance.cartons[carton], shares, scratch, new_stream(carton))
        return bounds._replace(shares=shares, is_tailored=True)

    def measured(self, carton: int) -> CartonBounds:
        """The carton's bounds, worked out afresh and not kept."""
        shares, walls = np.empty((len(self._items), ANY_WAY + 1, KEPT), np.float32), self._instance.cartons[carton]
        needed = tabulate_functions(self._items, self._counts, walls, shares, self._bound_scratch)
        by_size = np.floor((1 + MARGIN) / np.maximum(shares[:, ANY_WAY].max(axis=1), 1e-9))
        by_rule = self._items[:, MAX_PER_CARTON]
        return CartonBounds(needed, np.minimum(by_size, np.where(by_rule, by_rule, np.inf)), shares)

    def capacities_of(self, carton: int) -> np.ndarray:
        """The most units of each item that an offer holds."""
        if carton not in self._capacities:
            weights, payload = self._items[:, WEIGHT], self._instance.cartons[carton, PAYLOAD]
            by_weight = np.where(weights, payload // np.maximum(weights, 1), np.inf)
            self._capacities[carton] = np.minimum(self.bounds_of(carton).capacities, by_weight)
        return self._capacities[carton]

    def warm_up(self) -> None:
        largest = len(self._instance.cartons) - 1
        self.bounds_of(largest, tailored=True)
        self.check((largest,), 1)

    def _largest_of(self, counts: np.ndarray) -> np.ndarray:
        return np.repeat(np.arange(len(counts)), np.minimum(counts, MOST_UNITS))[:MOST_UNITS]

    def _question(self, carton_set: tuple[int, ...], units: np.ndarray, tailored: bool) -> Question:
        shares = np.stack([self.bounds_of(carton, tailored).shares[units] for carton in carton_set])
        return Question(self._items[units], self._instance.cartons[list(carton_set)], shares)

    def _free_sat(self) -> Sat:
        """When too many searches are kept, the oldest gives up its solver, and starts over when its turn comes."""
        if self._spare:
            return self._spare.pop()
        if len(self._searches) == self._settings.most_searches:
            return self._searches.pop(next(iter(self._searches))).sat
        return new_sat(pair_word(len(self._units), 0), CLAUSE_ROOM)
