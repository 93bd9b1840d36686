"""Where in a space a unit may stand, given the rules on support and fragile items.

Under those rules a unit must be carried the moment it is placed. Settling then moves nothing, so what held here
holds in the plan.
"""

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.spaces import Box
from cartonist.kernels.tables import (
    FREE,
    FULL_SUPPORT,
    ON_TOP_BANNED,
    PLACED,
    SLOT,
    SPACE_SHORT,
    SUPPORT,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Load,
)

NOWHERE = -1
CROWDED = 200
"""Each look for a footing reads every placement. Past this many, a space that fails once is not tried again."""


@inlined
def position(load: Load, space: int, sides: tuple[int, int, int], fragile: int, outward: bool) -> Box:
    """The box that a unit of these sides takes in the space. Its X0 is NOWHERE if the rules allow none.

    The unit goes to the space's origin or, if `outward`, to the corner of the space that is nearest a corner of the
    carton, which keeps the free room in one piece. If it would not be carried there, it is tried over each unit
    that reaches the space's floor.
    """
    spaces, slot = load.spaces, load.spaces[space, SLOT]
    length, width, height = sides
    x, y, z = spaces[space, X0], spaces[space, Y0], spaces[space, Z0]
    free = load.tally[SUPPORT] == FREE
    if outward:
        if load.cartons[slot, 0] - spaces[space, X1] < x:
            x = spaces[space, X1] - length
        if load.cartons[slot, 1] - spaces[space, Y1] < y:
            y = spaces[space, Y1] - width
        if free and load.cartons[slot, 2] - spaces[space, Z1] < z:
            z = spaces[space, Z1] - height
    box = (x, y, z, x + length, y + width, z + height)
    if free or stands(load, slot, box, fragile):
        return box
    for row in range(load.tally[PLACED]):
        if load.placed[row, Z1] == z and load.placed[row, SLOT] == slot and not load.placed[row, ON_TOP_BANNED]:
            x = min(max(load.placed[row, X0], spaces[space, X0]), spaces[space, X1] - length)
            y = min(max(load.placed[row, Y0], spaces[space, Y0]), spaces[space, Y1] - width)
            box = (x, y, z, x + length, y + width, z + height)
            if _shared_area(load, row, box) > 0 and stands(load, slot, box, fragile):
                return box
    if load.tally[PLACED] > CROWDED:
        spaces[space, SPACE_SHORT] = 0
    return (NOWHERE, y, z, x, y, z)


@helper
def stands(load: Load, slot: int, box: Box, fragile: int) -> bool:
    """Whether the box is carried well enough, presses on nothing fragile and, if fragile, touches nothing above."""
    carried = 0.0
    for row in range(load.tally[PLACED]):
        if load.placed[row, Z1] == box[Z0] and load.placed[row, SLOT] == slot:
            area = _shared_area(load, row, box)
            if area > 0 and load.placed[row, ON_TOP_BANNED]:
                return False
            carried += area
        elif (
            fragile
            and load.placed[row, Z0] == box[Z1]
            and load.placed[row, SLOT] == slot
            and _shared_area(load, row, box) > 0
        ):
            return False
    base = float(box[X1] - box[X0]) * float(box[Y1] - box[Y0])
    return box[Z0] == 0 or (carried > 0 and carried * FULL_SUPPORT >= base * load.tally[SUPPORT])


@helper
def _shared_area(load: Load, row: int, box: Box) -> float:
    length = min(load.placed[row, X1], box[X1]) - max(load.placed[row, X0], box[X0])
    width = min(load.placed[row, Y1], box[Y1]) - max(load.placed[row, Y0], box[Y0])
    return float(max(length, 0)) * float(max(width, 0))
