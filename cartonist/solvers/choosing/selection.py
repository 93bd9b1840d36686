"""Choosing cartons for any method that can only say "these units fit these cartons".

The choice is written as a generator that yields trials and is sent their answers. A heuristic answers each at once.
A policy gathers the trials of many orders and answers them in one batch.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import PAYLOAD, STOCK, WEIGHT
from cartonist.solvers.choosing.carton_sets import carton_set_pages
from cartonist.solvers.choosing.pacing import Pacing, every_set
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.packing import Filled, Packing, cartons_of, counts_in, is_complete, stock_left

FILL_CHOICES = 3
"""How many of the roomiest cartons are tried when an order overflows."""


class Trial(NamedTuple):
    """Asks for the packing in the first set that holds all of `counts`, or [] if none does.

    A `partial` trial asks instead for the packing that holds the most volume, over all its sets.
    """

    counts: np.ndarray  # int64 (items,)
    carton_sets: np.ndarray  # int64 (sets, 1 or 2), padded with -1
    partial: bool = False


Selection = Generator[Trial, Packing, Packing]


def drive(selection: Selection, answer: Callable[[Trial], Packing]) -> Packing:
    """Run a selection with a method that answers one trial at a time."""
    try:
        trial = next(selection)
        while True:
            trial = selection.send(answer(trial))
    except StopIteration as stop:
        return stop.value


@dataclass(frozen=True)
class Selector:
    """Once the `clock` has run out, a selection returns what it has."""

    instance: Instance
    pacing: Pacing = every_set
    clock: Clock = field(default_factory=lambda: Clock(None))

    def choose(self) -> Selection:
        """Try sets of one or two cartons by rising cost. If none holds the order, fill carton after carton."""
        instance = self.instance
        most = min(USUAL_CARTONS, instance.cap or USUAL_CARTONS)
        packing = yield from self._cheapest(instance.counts, instance.cartons, 1, most)
        if packing and (instance.cap or 0) <= USUAL_CARTONS:
            return packing
        packing = packing or (yield from self.overflow())
        return (yield from self._downsize(packing))

    def cheaper_than(self, packing: Packing) -> Selection:
        """A packing that may beat this one, or []. Where it has one or two cartons, only cheaper sets are tried."""
        instance = self.instance
        if len(packing) > USUAL_CARTONS or (instance.cap or 0) > USUAL_CARTONS or not is_complete(instance, packing):
            return self.choose()
        ceiling = np.nextafter(float(instance.cost(cartons_of(packing))), -np.inf)
        return self._cheapest(instance.counts, instance.cartons, 1, instance.cap or USUAL_CARTONS, ceiling)

    def overflow(self) -> Selection:
        """Fill the roomiest cartons until the rest fits one or two, or the cap or the stock runs out."""
        instance = self.instance
        packing: Packing = []
        left, cartons = instance.counts.copy(), instance.cartons.copy()
        cap = instance.cap or instance.units
        while left.any() and len(packing) < cap and not self.clock.expired():
            for count in range(1, min(USUAL_CARTONS, cap - len(packing)) + 1) if packing else ():
                if tail := (yield from self._cheapest(left, cartons, count, count)):
                    return packing + tail
            roomiest = self._roomiest(left, cartons)
            filled = (yield Trial(left, roomiest[:, None], partial=True)) if len(roomiest) else []
            if not filled:
                break
            # The same fill is repeated while at least two more of it remain, which leaves the tail some freedom.
            taken = counts_in(instance, filled)
            repeats = max(1, int((left[taken > 0] // taken[taken > 0]).min()) - 2)
            repeats = min(repeats, cap - len(packing), int(cartons[filled[0].carton, STOCK]))
            packing += filled * repeats
            left = left - taken * repeats
            cartons[filled[0].carton, STOCK] -= repeats
        return packing

    def _roomiest(self, left: np.ndarray, cartons: np.ndarray) -> np.ndarray:
        """The cartons in stock that could take the most of `left`, among those that hold its largest packable unit."""
        instance, in_stock = self.instance, cartons[:, STOCK] > 0
        for item in np.flatnonzero(left):
            holders = np.flatnonzero(instance.holds[item] & in_stock)
            if len(holders) > FILL_CHOICES:
                weight = max(1.0, float(left @ instance.items[:, WEIGHT].astype(np.float64)))
                bearable = cartons[holders, PAYLOAD] * (left @ instance.item_volumes / weight)
                room = np.minimum(instance.carton_volumes[holders], bearable)
                holders = np.sort(holders[np.lexsort((-instance.carton_volumes[holders], -room))[:FILL_CHOICES]])
            if len(holders):
                return holders
        return np.empty(0, np.int64)

    def _downsize(self, packing: Packing) -> Selection:
        """Move each carton's units into a cheaper carton or, where a cap leaves room, into two."""
        instance, cartons = self.instance, stock_left(self.instance, packing)
        spare = max(0, (instance.cap or 0) - len(packing))
        done: Packing = []
        waiting = packing[::-1]
        answered: tuple[Filled | None, Packing] = (None, [])  # a repeated fill is asked about once
        while waiting and len(cartons) > 1 and not self.clock.expired():
            filled = waiting.pop()
            cartons[filled.carton, STOCK] += 1
            cheaper = answered[1]
            in_stock = all(cartons[part.carton, STOCK] >= len(cheaper) for part in cheaper)
            if answered[0] is not filled or len(cheaper) > spare + 1 or not in_stock:
                ceiling = np.nextafter(instance.costs[filled.carton], -np.inf)
                cheaper = yield from self._cheapest(counts_in(instance, [filled]), cartons, 1, 1 + (spare > 0), ceiling)
                answered = (filled, cheaper)
            np.subtract.at(cartons[:, STOCK], cartons_of(cheaper or [filled]), 1)
            if len(cheaper) > 1:
                spare -= 1
                waiting = cheaper + waiting
            else:
                done += cheaper or [filled]
        return done + waiting

    def _cheapest(
        self, counts: np.ndarray, cartons: np.ndarray, fewest: int, most: int, ceiling: float = np.inf
    ) -> Selection:
        pages = partial(
            carton_set_pages, self.instance, counts=counts, cartons=cartons, fewest=fewest, most=most, ceiling=ceiling
        )
        for sets in self.pacing(pages):
            if packing := (yield Trial(counts, sets)):
                return packing
            if self.clock.expired():
                break
        return []
