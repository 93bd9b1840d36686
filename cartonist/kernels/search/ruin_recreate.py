"""Ruin and recreate on many cartons, with an ejection pool (after Nagata and Bräysy, 2009).

The units that are in no carton wait in a pool. A step takes units out of one or two cartons, and puts back what it can
of those and of the pool. It is kept unless it leaves more worth in the pool. Units gain worth while they wait, so
awkward ones go in and easy ones come out, until the pool is empty.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import YES, helper, inlined, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.clock import spend
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.spaces import may_hold, note_least_of, open_slots, place
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.tables import (
    FREE,
    ITEM,
    PLACED,
    SLOT,
    SPACES,
    SUPPORT,
    TURNS,
    X0,
    X1,
    Box,
    Load,
    box_of,
    copy_row,
    extent,
    rotated,
    volume_of,
)

# Entries of Cartons.sizes.
POOLED, STEPS = range(2)
MOST_WORTH = 1e6
"""As a multiple of a unit's volume. It keeps the sums finite."""
ROUNDING = 1 + 1e-12
STEP_WORK, WORK_PER_SPACE, WORK_PER_NEIGHBOUR = 400.0, 45.0, 6.0


class Cartons(NamedTuple):
    """M cartons with up to K units each, and the pool."""

    rows: np.ndarray  # int64 (M, CARTON_COLUMNS)
    placed: np.ndarray  # int64 (M, K, PLACED_COLUMNS), in the sequence in which they went in
    counts: np.ndarray  # int64 (M,): the units in each
    pool: np.ndarray  # int64 (units,): the item of each waiting unit
    sizes: np.ndarray  # int64 (2,)
    items: np.ndarray
    worth: np.ndarray  # float64 (items,): what leaving a unit in the pool costs
    thinnest: np.ndarray  # int64 (items, 3): the least that an item extends along each axis


class Scratch(NamedTuple):
    load: Load  # of two slots
    chosen: np.ndarray  # int64 (2,): the carton in each slot
    loose: np.ndarray  # int64 (2 K + pool_sample,): the items of the units to put back
    keys: np.ndarray  # float64, as long
    stream: np.ndarray


class Parameters(NamedTuple):
    """`RuinRecreateSettings` describes each."""

    pool_sample: int
    carton_sample: int
    pair_chance: float
    partial_chance: float
    noise: float
    blink: float
    worth_growth: float
    worth_decay: float
    growth_period: float


@kernel
def ruin_and_recreate(cartons: Cartons, scratch: Scratch, parameters: Parameters, allowed: np.ndarray) -> None:
    """Go on until the pool is empty or the work is spent."""
    period = max(1, int(parameters.growth_period * len(cartons.rows)))
    while cartons.sizes[POOLED]:
        sampled = _sample_pool(cartons, scratch, parameters.pool_sample)
        slots, work = _choose_cartons(cartons, scratch, parameters)
        to_beat = 0.0
        for unit in range(sampled):
            to_beat += cartons.worth[scratch.loose[unit]]
        to_beat *= ROUNDING

        loose = _ruin(cartons, scratch, slots, sampled, parameters.partial_chance)
        left_out, more_work = _recreate(cartons, scratch, loose, to_beat, parameters)
        if left_out >= 0:
            _keep(cartons, scratch, slots, sampled, left_out)
        cartons.sizes[STEPS] += 1
        if cartons.sizes[STEPS] % period == 0:
            _update_worth(cartons, parameters)
        if not spend(allowed, STEP_WORK + work + more_work):
            return


@inlined
def _sample_pool(cartons: Cartons, scratch: Scratch, most: int) -> int:
    """Move a few units to the end of the pool, start `scratch.loose` with them, and count them."""
    pool, pooled = cartons.pool, cartons.sizes[POOLED]
    sampled = min(most, pooled)
    for unit in range(sampled):
        last = pooled - 1 - unit
        drawn = below(scratch.stream, last + 1)
        pool[drawn], pool[last] = pool[last], pool[drawn]
        scratch.loose[unit] = pool[last]
    return sampled


@inlined
def _choose_cartons(cartons: Cartons, scratch: Scratch, parameters: Parameters) -> tuple[int, float]:
    """Of a few cartons, take the one that the first loose unit would displace the least from, and perhaps another.

    Returns the number of cartons and the work.
    """
    count, least, work = len(cartons.rows), np.inf, 0.0
    for _ in range(1 + below(scratch.stream, parameters.carton_sample)):
        carton = below(scratch.stream, count)
        displaced = _displaced_worth(cartons, carton, scratch.loose[0])
        work += WORK_PER_NEIGHBOUR * (2 + cartons.counts[carton])
        if displaced < least:
            least, scratch.chosen[0] = displaced, carton
    if count == 1 or uniform(scratch.stream) >= parameters.pair_chance:
        return 1, work
    scratch.chosen[1] = (scratch.chosen[0] + 1 + below(scratch.stream, count - 1)) % count
    return 2, work


@helper
def _displaced_worth(cartons: Cartons, carton: int, item: int) -> float:
    """An estimate: the worth of the units that cannot lie beside the item, or else the volume that is too much."""
    thinnest, walls = cartons.thinnest, cartons.rows[carton]
    conflicting, excess = 0.0, volume_of(cartons.items, item) - volume_of(cartons.rows, carton)
    for row in range(cartons.counts[carton]):
        other = cartons.placed[carton, row, ITEM]
        fits_beside = False
        for axis in range(3):
            fits_beside |= thinnest[item, axis] + thinnest[other, axis] <= walls[axis]
        if fits_beside:
            excess += volume_of(cartons.items, other)
        else:
            conflicting += cartons.worth[other]
    return conflicting + (excess if excess > 0 or conflicting == 0 else 0.0)


@inlined
def _ruin(cartons: Cartons, scratch: Scratch, slots: int, loose: int, partial_chance: float) -> int:
    """Open the chosen cartons in the load, with the units that stay. Returns how many units are loose now.

    A partial ruin takes the units on one side of a plane or, under gravity, those that went in last.
    """
    load, stream = scratch.load, scratch.stream
    end = loose
    for slot in range(slots):
        carton = scratch.chosen[slot]
        copy_row(cartons.rows, carton, load.cartons, slot)
        for row in range(cartons.counts[carton]):
            scratch.loose[end] = cartons.placed[carton, row, ITEM]
            end += 1
    note_least_of(load, cartons.items, scratch.loose[:end])
    open_slots(load, slots)

    for slot in range(slots):
        placed, count = cartons.placed[scratch.chosen[slot]], cartons.counts[scratch.chosen[slot]]
        is_partial, axis, is_far = uniform(stream) < partial_chance, below(stream, 3), uniform(stream) < 0.5
        share = uniform(stream)
        for row in range(count):
            if load.tally[SUPPORT] == FREE:
                middle = (placed[row, X0 + axis] + placed[row, X1 + axis]) / (2 * load.cartons[slot, axis])
                stays = (middle > share) == is_far
            else:
                stays = row < share * count
            if is_partial and stays:
                place(load, cartons.items, placed[row, ITEM], slot, box_of(placed, row))
            else:
                scratch.loose[loose] = placed[row, ITEM]
                loose += 1
    return loose


@inlined
def _recreate(
    cartons: Cartons, scratch: Scratch, loose: int, to_beat: float, parameters: Parameters
) -> tuple[int, float]:
    """Place the loose units, the worthiest mostly first. Those left out end up at the start of `scratch.loose`.

    Returns their number, or -1 as soon as they are worth more than `to_beat`, and the work.
    """
    load, units, keys = scratch.load, scratch.loose, scratch.keys
    for unit in range(loose):
        item = units[unit]
        key = cartons.worth[item] * (1 + parameters.noise * uniform(scratch.stream))
        at = unit
        while at > 0 and keys[at - 1] < key:
            units[at], keys[at] = units[at - 1], keys[at - 1]
            at -= 1
        units[at], keys[at] = item, key

    left_out, missing = 0, 0.0
    work = WORK_PER_SPACE * load.tally[PLACED] * load.tally[SPACES]
    for unit in range(loose):
        item = units[unit]
        slot, box = _best_place(load, cartons.items, item, parameters.blink, scratch.stream)
        work += WORK_PER_SPACE * (1 + load.tally[SPACES])
        if slot >= 0:
            place(load, cartons.items, item, slot, box)
            continue
        units[left_out] = item
        left_out += 1
        missing += cartons.worth[item]
        if missing > to_beat:
            return -1, work
    return left_out, work


@helper
def _best_place(load: Load, items: np.ndarray, item: int, blink: float, stream: np.ndarray) -> tuple[int, Box]:
    """The slot and box in which the unit fills its space most nearly along each axis, or slot -1."""
    best, best_slot, best_box = 0.0, -1, (0, 0, 0, 0, 0, 0)
    for space in range(load.tally[SPACES]):
        if not may_hold(load, space, items, item):
            continue
        x, y, z = extent(load.spaces, space)
        for turn in range(items[item, TURNS]):
            sides = rotated(items, item, turn)
            if (sides[0] > x) | (sides[1] > y) | (sides[2] > z):
                continue
            tightness = (sides[0] / x) ** 2 + (sides[1] / y) ** 2 + (sides[2] / z) ** 2
            tightness *= 1 + blink * uniform(stream)
            if tightness > best:
                box = position(load, space, sides, items, item, ONE, YES)
                if box[X0] != NOWHERE:
                    best, best_slot, best_box = tightness, load.spaces[space, SLOT], box
    return best_slot, best_box


@inlined
def _keep(cartons: Cartons, scratch: Scratch, slots: int, sampled: int, left_out: int) -> None:
    """Make the load the chosen cartons' contents, unless one of them would then have more than K units."""
    load = scratch.load
    in_second = 0
    for row in range(load.tally[PLACED]):
        in_second += load.placed[row, SLOT]
    if max(in_second, load.tally[PLACED] - in_second) > cartons.placed.shape[1]:
        return
    for slot in range(slots):
        cartons.counts[scratch.chosen[slot]] = 0
    for row in range(load.tally[PLACED]):
        carton = scratch.chosen[load.placed[row, SLOT]]
        copy_row(load.placed, row, cartons.placed[carton], cartons.counts[carton])
        cartons.counts[carton] += 1
    cartons.sizes[POOLED] -= sampled
    for unit in range(left_out):
        cartons.pool[cartons.sizes[POOLED]] = scratch.loose[unit]
        cartons.sizes[POOLED] += 1


@inlined
def _update_worth(cartons: Cartons, parameters: Parameters) -> None:
    worth = cartons.worth
    for item in range(len(worth)):
        worth[item] += parameters.worth_decay * (volume_of(cartons.items, item) - worth[item])
    for item in cartons.pool[: cartons.sizes[POOLED]]:
        worth[item] = min(worth[item] * parameters.worth_growth, MOST_WORTH * volume_of(cartons.items, item))
