"""Choosing cartons for any method that can only say "these units fit these cartons".

The choice is written as a generator that yields trials and is sent their answers. A heuristic answers each at once.
A policy gathers the trials of many orders and answers them in one batch.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import PAYLOAD, STOCK, WEIGHT
from cartonist.solvers.carton_sets import carton_set_pages
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.packing import Filled, Packing, cartons_of, counts_in, stock_left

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


def select(instance: Instance, answer: Callable[[Trial], Packing], page_size: int = 32) -> Packing:
    """Run `choose_cartons` with a method that answers one trial at a time."""
    return drive(choose_cartons(instance, page_size), answer)


def drive(selection: Selection, answer: Callable[[Trial], Packing]) -> Packing:
    try:
        trial = next(selection)
        while True:
            trial = selection.send(answer(trial))
    except StopIteration as stop:
        return stop.value


def choose_cartons(instance: Instance, page_size: int) -> Selection:
    """Try sets of one or two cartons by rising cost. If none holds the order, fill carton after carton."""
    most = min(USUAL_CARTONS, instance.cap or USUAL_CARTONS)
    packing = yield from _cheapest(instance, instance.counts, instance.cartons, page_size, most)
    if packing and (instance.cap or 0) <= USUAL_CARTONS:
        return packing
    packing = packing or (yield from overflow(instance, page_size))
    return (yield from downsize(instance, packing, page_size))


def overflow(instance: Instance, page_size: int) -> Selection:
    """Fill the roomiest cartons until the rest fits one or two, or the cap or the stock runs out."""
    packing: Packing = []
    left, cartons = instance.counts.copy(), instance.cartons.copy()
    cap = instance.cap or instance.units
    while left.any() and len(packing) < cap:
        if packing:
            tail = yield from _cheapest(instance, left, cartons, page_size, 1)
            if not tail and len(packing) + 1 < cap:
                tail = yield from _cheapest(instance, left, cartons, page_size, 2, fewest=2)
            if tail:
                return packing + tail
        roomiest = roomiest_cartons(instance, left, cartons)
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


def roomiest_cartons(instance: Instance, left: np.ndarray, cartons: np.ndarray) -> np.ndarray:
    """The cartons in stock that could take the most of `left`, among those that hold its largest packable unit."""
    in_stock = cartons[:, STOCK] > 0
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


def downsize(instance: Instance, packing: Packing, page_size: int) -> Selection:
    """Move each carton's units into a cheaper carton or, where a cap leaves room, into two."""
    cartons = stock_left(instance, packing)
    spare = (instance.cap or 0) - len(packing)
    done: Packing = []
    waiting = packing[::-1]
    answered: tuple[Filled | None, Packing] = (None, [])
    while waiting:
        filled = waiting.pop()
        cartons[filled.carton, STOCK] += 1
        cheaper = answered[1]
        affordable = len(cheaper) <= spare + 1 and all(cartons[part.carton, STOCK] >= len(cheaper) for part in cheaper)
        if answered[0] is not filled or not affordable:
            ceiling = np.nextafter(instance.costs[filled.carton], -np.inf)
            counts = counts_in(instance, [filled])
            cheaper = yield from _cheapest(instance, counts, cartons, page_size, 2 if spare > 0 else 1, ceiling=ceiling)
            answered = (filled, cheaper)
        np.subtract.at(cartons[:, STOCK], cartons_of(cheaper or [filled]), 1)
        if len(cheaper) > 1:
            spare -= 1
            waiting = cheaper + waiting
        else:
            done += cheaper or [filled]
    return done


def _cheapest(
    instance: Instance,
    counts: np.ndarray,
    cartons: np.ndarray,
    page_size: int,
    most: int,
    fewest: int = 1,
    ceiling: float = np.inf,
) -> Selection:
    pages = carton_set_pages(
        instance, counts=counts, cartons=cartons, fewest=fewest, most=most, ceiling=ceiling, size=page_size
    )
    for page in pages:
        if packing := (yield Trial(counts, page.sets)):
            return packing
    return []
