"""Bounds from dual-feasible functions (Fekete and Schepers, 2004).

Such a function rescales lengths so that whatever fitted side by side still does. Apply one on each axis, and the
rescaled volumes of the units in a carton still add up to at most 1. A "scale" here is one such triple. A unit counts
with its smallest rescaled volume over the rotations that fit. The scales that round long sides up to the whole
carton also cover conflicts: two units that cannot be separated on any axis each get more than a half.
"""

import numpy as np

from cartonist.kernels.tables import TURNS, rotated
from cartonist.problem.jit import helper, kernel

STAIRCASES = 5
THRESHOLDS = 8
FUNCTIONS = 1 + STAIRCASES + THRESHOLDS
KEPT = 128
"""Scales kept per carton: those under which the order is largest."""
MARGIN = 1e-4
"""Sums are float32, so only those past 1 by this much prove anything."""


@kernel
def tabulate_scales(
    items: np.ndarray,
    counts: np.ndarray,
    walls: np.ndarray,
    shares: np.ndarray,
    lengths: np.ndarray,
    volumes: np.ndarray,
    totals: np.ndarray,
) -> float:
    """Fill float32 `shares` (items, KEPT) for one carton, and return how many such cartons the items need at least.

    Scratch: `lengths` float32 (3, FUNCTIONS), `volumes` float32 (items, FUNCTIONS³), `totals` float64 (FUNCTIONS³,).
    """
    for scale in range(len(totals)):
        totals[scale] = 0.0
    for item in range(len(items)):
        for scale in range(len(totals)):
            volumes[item, scale] = 2.0
        for turn in range(items[item, TURNS]):
            sides = rotated(items, item, turn)
            if sides[0] <= walls[0] and sides[1] <= walls[1] and sides[2] <= walls[2]:
                for axis in range(3):
                    _rescale(sides[axis], walls[axis], lengths[axis])
                _lower_to_products(lengths, volumes[item])
        if volumes[item, 0] < 2:  # or it fits in no rotation, and would drown the others
            for scale in range(len(totals)):
                totals[scale] += volumes[item, scale] * counts[item]
    needed = 0.0
    for kept in range(KEPT):
        best = 0
        for scale in range(len(totals)):
            if totals[scale] > totals[best]:
                best = scale
        for item in range(len(items)):
            shares[item, kept] = volumes[item, best]
        needed, largest = max(needed, totals[best]), totals[best]
        for scale in range(len(totals)):
            if totals[scale] == largest:  # equal totals almost always mean equal scales
                totals[scale] = -1.0
    return needed / (1 + MARGIN)


@helper
def _rescale(side: int, wall: int, lengths: np.ndarray) -> None:
    lengths[0] = side / wall
    for k in range(1, STAIRCASES + 1):
        # At most k sides over wall / (k + 1) fit in a row.
        lengths[k] = side / wall if side * (k + 1) % wall == 0 else (side * (k + 1) // wall) / k
    for step in range(THRESHOLDS):
        # Short sides vanish, and in exchange a side that leaves room only for those takes the whole wall.
        short = wall * (step + 2) // (2 * THRESHOLDS + 4)
        lengths[1 + STAIRCASES + step] = 0.0 if side <= short else (1.0 if side >= wall - short else side / wall)


@helper
def _lower_to_products(lengths: np.ndarray, volumes: np.ndarray) -> None:
    for x in range(FUNCTIONS):
        for y in range(FUNCTIONS):
            area, first = lengths[0, x] * lengths[1, y], (x * FUNCTIONS + y) * FUNCTIONS
            for z in range(FUNCTIONS):
                volumes[first + z] = min(volumes[first + z], area * lengths[2, z])
