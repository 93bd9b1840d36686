"""The online features of the room that each of LANES moves would leave.

The spaces are not cut for real: each remainder of one is measured where it lies.
"""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import Lanes, Mask, bits, floor, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.block import ascending, share_of_sum, write
from cartonist.kernels.learning.online.layout import (
    ALL_ROOM,
    BEST_ROOM,
    FIT,
    FOOTPRINTS,
    HEIGHTS,
    HIGH,
    LOW,
    NEARLY_ONE,
    PROBES,
    RECENT,
    RECENT_UNITS,
    ROOM,
    SPACE_SIZES,
)
from cartonist.kernels.learning.online.skyline import ARRIVED, LEVEL, TILES, Skyline, needs_support
from cartonist.kernels.stability.statics import CORNERS, RULE
from cartonist.kernels.tables import (
    FIXED,
    FULL_SUPPORT,
    LONG,
    MID,
    ORIENTATIONS,
    SHORT,
    SIDES,
    SPACES,
    SUPPORT,
    UPRIGHT,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Load,
    box_of,
    shared_area,
)

THINNEST = 0.1
"""Against the longest side so far. A remainder that is no thicker counts for nothing."""
CENTRE_MARGIN = 0.1
"""Against the same. A unit's centre is taken to need this much support on each side."""
ABOVE, LEFT, FRONT, RIGHT, BACK = range(5)
FACES = 5
"""A move leaves a remainder above it, and one at each of its four sides."""

_PER_PROBE = 1.0001 / np.array(PROBES, np.float32)  # a little over, so that rounding never loses an exact fit
_FOOTPRINTS = NEARLY_ONE * np.array(FOOTPRINTS, np.float32)

Rectangle = tuple[Lanes, Lanes, Lanes, Lanes]
"""Left, right, front and back."""


@helper
def recent_orientations(skyline: Skyline, items: np.ndarray) -> int:
    """The orientations that any of the latest units allows."""
    allowed = 0
    for item in range(max(0, skyline.sizes[ARRIVED] - RECENT_UNITS), skyline.sizes[ARRIVED]):
        allowed |= items[item, ORIENTATIONS]
    return allowed


@helper
def describe_room(skyline: Skyline, load: Load, items: np.ndarray, longest: float) -> None:
    work, spaces, per_longest = skyline.work, load.spaces, 1 / longest
    is_stable_set = skyline.describes_stability
    must_stand, margin = is_stable_set and needs_support(skyline, load), CENTRE_MARGIN * longest
    keeps_height = is_stable_set and recent_orientations(skyline, items) <= UPRIGHT
    for row in range(BEST_ROOM, FIT):
        put(work, row, 0.0)
    for row in range(RECENT_UNITS):
        put(work, RECENT + row, 0.0)
    largest = thickest = count = unsupported = lanes(0.0)
    for space in range(load.tally[SPACES]):
        cut = is_cut(skyline, load, space)
        floor_tiles = list_floor(skyline, load, space) if must_stand else 0
        for face in range(FACES if bits(cut) else 1):
            left, right, front, back = remainder(skyline, load, space, face, cut)
            level = where(cut, get(work, HIGH + 2), spaces[space, Z0]) if face == ABOVE else lanes(spaces[space, Z0])
            x, y, z = max(right - left, 0.0), max(back - front, 0.0), spaces[space, Z1] - level
            if not bits(min(min(x, y), z) * per_longest > THINNEST):
                continue
            unsupported = max(unsupported, (x * per_longest) * (y * per_longest) * (z * per_longest))
            if must_stand:
                x, y, _ = standing_room(skyline, load, (left, right, front, back), level, floor_tiles, margin)
            short, mid, long = ascending(x * per_longest, y * per_longest, z * per_longest)
            largest, thickest = max(largest, short * mid * long), max(thickest, short)
            count += where(short > THINNEST, 1.0, 0.0)
            _fit_recent(skyline, items, (x, y, z), (short * longest, mid * longest, long * longest), is_stable_set)
            if keeps_height:
                short, mid, long = min(x, y) * per_longest, max(x, y) * per_longest, z * per_longest
            _fit_probes(work, short, mid, long, is_stable_set)
    for probe in range(len(PROBES)):
        put(work, BEST_ROOM + probe, share_of_sum(get(work, BEST_ROOM + probe), lanes(1.0)))
        put(work, ALL_ROOM + probe, share_of_sum(get(work, ALL_ROOM + probe), lanes(3.0)))
    _sum_up_recent(skyline, items, per_longest)
    sizes = (share_of_sum(largest, lanes(2.0)), share_of_sum(thickest, lanes(1.0)), share_of_sum(count, lanes(12.0)))
    write(work, SPACE_SIZES, sizes)
    if is_stable_set:
        _sum_up_heights(work, unsupported)


@inlined
def is_cut(skyline: Skyline, load: Load, space: int) -> Mask:
    """Whether each move takes some of the space."""
    work, spaces = skyline.work, load.spaces
    cut = get(work, HIGH + 2) > spaces[space, Z0]
    for axis in range(2):
        cut &= get(work, LOW + axis) < spaces[space, X1 + axis]
        cut &= get(work, HIGH + axis) > spaces[space, X0 + axis]
    return cut


@inlined
def remainder(skyline: Skyline, load: Load, space: int, face: int, cut: Lanes) -> Rectangle:
    """What each move leaves of a space at one face. An uncut space counts whole as above, and as empty at the sides."""
    spaces, work = load.spaces, skyline.work
    left, right = lanes(spaces[space, X0]), lanes(spaces[space, X1])
    front, back = lanes(spaces[space, Y0]), lanes(spaces[space, Y1])
    if face == LEFT:
        right = where(cut, get(work, LOW), left)
    elif face == FRONT:
        back = where(cut, get(work, LOW + 1), front)
    elif face == RIGHT:
        left = where(cut, get(work, HIGH), right)
    elif face == BACK:
        front = where(cut, get(work, HIGH + 1), back)
    return left, right, front, back


@inlined
def list_floor(skyline: Skyline, load: Load, space: int) -> int:
    """List the tiles that the space rests on in `skyline.floor`, and count them."""
    room, count = box_of(load.spaces, space), 0
    for tile in range(skyline.sizes[TILES]):
        if skyline.tiles[tile, LEVEL] == room[Z0] and shared_area(skyline.tiles, tile, room) > 0:
            skyline.floor[count] = tile
            count += 1
    return count


@inlined
def standing_room(
    skyline: Skyline, load: Load, room: Rectangle, level: Lanes, floor_tiles: int, margin: float
) -> tuple[Lanes, Lanes, Lanes]:
    """About the largest footprint that could stand in a remainder, and the area that carries the remainder's floor."""
    work, tiles = skyline.work, skyline.tiles
    left, right, front, back, carried = room[1], room[0], room[3], room[2], lanes(0.0)
    for index in range(floor_tiles + 1):
        if index == floor_tiles:  # the top of the unit itself
            x0, x1, y0, y1, top = (
                get(work, LOW),
                get(work, HIGH),
                get(work, LOW + 1),
                get(work, HIGH + 1),
                get(work, HIGH + 2),
            )
        else:
            tile = tiles[skyline.floor[index]]
            x0, x1, y0, y1, top = lanes(tile[X0]), lanes(tile[X1]), lanes(tile[Y0]), lanes(tile[Y1]), lanes(tile[LEVEL])
        x0, x1, y0, y1 = max(x0, room[0]), min(x1, room[1]), max(y0, room[2]), min(y1, room[3])
        carries = (top == level) & (x0 < x1) & (y0 < y1)
        left, right = where(carries, min(left, x0), left), where(carries, max(right, x1), right)
        front, back = where(carries, min(front, y0), front), where(carries, max(back, y1), back)
        carried += where(carries, (x1 - x0) * (y1 - y0), 0.0)
    x = _balanced_side(room[0], room[1], left, right, margin)
    y = _balanced_side(room[2], room[3], front, back, margin)
    needed = 1.0 if skyline.statics.terms[RULE] == CORNERS else load.tally[SUPPORT] / FULL_SUPPORT
    if needed > 0:
        stretch = root(carried / (needed * max((right - left) * (back - front), 1.0)))
        x, y = min(x, stretch * (right - left)), min(y, stretch * (back - front))
    return where(carried > 0, x, 0.0), where(carried > 0, y, 0.0), carried


@inlined
def _balanced_side(low: Lanes, high: Lanes, support_low: Lanes, support_high: Lanes, margin: float) -> Lanes:
    """The longest side that fits between `low` and `high` with its centre over the support."""
    inset = min(0.5 * (support_high - support_low), margin)
    centre = min(max(0.5 * (low + high), support_low + inset), support_high - inset)
    return 2 * min(centre - low, high - centre)


@inlined
def _fit_probes(work: np.ndarray, short: Lanes, mid: Lanes, long: Lanes, with_heights: bool) -> None:
    for probe in range(len(PROBES)):
        per_side = _PER_PROBE[probe]
        copies = floor(short * per_side[0]) * floor(mid * per_side[1]) * floor(long * per_side[2])
        put(work, BEST_ROOM + probe, max(get(work, BEST_ROOM + probe), copies))
        put(work, ALL_ROOM + probe, get(work, ALL_ROOM + probe) + copies)
    for row in range(len(FOOTPRINTS) if with_heights else 0):
        fits = (short >= _FOOTPRINTS[row, 0]) & (mid >= _FOOTPRINTS[row, 1])
        put(work, HEIGHTS + row, max(get(work, HEIGHTS + row), where(fits, long, 0.0)))


@inlined
def _fit_recent(
    skyline: Skyline,
    items: np.ndarray,
    sides: tuple[Lanes, Lanes, Lanes],
    ascending_sides: tuple[Lanes, Lanes, Lanes],
    knows_fixed: bool,
) -> None:
    """Keep, for each of the latest units, the most that it could be scaled by and still fit."""
    (x, y, z), (short, mid, long) = sides, ascending_sides
    first = max(0, skyline.sizes[ARRIVED] - RECENT_UNITS)
    for item in range(first, skyline.sizes[ARRIVED]):
        length, width, height = items[item, SIDES], items[item, SIDES + 1], items[item, SIDES + 2]
        if knows_fixed and items[item, ORIENTATIONS] == FIXED:
            room = min(min(x * (1 / length), y * (1 / width)), z * (1 / height))
        elif items[item, ORIENTATIONS] <= UPRIGHT:
            room = min(
                min(min(x, y) * (1 / min(length, width)), max(x, y) * (1 / max(length, width))), z * (1 / height)
            )
        else:
            room = min(
                min(short * (1 / items[item, SHORT]), mid * (1 / items[item, MID])), long * (1 / items[item, LONG])
            )
        put(skyline.work, RECENT + item - first, max(get(skyline.work, RECENT + item - first), room))


@inlined
def _sum_up_recent(skyline: Skyline, items: np.ndarray, per_longest: float) -> None:
    first, total = max(0, skyline.sizes[ARRIVED] - RECENT_UNITS), 0.0
    fitting = volume = roomy = lanes(0.0)
    for item in range(first, skyline.sizes[ARRIVED]):
        room = get(skyline.work, RECENT + item - first)
        unit_volume = (
            items[item, SHORT] * per_longest * items[item, MID] * per_longest * items[item, LONG] * per_longest
        )
        fitting += where(room >= NEARLY_ONE, 1.0, 0.0)
        volume += where(room >= NEARLY_ONE, unit_volume, 0.0)
        roomy += unit_volume * share_of_sum(room, lanes(1.0))
        total += unit_volume
    write(skyline.work, ROOM, (fitting / (skyline.sizes[ARRIVED] - first), volume / total, roomy / total))


@inlined
def _sum_up_heights(work: np.ndarray, unsupported: Lanes) -> None:
    """The mean fit is about the chance that a unit with uniformly drawn sides has room."""
    fit = volume_fit = height = lanes(0.0)
    total = area = 0.0
    for row in range(len(FOOTPRINTS)):
        short, long = _FOOTPRINTS[row, 0], _FOOTPRINTS[row, 1]
        rotations, headroom = 1.0 if short == long else 2.0, get(work, HEIGHTS + row)
        fit += rotations * min(headroom, 1.0)
        volume_fit += rotations * short * long * min(headroom, 1.0) * min(headroom, 1.0)
        height += rotations * share_of_sum(headroom, lanes(1.0))
        total += rotations
        area += rotations * short * long
        put(work, HEIGHTS + row, 0.7 * min(headroom, 1.0) + 0.3 * min(max(headroom - 1, 0.0), 1.0))
    write(work, FIT, (fit / total, volume_fit / area, height / total, share_of_sum(unsupported, lanes(2.0))))
