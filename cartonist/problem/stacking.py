"""The validator's geometry: replay a carton's loading, lowering each unit in from above.

This shares no code with the solvers, so a fault in theirs cannot hide itself here.
"""

import math
from typing import Any

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.problem.units import LENGTH_TICKS

# A unit comes as its corner and its sides, and then these. MAX_LOAD is infinite where there is none.
FRAGILE, WEIGHT, MAX_LOAD = 6, 7, 8
UNIT_COLUMNS = 9
# Its box. EXPOSED lists the units whose tops can still be reached, so that tall stacks cost nothing.
LEFT, FRONT, BOTTOM, RIGHT, BACK, TOP, EXPOSED = range(7)

FAULTS = (
    "",
    "sticks out of the carton",
    "overlaps another unit, or is listed after one above it",
    "floats, or is listed before what it rests on",
    "rests on a fragile item",
    "has too little of its base supported",
    "bears more than its max_load",
)
SOUND, STICKS_OUT, OVERLAPS, FLOATS, CRUSHES, OVERHANGS, OVERLOADED = range(len(FAULTS))


@kernel
def first_fault(
    units: np.ndarray,
    walls: tuple[int, int, int],
    wrapping: int,
    lining: int,
    min_support: float,
    boxes: np.ndarray,
    scratch: np.ndarray,
) -> tuple[int, int, bool]:
    """The first unit that does not land where the plan says, its fault, and whether every unit is steady.

    `units` is float64 (n, UNIT_COLUMNS) in loading order, and the other lengths are in ticks. `boxes`, int64 (n, 7),
    and `scratch`, float64 (4 n,), are working room. A box includes its wrapping, and starts from the lining.
    """
    reachable, steady = 0, True
    walls = (walls[0] - 2 * lining, walls[1] - 2 * lining, walls[2] - 2 * lining)
    for unit in range(len(units)):
        for axis in range(3):
            low, high = _span(units[unit, axis], units[unit, 3 + axis], wrapping, lining)
            if low < 0 or high > walls[axis]:
                return unit, STICKS_OUT, False
            boxes[unit, LEFT + axis], boxes[unit, RIGHT + axis] = low, high
        left, front, right, back = boxes[unit, LEFT], boxes[unit, FRONT], boxes[unit, RIGHT], boxes[unit, BACK]
        resting, corners, place = 0.0, 0, 0
        while place < reachable:
            other: Any = np.uint64(boxes[place, EXPOSED])
            across = (boxes[other, LEFT] < right) & (left < boxes[other, RIGHT])
            if not across & (boxes[other, FRONT] < back) & (front < boxes[other, BACK]):
                place += 1
                continue
            area = _overlap(boxes, unit, other)
            if boxes[other, TOP] > boxes[unit, BOTTOM]:
                return unit, OVERLAPS, False
            if boxes[other, TOP] == boxes[unit, BOTTOM]:
                if units[other, FRAGILE]:
                    return unit, CRUSHES, False
                resting, corners = resting + area, _add_bearings(boxes, unit, other, scratch, corners)
            if _covers(boxes, unit, other):
                reachable -= 1
                boxes[place, EXPOSED] = boxes[reachable, EXPOSED]
            else:
                place += 1
        if boxes[unit, BOTTOM] > 0:
            if resting == 0:
                return unit, FLOATS, False
            if resting < (min_support - 1e-9) * _overlap(boxes, unit, unit):
                return unit, OVERHANGS, False
            steady = steady and _surrounded(scratch, corners)
        boxes[reachable, EXPOSED] = unit
        reachable += 1
    overloaded = _first_overloaded(units, boxes, scratch)
    return max(overloaded, 0), SOUND if overloaded < 0 else OVERLOADED, steady


@helper
def _overlap(boxes: np.ndarray, a: int, b: int) -> float:
    """The area that two units share, seen from above."""
    across = min(boxes[a, RIGHT], boxes[b, RIGHT]) - max(boxes[a, LEFT], boxes[b, LEFT])
    deep = min(boxes[a, BACK], boxes[b, BACK]) - max(boxes[a, FRONT], boxes[b, FRONT])
    return float(max(across, 0)) * float(max(deep, 0))


@helper
def _covers(boxes: np.ndarray, a: int, b: int) -> bool:
    across = boxes[a, LEFT] <= boxes[b, LEFT] and boxes[a, RIGHT] >= boxes[b, RIGHT]
    return across and boxes[a, FRONT] <= boxes[b, FRONT] and boxes[a, BACK] >= boxes[b, BACK]


@helper
def _add_bearings(boxes: np.ndarray, unit: int, other: int, bearings: np.ndarray, count: int) -> int:
    """Add the directions from the centre of the unit's base to the corners of its contact, and count them all.

    The count is -1 once a contact holds the centre.
    """
    middle_x, middle_y = boxes[unit, LEFT] + boxes[unit, RIGHT], boxes[unit, FRONT] + boxes[unit, BACK]
    left = 2 * max(boxes[unit, LEFT], boxes[other, LEFT]) - middle_x
    right = 2 * min(boxes[unit, RIGHT], boxes[other, RIGHT]) - middle_x
    front = 2 * max(boxes[unit, FRONT], boxes[other, FRONT]) - middle_y
    back = 2 * min(boxes[unit, BACK], boxes[other, BACK]) - middle_y
    if count < 0 or (left <= 0 <= right and front <= 0 <= back):
        return -1
    for corner in range(4):
        bearings[count + corner] = math.atan2(
            float(back if corner // 2 else front), float(right if corner % 2 else left)
        )
    return count + 4


@helper
def _surrounded(bearings: np.ndarray, count: int) -> bool:
    """Whether the directions leave no gap of more than a half turn, so that their hull holds the centre."""
    for first in range(count):
        gap = 2 * math.pi
        for second in range(count):
            turn = (bearings[second] - bearings[first]) % (2 * math.pi)
            gap = min(gap, turn) if turn > 0 else gap
        if gap > math.pi + 1e-9:
            return False
    return True


@helper
def _first_overloaded(units: np.ndarray, boxes: np.ndarray, loads: np.ndarray) -> int:
    """Each unit passes its weight and its load to those beneath, by the areas of contact. -1 if all can bear it."""
    lowest, total = len(units), 0.0
    for unit in range(len(units) - 1, -1, -1):
        loads[unit], total = 0.0, total + units[unit, WEIGHT]
        lowest = unit if units[unit, MAX_LOAD] < math.inf else lowest
    for unit in range(len(units) - 1, lowest - 1, -1):
        if loads[unit] > units[unit, MAX_LOAD] * (1 + 1e-9) + 1e-11 * total:
            return unit
        resting = 0.0
        for other in range(unit if boxes[unit, BOTTOM] else 0):
            resting += _overlap(boxes, unit, other) if boxes[other, TOP] == boxes[unit, BOTTOM] else 0.0
        for other in range(unit if resting else 0):
            if boxes[other, TOP] == boxes[unit, BOTTOM]:
                loads[other] += (loads[unit] + units[unit, WEIGHT]) * _overlap(boxes, unit, other) / resting
    return -1


@helper
def _span(start: float, side: float, wrapping: int, lining: int) -> tuple[int, int]:
    if not (abs(start) < 1e9 and abs(side) < 1e9):  # NaN too
        return -1, -1
    low = _ticks_up(start) - wrapping - lining
    return low, low + _ticks_up(side) + 2 * wrapping


@helper
def _ticks_up(length: float) -> int:
    nearest = int(np.rint(length * LENGTH_TICKS))
    return nearest + int(nearest / LENGTH_TICKS < length)
