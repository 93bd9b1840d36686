"""The validator's geometry: replay a carton's loading, lowering each unit in from above.

This shares no code with the solvers, so a fault in theirs cannot hide itself here.
"""

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.problem.units import LENGTH_TICKS

LEFT, FRONT, BOTTOM, RIGHT, BACK, TOP, FRAGILE = range(7)

FAULTS = (
    "",
    "sticks out of the carton",
    "overlaps another unit, or is listed after one above it",
    "floats, or is listed before what it rests on",
    "rests on a fragile item",
    "has too little of its base supported",
)
SOUND, STICKS_OUT, OVERLAPS, FLOATS, CRUSHES, OVERHANGS = range(len(FAULTS))


@kernel
def first_fault(
    units: np.ndarray, walls: tuple[int, int, int], wrapping: int, lining: int, min_support: float, exposed: np.ndarray
) -> tuple[int, int]:
    """The first unit that does not land where the plan says, and its fault; (0, SOUND) if there is none.

    `units` is float64 (n, 7) in loading order: x, y, z, three sides, and whether it is fragile. The other lengths are
    in ticks. `exposed`, int64 (n, 7), is scratch for the units whose tops can still be reached, so that tall stacks
    cost nothing. A unit includes its wrapping here, and the origin is the corner of the lining.
    """
    reachable = 0
    walls = (walls[0] - 2 * lining, walls[1] - 2 * lining, walls[2] - 2 * lining)
    for unit in range(len(units)):
        left, right = _span(units[unit, 0], units[unit, 3], wrapping, lining)
        front, back = _span(units[unit, 1], units[unit, 4], wrapping, lining)
        bottom, top = _span(units[unit, 2], units[unit, 5], wrapping, lining)
        if min(left, front, bottom) < 0 or right > walls[0] or back > walls[1] or top > walls[2]:
            return unit, STICKS_OUT
        resting = 0.0
        on_fragile = False
        other = 0
        while other < reachable:
            across = min(right, exposed[other, RIGHT]) - max(left, exposed[other, LEFT])
            deep = min(back, exposed[other, BACK]) - max(front, exposed[other, FRONT])
            if across > 0 and deep > 0:
                if exposed[other, TOP] > bottom:
                    return unit, OVERLAPS
                if exposed[other, TOP] == bottom:
                    resting += float(across) * float(deep)
                    on_fragile |= exposed[other, FRAGILE] == 1
                if (
                    across == exposed[other, RIGHT] - exposed[other, LEFT]
                    and deep == exposed[other, BACK] - exposed[other, FRONT]
                ):
                    reachable -= 1
                    for column in range(7):
                        exposed[other, column] = exposed[reachable, column]
                    continue
            other += 1
        if bottom > 0 and resting == 0:
            return unit, FLOATS
        if on_fragile:
            return unit, CRUSHES
        if bottom > 0 and resting < (min_support - 1e-9) * float(right - left) * float(back - front):
            return unit, OVERHANGS
        for column, value in enumerate((left, front, bottom, right, back, top, int(units[unit, FRAGILE]))):
            exposed[reachable, column] = value
        reachable += 1
    return 0, SOUND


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
