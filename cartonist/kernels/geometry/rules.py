"""Every rule on which units may share a carton, and on where one may stand.

A method that places units asks `may_join` and `stands`, and tells `charge` what it did, so none knows a rule by name.
A rule on standing needs gravity: a unit is then carried from the moment that it is placed, and settling moves nothing.
"""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.geometry.piles import FALLS, pile_margin
from cartonist.kernels.tables import (
    COUNTED_AS,
    FRAGILE,
    FREE,
    FULL_SUPPORT,
    GROUP,
    ITEM,
    LEAN,
    MAX_LOAD,
    MAX_PER_CARTON,
    ON_TOP_BANNED,
    PAYLOAD,
    PLACED,
    PRESSED,
    SLOT,
    SPARE_LOAD,
    SUPPORT,
    UNLIMITED,
    WEIGHT,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    box_of,
    extent,
    shared_area,
    volume_of,
)

Stack = tuple[int, int]
"""A box holds units of one item: this many side by side, in this many layers."""
ONE = (1, 1)


@inlined
def may_join(load: Load, slot: int, items: np.ndarray, item: int) -> bool:
    """Whether one more unit may go into the slot, wherever it then lies."""
    return items[item, WEIGHT] <= load.cartons[slot, PAYLOAD] and (
        not (items[item, GROUP] | items[item, MAX_PER_CARTON]) or _welcome(load, slot, items, item) > 0
    )


@inlined
def most_joining(load: Load, slot: int, items: np.ndarray, item: int) -> int:
    """How many more may."""
    by_weight = load.cartons[slot, PAYLOAD] // items[item, WEIGHT] if items[item, WEIGHT] else UNLIMITED
    return min(by_weight, _welcome(load, slot, items, item))


@helper
def _welcome(load: Load, slot: int, items: np.ndarray, item: int) -> int:
    """How many more units of the item the slot's other units allow."""
    group, most = items[item, GROUP], items[item, MAX_PER_CARTON]
    room = most or UNLIMITED
    for row in range(load.tally[PLACED] - 1, -1, -1):
        other = load.placed[row, ITEM]
        if not (group or most):
            break
        if load.placed[row, SLOT] != slot:
            continue
        if group and items[other, GROUP]:
            if items[other, GROUP] != group:
                return 0
            group = 0  # the rest agree with this one
        if most and items[other, COUNTED_AS] == items[item, COUNTED_AS]:
            x, y, z = extent(load.placed, row)
            room -= int(float(x) * y * z / volume_of(items, item) + 0.5)
    return room


@inlined
def most_layers(items: np.ndarray, item: int) -> int:
    """How many units of the item may stand on one another."""
    if items[item, MAX_LOAD] and items[item, WEIGHT] and not items[item, FRAGILE]:
        return 1 + (items[item, MAX_LOAD] - 1) // items[item, WEIGHT]
    return 1 if items[item, FRAGILE] else UNLIMITED


@inlined
def stands(load: Load, slot: int, box: Box, items: np.ndarray, item: int, stack: Stack) -> bool:
    """Under gravity: whether the box may be there."""
    return standing_margin(load, slot, box, items, item, stack) > FALLS


@inlined
def standing_margin(load: Load, slot: int, box: Box, items: np.ndarray, item: int, stack: Stack) -> float:
    """FALLS unless the box `stands`. Otherwise it is 1 between walls, and on a pallet up to 1 for the firmest pile.

    A pile's statics are worked out unit by unit, so a pallet takes no box of several.
    """
    if not _is_carried(load, slot, box, items, item, stack):
        return FALLS
    if not load.cartons[slot, LEAN]:
        return 1.0
    return pile_margin(load, slot, box, items, item) if stack == ONE else FALLS


@helper
def _is_carried(load: Load, slot: int, box: Box, items: np.ndarray, item: int, stack: Stack) -> bool:
    """Whether the box is carried well enough, and by units that can bear it.

    Where loads count, it may not touch a unit above it. So a unit's load only ever comes from later ones.
    """
    placed, carried = load.placed, 0.0
    limited, roofed = items[item, MAX_LOAD] > 0, False
    for row in range(load.tally[PLACED]):
        if placed[row, SLOT] == slot:
            limited |= placed[row, SPARE_LOAD] < UNLIMITED
            if placed[row, Z1] == box[Z0]:
                area = shared_area(placed, row, box)
                if area > 0 and placed[row, ON_TOP_BANNED]:
                    return False
                carried += area
            elif placed[row, Z0] == box[Z1]:
                roofed |= shared_area(placed, row, box) > 0
    if roofed and (limited or items[item, FRAGILE]):
        return False
    # Only full support says anything about each single unit at the bottom of several.
    needed = (
        float(box[X1] - box[X0]) * float(box[Y1] - box[Y0]) * (load.tally[SUPPORT] if stack[0] == 1 else FULL_SUPPORT)
    )
    if box[Z0] > 0 and (carried == 0 or carried * FULL_SUPPORT < needed):
        return False
    return not limited or _press(load, slot, box, items[item, WEIGHT] * stack[0] * stack[1])


@inlined
def charge(load: Load, items: np.ndarray, stack: Stack) -> None:
    """Account for the placement that was just written after the load's last, and count it in."""
    row = load.tally[PLACED]
    item = load.placed[row, ITEM]
    load.cartons[load.placed[row, SLOT], PAYLOAD] -= items[item, WEIGHT] * stack[0] * stack[1]
    load.placed[row, ON_TOP_BANNED], load.placed[row, SPARE_LOAD] = items[item, FRAGILE], UNLIMITED
    if load.tally[SUPPORT] != FREE:
        _charge_loads(load, items, stack)
    load.tally[PLACED] = row + 1


@helper
def _charge_loads(load: Load, items: np.ndarray, stack: Stack) -> None:
    placed, new = load.placed, load.tally[PLACED]
    item, slot, limited = placed[new, ITEM], placed[new, SLOT], False
    if items[item, MAX_LOAD]:  # whatever comes on top is charged to a single column
        placed[new, SPARE_LOAD] = items[item, MAX_LOAD] - 1 - (stack[1] - 1) * items[item, WEIGHT]
    for row in range(new if placed[new, Z0] else 0):
        limited |= placed[row, SLOT] == slot and placed[row, SPARE_LOAD] < UNLIMITED
    if limited:
        _press(load, slot, box_of(placed, new), items[item, WEIGHT] * stack[0] * stack[1])
        for row in range(new):
            placed[row, SPARE_LOAD] -= placed[row, PRESSED] if placed[row, SPARE_LOAD] < UNLIMITED else 0
        placed[new, ON_TOP_BANNED] |= stack[0] > 1  # several columns would not pass a load on evenly


@helper
def _press(load: Load, slot: int, box: Box, weight: int) -> bool:
    """Fill PRESSED with what a box of this weight adds to each unit's load, and say whether all can bear it."""
    placed, count, borne = load.placed, load.tally[PLACED], True
    for row in range(count):
        placed[row, PRESSED] = 0
    _pass_down(placed, count, slot, box, weight)
    for row in range(count - 1, -1, -1):
        if placed[row, PRESSED]:
            borne &= placed[row, PRESSED] <= placed[row, SPARE_LOAD]
            _pass_down(placed, row, slot, box_of(placed, row), placed[row, PRESSED])
    return borne


@helper
def _pass_down(placed: np.ndarray, count: int, slot: int, box: Box, weight: int) -> None:
    """Share a weight among the units that the box rests on, by the areas of contact."""
    resting = 0.0
    for row in range(count if box[Z0] else 0):
        if placed[row, Z1] == box[Z0] and placed[row, SLOT] == slot:
            resting += shared_area(placed, row, box)
    for row in range(count if resting else 0):
        if placed[row, Z1] == box[Z0] and placed[row, SLOT] == slot:
            placed[row, PRESSED] += int(weight * (shared_area(placed, row, box) / resting))
