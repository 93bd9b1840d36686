"""Cartons seen from above, on a grid of equal cells."""

import numpy as np

from cartonist.compiler.jit import kernel
from cartonist.kernels.tables import SLOT, X0, X1, Y0, Y1, Z1

EDGE_SLACK = 1e-9
"""As a share of a cell. A unit that ends on a cell's edge must not reach into that cell through rounding."""


@kernel
def draw_height_maps(placed: np.ndarray, counts: np.ndarray, walls: np.ndarray, maps: np.ndarray) -> None:
    """Raise each cell of zeroed int64 `maps` (episodes, slots, x, y) to the highest top over any part of it.

    `placed` has `counts[i]` rows for episode i, and float64 `walls` (episodes, slots, 3) is on the same grid.
    """
    for episode in range(len(counts)):
        for unit in placed[episode, : counts[episode]]:
            heights = maps[episode, unit[SLOT]]
            per_x = heights.shape[0] / walls[episode, unit[SLOT], 0]
            per_y = heights.shape[1] / walls[episode, unit[SLOT], 1]
            for x in range(int(unit[X0] * per_x + EDGE_SLACK), int(unit[X1] * per_x - EDGE_SLACK) + 1):
                for y in range(int(unit[Y0] * per_y + EDGE_SLACK), int(unit[Y1] * per_y - EDGE_SLACK) + 1):
                    heights[x, y] = max(heights[x, y], unit[Z1])
