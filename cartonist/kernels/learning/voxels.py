"""A coarse picture of a load. Only the observation is coarse: placements stay exact."""

import numpy as np

from cartonist.compiler.jit import helper
from cartonist.kernels.tables import PLACED, SLOT, X0, X1, Load


@helper
def draw_voxels(load: Load, voxels: np.ndarray) -> None:
    """Add to zeroed float32 `voxels` (slots, x, y, z) the share of each cell that units take.

    Each carton is divided into as many cells along each of its sides. A slot with no carton is full.
    """
    resolution = voxels.shape[1]
    for slot in range(len(voxels)):
        if load.cartons[slot, 0] == 0:
            _paint(voxels[slot], (0.0, float(resolution)), (0.0, float(resolution)), (0.0, float(resolution)))
    for row in range(load.tally[PLACED]):
        grid = voxels[load.placed[row, SLOT]]
        _paint(grid, _span(load, row, 0, resolution), _span(load, row, 1, resolution), _span(load, row, 2, resolution))


@helper
def cell_of(load: Load, boxes: np.ndarray, row: int, resolution: int) -> int:
    """The flat index, over (slot, x, y, z), of the cell that holds the middle of a box."""
    index = slot = boxes[row, SLOT]
    for axis in range(3):
        index = index * resolution + (boxes[row, X0 + axis] + boxes[row, X1 + axis]) * resolution // (
            2 * load.cartons[slot, axis]
        )
    return index


@helper
def _span(load: Load, row: int, axis: int, resolution: int) -> tuple[float, float]:
    wall = load.cartons[load.placed[row, SLOT], axis]
    return load.placed[row, X0 + axis] * resolution / wall, load.placed[row, X1 + axis] * resolution / wall


@helper
def _paint(grid: np.ndarray, xs: tuple[float, float], ys: tuple[float, float], zs: tuple[float, float]) -> None:
    for x in range(int(xs[0]), min(int(xs[1]) + 1, len(grid))):
        for y in range(int(ys[0]), min(int(ys[1]) + 1, len(grid))):
            area = _covered(xs, x) * _covered(ys, y)
            for z in range(int(zs[0]), min(int(zs[1]) + 1, len(grid))):
                grid[x, y, z] = min(1.0, grid[x, y, z] + area * _covered(zs, z))


@helper
def _covered(span: tuple[float, float], cell: int) -> float:
    return min(span[1], cell + 1.0) - max(span[0], float(cell))
