"""Building a given pile on a pallet under the rules, and exchanging its units so that it stands better."""

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.clock import spend
from cartonist.kernels.geometry.rules import ONE, may_join, stands
from cartonist.kernels.geometry.spaces import open_slots, place, record
from cartonist.kernels.search.heuristics import ANY_TURN, DBLF, best_placement
from cartonist.kernels.tables import (
    ITEM,
    LEAST,
    MASS,
    PLACED,
    TURNS,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Load,
    box_of,
    copy_rows,
    extent,
    rotated,
    shared_area,
)

# What makes one pile worse than another that is as high. Each is a weight on a share from 0 to 1.
HIGH_WEIGHT = 1.0
"""The height of the centre of mass, against the pile's."""
OFF_CENTRE = 0.5
"""Its distance from the middle of the deck, against the deck's sides."""
UNBONDED = 0.1
"""The mean share of a unit's support that comes from one single unit."""
OVERHANG = 0.2
"""The mean share of a unit's base that nothing carries."""
LEAST_GAIN = 1e-6
SIMILAR = 1.25
"""Two units are tried in each other's places if neither has a side of its base over this many times the other's."""
CORNERS = 4


@kernel
def build(load: Load, pallet: np.ndarray, items: np.ndarray, rows: np.ndarray, left: np.ndarray) -> None:
    """Put down each of `rows` that the rules allow, and then whatever else is `left`, each unit as deep as it goes."""
    copy_rows(pallet, load.cartons, 1)
    open_slots(load, 1)
    load.tally[LEAST] = load.tally[LEAST + 1] = load.tally[LEAST + 2] = 1
    for row in range(len(rows)):
        item, box = rows[row, ITEM], box_of(rows, row)
        if may_join(load, 0, items, item) and stands(load, 0, box, items, item, ONE):
            place(load, items, item, 0, box)
            left[item] -= 1
    for item in range(len(items)):
        while left[item] > 0:
            space, box = best_placement(load, items, item, ANY_TURN, DBLF)
            if space < 0:
                break
            place(load, items, item, 0, box)
            left[item] -= 1


@kernel
def stands_throughout(load: Load, pallet: np.ndarray, items: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the rules allow each of `rows` in its turn."""
    copy_rows(pallet, load.cartons, 1)
    load.tally[PLACED] = 0
    for row in range(len(rows)):
        if not stands(load, 0, box_of(rows, row), items, rows[row, ITEM], ONE):
            return False
        record(load, items, rows[row, ITEM], 0, box_of(rows, row), ONE)
    return True


@kernel
def exchange_units(
    load: Load, pallet: np.ndarray, items: np.ndarray, rows: np.ndarray, trial: np.ndarray, allowed: np.ndarray
) -> None:
    """Put two units in each other's places wherever that gives a better pile within the pallet's height."""
    least, has_gained = _penalty(rows, pallet, items), True
    while has_gained:
        has_gained = False
        for first in range(len(rows)):
            for second in range(first + 1, len(rows)):
                for corner in range(CORNERS if rows[first, ITEM] != rows[second, ITEM] else 0):
                    if not _exchanged(rows, trial, items, (first, second), corner):
                        break
                    if not spend(allowed, 3.0 * len(rows) ** 2):
                        return
                    if not _drop_within(trial, first, pallet):
                        continue
                    penalty = _penalty(trial, pallet, items)
                    if penalty < least - LEAST_GAIN and stands_throughout(load, pallet, items, trial):
                        copy_rows(trial, rows, len(rows))
                        least, has_gained = penalty, True
                        break


@inlined
def _exchanged(rows: np.ndarray, trial: np.ndarray, items: np.ndarray, pair: tuple[int, int], corner: int) -> bool:
    """Write the pile with each of the pair at one corner of the other's place. False if they are not similar."""
    turns = _turn_like(rows, pair[0], items, pair[1]), _turn_like(rows, pair[1], items, pair[0])
    if min(turns) < 0:
        return False
    copy_rows(rows, trial, len(rows))
    for side in range(2):
        row, item = pair[side], rows[pair[1 - side], ITEM]
        length, width, height = rotated(items, item, turns[side])
        x = rows[row, X1] - length if corner % 2 else rows[row, X0]
        y = rows[row, Y1] - width if corner // 2 else rows[row, Y0]
        trial[row, X0], trial[row, X1], trial[row, Y0], trial[row, Y1] = x, x + length, y, y + width
        trial[row, Z1], trial[row, ITEM] = rows[row, Z0] + height, item
    return True


@helper
def _turn_like(rows: np.ndarray, row: int, items: np.ndarray, other: int) -> int:
    """The rotation of the `other` row's unit that keeps its height and is most like this row's base, or -1."""
    length, width, _ = extent(rows, row)
    item, best, least = rows[other, ITEM], -1, SIMILAR
    for turn in range(items[item, TURNS]):
        x, y, z = rotated(items, item, turn)
        unlikeness = max(x / length, length / x, y / width, width / y)
        if z == rows[other, Z1] - rows[other, Z0] and unlikeness < least:
            best, least = turn, unlikeness
    return best


@helper
def _drop_within(rows: np.ndarray, first: int, pallet: np.ndarray) -> bool:
    """Lower each row from `first` on onto those before it. False if one then sticks out."""
    for row in range(first, len(rows)):
        box, bottom = box_of(rows, row), 0
        for below in range(row):
            if rows[below, Z1] > bottom and shared_area(rows, below, box) > 0:
                bottom = rows[below, Z1]
        rows[row, Z0], rows[row, Z1] = bottom, bottom + box[Z1] - box[Z0]
        if (
            min(box[X0], box[Y0]) < 0
            or box[X1] > pallet[0, 0]
            or box[Y1] > pallet[0, 1]
            or rows[row, Z1] > pallet[0, 2]
        ):
            return False
    return True


@helper
def _penalty(rows: np.ndarray, pallet: np.ndarray, items: np.ndarray) -> float:
    mass = moment_x = moment_y = moment_z = unbonded = overhang = 0.0
    for row in range(len(rows)):
        box, weight = box_of(rows, row), float(items[rows[row, ITEM], MASS])
        mass += weight
        moment_x += weight * (box[X0] + box[X1]) / (2 * pallet[0, 0])
        moment_y += weight * (box[Y0] + box[Y1]) / (2 * pallet[0, 1])
        moment_z += weight * (box[Z0] + box[Z1]) / (2 * pallet[0, 2])
        carried = largest = 0.0
        for below in range(row):
            area = shared_area(rows, below, box) if rows[below, Z1] == box[Z0] else 0.0
            carried, largest = carried + area, max(largest, area)
        if carried:
            unbonded += largest / carried
            overhang += 1 - carried / shared_area(rows, row, box)
    off_centre = abs(moment_x / mass - 0.5) + abs(moment_y / mass - 0.5)
    of_units = (UNBONDED * unbonded + OVERHANG * overhang) / len(rows)
    return HIGH_WEIGHT * moment_z / mass + OFF_CENTRE * off_centre + of_units
