"""The carton sets that could still beat the incumbent."""

import functools
import random
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice
from operator import le

import numpy as np
from pydantic import Field

from cartonist.kernels.tables import (
    ANY_ORIENTATION,
    FIXED,
    FREE,
    ORIENTATIONS,
    PAYLOAD,
    SLACK,
    STOCK,
    shared_orientations,
)
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.incumbent import Incumbent
from cartonist.solvers.choosing.carton_sets import TooManySetsError, better_sets, carton_set_pages
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import USUAL_CARTONS, Instance, Rank
from cartonist.solvers.packing import cartons_of, counts_in, stock_left, volume_in

CartonSet = tuple[int, ...]

MOST_COMPARABLE = 3000
"""Of more offers than this, none is found needless, since comparing them all would take too long."""
MOST_FAILED_PAIRS = 256
"""Pairs of cartons that were ruled out are remembered, the latest ones, and rule out the pairs inside them."""
MOST_SWAPPED = 3


class OpenSetSettings(Settings):
    window: int = Field(
        96, ge=1, le=10_000, description="The list of open sets holds at most this many carton sets at a time."
    )
    most_compared: int = Field(
        20,
        ge=0,
        le=1000,
        description="This many of the dearest open sets are compared in pairs, to find those that fit inside another.",
    )
    samples: int = Field(
        8,
        ge=0,
        le=1000,
        description="Each round draws this many random carton sets near the incumbent's, until all open sets are "
        "listed.",
    )
    drop_chance: float = Field(
        0.25,
        ge=0,
        le=1,
        description="With this probability, a sampled carton set is the incumbent's without its emptiest carton. The "
        "incumbent must have three cartons or more.",
    )
    most_saving: float = Field(
        0.4,
        ge=0,
        le=1,
        description="A sampled carton set replaces up to three of the incumbent's cartons, and aims to save at most "
        "this fraction of their cost.",
    )


class OpenSets:
    """`open` holds the best sets not yet ruled out, best first. The next ones are listed as these are ruled out.

    Building one takes the sizes that no best plan needs out of the instance's stock.
    """

    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        clock: Clock,
        settings: OpenSetSettings,
        to_beat: Rank | None = None,
    ) -> None:
        self._instance, self._clock, self._settings = instance, clock, settings
        self.rank_to_beat = to_beat or Rank(np.inf, 0.0, 0)
        self._rooms = instance.cartons[:, : PAYLOAD + 1].copy()
        self._rooms[:, : _exchangeable_axes(instance)].sort(axis=1)
        self._room_list = self._rooms.tolist()
        if len(instance.cartons) <= MOST_COMPARABLE:
            # A carton that fits inside one that costs no more and never runs out is never needed. Order is by cost.
            better = np.tril(self.inside() & (instance.cartons[:, STOCK] >= instance.units), -1)
            instance.cartons[better.any(axis=1), STOCK] = 0
        self._failed_pairs = np.empty((0, 2, PAYLOAD + 1), np.int64)
        self._failed: set[CartonSet] = set()
        self._fewest = 1
        self.open: list[CartonSet] = []
        self.is_exhausted = False
        """Every set that could beat the incumbent has been listed."""
        self.beat(incumbent)
        self._listing: Iterator[CartonSet] | None = self._new_listing()

    def _new_listing(self) -> Iterator[CartonSet]:
        to_beat = self.rank_to_beat if self.rank_to_beat.excess_cartons < np.inf else None
        return better_sets(self._instance, to_beat, fewest=self._fewest)

    @property
    def is_settled(self) -> bool:
        """No set can beat the incumbent."""
        return self.is_exhausted and not self.open

    @property
    def ruled_out(self) -> int:
        return len(self._failed)

    def beat(self, incumbent: Incumbent) -> None:
        """From now on, only sets that beat this packing count."""
        self._incumbent = incumbent
        if incumbent.is_complete:
            self.rank_to_beat = min(self.rank_to_beat, incumbent.rank)
        self.open = [carton_set for carton_set in self.open if self.could_win(carton_set)]

    def could_win(self, carton_set: CartonSet) -> bool:
        unsettled = len(carton_set) >= self._fewest and carton_set not in self._failed
        return unsettled and self._instance.rank(carton_set) < self.rank_to_beat

    def is_least(self, cartons: int) -> bool:
        """Whether every set of fewer cartons is known not to beat the best."""
        return cartons <= self._fewest or (self.is_exhausted and all(len(own) >= cartons for own in self.open))

    def inside(self) -> np.ndarray:
        """bool (cartons, cartons): whether the second can take whatever the first can."""
        columns = (column[:, None] <= column for column in self._rooms.T)
        return functools.reduce(np.logical_and, columns)

    def rule_out_up_to(self, cartons: int) -> None:
        """No set of this many cartons or fewer beats the best."""
        if cartons >= self._fewest:
            self._fewest = cartons + 1
            self.open = []
            self.is_exhausted = False
            self._listing = self._new_listing()

    def rule_out(self, failed: CartonSet) -> None:
        """Drop a set that cannot hold the order, and every set that fits inside it."""
        self._failed.add(failed)
        self._failed.update(carton_set for carton_set in self.open if self._within(carton_set, failed))
        self.open = [carton_set for carton_set in self.open if carton_set not in self._failed]
        if len(failed) == 2:
            self._failed_pairs = np.concatenate(
                [self._failed_pairs[1 - MOST_FAILED_PAIRS :], self._rooms[None, list(failed)]]
            )

    def refill(self) -> None:
        while self._listing and len(self.open) < self._settings.window and not self._clock.expired():
            try:
                carton_set = next(self._listing, None)
            except TooManySetsError:
                self._listing = None
                return
            if carton_set is None or self._instance.is_past(carton_set, self.rank_to_beat):
                self._listing, self.is_exhausted = None, True
            elif self.could_win(carton_set) and not self._inside_failed_pair(carton_set):
                self.open.append(carton_set)

    def nested(self) -> set[CartonSet]:
        """Open sets that fit inside a dearer open set. That one is easier to pack, and ruling it out settles both."""
        dearest = self.open[max(0, len(self.open) - self._settings.most_compared) :]
        return {small for small, large in combinations(dearest, 2) if self._within(small, large)}

    def bound(self) -> float:
        """A cost that no better packing goes under; 0 where the listing cannot tell."""
        if self.open and (self.is_exhausted or self.rank_to_beat.excess_cartons == 0):
            return min(map(self._instance.cost, self.open))
        return 0.0

    def samples(self, rng: random.Random) -> list[CartonSet]:
        """Sets near the best packing, for when `open` does not reach that far."""
        if self.is_exhausted:
            return []
        found = [self._nearby_set(rng) for _ in range(self._settings.samples) if not self._clock.expired()]
        return [carton_set for carton_set in dict.fromkeys(found) if carton_set and self.could_win(carton_set)]

    def bisection(self, count: int) -> list[CartonSet]:
        """Sets that close a half, a quarter and so on of the gap from the incumbent to the cheapest open set."""
        incumbent, instance = self._incumbent, self._instance
        if not self.open or not incumbent.is_complete or incumbent.cartons > USUAL_CARTONS:
            return []
        gap, found = incumbent.rank.cost - instance.cost(self.open[0]), []
        most = min(USUAL_CARTONS, max(instance.by_cost, incumbent.cartons))
        for halvings in range(1, count + 1):
            above = incumbent.rank.cost - gap / 2**halvings
            for page in islice(carton_set_pages(instance, most=most, above=above, size=1), 1):
                found.append(as_set(page.sets[0].tolist()))
        return [carton_set for carton_set in dict.fromkeys(found) if self.could_win(carton_set)]

    def _nearby_set(self, rng: random.Random) -> CartonSet:
        """The best packing's set, with up to three cartons dropped or swapped for cheaper ones that might do."""
        instance, best = self._instance, self._incumbent.packing
        if not self._incumbent.is_complete:
            return as_set(cartons_of(best))
        if len(best) > USUAL_CARTONS and rng.random() < self._settings.drop_chance:
            emptiest = min(best, key=lambda filled: volume_in(instance, [filled]))
            kept = cartons_of(best)
            kept.remove(emptiest.carton)
            roomy = instance.carton_volumes[kept].sum() * SLACK >= instance.volume
            return as_set(kept) if roomy else ()
        swapped = set(rng.sample(range(len(best)), min(len(best), rng.choice((2, 2, MOST_SWAPPED)))))
        staying = [filled for index, filled in enumerate(best) if index not in swapped]
        going = [best[index] for index in swapped]
        most = min(MOST_SWAPPED, max(instance.by_cost, len(best)) - len(staying))
        cost = instance.cost(cartons_of(going))
        above = cost * (1 - self._settings.most_saving * rng.random() ** 2)
        counts, cartons = counts_in(instance, going), stock_left(instance, staying)
        with suppress(TooManySetsError):
            for page in carton_set_pages(instance, counts=counts, cartons=cartons, most=most, above=above, size=1):
                return as_set([*cartons_of(staying), *page.sets[0].tolist()])
        return ()

    def _within(self, small: CartonSet, large: CartonSet) -> bool:
        """Whether each carton of one set fits inside its own carton of the other. It may miss a way for long sets."""
        if len(small) > len(large):
            return False
        rooms = self._room_list
        orders = (large, large[::-1]) if len(large) == 2 else (large,)
        return any(
            all(all(map(le, rooms[a], rooms[b])) for a, b in zip(small, order, strict=False)) for order in orders
        )

    def _inside_failed_pair(self, carton_set: CartonSet) -> bool:
        if len(carton_set) != 2 or not len(self._failed_pairs):
            return False
        first, second = ((self._rooms[carton] <= self._failed_pairs).all(axis=2) for carton in carton_set)
        return bool((first & second[:, ::-1]).any())


def _exchangeable_axes(instance: Instance) -> int:
    """How many of the axes, from x on, may be exchanged in a packing without breaking a rule."""
    shared = functools.reduce(shared_orientations, set(instance.items[:, ORIENTATIONS].tolist()), ANY_ORIENTATION)
    if shared == ANY_ORIENTATION and instance.support == FREE:
        return 3
    return 1 if shared == FIXED else 2


def as_set(cartons: list[int]) -> CartonSet:
    return tuple(sorted((carton for carton in cartons if carton >= 0), reverse=True))
