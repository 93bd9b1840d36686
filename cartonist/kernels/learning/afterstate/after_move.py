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
    BEARS,
    CARTON_FREE,
    FITTING_BESIDE,
    HERE,
    HIGH,
    IN_SLOT,
    IS_FRAGILE,
    LOW,
    MOVED_WEIGHT,
    OTHERS,
    PER_AXIS,
    TINY,
    VOLUME,
    ascending,
    free_volume,
    share_of_sum,
    write,
)
from cartonist.kernels.learning.afterstate.board import (
    FIT,
    HOME,
    REST_VOLUME,
    ROWS,
    SCALE,
    SLOTS,
    SPACE_VOLUME,
    STANDS,
    UNIT_VOLUME,
    UNIT_WEIGHT,
    Board,
)
from cartonist.kernels.tables import LEAST, LONG, MID, SHORT, SLOT, SPACES, X0, X1, Load

Sides = tuple[Lanes, Lanes, Lanes]


@inlined
def describe_after_move(board: Board, load: Load) -> None:
    work, spaces, scale = board.work, board.spaces, board.totals[SCALE]
    for row in range(board.sizes[ROWS]):
        put(work, HERE + row, 0.0)
    for axis in range(3):
        put(work, axis * PER_AXIS + FITTING_BESIDE, 0.0)
    per_other = 1 / (board.totals[REST_VOLUME] - get(work, VOLUME) + TINY)
    following = _next_unit(board)
    tight = largest = kept = cut_volume = cuts = lanes(0.0)
    for space in range(load.tally[SPACES]):
        together = get(work, IN_SLOT) == spaces[space, SLOT]
        if not (board.fitting_rows[space] and bits(together)):
            continue
        cut = together
        for axis in range(3):
            cut &= (get(work, LOW + axis) < spaces[space, X1 + axis]) & (
                get(work, HIGH + axis) > spaces[space, X0 + axis]
            )
        useful = lanes(0.0)
        for face in range(6 if bits(cut) else 1):
            axis = face % 3
            x, y, z = _remainder(board, space, face, together, cut)
            short, mid, long = ascending(x, y, z)
            usable = short >= max(load.tally[LEAST], 1) * scale
            usable &= (mid >= load.tally[LEAST + 1] * scale) & (long >= load.tally[LEAST + 2] * scale)
            if bits(usable):
                volume = where(usable, x * y * z, 0.0)
                fitting_rows = _house(
                    board, board.fitting_rows[space], (short, mid, long), (min(x, y), max(x, y), z), volume
                )
                fitting_rows = where(cut, fitting_rows, 0.0)
                row = axis * PER_AXIS + FITTING_BESIDE
                put(work, row, min(max(fitting_rows * per_other, get(work, row)), 1.0))
                useful += volume * root(fitting_rows * per_other)
                largest = max(largest, volume)
                if board.fitting_rows[space] & 3:
                    tight = max(tight, _tight_sides(following, (short, mid, long)))
        kept += useful
        cut_volume += where(cut, spaces[space, SPACE_VOLUME], 0.0)
        cuts += where(cut, 1.0, 0.0)
    values = (tight, largest / get(work, CARTON_FREE), share_of_sum(kept, cut_volume), share_of_sum(cuts, lanes(4.0)))
    write(work, AFTER_MOVE + 12, values)
    _describe_homes(board, per_other)


@inlined
def _remainder(board: Board, space: int, face: int, together: Lanes, cut: Lanes) -> Sides:
    """What each move leaves of a space at one of its faces. An uncut space counts whole, at the first face."""
    spaces, work, axis = board.spaces, board.work, face % 3
    x = lanes(spaces[space, X1] - spaces[space, X0])
    y = lanes(spaces[space, X1 + 1] - spaces[space, X0 + 1])
    z = lanes(spaces[space, X1 + 2] - spaces[space, X0 + 2])
    if face < 3:
        thickness = get(work, LOW + axis) - spaces[space, X0 + axis]
    else:
        thickness = spaces[space, X1 + axis] - get(work, HIGH + axis)
    if face == 5:
        thickness = where(get(work, IS_FRAGILE) > 0, 0.0, thickness)
    thickness = where(cut, thickness, where(together, x, 0.0) if face == 0 else lanes(0.0))
    return thickness if axis == 0 else x, thickness if axis == 1 else y, thickness if axis == 2 else z


@inlined
def _house(board: Board, rows: int, free: Sides, upright: Sides, volume: Lanes) -> Lanes:
    """Offer a space to some rows of the rest table, given as bits, and return the volume of the units that fit it."""
    work, rest = board.work, board.rest
    fitting_rows = lanes(0.0)
    while rows:
        row = np.uint64(trailing_zeros(rows))
        rows &= rows - 1
        if rest[STANDS, row]:
            fits = (
                (rest[FIT, row] <= upright[0]) & (rest[FIT + 1, row] <= upright[1]) & (rest[FIT + 2, row] <= upright[2])
            )
        else:
            fits = (rest[FIT, row] <= free[0]) & (rest[FIT + 1, row] <= free[1]) & (rest[FIT + 2, row] <= free[2])
        home = HERE + np.int64(row)
        put(work, home, where(fits, max(get(work, home), volume), get(work, home)))
        fitting_rows = where(fits, fitting_rows + get(work, OTHERS + np.int64(row)), fitting_rows)
    return fitting_rows


@inlined
def _next_unit(board: Board) -> Sides:
    """The sorted sides of the largest unit that each move leaves."""
    rest, stays, second = board.rest, get(board.work, OTHERS) > 0, min(1, board.sizes[ROWS] - 1)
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
def _describe_homes(board: Board, per_other: Lanes) -> None:
    """A unit is stranded if no space holds it, and bound to a carton if no other does.

    Its crowding is its volume beside that of its largest spaces, and its overload that of all units as large as it is.
    """
    work, rest = board.work, board.rest
    bears = get(work, BEARS) - get(work, MOVED_WEIGHT)
    stranded = crowding = worst = overload = bound_here = bound_elsewhere = larger = seen = lanes(0.0)
    next_here = next_elsewhere = second_here = second_elsewhere = lanes(0.0)
    for row in range(board.sizes[ROWS]):
        others, volume = get(work, OTHERS + row), lanes(rest[UNIT_VOLUME, row])
        here, elsewhere = where(rest[UNIT_WEIGHT, row] <= bears, get(work, HERE + row), 0.0), lanes(0.0)
        for slot in range(board.sizes[SLOTS]):
            elsewhere += where(get(work, IN_SLOT) == slot, 0.0, rest[HOME + slot, row])
        present, housed = others > 0, here + elsewhere > 0
        stranded += where(housed, 0.0, others)
        bound_here += where(housed & (elsewhere == 0), others, 0.0)
        bound_elsewhere += where(housed & (here == 0), others, 0.0)
        larger += where(housed, others, 0.0)
        per_room = where(present & housed, 1 / (here + elsewhere), 0.0)
        crowding += others * volume * per_room
        worst, overload = max(worst, volume * per_room), max(overload, larger * per_room)
        if row < 3:
            room_here, room_elsewhere = share_of_sum(here, 2 * volume), share_of_sum(elsewhere, 2 * volume)
            next_here = where(present & (seen == 0), room_here, next_here)
            next_elsewhere = where(present & (seen == 0), room_elsewhere, next_elsewhere)
            second_here = where(present & (seen == 1), room_here, second_here)
            second_elsewhere = where(present & (seen == 1), room_elsewhere, second_elsewhere)
            seen += where(present, 1.0, 0.0)
    values = (
        where(stranded > 0, 1.0, 0.0),
        stranded * per_other,
        share_of_sum(stranded, get(work, VOLUME)),
        crowding * per_other,
        worst,
        share_of_sum(overload, lanes(1.0)),
        share_of_sum(bound_here, get(work, CARTON_FREE) - get(work, VOLUME)),
        share_of_sum(bound_elsewhere, max(free_volume(board) - get(work, CARTON_FREE), 0.0)),
        next_here,
        next_elsewhere,
        second_here,
        second_elsewhere,
    )
    write(work, AFTER_MOVE, values)
