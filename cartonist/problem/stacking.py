"""The validator's geometry: replay a carton's loading, lowering each unit in from above.

This shares no code with the solvers, so a fault in theirs cannot hide itself here.
"""

import numpy as np

from cartonist.problem.jit import kernel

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
def first_fault(units: np.ndarray, walls: np.ndarray, min_support: float, exposed: np.ndarray) -> tuple[int, int]:
    """The first unit that does not land where the plan says, and its fault; (0, SOUND) if there is none.

    `units` is int64 (n, 7) in loading order, `walls` int64 (3,), and `exposed` int64 (n, 7) of scratch. `exposed`
    holds the units whose tops can still be reached, so tall stacks cost nothing.
    """
    reachable = 0
    for unit in range(len(units)):
        left, front, bottom = units[unit, LEFT], units[unit, FRONT], units[unit, BOTTOM]
        right, back, top = units[unit, RIGHT], units[unit, BACK], units[unit, TOP]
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
        for column in range(7):
            exposed[reachable, column] = units[unit, column]
        reachable += 1
    return 0, SOUND
