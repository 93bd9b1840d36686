"""Features of how a move sits against walls and units, and of what could stand on it."""

from cartonist.compiler.jit import inlined
from cartonist.kernels.lanes import Lanes, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.block import (
    CONTACT,
    FLUSH,
    HIGH,
    IS_FRAGILE,
    LOW,
    MOVE_SLOT,
    PER_AXIS,
    ROOM,
    TINY,
    VOLUME,
    VOLUME_LEFT,
    WALL,
    nearness,
    share_of_sum,
    side,
    write,
)
from cartonist.kernels.learning.afterstate.board import FIT_SIDES, IS_UPRIGHT, REST_VOLUME, ROWS, SCALE, Board
from cartonist.kernels.tables import FREE, FULL_SUPPORT, ON_TOP_BANNED, PLACED, SLOT, SUPPORT, X0, X1, Load

RECENT = 48
"""Contact and flushness look at this many of the latest placements."""
CLOSE = 0.1
"""A placed unit is a neighbour within this share of the moved unit's mean side."""


@inlined
def describe_contact(board: Board, load: Load) -> None:
    work, scale = board.work, board.totals[SCALE]
    length, width, height = side(work, 0), side(work, 1), side(work, 2)
    close = CLOSE * (length + width + height) / 3
    touching = near = carried = level = walls = lanes(0.0)
    for axis in range(3):
        put(work, axis * PER_AXIS + FLUSH, get(work, WALL + axis))
        at_walls = where(get(work, LOW + axis) == 0, 1.0, 0.0)
        at_walls += where(get(work, HIGH + axis) == get(work, WALL + axis), 1.0, 0.0)
        walls += at_walls * get(work, VOLUME) / side(work, axis)
    for row in range(max(0, load.tally[PLACED] - RECENT), load.tally[PLACED]):
        same_carton = get(work, MOVE_SLOT) == load.placed[row, SLOT]
        x, y, z = _overlap(board, load, row, 0), _overlap(board, load, row, 1), _overlap(board, load, row, 2)
        apart = 0 - min(min(x, y), z)
        neighbour = same_carton & (apart <= close)
        x, y, z = max(x, 0.0), max(y, 0.0), max(z, 0.0)
        area = where(neighbour, x * y + y * z + z * x, 0.0)
        near += area
        touching += where(apart == 0, area, 0.0)
        top = load.placed[row, X1 + 2] * scale
        carried += where(get(work, LOW + 2) == top, area, 0.0)
        if not load.placed[row, ON_TOP_BANNED]:
            level += where(neighbour & (get(work, HIGH + 2) == top), x + y, 0.0)
        for axis in range(3):
            low, high, wall = get(work, LOW + axis), get(work, HIGH + axis), get(work, WALL + axis)
            below, above = load.placed[row, X0 + axis] * scale, load.placed[row, X1 + axis] * scale
            miss = where(neighbour, abs(where(low <= wall - high, high - above, low - below)), wall)
            put(work, axis * PER_AXIS + FLUSH, min(miss, get(work, axis * PER_AXIS + FLUSH)))
    for axis in range(3):
        put(work, axis * PER_AXIS + FLUSH, nearness(get(work, axis * PER_AXIS + FLUSH) / side(work, axis)))
    per_surface = 0.5 / (length * width + width * height + height * length)
    has_gravity = 1.0 if load.tally[SUPPORT] != FREE else 0.0
    min_support = max(load.tally[SUPPORT], 0) / FULL_SUPPORT
    values = (
        walls * per_surface,
        touching * per_surface,
        near * per_surface,
        lanes(has_gravity * (0.2 + 0.8 * min_support)),
        has_gravity * where(get(work, LOW + 2) == 0, 1.0, carried / (length * width)),
        has_gravity * get(work, HIGH + 2) / get(work, WALL + 2),
        has_gravity * share_of_sum(2 * level, length + width),
        _standing_on_top(board, min_support) if has_gravity else lanes(0.0),
        get(work, IS_FRAGILE),
    )
    write(work, CONTACT, values)


@inlined
def _overlap(board: Board, load: Load, row: int, axis: int) -> Lanes:
    """How far each move and a placed unit overlap along an axis, or less than 0 by the distance between them."""
    low, high = load.placed[row, X0 + axis] * board.totals[SCALE], load.placed[row, X1 + axis] * board.totals[SCALE]
    return min(get(board.work, HIGH + axis), high) - max(get(board.work, LOW + axis), low)


@inlined
def _standing_on_top(board: Board, min_support: float) -> Lanes:
    """How much of the rest this unit could carry by itself, in the height that is left above it."""
    work, rest = board.work, board.rest
    narrow, wide = min(side(work, 0), side(work, 1)), max(side(work, 0), side(work, 1))
    headroom = where(get(work, IS_FRAGILE) > 0, 0.0, get(work, ROOM + 2) - side(work, 2))
    volume = lanes(0.0)
    for row in range(board.sizes[ROWS]):
        a, b, c = rest[FIT_SIDES, row], rest[FIT_SIDES + 1, row], rest[FIT_SIDES + 2, row]
        stands = (c <= headroom) & (min(narrow, a) * min(wide, b) >= min_support * a * b)
        if not rest[IS_UPRIGHT, row]:
            stands |= (b <= headroom) & (min(narrow, a) * min(wide, c) >= min_support * a * c)
            stands |= (a <= headroom) & (min(narrow, b) * min(wide, c) >= min_support * b * c)
        volume += where(stands, get(work, VOLUME_LEFT + row), 0.0)
    return root(volume / (board.totals[REST_VOLUME] - get(work, VOLUME) + TINY))
