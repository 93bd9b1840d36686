"""Empty maximal spaces: the largest empty boxes in a load.

Between calls, no space meets a placed unit, lies inside another space, or is too small for every item left.
"""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.geometry.rules import ONE, Stack, charge, may_join
from cartonist.kernels.tables import (
    ITEM,
    LEAN,
    LEAST,
    LONG,
    MID,
    PLACED,
    SHORT,
    SLOT,
    SPACE_LONG,
    SPACE_MID,
    SPACE_SHORT,
    SPACES,
    UNLIMITED,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    box_of,
    copy_row,
    extent,
    sort3,
)


@helper
def start(load: Load, cartons: np.ndarray, carton_set: np.ndarray) -> None:
    """Empty the load and give it the cartons of `carton_set`, whose unused slots are -1."""
    slots = 0
    while slots < len(carton_set) and carton_set[slots] >= 0:
        copy_row(cartons, carton_set[slots], load.cartons, slots)
        slots += 1
    open_slots(load, slots)


@helper
def open_slots(load: Load, slots: int) -> None:
    """Make each of the load's first `slots` cartons one empty space."""
    for slot in range(slots):
        for axis in range(3):
            load.spaces[slot, X0 + axis] = 0
            load.spaces[slot, X1 + axis] = load.cartons[slot, axis]
        load.spaces[slot, SLOT] = slot
        _measure(load.spaces, slot)
    load.tally[SPACES] = slots
    load.tally[PLACED] = 0


@inlined
def note_least(load: Load, items: np.ndarray, counts: np.ndarray) -> None:
    """Record the shortest sides among the items with units left, so that useless spaces are dropped."""
    short = mid = long = UNLIMITED
    for item in range(len(items)):
        if counts[item] > 0:
            short, mid, long = min(short, items[item, SHORT]), min(mid, items[item, MID]), min(long, items[item, LONG])
    load.tally[LEAST], load.tally[LEAST + 1], load.tally[LEAST + 2] = short, mid, long


@helper
def note_least_of(load: Load, items: np.ndarray, sequence: np.ndarray) -> None:
    """As `note_least`, for the items named in a sequence."""
    for side in range(3):
        load.tally[LEAST + side] = UNLIMITED
        for item in sequence:
            load.tally[LEAST + side] = min(load.tally[LEAST + side], items[item, SHORT + side])


@inlined
def may_hold(load: Load, space: int, items: np.ndarray, item: int) -> bool:
    """Whether the item fits the space in some rotation, upright or not, and may join the carton's other units."""
    return (
        (items[item, SHORT] <= load.spaces[space, SPACE_SHORT])
        & (items[item, MID] <= load.spaces[space, SPACE_MID])
        & (items[item, LONG] <= load.spaces[space, SPACE_LONG])
    ) and may_join(load, load.spaces[space, SLOT], items, item)


@inlined
def write_placement(placed: np.ndarray, row: int, item: int, slot: int, box: Box) -> None:
    for column in range(6):
        placed[row, column] = box[column]
    placed[row, SLOT], placed[row, ITEM] = slot, item


@inlined
def record(load: Load, items: np.ndarray, item: int, slot: int, box: Box, stack: Stack) -> None:
    """Add a box of units to the load, leaving its spaces alone."""
    write_placement(load.placed, load.tally[PLACED], item, slot, box)
    charge(load, items, stack)


@inlined
def place(load: Load, items: np.ndarray, item: int, slot: int, box: Box) -> None:
    """Put a unit into an empty box. On a pallet no later unit may go under it, so the room there is lost."""
    record(load, items, item, slot, box, ONE)
    bottom = 0 if load.cartons[slot, LEAN] else box[Z0]
    load.tally[SPACES] = cut(load.spaces, load.tally, slot, (box[X0], box[Y0], bottom, box[X1], box[Y1], box[Z1]))


@helper
def cut(spaces: np.ndarray, tally: np.ndarray, slot: int, box: Box) -> int:
    """Replace each space that `box` meets by its up to six remainders, and return the new number of spaces."""
    old = tally[SPACES]
    end = old
    kept = 0
    for space in range(old):
        if spaces[space, SLOT] == slot and meets(spaces, space, box):
            end = _split(spaces, space, box, tally, end)
        else:
            if kept < space:
                copy_row(spaces, space, spaces, kept)
            kept += 1
    # An untouched space was maximal before, so only the remainders can lie inside another.
    for space in range(old, end):
        if not (_inside_any(spaces, space, 0, kept) or _inside_any(spaces, space, space + 1, end)):
            copy_row(spaces, space, spaces, kept)
            kept += 1
    return kept


@helper
def meets(boxes: np.ndarray, row: int, box: Box) -> bool:
    return (
        (boxes[row, X0] < box[X1])
        & (box[X0] < boxes[row, X1])
        & (boxes[row, Y0] < box[Y1])
        & (box[Y0] < boxes[row, Y1])
        & (boxes[row, Z0] < box[Z1])
        & (box[Z0] < boxes[row, Z1])
    )


@inlined
def _split(spaces: np.ndarray, space: int, box: Box, tally: np.ndarray, end: int) -> int:
    for face in range(6):
        axis = face % 3
        near = face < 3
        thickness = box[X0 + axis] - spaces[space, X0 + axis] if near else spaces[space, X1 + axis] - box[X1 + axis]
        if thickness < tally[LEAST] or thickness <= 0 or end == len(spaces):
            continue
        copy_row(spaces, space, spaces, end)
        if near:
            spaces[end, X1 + axis] = box[X0 + axis]
        else:
            spaces[end, X0 + axis] = box[X1 + axis]
        _measure(spaces, end)
        if spaces[end, SPACE_MID] >= tally[LEAST + 1] and spaces[end, SPACE_LONG] >= tally[LEAST + 2]:
            end += 1
    return end


@inlined
def _measure(spaces: np.ndarray, space: int) -> None:
    x, y, z = extent(spaces, space)
    spaces[space, SPACE_SHORT], spaces[space, SPACE_MID], spaces[space, SPACE_LONG] = sort3(x, y, z)


@inlined
def _inside_any(spaces: np.ndarray, space: int, first: int, last: int) -> bool:
    x0, y0, z0, x1, y1, z1 = box_of(spaces, space)
    slot = spaces[space, SLOT]
    for other in range(first, last):
        if (
            (spaces[other, X0] <= x0)
            & (spaces[other, Y0] <= y0)
            & (spaces[other, Z0] <= z0)
            & (spaces[other, X1] >= x1)
            & (spaces[other, Y1] >= y1)
            & (spaces[other, Z1] >= z1)
            & (spaces[other, SLOT] == slot)
        ):
            return True
    return False
