"""Simulated annealing on which units share a carton and on its size, for orders in which weight binds.

Weight is checked first, which is quick, and only a move that survives that is packed, by best fit.
"""

from typing import Any, NamedTuple

import numpy as np

from cartonist.compiler.jit import YES, helper, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.clock import spend
from cartonist.kernels.search.heuristics import BEST_FIT, first_fit
from cartonist.kernels.tables import CARTON_ID, ITEM, PAYLOAD, PLACED, STOCK, WEIGHT, Load, volume_of

TEMPERATURE = 0.03
PER_UNIT, FLAW = 2.0, 0.05
"""What a part pays for each mean unit of weight or volume that it cannot take, and for there being any."""
# Columns of Assignment.offers.
LIGHTEST, HEAVIER = range(2)
# Columns of Assignment.values.
PRICE, PENALTY = range(2)


class Assignment(NamedTuple):
    items: np.ndarray
    units: np.ndarray  # int64 (n,): each one's item, largest first
    cartons: np.ndarray  # with the stock that is left for these units
    strong: np.ndarray  # the same, but able to bear anything
    prices: np.ndarray  # float64 (cartons,): costs, on a scale on which a usual carton is worth about 1
    offers: np.ndarray  # int64 (cartons, 2): the lightest offer of the same carton, and the next heavier one or -1
    on_offer: np.ndarray  # int64: the cartons in stock
    parts: np.ndarray  # int64 (n,): each unit's part
    chosen: np.ndarray  # int64 (k,): each part's carton
    values: np.ndarray  # float64 (k, 2)
    sequence: np.ndarray  # int64 (n,)
    one_set: np.ndarray  # int64 (1, 1)
    means: tuple[float, float]  # a unit's weight and volume


@kernel
def reassign(assignment: Assignment, load: Load, cost_to_beat: float, stream: np.ndarray, allowed: np.ndarray) -> bool:
    """Go on until the work is spent, or the parts all fit at a price under `cost_to_beat`, and say which."""
    parts, chosen, values = assignment.parts, assignment.chosen, assignment.values
    for part in range(len(chosen)):
        chosen[part], values[part, PRICE], values[part, PENALTY] = _weigh(assignment, part, chosen[part])
        values[part, PENALTY] += _misfit(assignment, load, part, chosen[part], allowed)
    while not _is_under(assignment, cost_to_beat):
        if not spend(allowed, 100.0 + 4 * len(parts)):
            return False
        one, other, kind = below(stream, len(parts)), below(stream, len(parts)), uniform(stream)
        a, b, own = parts[one], below(stream, len(chosen)) if kind < 0.4 else parts[other], parts[other]
        if a == b:
            continue
        if kind >= 0.15:
            parts[one], parts[other] = b, a if kind >= 0.4 else (b if other == one else own)
        changes = kind < 0.15 or uniform(stream) < 0.3
        room = values[a, PRICE] + values[a, PENALTY] + values[b, PRICE] + values[b, PENALTY]
        room -= TEMPERATURE * np.log(1 - uniform(stream))
        carton_b, price_b, penalty_b = _weigh(assignment, b, _another(assignment, b, stream) if changes else chosen[b])
        carton_a, price_a, penalty_a = _weigh(assignment, a, chosen[a])
        room -= price_a + price_b
        if penalty_a + penalty_b <= room:
            penalty_b += _misfit(assignment, load, b, carton_b, allowed)
        if penalty_a + penalty_b <= room:
            penalty_a = (
                penalty_a + _misfit(assignment, load, a, carton_a, allowed) if kind >= 0.15 else values[a, PENALTY]
            )
        if penalty_a + penalty_b <= room:
            chosen[a], values[a, PRICE], values[a, PENALTY] = carton_a, price_a, penalty_a
            chosen[b], values[b, PRICE], values[b, PENALTY] = carton_b, price_b, penalty_b
        else:
            parts[other], parts[one] = own, a
    return True


@helper
def _is_under(assignment: Assignment, cost_to_beat: float) -> bool:
    price = 0.0
    for part in range(len(assignment.chosen)):
        price += np.inf if assignment.values[part, PENALTY] else assignment.values[part, PRICE]
    return price < cost_to_beat


@helper
def _another(assignment: Assignment, part: int, stream: np.ndarray) -> int:
    """A carton in stock: any, or one of about the same cost."""
    listed, cartons, place = assignment.on_offer, assignment.cartons, 0
    while place < len(listed) - 1 and listed[place] < assignment.chosen[part]:
        place += 1
    step = int(len(listed) * uniform(stream) ** 3) + 1
    carton, taken = listed[(place + (step if uniform(stream) < 0.5 else -step)) % len(listed)], 0
    for other in range(len(assignment.chosen)):
        taken += other != part and cartons[assignment.chosen[other], CARTON_ID] == cartons[carton, CARTON_ID]
    return carton if taken < cartons[carton, STOCK] else assignment.chosen[part]


@helper
def _weigh(assignment: Assignment, part: int, carton: int) -> tuple[int, float, float]:
    """The carton's offer for the part, its price, and a penalty for too much weight or volume."""
    weight, volume = 0, 0.0
    for unit in range(len(assignment.parts)):
        if assignment.parts[unit] == part:
            weight += assignment.items[assignment.units[unit], WEIGHT]
            volume += volume_of(assignment.items, assignment.units[unit])
    carton = assignment.offers[carton, LIGHTEST]
    while weight > assignment.cartons[carton, PAYLOAD] and assignment.offers[carton, HEAVIER] >= 0:
        carton = assignment.offers[carton, HEAVIER]
    over = max(weight - assignment.cartons[carton, PAYLOAD], 0) / assignment.means[0]
    over += max(volume - volume_of(assignment.cartons, carton), 0.0) / assignment.means[1]
    return carton, assignment.prices[carton] if volume else 0.0, FLAW + PER_UNIT * over if over else 0.0


@helper
def _misfit(assignment: Assignment, load: Load, part: int, carton: int, allowed: np.ndarray) -> float:
    """A penalty for what best fit leaves out."""
    count, missing = 0, 0.0
    for unit in range(len(assignment.parts)):
        if assignment.parts[unit] == part:
            assignment.sequence[count], count = assignment.units[unit], count + 1
            missing += volume_of(assignment.items, assignment.units[unit])
    rule: Any = np.int64(BEST_FIT)  # a literal would compile a second copy of first_fit
    partial = YES
    assignment.one_set[0, 0], no_turns = carton, assignment.sequence[:0]
    first_fit(
        load,
        assignment.items,
        assignment.sequence[:count],
        no_turns,
        rule,
        assignment.strong,
        assignment.one_set,
        partial,
    )
    spend(allowed, count * (250.0 + 40 * count))
    for row in range(load.tally[PLACED]):
        missing -= volume_of(assignment.items, load.placed[row, ITEM])
    return 0.0 if load.tally[PLACED] == count else 4 * FLAW + PER_UNIT * max(missing, 0.0) / assignment.means[1]
