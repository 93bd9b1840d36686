"""The least billed volume of a size class around a few units, by branch and bound.

Pieces are added one by one, each in one of its shapes. Every piece lies as near the origin as the constraints so far
allow. Where two overlap, the search branches on which of them lies before the other, along which axis. Any packing
keeps one such constraint for each pair, so none is missed. The extent only grows along a branch, which gives the bound.

The rules on standing are ignored.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.clock import WORK, spend
from cartonist.kernels.geometry.shapes import NESTED_UNITS, NO_PIECE, TURN_ROW, Batch, Shapes
from cartonist.kernels.geometry.size_classes import (
    SizeClass,
    SizeClasses,
    billed_volume,
    class_at,
    most_volume_under,
    price_of,
)
from cartonist.kernels.tables import copy_rows

MOST_PIECES = 16
"""A search gives up when it would need more. It can still rule a size out by its first pieces."""
NODE_WORK, WORK_PER_PIECE = 45, 15
TOLERANCE = 1e-12
"""Volumes and prices are floats here. Two that differ by a smaller share are equal."""

# Rows of a node: each piece's corner, and for each axis the pieces that it lies before, as bits.
CORNER, BEFORE = 0, 3
# Columns of Search.branches: the pieces that are in, the units that those hold, the pair that overlaps or else
# ADD_PIECE, and the next child.
PIECES, UNITS, FIRST, SECOND, CHILD = range(5)
ADD_PIECE = -1


class Units(NamedTuple):
    turns: np.ndarray  # int64 (all turns, TURN_COLUMNS)
    ranges: np.ndarray  # int64 (units, 2): each one's rows of `turns`. Equal neighbours are units of one item.


class Search(NamedTuple):
    nodes: np.ndarray  # int64 (depth, 6, pieces)
    branches: np.ndarray  # int64 (depth, 5)
    chosen: np.ndarray  # int64 (pieces,): each one's row of the turns
    best: np.ndarray  # int64 (pieces, 4): the best packing


def new_search(units: int) -> Search:
    pieces = min(units, MOST_PIECES)
    depth = 2 + pieces * (pieces + 1) // 2
    shapes = (depth, 6, pieces), (depth, 5), (pieces,), (pieces, 4)
    return Search(*(np.zeros(shape, np.int64) for shape in shapes))


@kernel
def search_batch(
    shapes: Shapes,
    classes: SizeClasses,
    batch: Batch,
    ceilings: np.ndarray,
    search: Search,
    ranges: np.ndarray,
    allowed: np.ndarray,
) -> float:
    """Look for each parcel's least price under its ceiling, and return the work done.

    A search that runs to its end raises the parcel's lower bound. `ranges` is working room,
    int64 (most units, 2).
    """
    work = 0.0
    for parcel in range(len(batch.classes)):
        count = 0
        for item in range(len(shapes.ranges)):
            for _ in range(batch.counts[parcel, item]):
                ranges[count, 0], ranges[count, 1] = shapes.ranges[item, 0], shapes.ranges[item, 1]
                count += 1
        allowed[WORK] = batch.work[parcel]
        units = Units(shapes.turns, ranges[:count])
        _search_parcel(units, classes, shapes.grid, batch, parcel, ceilings[parcel], search, allowed)
        if allowed[WORK] == -np.inf:  # the deadline has passed
            break
        work += batch.work[parcel] - allowed[WORK]
    return work


@helper
def _search_parcel(
    units: Units,
    classes: SizeClasses,
    grid: int,
    batch: Batch,
    parcel: int,
    ceiling: float,
    search: Search,
    allowed: np.ndarray,
) -> None:
    """Where prices go in steps, any packing in a step will do, and the next search is for a cheaper step."""
    index, load, least = batch.classes[parcel], batch.loads[parcel], batch.least_volumes[parcel]
    size_class = class_at(classes, index, grid)
    enough = least if classes.price_per_volume else np.inf
    while True:
        most = most_volume_under(classes, index, load, ceiling)
        if most < least:
            return
        too_large = most * (1 + 2 * TOLERANCE)
        volume, has_ended = least_box(units, size_class, too_large, enough, search, allowed)
        if not volume < too_large:
            if has_ended:
                batch.least_volumes[parcel] = too_large
            return
        batch.found_volumes[parcel] = max(volume, least)
        copy_rows(search.best, batch.packings[parcel], len(search.best))
        price = price_of(classes, index, batch.found_volumes[parcel], load)
        if classes.price_per_volume and has_ended:
            batch.least_volumes[parcel] = batch.found_volumes[parcel]
        if classes.price_per_volume or not has_ended or not price < ceiling:
            return
        ceiling = price * (1 - TOLERANCE)


@helper
def least_box(
    units: Units, size_class: SizeClass, ceiling: float, enough: float, search: Search, allowed: np.ndarray
) -> tuple[float, bool]:
    """The least billed volume under `ceiling`, or else the ceiling; and whether the search ran to its end.

    A volume of `enough` or less ends it at once. The packing is left in `search.best`.
    """
    nodes, branches, depth = search.nodes, search.branches, 0
    branches[0, PIECES], branches[0, UNITS], branches[0, FIRST], branches[0, CHILD] = 0, 0, ADD_PIECE, 0
    while depth >= 0:
        present, held = branches[depth, PIECES], branches[depth, UNITS]
        first, second, child = branches[depth, FIRST], branches[depth, SECOND], branches[depth, CHILD]
        branches[depth, CHILD] += 1
        if child == (units.ranges[held, 1] - units.ranges[held, 0] if first == ADD_PIECE else 6):
            depth -= 1
            continue
        if first == ADD_PIECE and not _may_take(units, search.chosen, present, held, child):
            continue
        is_full = first == ADD_PIECE and present == len(search.chosen)
        if is_full or not spend(allowed, NODE_WORK + WORK_PER_PIECE * present):
            return ceiling, False
        node = nodes[depth + 1]
        for row in range(6):
            for piece in range(present):
                node[row, piece] = nodes[depth, row, piece]
        if first == ADD_PIECE:
            search.chosen[present] = units.ranges[held, 0] + child
            for row in range(6):
                node[row, present] = 0
            held += units.turns[search.chosen[present], NESTED_UNITS]
            present += 1
        elif not _separate(units.turns, search.chosen, node, present, first, second, child):
            continue
        volume = _volume_of(units.turns, search.chosen, node, present, size_class)
        if not volume < ceiling * (1 - TOLERANCE):
            continue
        first, second = _overlapping_pair(units.turns, search.chosen, node, present)
        if first == ADD_PIECE and held == len(units.ranges):
            ceiling = volume
            _keep(search, node, present)
            if volume <= enough * (1 + TOLERANCE):
                break
            continue
        depth += 1
        branches[depth, PIECES], branches[depth, UNITS], branches[depth, CHILD] = present, held, 0
        branches[depth, FIRST], branches[depth, SECOND] = first, second
    return ceiling, True


@inlined
def _may_take(units: Units, chosen: np.ndarray, piece: int, unit: int, turn: int) -> bool:
    """Whether the piece that starts with this unit may take its item's `turn`.

    The item must have as many units left as the shape nests. Of two pieces of one item, the later never takes the
    earlier turn, since the two could change places.
    """
    first_row = units.ranges[unit, 0]
    last_unit = unit + units.turns[first_row + turn, NESTED_UNITS] - 1
    if last_unit >= len(units.ranges) or units.ranges[last_unit, 0] != first_row:
        return False
    follows_same_item = unit > 0 and units.ranges[unit - 1, 0] == first_row
    return not follows_same_item or first_row + turn >= chosen[piece - 1]


@inlined
def _separate(
    turns: np.ndarray, chosen: np.ndarray, node: np.ndarray, present: int, first: int, second: int, child: int
) -> bool:
    """Put one piece before the other, and push along whatever lies after that."""
    axis, is_reversed = child % 3, child >= 3
    corners, before = node[CORNER + axis], node[BEFORE + axis]
    if is_reversed:
        first, second = second, first
        constraints = 0
        for piece in range(present):
            constraints |= before[piece]
        if not constraints:  # the mirror image of an earlier child
            return False
    before[first] |= 1 << second
    moved = 1 << first
    while moved:
        piece = 0
        while not moved >> piece & 1:
            piece += 1
        moved &= ~(1 << piece)
        end = corners[piece] + turns[chosen[piece], axis]
        for later in range(present):
            if before[piece] >> later & 1 and corners[later] < end:
                if later == first:  # a cycle
                    return False
                corners[later] = end
                moved |= 1 << later
    return True


@inlined
def _volume_of(turns: np.ndarray, chosen: np.ndarray, node: np.ndarray, present: int, size_class: SizeClass) -> float:
    x = y = z = 0
    for piece in range(present):
        x = max(x, node[CORNER, piece] + turns[chosen[piece], 0])
        y = max(y, node[CORNER + 1, piece] + turns[chosen[piece], 1])
        z = max(z, node[CORNER + 2, piece] + turns[chosen[piece], 2])
    return billed_volume(size_class, x, y, z)


@inlined
def _overlapping_pair(turns: np.ndarray, chosen: np.ndarray, node: np.ndarray, present: int) -> tuple[int, int]:
    """The pair that overlaps most deeply, since parting it raises the bound most."""
    deepest, pair = 0, (ADD_PIECE, ADD_PIECE)
    for second in range(1, present):
        for first in range(second):
            depth = np.iinfo(np.int64).max
            for axis in range(3):
                first_low, second_low = node[CORNER + axis, first], node[CORNER + axis, second]
                first_high, second_high = (
                    first_low + turns[chosen[first], axis],
                    second_low + turns[chosen[second], axis],
                )
                depth = min(depth, first_high - second_low, second_high - first_low)
            if depth > deepest:
                deepest, pair = depth, (first, second)
    return pair


@inlined
def _keep(search: Search, node: np.ndarray, present: int) -> None:
    for piece in range(len(search.best)):
        for axis in range(3):
            search.best[piece, axis] = node[CORNER + axis, piece]
        search.best[piece, TURN_ROW] = search.chosen[piece] if piece < present else NO_PIECE
