"""Gravity: let every unit fall until it rests on the floor or on another unit."""

import numpy as np

from cartonist.kernels.tables import SLOT, X0, X1, Y0, Y1, Z0, Z1, copy_row
from cartonist.problem.jit import kernel


def settled(placed: np.ndarray) -> np.ndarray:
    """The placements after falling, by slot and then in loading order: bottom first."""
    placed = _bottom_first(placed)
    return _bottom_first(placed) if _drop(placed, np.empty_like(placed)) else placed


def _bottom_first(placed: np.ndarray) -> np.ndarray:
    return placed[np.lexsort((placed[:, X0], placed[:, Y0], placed[:, Z0], placed[:, SLOT]))]


@kernel
def _drop(placed: np.ndarray, tops: np.ndarray) -> bool:
    """Lower each row onto the rows before it, and say whether any moved. `tops` holds the rows not yet buried."""
    moved = False
    count = 0
    for row in range(len(placed)):
        if row > 0 and placed[row, SLOT] != placed[row - 1, SLOT]:
            count = 0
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
