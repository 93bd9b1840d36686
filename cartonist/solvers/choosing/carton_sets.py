"""The carton sets worth trying for an order, and what they prove about a packing."""

import math
from collections.abc import Iterator

import numpy as np

from cartonist.kernels.geometry.carton_sets import TOO_MANY, Page, next_page
from cartonist.kernels.tables import PAYLOAD, SLACK, UNLIMITED, WEIGHT
from cartonist.solvers.instance import EXACT_COSTS, USUAL_CARTONS, Instance, Rank
from cartonist.solvers.item_rows import fewest_cartons
from cartonist.solvers.packing import Packing, cartons_of

LARGEST_PAGE = 1024
MOST_LISTED = 64
"""Sets of more cartons than this are listed only when there is one size, and then up to 16 times as many."""
LISTING_WORK = 200_000
"""Steps, about a millisecond's worth, after which sets of many cartons count as too many to list."""


class TooManySetsError(Exception):
    """Listing the next page would take too long."""


def carton_set_pages(
    instance: Instance,
    *,
    counts: np.ndarray | None = None,
    cartons: np.ndarray | None = None,
    fewest: int = 1,
    most: int = USUAL_CARTONS,
    above: float = -1.0,
    ceiling: float = np.inf,
    size: int = 32,
    work: int = LISTING_WORK,
) -> Iterator[Page]:
    """Sets of `fewest` to `most` cartons that pass on volume, weight, stock, single units and sharing, cheapest first.

    They cost more than `above` and at most `ceiling`. Pages start at `size` sets and double.
    `counts` and `cartons` stand in for the instance's when only part of the order, or of the stock, is left.
    """
    counts = instance.counts if counts is None else counts
    cartons = instance.cartons if cartons is None else cartons
    if instance.limits_sharing and (fewest := max(fewest, fewest_cartons(instance.items, counts))) > most:
        return
    if most <= USUAL_CARTONS:
        work = UNLIMITED
    scratch = np.empty(len(cartons) + most + 1, np.int64), np.empty((most + 1, 3)), np.empty((2, most), np.int64)
    last_set: np.ndarray | int = len(cartons)
    last_cost = above
    while True:
        page = Page(np.empty((size + 1, most), np.int64), np.empty(size + 1))
        page.sets[0], page.costs[0] = last_set, last_cost
        found = next_page(
            page,
            instance.items,
            counts,
            instance.holds,
            cartons,
            instance.costs,
            fewest,
            float(ceiling),
            work,
            *scratch,
        )
        if found == TOO_MANY:
            raise TooManySetsError
        if found:
            yield Page(page.sets[1 : found + 1], page.costs[1 : found + 1])
        if found < size:
            return
        last_set, last_cost, size = page.sets[-1], page.costs[-1], max(size, min(2 * size, LARGEST_PAGE))


def better_sets(instance: Instance, to_beat: Rank | None, size: int = 32, fewest: int = 1) -> Iterator[tuple[int, ...]]:
    """The carton sets that rank better than `to_beat`, best first. With None, all that the rules allow."""
    best = to_beat or Rank(UNLIMITED, np.inf, 0)
    by_cost = min(instance.by_cost, instance.units, _affordable(instance, np.inf if best.excess_cartons else best.cost))
    tiers = [(fewest, by_cost)] if fewest <= by_cost else []
    if best.excess_cartons:
        fewest = max(fewest, instance.by_cost + 1, _fewest_possible(instance))
        tiers += [
            (count, count) for count in range(fewest, min(int(best.excess_cartons), instance.cap, instance.units) + 1)
        ]
    for fewest, most in tiers:
        if fewest > MOST_LISTED and (len(instance.cartons) > 1 or most > 16 * MOST_LISTED):
            raise TooManySetsError
        ceiling = best.cost * SLACK if most >= best.excess_cartons else np.inf
        for page in carton_set_pages(instance, fewest=fewest, most=most, ceiling=ceiling, size=size if most < 9 else 2):
            for row in page.sets.tolist():
                carton_set = tuple(carton for carton in row if carton >= 0)
                if instance.rank(carton_set) < best:
                    yield carton_set
                elif instance.is_past(carton_set, best):
                    return


def _fewest_possible(instance: Instance) -> int:
    """By volume, by the rules on sharing, and by weight: at most k units that each weigh over 1 / (k + 1) share one."""
    fewest = int(instance.volume / instance.carton_volumes.max())
    if instance.limits_sharing:
        fewest = max(fewest, fewest_cartons(instance.items, instance.counts))
    if 0 < (payload := int(instance.cartons[:, PAYLOAD].max())) < UNLIMITED // 16:
        steps = np.arange(1, 9)
        parts = np.maximum(instance.items[:, WEIGHT, None] * (steps + 1) - 1, 0) // payload
        fewest = max(fewest, math.ceil((instance.counts @ parts / steps).max()))
    return fewest


def _affordable(instance: Instance, cost: float) -> int:
    """The most cartons that `cost` buys."""
    return instance.units if cost == np.inf or instance.costs[0] == 0 else max(1, int(cost * SLACK / instance.costs[0]))


def simple_bound(instance: Instance, packing: Packing) -> tuple[float, bool]:
    """A cost that no better packing goes under, and whether there is none, by volume, weight and single units."""
    cost = instance.cost(cartons_of(packing))
    most = min(instance.by_cost, _affordable(instance, cost)) if instance.by_cost > USUAL_CARTONS else instance.by_cost
    if len(packing) <= most <= USUAL_CARTONS and cost < EXACT_COSTS:
        cheapest = next(carton_set_pages(instance, most=most, size=1))
        least, count = cheapest.costs.item(), most - cheapest.sets.tolist()[0].count(-1)
        return least, (least, count) == (cost, len(packing))
    try:
        better = next(better_sets(instance, instance.rank(cartons_of(packing)), size=1), None)
        if better is None:
            return cost, True
        if len(packing) <= instance.by_cost:
            return instance.cost(better), False
        # Fewer cartons win here whatever they cost, so the best set need not be the cheapest.
        cheapest = next(carton_set_pages(instance, most=len(packing), ceiling=cost * SLACK, size=1))
        return cheapest.costs.item(), False
    except TooManySetsError:
        cheapest_rate = (instance.costs / instance.carton_volumes).min()
        return min(cost, float(np.floor(instance.volume * cheapest_rate / SLACK))), False
