"""What an order history would cost with a catalogue in which one size has changed."""

from typing import Any, NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, helper, kernel
from cartonist.kernels.search.heuristics import BEST_FIT, first_fit
from cartonist.kernels.tables import (
    PAYLOAD,
    PLACED,
    SLACK,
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
UNCAPPED = 0
OVERFLOW_FILL = 0.5
OVERFLOW_PENALTY = 1.5
"""Keeps the search from saving volume by cutting ordinary orders into ever more cartons."""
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


class Catalogue(NamedTuple):
    cartons: np.ndarray  # int64 (cartons, CARTON_COLUMNS), in ticks
    bands: np.ndarray  # float64 (cartons, zones, bands, 2): the PRICE UP_TO each payload; the last may be repeated
    sets: np.ndarray  # int64 (sets, 2)
    set_costs: np.ndarray  # float64 (sets,): the least that each can cost, rising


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
    """Bring `chosen` (orders, 2) and `costs` up to date for these orders, and return the work done.

    An order that did not use the `changed` size only tries the better sets that have it. One that cannot ship costs
    infinity.
    """
    rule: Any = np.int64(BEST_FIT)  # a literal would compile a second copy of first_fit
    partial = NO
    cartons, _, carton_sets, set_costs = catalogue
    work = 0
    for order in range(first, end):
        facts = history.facts[order]
        items, units = (
            history.items[facts[FIRST_ITEM] : facts[END_ITEM]],
            history.units[facts[FIRST_UNIT] : facts[END_UNIT]],
        )
        anew = (
            changed == EVERYTHING or chosen[order, 0] < 0 or chosen[order, 0] == changed or chosen[order, 1] == changed
        )
        if anew:
            costs[order], chosen[order, 0], chosen[order, 1] = np.inf, -1, -1
        bands, step, weight = catalogue.bands[:, facts[ZONE]], history.weight_steps[order], history.weights[order]
        _scale(cartons, bands[:, -1, UP_TO], facts[STEP], step, scaled)
        load.tally[SUPPORT] = facts[ORDER_SUPPORT]
        work += 1 + len(cartons) // 4
        for index in range(len(carton_sets)):
            a, b = carton_sets[index, 0], carton_sets[index, 1]
            split, whole = (
                facts[FEWEST] and chosen[order, 1] >= 0,
                facts[FEWEST] and chosen[order, 1] < 0 <= chosen[order, 0],
            )
            if set_costs[index] >= costs[order] and not split:
                break
            if not (anew or changed in (a, b)) or (b >= 0 and (facts[MOST_CARTONS] == 1 or whole)):
                continue
            bar = np.inf if split and b < 0 else costs[order]
            if b < 0:
                least = _price(bands[a], weight, step)
            else:  # one of the two has half of the weight
                halves = _price(bands[a], weight // 2, step), _price(bands[b], weight // 2, step)
                least = min(halves[0] + bands[b, 0, PRICE], halves[1] + bands[a, 0, PRICE])
            if least >= bar:
                continue
            if (volume_of(scaled, a) + (volume_of(scaled, b) if b >= 0 else 0.0)) * SLACK < history.volumes[order]:
                continue
            fits = first_fit(load, items, units, history.turns, rule, scaled, carton_sets[index : index + 1], partial)
            work += (1 + load.tally[PLACED]) * (8 + load.tally[PLACED]) // 12
            if fits == 0:
                first_load = scaled[a, PAYLOAD] - load.cartons[0, PAYLOAD]
                cost = _price(bands[a], first_load, step) + (
                    _price(bands[b], weight - first_load, step) if b >= 0 else 0
                )
                if cost < bar:
                    costs[order], chosen[order, 0], chosen[order, 1] = cost, a, b
        if costs[order] == np.inf and facts[MOST_CARTONS] == UNCAPPED:
            counts = history.counts[facts[FIRST_ITEM] : facts[END_ITEM]]
            costs[order] = _overflow_cost(items, counts, scaled, bands[:, -1, PRICE])
    return work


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
    return OVERFLOW_PENALTY * max(total, 3 * dearest)


@helper
def _scale(cartons: np.ndarray, payloads: np.ndarray, step: int, weight_step: float, scaled: np.ndarray) -> None:
    for carton in range(len(cartons)):
        for axis in range(3):
            scaled[carton, axis] = max(0, cartons[carton, axis]) // step
        scaled[carton, PAYLOAD] = in_steps(payloads[carton], weight_step)
