"""Gravity: let every unit fall until it rests on the floor or on another unit."""

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.tables import X0, X1, Y0, Y1, Z0, Z1, copy_row

SORTED_IN_PLACE = 100
"""Up to this many units are put in order by insertion, and more by NumPy."""


def dropped(placed: np.ndarray) -> np.ndarray:
    """One carton's placements after falling, in loading order: bottom first."""
    few = len(placed) <= SORTED_IN_PLACE
    placed = placed.copy() if few else _sorted(placed)
    _drop_all(placed, np.empty_like(placed), few)
    return placed if few else _sorted(placed)


def _sorted(placed: np.ndarray) -> np.ndarray:
    return placed[np.lexsort((placed[:, X0], placed[:, Y0], placed[:, Z0]))]


@kernel
def _drop_all(placed: np.ndarray, spare: np.ndarray, sort: bool) -> None:
    if sort:
        bottom_first(placed, spare)
    if _drop(placed, spare) and sort:
        bottom_first(placed, spare)


@helper
def bottom_first(placed: np.ndarray, spare: np.ndarray) -> None:
    """Sort the rows into loading order. `spare` needs one row."""
    for row in range(1, len(placed)):
        copy_row(placed, row, spare, 0)
        corner, at = (placed[row, Z0], placed[row, Y0], placed[row, X0]), row
        while at > 0 and (placed[at - 1, Z0], placed[at - 1, Y0], placed[at - 1, X0]) > corner:
            copy_row(placed, at - 1, placed, at)
            at -= 1
        copy_row(spare, 0, placed, at)


@helper
def _drop(placed: np.ndarray, tops: np.ndarray) -> bool:
    """Lower each row onto the rows before it, and say whether any moved. `tops` holds the rows not yet buried."""
    moved = False
    count = 0
    for row in range(len(placed)):
        x0, y0, x1, y1 = placed[row, X0], placed[row, Y0], placed[row, X1], placed[row, Y1]
        floor = 0
        for top in range(count - 1, -1, -1):
            if (tops[top, X0] < x1) & (x0 < tops[top, X1]) & (tops[top, Y0] < y1) & (y0 < tops[top, Y1]):
                floor = max(floor, tops[top, Z1])
                if x0 <= tops[top, X0] and tops[top, X1] <= x1 and y0 <= tops[top, Y0] and tops[top, Y1] <= y1:
                    count -= 1
                    copy_row(tops, count, tops, top)
        moved |= floor < placed[row, Z0]
        placed[row, Z1] += floor - placed[row, Z0]
        placed[row, Z0] = floor
        copy_row(placed, row, tops, count)
        count += 1
    return moved


@helper
def push_into_corner(placed: np.ndarray) -> None:
    """Slide each unit toward the origin, along y and x, until it meets a wall or a unit. Some may then hang."""
    has_moved = True
    while has_moved:
        has_moved = False
        for axis in (1, 0):
            across = 1 - axis
            for row in range(len(placed)):
                stop = 0
                for other in range(len(placed) if placed[row, X0 + axis] else 0):
                    is_in_the_way = (
                        (placed[other, X1 + axis] <= placed[row, X0 + axis])
                        & (placed[other, X0 + across] < placed[row, X1 + across])
                        & (placed[row, X0 + across] < placed[other, X1 + across])
                        & (placed[other, Z0] < placed[row, Z1])
                        & (placed[row, Z0] < placed[other, Z1])
                    )
                    stop = max(stop, placed[other, X1 + axis] * is_in_the_way)
                shift = placed[row, X0 + axis] - stop
                placed[row, X0 + axis] -= shift
                placed[row, X1 + axis] -= shift
                has_moved |= shift > 0
