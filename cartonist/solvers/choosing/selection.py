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
from cartonist.solvers.packing import (
    Filled,
    Packing,
    cartons_of,
    counts_in,
    is_complete,
    repriced,
    stock_left,
    take_stock,
    volume_in,
)

FILL_CHOICES = 3
"""How many of the roomiest cartons are tried when an order overflows."""
USUAL_FILL = 0.75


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
        packing = yield from self._cheapest(instance.counts, instance.cartons, 1, min(USUAL_CARTONS, instance.by_cost))
        if not packing and instance.by_cost < USUAL_CARTONS <= instance.cap:
            packing = yield from self._cheapest(instance.counts, instance.cartons, USUAL_CARTONS, USUAL_CARTONS)
        packing = repriced(instance, packing)
        if packing and not self._more_may_pay(packing):
            return packing
        packing = yield from self._downsize(packing or repriced(instance, (yield from self.overflow())))
        if instance.objective == "cost" and self._more_may_pay(packing):
            packing = yield from self._thrifty(packing)
        return packing

    def cheaper_than(self, packing: Packing) -> Selection:
        """A packing that may beat this one, or []. Where it has one or two cartons, only cheaper sets are tried."""
        instance, most = self.instance, min(USUAL_CARTONS, self.instance.by_cost)
        if len(packing) > most or self._more_may_pay(packing) or not is_complete(instance, packing):
            return self.choose()
        return self._cheapest(instance.counts, instance.cartons, 1, most, self._just_under(packing))

    def overflow(self) -> Selection:
        """Fill the roomiest cartons until the rest fits one or two, or the cap or the stock runs out."""
        instance = self.instance
        packing: Packing = []
        left, cartons = instance.counts.copy(), instance.cartons.copy()
        while left.any() and len(packing) < instance.cap and not self.clock.expired():
            for count in range(1, min(USUAL_CARTONS, instance.cap - len(packing)) + 1) if packing else ():
                if tail := (yield from self._cheapest(left, cartons, count, count)):
                    return packing + tail
            roomiest = self._to_fill(left, cartons)
            filled = (yield Trial(left, roomiest[:, None], partial=True)) if len(roomiest) else []
            if not filled:
                break
            left = self._repeat(filled[0], packing, left, cartons)
        return packing

    def _thrifty(self, best: Packing) -> Selection:
        """Fill whichever carton ships its volume cheapest, and after each try to end in one or two, under `best`."""
        instance = self.instance
        packing: Packing = []
        left, cartons = instance.counts.copy(), instance.cartons.copy()
        while len(packing) < instance.cap and not self.clock.expired():
            fills: Packing = []
            for carton in self._to_fill(left, cartons, thrifty=True):
                fills += repriced(instance, (yield Trial(left, np.array([[carton]]), partial=True)))
            if not fills:
                break
            chosen = min(fills, key=lambda filled: instance.costs[filled.carton] / volume_in(instance, [filled]))
            left = self._repeat(chosen, packing, left, cartons)
            spare = (
                self._just_under(best) - instance.cost(cartons_of(packing)) if is_complete(instance, best) else np.inf
            )
            if spare < 0:
                break
            most = min(USUAL_CARTONS, instance.cap - len(packing)) if left.any() else 0
            tail = (yield from self._cheapest(left, cartons, 1, most, spare)) if most else []
            if tail or not left.any():
                best = packing + repriced(instance, tail)
        return best

    def _repeat(self, filled: Filled, packing: Packing, left: np.ndarray, cartons: np.ndarray) -> np.ndarray:
        """Add a fill to the packing while at least two more of it remain, which leaves the tail some freedom.

        Returns the units that are then left.
        """
        taken = counts_in(self.instance, [filled])
        repeats = max(1, int((left[taken > 0] // taken[taken > 0]).min()) - 2)
        repeats = min(repeats, self.instance.cap - len(packing), int(cartons[filled.carton, STOCK]))
        packing += [filled] * repeats
        take_stock(cartons, filled.carton, repeats)
        return left - taken * repeats

    def _more_may_pay(self, packing: Packing) -> bool:
        """Whether three cartons or more could beat the packing."""
        instance = self.instance
        dear = instance.cost(cartons_of(packing)) >= 3 * instance.costs[0] or not is_complete(instance, packing)
        return instance.by_cost > USUAL_CARTONS and dear

    def _just_under(self, packing: Packing) -> float:
        return float(np.nextafter(float(self.instance.cost(cartons_of(packing))), -np.inf))

    def _to_fill(self, left: np.ndarray, cartons: np.ndarray, thrifty: bool = False) -> np.ndarray:
        """Of the cartons in stock that hold the largest packable unit, those that could take the most of `left`.

        If `thrifty`, it is the most for their cost.
        """
        instance, in_stock = self.instance, cartons[:, STOCK] > 0
        for item in np.flatnonzero(left):
            holders = np.flatnonzero(instance.holds[item] & in_stock)
            if len(holders) > FILL_CHOICES:
                volume, weight = left @ instance.item_volumes, left @ instance.items[:, WEIGHT].astype(np.float64)
                bearable = cartons[holders, PAYLOAD] * (volume / max(1.0, weight)) if weight or not thrifty else np.inf
                room = np.minimum(instance.carton_volumes[holders] * (USUAL_FILL if thrifty else 1), bearable)
                room = np.minimum(room, volume) / (instance.costs[holders] + 1e-9) if thrifty else room
                holders = np.sort(holders[np.lexsort((-instance.carton_volumes[holders], -room))[:FILL_CHOICES]])
            if len(holders):
                return holders
        return np.empty(0, np.int64)

    def _downsize(self, packing: Packing) -> Selection:
        """Move each carton's units into a cheaper carton or, where the objective allows, into two."""
        instance, cartons = self.instance, stock_left(self.instance, packing)
        spare = max(0, instance.by_cost - len(packing))
        done: Packing = []
        waiting = packing[::-1]
        answered: tuple[Filled | None, Packing] = (None, [])  # a repeated fill is asked about once
        while waiting and len(cartons) > 1 and not self.clock.expired():
            filled = waiting.pop()
            take_stock(cartons, filled.carton, -1)
            cheaper = answered[1]
            in_stock = all(cartons[part.carton, STOCK] >= len(cheaper) for part in cheaper)
            if answered[0] is not filled or len(cheaper) > spare + 1 or not in_stock:
                ceiling = np.nextafter(instance.costs[filled.carton], -np.inf)
                cheaper = yield from self._cheapest(counts_in(instance, [filled]), cartons, 1, 1 + (spare > 0), ceiling)
                answered = (filled, cheaper := repriced(instance, cheaper))
            for part in cheaper or [filled]:
                take_stock(cartons, part.carton, 1)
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
