"""The online features of a block of LANES moves side by side: how each unit would sit."""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import LANES, Lanes, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.block import nearness, share_of_sum, write
from cartonist.kernels.learning.afterstate.board import RANK
from cartonist.kernels.learning.online.layout import (
    BUFFER_PLACE,
    GAP_SIZES,
    HIGH,
    IS_UPRIGHT,
    LOW,
    MOVE,
    MOVE_MARGIN,
    MOVE_MASS,
    NEARLY_ONE,
    PER_AXIS,
    SIDE,
    SIZED_STABILITY,
    STABILITY,
)
from cartonist.kernels.learning.online.room import describe_room, recent_orientations
from cartonist.kernels.learning.online.sized import describe_by_sizes
from cartonist.kernels.learning.online.skyline import (
    LEVEL,
    LONGEST,
    MARGIN,
    MARGIN_STEPS,
    TILES,
    Skyline,
)
from cartonist.kernels.stability.statics import CORNERS, HULL, RULE, STACK
from cartonist.kernels.tables import (
    FIXED,
    FULL_SUPPORT,
    ITEM,
    MASS,
    ORIENTATIONS,
    SUPPORT,
    UPRIGHT,
    X0,
    X1,
    Load,
)

TOUCHING = 0.04
"""Against the longest side so far. A tile this near counts as beside the unit."""


@helper
def describe_arrivals(skyline: Skyline, load: Load, items: np.ndarray, moves: np.ndarray, buffer: int) -> None:
    """Write the features of the first LANES `moves` into the first rows of `skyline.work`."""
    work = skyline.work
    for lane in range(LANES):
        move = min(lane, len(moves) - 1)
        for column in range(6):
            work[LOW + column, lane] = moves[move, column]
        work[IS_UPRIGHT, lane] = items[moves[move, ITEM], ORIENTATIONS] <= UPRIGHT
        work[BUFFER_PLACE, lane] = moves[move, RANK] / buffer
        work[MOVE_MASS, lane] = items[moves[move, ITEM], MASS]
        work[MOVE_MARGIN, lane] = moves[move, MARGIN] / MARGIN_STEPS
    longest = float(skyline.sizes[LONGEST])
    nearly_flush = _describe_axis(skyline, load, 0, longest) + _describe_axis(skyline, load, 1, longest)
    swap = (get(work, PER_AXIS) < get(work, 0)) | (
        (get(work, PER_AXIS) == get(work, 0)) & (get(work, PER_AXIS + SIDE) > get(work, SIDE))
    )
    for feature in range(PER_AXIS):
        a: Lanes = get(work, feature)
        b: Lanes = get(work, PER_AXIS + feature)
        put(work, feature, where(swap, b, a))
        put(work, PER_AXIS + feature, where(swap, a, b))
    _describe_position(skyline, load, longest, 0.5 * nearly_flush, buffer)
    if skyline.describes_sizes:
        describe_by_sizes(skyline, load)
    else:
        describe_room(skyline, load, items, longest)
    if skyline.describes_stability:
        _describe_stability(skyline, load, items)


@inlined
def _overlap(skyline: Skyline, tile: int, axis: int) -> Lanes:
    low, high = skyline.tiles[tile, X0 + axis], skyline.tiles[tile, X1 + axis]
    return max(min(get(skyline.work, HIGH + axis), high) - max(get(skyline.work, LOW + axis), low), 0.0)


@helper
def _describe_axis(skyline: Skyline, load: Load, axis: int, longest: float) -> Lanes:
    """What lies against the unit's two faces across this axis. Returns how nearly its top is level with that."""
    work, tiles, wall = skyline.work, skyline.tiles, load.cartons[0, axis]
    low, high, bottom, top = get(work, LOW + axis), get(work, HIGH + axis), get(work, LOW + 2), get(work, HIGH + 2)
    before, after, per_longest = low, wall - high, 1 / longest
    contact = flush = nearly = drop = rise = lanes(0.0)
    for tile in range(skyline.sizes[TILES]):
        facing, level = _overlap(skyline, tile, 1 - axis), tiles[tile, LEVEL]
        behind, ahead = low - tiles[tile, X1 + axis], tiles[tile, X0 + axis] - high
        blocks = (facing > 0) & (bottom < level)
        before = where(blocks & (behind >= 0), min(before, behind), before)
        after = where(blocks & (ahead >= 0), min(after, ahead), after)
        distance = max(behind, ahead)
        edge = where((distance >= 0) & (distance <= TOUCHING * longest), facing, 0.0)
        contact += edge * min(max(level - bottom, 0.0), top - bottom)
        flush += where(top == level, edge, 0.0)
        nearly += edge * nearness(abs(top - level) * per_longest)
        drop += edge * max(top - level, 0.0)
        rise += edge * max(level - top, 0.0)
    put(work, GAP_SIZES + 2 * axis, before)
    put(work, GAP_SIZES + 2 * axis + 1, after)
    walls = where(low == 0, 0.5, 0.0) + where(high == wall, 0.5, 0.0)
    per_edge = 0.5 / (get(work, HIGH + 1 - axis) - get(work, LOW + 1 - axis))
    gap = max(before, after) * per_longest
    values = (
        share_of_sum(gap, lanes(1.0)),
        where(gap == 0, 1.0, 0.0),
        where(gap > 0, 1 - 2 * gap, 0.0),
        share_of_sum(4 * min(before, after) * per_longest, lanes(1.0)),
        (high - low) * per_longest,
        walls,
        contact * per_edge / (top - bottom),
        flush * per_edge,
        share_of_sum(2 * drop * per_edge * per_longest, lanes(1.0)),
        share_of_sum(2 * rise * per_edge * per_longest, lanes(1.0)),
    )
    write(work, axis * PER_AXIS, values)
    return nearly * per_edge


@inlined
def _describe_position(skyline: Skyline, load: Load, longest: float, nearly_flush: Lanes, buffer: int) -> None:
    """Write MOVE_FEATURES."""
    work, tiles, walls = skyline.work, skyline.tiles, load.cartons[0]
    bottom, top, ceiling = get(work, LOW + 2), get(work, HIGH + 2), float(walls[2])
    base = (get(work, HIGH) - get(work, LOW)) * (get(work, HIGH + 1) - get(work, LOW + 1))
    trapped = carried = covered = split = distance = lanes(0.0)
    level = 0.0
    for tile in range(skyline.sizes[TILES]):
        size = float(tiles[tile, X1] - tiles[tile, X0]) * (tiles[tile, X1 + 1] - tiles[tile, X0 + 1])
        area = _overlap(skyline, tile, 0) * _overlap(skyline, tile, 1)
        level += size * tiles[tile, LEVEL] / walls[0] / walls[1]
        trapped += area * (bottom - tiles[tile, LEVEL])
        carried += where(bottom == tiles[tile, LEVEL], area, 0.0)
        covered += where(area >= NEARLY_ONE * size, 0.25, 0.0)
        split += where((area > 0) & (area < NEARLY_ONE * size), 0.25, 0.0)
    for axis in range(2):
        distance += min(get(work, LOW + axis), walls[axis] - get(work, HIGH + axis)) / walls[axis]
    volume, headroom, cube = base * (top - bottom), (ceiling - top) / longest, longest * longest * longest
    values = (
        bottom / ceiling,
        top / ceiling,
        (top - bottom) / longest,
        root(volume / cube),
        share_of_sum(headroom, lanes(1.0)),
        where(headroom == 0, 1.0, 0.0),
        where(headroom > 0, 1 - 2 * headroom, 0.0),
        0.5 + 0.5 * (bottom - level) / ceiling,
        share_of_sum(2 * trapped, volume),
        share_of_sum(root(trapped / cube), lanes(0.25)),
        where(trapped > 0, 1.0, 0.0),
        carried / base,
        covered,
        split,
        distance,
        nearly_flush,
        lanes(level / ceiling),
        lanes(longest / max(walls[0], walls[1], walls[2])),
        lanes(max(load.tally[SUPPORT], 0) / FULL_SUPPORT),
        get(work, IS_UPRIGHT),
        get(work, BUFFER_PLACE),
        lanes(1 - 1 / buffer),
    )
    write(work, MOVE, values)


@inlined
def _describe_stability(skyline: Skyline, load: Load, items: np.ndarray) -> None:
    """A margin is how far the unit's centre lies inside the box around its contacts, against half its side."""
    work, tiles, rule = skyline.work, skyline.tiles, skyline.statics.terms[RULE]
    bottom, top = get(work, LOW + 2), get(work, HIGH + 2)
    # The box around the contacts starts inside out, and each contact widens it.
    left, right, front, back = get(work, HIGH), get(work, LOW), get(work, HIGH + 1), get(work, LOW + 1)
    middle_x, middle_y, length, width = 0.5 * (left + right), 0.5 * (front + back), left - right, front - back
    level_area = length * width
    for tile in range(skyline.sizes[TILES]):
        carries = (bottom == tiles[tile, LEVEL]) & (_overlap(skyline, tile, 0) * _overlap(skyline, tile, 1) > 0)
        left = where(carries, min(left, tiles[tile, X0]), left)
        right = where(carries, max(right, tiles[tile, X1]), right)
        front = where(carries, min(front, tiles[tile, X0 + 1]), front)
        back = where(carries, max(back, tiles[tile, X1 + 1]), back)
        size = float(tiles[tile, X1] - tiles[tile, X0]) * (tiles[tile, X1 + 1] - tiles[tile, X0 + 1])
        level_area += where(top == tiles[tile, LEVEL], size, 0.0)
    along_x = 2 * min(middle_x - left, right - middle_x) / length
    along_y = 2 * min(middle_y - front, back - middle_y) / width
    values = (
        lanes(1.0 * (rule == STACK)),
        lanes(1.0 * (rule == HULL)),
        lanes(1.0 * (rule == CORNERS)),
        lanes(1.0 * (recent_orientations(skyline, items) == FIXED)),
        min(along_x, along_y),
        max(along_x, along_y),
        root(level_area / (float(load.cartons[0, 0]) * load.cartons[0, 1])),
    )
    write(work, SIZED_STABILITY if skyline.describes_sizes else STABILITY, values)
