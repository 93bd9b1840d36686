"""The one builder of the `afterstate` features, for packing, search, training and the environments alike.

Here are those of the unit and of its slabs. A slab is what a move leaves of its space along one axis.
"""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import Lanes, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.after_move import describe_after_move
from cartonist.kernels.learning.afterstate.block import (
    AT_WALLS,
    CARTON_FREE,
    CARTON_PAYLOAD,
    CARTON_SIZE,
    COPIES,
    HIGH,
    ITEM_RANK,
    LOW,
    MOVED_WEIGHT,
    PER_AXIS,
    ROOM,
    SIDE_SIZE,
    TINY,
    UNIT,
    VOLUME,
    VOLUME_LEFT,
    WALL,
    ascending,
    free_volume,
    nearness,
    share_of_sum,
    side,
    write,
    write_move_facts,
)
from cartonist.kernels.learning.afterstate.board import (
    REST_UNITS,
    REST_VOLUME,
    REST_WEIGHT,
    ROWS,
    SLOT_COUNT,
    UNIT_VOLUME,
    Board,
)
from cartonist.kernels.learning.afterstate.contact import describe_contact
from cartonist.kernels.tables import FREE, LONG, MID, PAYLOAD, SHORT, SUPPORT, Load

NEAR = 0.035
"""Lengths that differ by at most this share count as nearly equal."""
NO_MATCH = 10.0
"""A relative difference so large that its nearness is all but 0."""


@helper
def describe(board: Board, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray) -> None:
    """Write the features of the first LANES `moves` into the first WIDTH rows of `board.work`."""
    write_move_facts(board, load, items, left, moves)
    for axis in range(3):
        _describe_slab(board, axis, load.tally[SUPPORT] != FREE)
    _describe_unit(board, load)
    describe_contact(board, load)
    describe_after_move(board, load)
    _tightest_first(board.work)


@inlined
def _describe_slab(board: Board, axis: int, has_gravity: bool) -> None:
    work, rest = board.work, board.rest
    unit_side, room = side(work, axis), get(work, ROOM + axis)
    u, v = side(work, (axis + 1) % 3), side(work, (axis + 2) % 3)
    across, along = get(work, ROOM + (axis + 1) % 3), get(work, ROOM + (axis + 2) % 3)
    gap, per_room = room - unit_side, 1 / room
    narrow, wide = min(u, v), max(u, v)
    per_narrow, per_wide = 1 / narrow, 1 / wide
    nearly_gap, near = gap - NEAR * room, NEAR * unit_side
    short, mid, long = ascending(gap, across, along)
    fitting = thickest = cover = same = similar = lanes(0.0)
    face_miss = gap_miss = lanes(NO_MATCH)
    for row in range(board.sizes[ROWS]):
        a, b, c, others = rest[SHORT, row], rest[MID, row], rest[LONG, row], get(work, VOLUME_LEFT + row)
        difference = min(min(abs(unit_side - a), abs(unit_side - b)), abs(unit_side - c))
        same += where(difference == 0, others, 0.0)
        similar += where(difference <= near, others, 0.0)
        fits = (a <= short) & (b <= mid) & (c <= long) & (others > 0)
        fitting += where(fits, others, 0.0)
        deepest = lanes(0.0)
        for depth, first, second in ((a, b, c), (b, a, c), (c, a, b)):
            enters = fits & (depth <= gap)
            miss = where(enters, abs(first - narrow) * per_narrow + abs(second - wide) * per_wide, NO_MATCH)
            face_miss, gap_miss = min(face_miss, miss), min(gap_miss, miss + (gap - depth) * per_room)
            deepest = where(enters, depth, deepest)
        thickest = max(thickest, deepest)
        cover += where((deepest >= nearly_gap) & fits, others, 0.0)
    per_volume_left = 1 / (board.totals[REST_VOLUME] - get(work, VOLUME) + TINY)
    typical = (board.totals[REST_VOLUME] / board.totals[REST_UNITS]) ** (1 / 3)
    slab, slack = gap * across * along, _slack(board)
    values = (
        unit_side * per_room,
        where(gap == 0, 1.0, 0.0),
        nearness(gap * per_room),
        share_of_sum(gap, lanes(typical)),
        share_of_sum(unit_side, lanes(typical)),
        unit_side / get(work, WALL + axis),
        fitting * per_volume_left,
        where(gap > 0, share_of_sum(fitting, slab), 1.0),
        nearness((gap - thickest) * per_room),
        where(gap == thickest, 1.0, 0.0),
        nearness(face_miss),
        nearness(gap_miss),
        where(gap > 0, share_of_sum(cover, slab), 1.0),
        root(same * per_volume_left),
        root(similar * per_volume_left),
        where(fitting > 0, 0.0, share_of_sum(4 * gap * u * v, lanes(slack))),
        0.5 * get(work, AT_WALLS + axis),
        lanes(1.0 if has_gravity and axis == 2 else 0.0),
    )
    write(work, axis * PER_AXIS, values)


@inlined
def _slack(board: Board) -> float:
    """The room to spare, which is kept above zero so that it can divide."""
    free = free_volume(board)
    return max(free - board.totals[REST_VOLUME], 0.0) + 0.01 * free


@inlined
def _describe_unit(board: Board, load: Load) -> None:
    work, rest_volume, free = board.work, board.totals[REST_VOLUME], free_volume(board)
    volume, space = get(work, VOLUME), get(work, ROOM) * get(work, ROOM + 1) * get(work, ROOM + 2)
    short, mid, long = ascending(side(work, 0), side(work, 1), side(work, 2))
    distance, payload = lanes(0.0), 1.0
    for axis in range(3):
        wall = get(work, WALL + axis)
        distance += min(get(work, LOW + axis), wall - get(work, HIGH + axis)) / wall
    for slot in range(board.sizes[SLOT_COUNT]):
        payload += load.cartons[slot, PAYLOAD]
    # What the carton's room would weigh, if it took its share of the units left.
    expected = get(work, CARTON_FREE) * (board.totals[REST_WEIGHT] / max(free, rest_volume))
    values = (
        root(volume / rest_volume),
        volume / space,
        volume / board.rest[UNIT_VOLUME, 0],
        2 / (2 + get(work, ITEM_RANK)),
        1 - 1 / get(work, COPIES),
        short / mid,
        mid / long,
        space / free,
        share_of_sum(lanes(rest_volume), lanes(free)),
        lanes(1 / (1 + 10 * max(1 - rest_volume / free, 0.0))),
        lanes(6 / (5 + board.totals[REST_UNITS])),
        get(work, CARTON_FREE) / free,
        1 - get(work, CARTON_FREE) / get(work, CARTON_SIZE),
        distance,
        get(work, MOVED_WEIGHT) / (get(work, CARTON_PAYLOAD) + 1),
        lanes(board.totals[REST_WEIGHT] / payload),
        share_of_sum(expected, get(work, CARTON_PAYLOAD) + 1),
    )
    write(work, UNIT, values)


@inlined
def _tightest_first(work: np.ndarray) -> None:
    """Sort the three axes' features by their first, the share of its room that the unit takes."""
    for first in (0, PER_AXIS, 0):
        second = first + PER_AXIS
        tie = (get(work, second) == get(work, first)) & (get(work, second + SIDE_SIZE) > get(work, first + SIDE_SIZE))
        swap = (get(work, second) > get(work, first)) | tie
        for feature in range(PER_AXIS):
            a: Lanes = get(work, first + feature)
            b: Lanes = get(work, second + feature)
            put(work, first + feature, where(swap, b, a))
            put(work, second + feature, where(swap, a, b))
