"""What the orders of a history would cost in sets of one or two cartons, as best fit packs them."""

from typing import Any, NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, helper, kernel
from cartonist.kernels.search.heuristics import BEST_FIT, first_fit
from cartonist.kernels.tables import (
    ITEM,
    PAYLOAD,
    PLACED,
    SLACK,
    SLOT,
    STOCK,
    SUPPORT,
    WEIGHT,
    Load,
    fits_within,
    in_steps,
    volume_of,
)

# Columns of History.facts. Each order has its own grid, so a carton is divided by its STEP.
FIRST_ITEM, END_ITEM, FIRST_UNIT, END_UNIT, STEP, ORDER_SUPPORT, MOST_CARTONS, FEWEST, ZONE = range(9)
UP_TO, PRICE = range(2)
# Columns of `chosen`: an order's cartons, and how many of them are over the cap on empty space.
FIRST, SECOND, TOO_EMPTY = range(3)
OVERFLOW_CARTONS = 3
UNCAPPED = 0
OVERFLOW_FILL = 0.5
OVERFLOW_PENALTY = 1.5
"""Keeps the search from saving volume by cutting ordinary orders into ever more cartons."""
SETS_PER_WORK = 64
"""Passing over this many carton sets takes as long as one unit of work."""
EVERYTHING = -2
"""For `changed`: nothing is known about this catalogue yet."""


class History(NamedTuple):
    items: np.ndarray  # int64 (rows, ITEM_COLUMNS)
    counts: np.ndarray  # int64 (rows,)
    units: np.ndarray  # int64 (units,): each unit's item, counted within its order
    turns: np.ndarray  # int64 (0,): best fit chooses the rotations
    facts: np.ndarray  # int64 (orders, 9)
    weight_steps: np.ndarray  # float64 (orders,)
    volumes: np.ndarray  # float64 (orders,), on the order's grid
    weights: np.ndarray  # int64 (orders,), likewise
    bare_volumes: np.ndarray  # float64 (rows,): of one unit without its wrapping, in the orders' units


class Catalogue(NamedTuple):
    cartons: np.ndarray  # int64 (cartons, CARTON_COLUMNS), in ticks
    bands: np.ndarray  # float64 (cartons, zones, bands, 2): the PRICE UP_TO each payload; the last may be repeated
    sets: np.ndarray  # int64 (sets, 2)
    set_costs: np.ndarray  # float64 (sets,): the least that each can cost, rising
    least_goods: np.ndarray  # float64 (cartons,): the bare volume that brings each within the cap on empty space


@kernel
def reprice(
    history: History,
    first: int,
    end: int,
    catalogue: Catalogue,
    changed: int,
    chosen: np.ndarray,
    costs: np.ndarray,
    scaled: np.ndarray,
    load: Load,
) -> int:
    """Bring `chosen` (orders, 3) and `costs` up to date for these orders, and return the work done.

    An order that did not use the `changed` size only tries the better sets that have it. One that cannot ship costs
    infinity.
    """
    carton_sets, set_costs = catalogue.sets, catalogue.set_costs
    work = 0
    for order in range(first, end):
        facts, best = history.facts[order], chosen[order]
        anew = changed == EVERYTHING or best[FIRST] < 0 or changed in (best[FIRST], best[SECOND])
        if anew:
            costs[order], best[FIRST], best[SECOND], best[TOO_EMPTY] = np.inf, -1, -1, OVERFLOW_CARTONS
        work += _begin(history, order, catalogue, scaled, load)
        for index in range(len(carton_sets)):
            a, b = carton_sets[index, 0], carton_sets[index, 1]
            split = facts[FEWEST] and best[SECOND] >= 0
            whole = facts[FEWEST] and best[SECOND] < 0 <= best[FIRST]
            if set_costs[index] >= costs[order] and not split:
                break
            if not (anew or changed in (a, b)) or (b >= 0 and (facts[MOST_CARTONS] == 1 or whole)):
                continue
            ceiling = np.inf if split and b < 0 else costs[order]
            cost, packing_work = _cost_in_set(history, order, catalogue, index, ceiling, scaled, load)
            work += packing_work
            if cost < ceiling:
                costs[order], best[FIRST], best[SECOND] = cost, a, b
                best[TOO_EMPTY] = _too_empty(history.bare_volumes[facts[FIRST_ITEM] :], catalogue, index, load)
        if costs[order] == np.inf and facts[MOST_CARTONS] == UNCAPPED:
            rows = slice(facts[FIRST_ITEM], facts[END_ITEM])
            prices = catalogue.bands[:, facts[ZONE], -1, PRICE]
            costs[order] = _overflow_cost(history.items[rows], history.counts[rows], scaled, prices)
    return work


@kernel
def price_every_set(
    history: History,
    order: int,
    catalogue: Catalogue,
    costs: np.ndarray,
    alone: np.ndarray,
    scaled: np.ndarray,
    load: Load,
) -> int:
    """Fill `costs` (sets,) with what one order costs in each carton set, and return the work done.

    A set costs infinity if it does not hold the order. So does a pair that is no cheaper than one of its cartons
    alone. `alone` (cartons,) is scratch.
    """
    carton_sets, set_costs = catalogue.sets, catalogue.set_costs
    work = _begin(history, order, catalogue, scaled, load) + len(carton_sets) // SETS_PER_WORK
    alone[:] = np.inf
    for index in range(len(carton_sets)):  # a carton comes before its pairs, since they cost no less
        a, b = carton_sets[index, 0], carton_sets[index, 1]
        ceiling = np.inf if b < 0 else min(alone[a], alone[b])
        costs[index] = np.inf
        if set_costs[index] < ceiling:
            cost, packing_work = _cost_in_set(history, order, catalogue, index, ceiling, scaled, load)
            work += packing_work
            if cost < ceiling:
                costs[index] = cost
        if b < 0:
            alone[a] = costs[index]
    return work


@helper
def _begin(history: History, order: int, catalogue: Catalogue, scaled: np.ndarray, load: Load) -> int:
    """Put the cartons on the order's grid, and return the work that it took."""
    facts = history.facts[order]
    payloads = catalogue.bands[:, facts[ZONE], -1, UP_TO]
    _scale(catalogue.cartons, payloads, facts[STEP], history.weight_steps[order], scaled)
    load.tally[SUPPORT] = facts[ORDER_SUPPORT]
    return 1 + len(catalogue.cartons) // 4


@helper
def _cost_in_set(
    history: History, order: int, catalogue: Catalogue, index: int, ceiling: float, scaled: np.ndarray, load: Load
) -> tuple[float, int]:
    """The order's cost in one carton set, and the work done. A set that cannot beat `ceiling` is not packed."""
    facts, step, weight = history.facts[order], history.weight_steps[order], history.weights[order]
    a, b = catalogue.sets[index, 0], catalogue.sets[index, 1]
    if (volume_of(scaled, a) + (volume_of(scaled, b) if b >= 0 else 0.0)) * SLACK < history.volumes[order]:
        return np.inf, 0
    bands = catalogue.bands[:, facts[ZONE]]
    if b < 0:
        least = _price(bands[a], weight, step)
    else:  # one of the two has half of the weight
        halves = _price(bands[a], weight // 2, step), _price(bands[b], weight // 2, step)
        least = min(halves[0] + bands[b, 0, PRICE], halves[1] + bands[a, 0, PRICE])
    if least >= ceiling:
        return np.inf, 0
    items, units = (
        history.items[facts[FIRST_ITEM] : facts[END_ITEM]],
        history.units[facts[FIRST_UNIT] : facts[END_UNIT]],
    )
    rule: Any = np.int64(BEST_FIT)  # a literal would compile a second copy of first_fit
    fits = first_fit(load, items, units, history.turns, rule, scaled, catalogue.sets[index : index + 1], NO)
    work = (1 + load.tally[PLACED]) * (8 + load.tally[PLACED]) // 12
    if fits != 0:
        return np.inf, work
    first_load = scaled[a, PAYLOAD] - load.cartons[0, PAYLOAD]
    return _price(bands[a], first_load, step) + (_price(bands[b], weight - first_load, step) if b >= 0 else 0), work


@helper
def _too_empty(bare_volumes: np.ndarray, catalogue: Catalogue, index: int, load: Load) -> int:
    """How many cartons of the set that was just packed are over the cap on empty space."""
    count = 0
    for slot in range(2):
        goods = 0.0
        for unit in range(load.tally[PLACED]):
            if load.placed[unit, SLOT] == slot:
                goods += bare_volumes[load.placed[unit, ITEM]]
        if goods > 0 and goods < catalogue.least_goods[catalogue.sets[index, slot]]:
            count += 1
    return count


@helper
def _price(bands: np.ndarray, weight: int, step: float) -> float:
    for band in range(len(bands)):
        if weight * step <= bands[band, UP_TO]:
            return bands[band, PRICE]
    return np.inf


@helper
def _overflow_cost(items: np.ndarray, counts: np.ndarray, cartons: np.ndarray, prices: np.ndarray) -> float:
    """A guess, on the high side, for an order that needs three cartons or more. Infinite if a unit fits none."""
    total = dearest = 0.0
    for item in range(len(items)):
        cheapest = np.inf
        for carton in range(len(cartons)):
            walls = cartons[carton]
            if walls[STOCK] and prices[carton] < np.inf and fits_within(items, item, walls[0], walls[1], walls[2]):
                dearest = max(dearest, prices[carton])
                by_volume = volume_of(items, item) / (OVERFLOW_FILL * volume_of(cartons, carton))
                if items[item, WEIGHT] <= walls[PAYLOAD]:
                    share = max(by_volume, items[item, WEIGHT] / (walls[PAYLOAD] + 1.0))
                    cheapest = min(cheapest, share * prices[carton])
        total += counts[item] * cheapest
    return OVERFLOW_PENALTY * max(total, OVERFLOW_CARTONS * dearest)


@helper
def _scale(cartons: np.ndarray, payloads: np.ndarray, step: int, weight_step: float, scaled: np.ndarray) -> None:
    for carton in range(len(cartons)):
        for axis in range(3):
            scaled[carton, axis] = max(0, cartons[carton, axis]) // step
        scaled[carton, PAYLOAD] = in_steps(payloads[carton], weight_step)
