"""Do these units fit this carton set? A complete search over which carton each unit goes into.

Volume, weight and rescaled volumes prune the assignments. Each one that survives is checked carton by carton. A
carton that fails gives a core, a few units that cannot share it, and no later assignment in any set repeats one.
"""

from typing import NamedTuple

import numpy as np

from cartonist.kernels.chance import scramble
from cartonist.kernels.clock import WORK, spend
from cartonist.kernels.relations import FITS, HEAD, NO_FIT, SIZE, UNKNOWN, Relations, decide
from cartonist.kernels.scales import KEPT, MARGIN
from cartonist.kernels.tables import ITEM, PAYLOAD, SLACK, SLOT, WEIGHT, X0, X1, copy_row, volume_of
from cartonist.problem.jit import helper, kernel

# A verdict is remembered with the work that went into it, so that an UNKNOWN is only retried with more.
CARTON, MEMBERS, VERDICT, EFFORT = range(4)
# Columns of Proof.slots.
CONTENTS, LOAD_WEIGHT = range(2)


class Proof(NamedTuple):
    """What is known about an order's n largest units, over all carton sets. A set of units is a bit mask."""

    items: np.ndarray  # int64 (items, ITEM_COLUMNS)
    units: np.ndarray  # int64 (n,): each unit's item
    cartons: np.ndarray  # int64 (cartons, CARTON_COLUMNS)
    shares: np.ndarray  # float32 (cartons, items, KEPT), filled for the cartons of the set in hand
    verdicts: np.ndarray  # int64 (a power of two, 4): a cache
    cores: np.ndarray  # int64 (n, capacity, 2): (CARTON, MEMBERS), filed under their last unit; row 0 holds the count
    chosen: np.ndarray  # int64 (n + 1,): each unit's slot
    slots: np.ndarray  # int64 (most slots, 2)
    sums: np.ndarray  # float32 (n, KEPT): the shares in a unit's carton, up to and including that unit
    placed: np.ndarray  # int64 (n, PLACED_COLUMNS): the packing, after FITS


@kernel
def check_set(proof: Proof, shop: Relations, carton_set: np.ndarray, allowed: np.ndarray) -> int:
    """FITS, NO_FIT or UNKNOWN. It gives up at the first carton that it cannot decide with a third of its work."""
    count, chosen, slots = len(proof.units), proof.chosen, proof.slots
    effort = allowed[WORK] / 3
    for slot in range(len(carton_set)):
        slots[slot, CONTENTS] = slots[slot, LOAD_WEIGHT] = 0
    unit, chosen[0] = 0, -1
    while unit >= 0:
        if unit == count:
            verdict, unit = _check_cartons(proof, shop, carton_set, effort, allowed)
            if verdict != NO_FIT:
                return verdict
            for later in range(count - 1, unit, -1):
                _take_out(proof, later)
        if chosen[unit] >= 0:
            _take_out(proof, unit)
        slot = chosen[unit] + 1
        if slot == 0 and unit > 0 and proof.units[unit] == proof.units[unit - 1]:
            slot = chosen[unit - 1]  # identical units fill the slots in order
        while slot < len(carton_set) and not _admits(proof, carton_set, slot, unit):
            slot += 1
        if not spend(allowed, 60.0 + 2.0 * proof.cores[unit, 0, 0]):
            return UNKNOWN
        if slot == len(carton_set):
            unit -= 1
            continue
        chosen[unit], chosen[unit + 1] = slot, -1
        slots[slot, CONTENTS] |= 1 << unit
        slots[slot, LOAD_WEIGHT] += proof.items[proof.units[unit], WEIGHT]
        unit += 1
    return NO_FIT


@helper
def _take_out(proof: Proof, unit: int) -> None:
    proof.slots[proof.chosen[unit], CONTENTS] &= ~(1 << unit)
    proof.slots[proof.chosen[unit], LOAD_WEIGHT] -= proof.items[proof.units[unit], WEIGHT]


@helper
def _admits(proof: Proof, carton_set: np.ndarray, slot: int, unit: int) -> bool:
    """Whether no cheap test keeps the unit out of the slot. This also writes the unit's row of `sums`."""
    carton, item, members = carton_set[slot], proof.units[unit], proof.slots[slot, CONTENTS]
    if slot > 0 and carton == carton_set[slot - 1] and proof.slots[slot - 1, CONTENTS] == 0:
        return False  # identical cartons are opened in order
    if proof.slots[slot, LOAD_WEIGHT] + proof.items[item, WEIGHT] > proof.cartons[carton, PAYLOAD]:
        return False
    volume, previous = volume_of(proof.items, item), -1
    for other in range(unit):
        if members >> other & 1:
            volume, previous = volume + volume_of(proof.items, proof.units[other]), other
    if volume > volume_of(proof.cartons, carton) * SLACK:
        return False
    over = False
    for scale in range(KEPT):
        total = proof.shares[carton, item, scale] + (proof.sums[previous, scale] if previous >= 0 else np.float32(0))
        proof.sums[unit, scale] = total
        over |= total > 1 + MARGIN
    if over:
        return False
    members |= 1 << unit
    for core in range(1, proof.cores[unit, 0, 0] + 1):
        if proof.cores[unit, core, MEMBERS] & ~members == 0:
            roomier = proof.cartons[proof.cores[unit, core, CARTON]]
            walls = proof.cartons[carton]
            if walls[0] <= roomier[0] and walls[1] <= roomier[1] and walls[2] <= roomier[2]:
                return False
    return True


@helper
def _check_cartons(
    proof: Proof, shop: Relations, carton_set: np.ndarray, effort: float, allowed: np.ndarray
) -> tuple[int, int]:
    """The verdict on a whole assignment, and after NO_FIT the unit to move.

    The largest units are checked first, one more at a time, since a few of them are far quicker to refute than all.
    """
    doubtful = 0
    for unit in range(1, len(proof.units)):
        slot = proof.chosen[unit]
        members = proof.slots[slot, CONTENTS] & ((2 << unit) - 1)
        last = members == proof.slots[slot, CONTENTS]
        before = allowed[WORK]
        share = effort if last or not doubtful >> slot & 1 else effort / 8
        verdict = _verdict(proof, shop, carton_set[slot], members, share, allowed)
        if verdict == NO_FIT:
            _learn_core(proof, shop, carton_set[slot], members, unit, before - allowed[WORK], allowed)
            return NO_FIT, unit
        doubtful = doubtful | 1 << slot if verdict == UNKNOWN else doubtful & ~(1 << slot)
    if doubtful:
        return UNKNOWN, 0
    allowed[WORK] = np.inf  # each carton is known to fit, and the search repeats exactly
    for slot in range(len(carton_set)):
        members = proof.slots[slot, CONTENTS]
        if members and _search(proof, shop, carton_set[slot], members, allowed) != FITS:
            return UNKNOWN, 0
        row = 0
        for unit in range(len(proof.units)):
            if members >> unit & 1:
                for axis in range(3):
                    proof.placed[unit, X0 + axis] = shop.states[0, row, HEAD + axis]
                    proof.placed[unit, X1 + axis] = shop.states[0, row, HEAD + axis] + shop.states[0, row, SIZE + axis]
                proof.placed[unit, SLOT], proof.placed[unit, ITEM] = slot, proof.units[unit]
                row += 1
    return FITS, 0


@helper
def _learn_core(
    proof: Proof, shop: Relations, carton: int, members: int, last: int, effort: float, allowed: np.ndarray
) -> None:
    """Drop each unit that the failure does not need, smallest first, and file what is left."""
    for unit in range(last - 1, -1, -1):
        fewer = members & ~(1 << unit)
        if fewer != members and _verdict(proof, shop, carton, fewer, 2 * effort + 2e4, allowed) == NO_FIT:
            members = fewer
    cores = proof.cores[last]
    if cores[0, 0] + 1 < len(cores):
        cores[0, 0] += 1
        cores[cores[0, 0], CARTON], cores[cores[0, 0], MEMBERS] = carton, members


@helper
def _verdict(proof: Proof, shop: Relations, carton: int, members: int, effort: float, allowed: np.ndarray) -> int:
    key = scramble(np.uint64(members) * np.uint64(4099) + np.uint64(carton))
    known = proof.verdicts[key % np.uint64(len(proof.verdicts))]
    effort = min(effort, allowed[WORK], 1e18)
    if known[CARTON] == carton and known[MEMBERS] == members and (known[VERDICT] or known[EFFORT] >= effort):
        return known[VERDICT]
    if effort <= 0:
        return UNKNOWN
    spare = allowed[WORK] - effort
    allowed[WORK] = effort
    verdict = _search(proof, shop, carton, members, allowed)
    allowed[WORK] += spare
    known[CARTON], known[MEMBERS], known[VERDICT], known[EFFORT] = carton, members, verdict, int(effort)
    return verdict


@helper
def _search(proof: Proof, shop: Relations, carton: int, members: int, allowed: np.ndarray) -> int:
    count = 0
    for unit in range(len(proof.units)):
        if members >> unit & 1:
            copy_row(proof.items, proof.units[unit], shop.units, count)
            count += 1
    return decide(shop, count, proof.cartons[carton], allowed)
