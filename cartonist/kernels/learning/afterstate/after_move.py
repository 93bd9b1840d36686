"""Features of the state after a move: how the other units fare in the spaces that it leaves.

The spaces are not cut for real. Each remainder of each space is measured where it lies, and what is kept of it is a
largest value, which a remainder inside another one cannot change.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cartonist.compiler.jit import inlined
from cartonist.kernels.lanes import Lanes, bits, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.block import (
    AFTER_MOVE,
    CARTON_FREE,
    CARTON_PAYLOAD,
    FITTING_BESIDE,
    HIGH,
    IS_FRAGILE,
    LARGEST_HERE,
    LOW,
    MOVE_SLOT,
    MOVED_WEIGHT,
    PER_AXIS,
    SPACES_AFTER,
    TINY,
    VOLUME,
    VOLUME_LEFT,
    ascending,
    free_volume,
    share_of_sum,
    write,
)
from cartonist.kernels.learning.afterstate.board import (
    FIT_SIDES,
    IS_UPRIGHT,
    LARGEST_SPACE,
    REST_VOLUME,
    ROWS,
    SCALE,
    SLOT_COUNT,
    SPACE_VOLUME,
    UNIT_VOLUME,
    UNIT_WEIGHT,
    Board,
)
from cartonist.kernels.tables import LEAST, LONG, MID, SHORT, SLOT, SPACES, X0, X1, Load

Sides = tuple[Lanes, Lanes, Lanes]

FACES, TOP_FACE = 6, 5
"""The first three faces of a box are its low ones along x, y and z, and the others its high ones."""
TWO_LARGEST_ROWS = 0b11
"""A bit for each of the first two rows of the rest table. The next unit to be placed is of one of them."""


@inlined
def describe_after_move(board: Board, load: Load) -> None:
    work, spaces, scale = board.work, board.spaces, board.totals[SCALE]
    for row in range(board.sizes[ROWS]):
        put(work, LARGEST_HERE + row, 0.0)
    for axis in range(3):
        put(work, axis * PER_AXIS + FITTING_BESIDE, 0.0)
    per_volume_left = 1 / (board.totals[REST_VOLUME] - get(work, VOLUME) + TINY)
    next_unit = _next_unit(board)
    tight = largest = kept = cut_volume = cuts = lanes(0.0)
    for space in range(load.tally[SPACES]):
        same_carton = get(work, MOVE_SLOT) == spaces[space, SLOT]
        if not (board.fitting_rows[space] and bits(same_carton)):
            continue
        cut = same_carton
        for axis in range(3):
            cut &= (get(work, LOW + axis) < spaces[space, X1 + axis]) & (
                get(work, HIGH + axis) > spaces[space, X0 + axis]
            )
        useful = lanes(0.0)
        for face in range(FACES if bits(cut) else 1):
            axis = face % 3
            x, y, z = _remainder(board, space, face, same_carton, cut)
            short, mid, long = ascending(x, y, z)
            usable = short >= max(load.tally[LEAST], 1) * scale
            usable &= (mid >= load.tally[LEAST + 1] * scale) & (long >= load.tally[LEAST + 2] * scale)
            if bits(usable):
                volume = where(usable, x * y * z, 0.0)
                upright_sides = (min(x, y), max(x, y), z)
                fitting = _volume_that_fits(board, board.fitting_rows[space], (short, mid, long), upright_sides, volume)
                fitting = where(cut, fitting, 0.0)
                row = axis * PER_AXIS + FITTING_BESIDE
                put(work, row, min(max(fitting * per_volume_left, get(work, row)), 1.0))
                useful += volume * root(fitting * per_volume_left)
                largest = max(largest, volume)
                if board.fitting_rows[space] & TWO_LARGEST_ROWS:
                    tight = max(tight, _tight_sides(next_unit, (short, mid, long)))
        kept += useful
        cut_volume += where(cut, spaces[space, SPACE_VOLUME], 0.0)
        cuts += where(cut, 1.0, 0.0)
    values = (tight, largest / get(work, CARTON_FREE), share_of_sum(kept, cut_volume), share_of_sum(cuts, lanes(4.0)))
    write(work, SPACES_AFTER, values)
    _describe_room_for_rest(board, per_volume_left)


@inlined
def _remainder(board: Board, space: int, face: int, same_carton: Lanes, cut: Lanes) -> Sides:
    """What each move leaves of a space at one of its faces. An uncut space counts whole, at the first face."""
    spaces, work, axis = board.spaces, board.work, face % 3
    x = lanes(spaces[space, X1] - spaces[space, X0])
    y = lanes(spaces[space, X1 + 1] - spaces[space, X0 + 1])
    z = lanes(spaces[space, X1 + 2] - spaces[space, X0 + 2])
    if face < 3:
        thickness = get(work, LOW + axis) - spaces[space, X0 + axis]
    else:
        thickness = spaces[space, X1 + axis] - get(work, HIGH + axis)
    if face == TOP_FACE:
        thickness = where(get(work, IS_FRAGILE) > 0, 0.0, thickness)
    thickness = where(cut, thickness, where(same_carton, x, 0.0) if face == 0 else lanes(0.0))
    return thickness if axis == 0 else x, thickness if axis == 1 else y, thickness if axis == 2 else z


@inlined
def _volume_that_fits(board: Board, rows: int, sorted_sides: Sides, upright_sides: Sides, volume: Lanes) -> Lanes:
    """Of the rest table's `rows`, given as bits, in one space. It also notes the space if it is a row's largest."""
    work, rest = board.work, board.rest
    fitting = lanes(0.0)
    while rows:
        row = np.uint64(trailing_zeros(rows))
        rows &= rows - 1
        a, b, c = rest[FIT_SIDES, row], rest[FIT_SIDES + 1, row], rest[FIT_SIDES + 2, row]
        if rest[IS_UPRIGHT, row]:
            fits = (a <= upright_sides[0]) & (b <= upright_sides[1]) & (c <= upright_sides[2])
        else:
            fits = (a <= sorted_sides[0]) & (b <= sorted_sides[1]) & (c <= sorted_sides[2])
        largest = LARGEST_HERE + np.int64(row)
        put(work, largest, where(fits, max(get(work, largest), volume), get(work, largest)))
        fitting = where(fits, fitting + get(work, VOLUME_LEFT + np.int64(row)), fitting)
    return fitting


@inlined
def _next_unit(board: Board) -> Sides:
    """The sorted sides of the largest unit that each move leaves."""
    rest, stays, second = board.rest, get(board.work, VOLUME_LEFT) > 0, min(1, board.sizes[ROWS] - 1)
    return (
        where(stays, rest[SHORT, 0], rest[SHORT, second]),
        where(stays, rest[MID, 0], rest[MID, second]),
        where(stays, rest[LONG, 0], rest[LONG, second]),
    )


@inlined
def _tight_sides(unit: Sides, room: Sides) -> Lanes:
    """How nearly the unit spans a space that holds it, as a mean over the space's sides."""
    total = lanes(0.0)
    for length in room:
        share = where(unit[2] <= length, unit[2], where(unit[1] <= length, unit[1], unit[0])) / length
        share *= share
        share *= share
        total += share * share
    return where((unit[0] <= room[0]) & (unit[1] <= room[1]) & (unit[2] <= room[2]), total * (1 / 3), 0.0)


@inlined
def _describe_room_for_rest(board: Board, per_volume_left: Lanes) -> None:
    """Write FIT_AFTER_FEATURES, from each row's largest space in the move's carton and in the others."""
    work, rest = board.work, board.rest
    payload_left = get(work, CARTON_PAYLOAD) - get(work, MOVED_WEIGHT)
    stranded = crowding = worst = overload = only_here = only_elsewhere = larger = rows_before = lanes(0.0)
    next_here = next_elsewhere = second_here = second_elsewhere = lanes(0.0)
    for row in range(board.sizes[ROWS]):
        others, volume = get(work, VOLUME_LEFT + row), lanes(rest[UNIT_VOLUME, row])
        here, elsewhere = where(rest[UNIT_WEIGHT, row] <= payload_left, get(work, LARGEST_HERE + row), 0.0), lanes(0.0)
        for slot in range(board.sizes[SLOT_COUNT]):
            elsewhere += where(get(work, MOVE_SLOT) == slot, 0.0, rest[LARGEST_SPACE + slot, row])
        present, has_space = others > 0, here + elsewhere > 0
        stranded += where(has_space, 0.0, others)
        only_here += where(has_space & (elsewhere == 0), others, 0.0)
        only_elsewhere += where(has_space & (here == 0), others, 0.0)
        larger += where(has_space, others, 0.0)
        per_room = where(present & has_space, 1 / (here + elsewhere), 0.0)
        crowding += others * volume * per_room
        worst, overload = max(worst, volume * per_room), max(overload, larger * per_room)
        if row < 3:  # the move can empty one row, so the two largest units left are among these
            room_here, room_elsewhere = share_of_sum(here, 2 * volume), share_of_sum(elsewhere, 2 * volume)
            next_here = where(present & (rows_before == 0), room_here, next_here)
            next_elsewhere = where(present & (rows_before == 0), room_elsewhere, next_elsewhere)
            second_here = where(present & (rows_before == 1), room_here, second_here)
            second_elsewhere = where(present & (rows_before == 1), room_elsewhere, second_elsewhere)
            rows_before += where(present, 1.0, 0.0)
    values = (
        where(stranded > 0, 1.0, 0.0),
        stranded * per_volume_left,
        share_of_sum(stranded, get(work, VOLUME)),
        crowding * per_volume_left,
        worst,
        share_of_sum(overload, lanes(1.0)),
        share_of_sum(only_here, get(work, CARTON_FREE) - get(work, VOLUME)),
        share_of_sum(only_elsewhere, max(free_volume(board) - get(work, CARTON_FREE), 0.0)),
        next_here,
        next_elsewhere,
        second_here,
        second_elsewhere,
    )
    write(work, AFTER_MOVE, values)
