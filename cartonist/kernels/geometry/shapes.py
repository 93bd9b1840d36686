"""The shapes that some items can take, and batches of parcels to be made of them."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper
from cartonist.kernels.tables import FRAGILE, FREE, MAX_LOAD

# A turn is a row: one shape in one rotation. Its first three columns are the sides, on the grid.
SHAPE, NESTED_UNITS = 3, 4
TURN_COLUMNS = 5

# A packing has a row for each piece: its corner, and its row of the turns. The rows after the last have NO_PIECE.
TURN_ROW = 3
NO_PIECE = -1


class Shapes(NamedTuple):
    """A shape is one unit, which may be folded, or a stack of nested ones."""

    rules: np.ndarray  # int64 (shapes, ITEM_COLUMNS): an item table with a row for each shape
    turns: np.ndarray  # int64 (all turns, TURN_COLUMNS): an item's are together, taller stacks and fewer folds first
    ranges: np.ndarray  # int64 (items, 2): each one's rows of `turns`
    grid: int  # the ticks in one unit of a side
    min_support: int  # in parts of FULL_SUPPORT


class Batch(NamedTuple):
    """Parcels to be searched for, a row each."""

    counts: np.ndarray  # int64 (parcels, items): the units of each item
    classes: np.ndarray  # int64 (parcels,): the size class
    loads: np.ndarray  # float64 (parcels,): the weight of the goods
    least_volumes: np.ndarray  # float64 (parcels,): a lower bound on the billed volume, which a search may raise
    work: np.ndarray  # float64 (parcels,): what each search may take
    found_volumes: np.ndarray  # float64 (parcels,): the billed volume of the packing found, or infinity
    packings: np.ndarray  # int64 (parcels, most pieces, 4)


@helper
def support_of(shapes: Shapes, counts: np.ndarray) -> int:
    """A load's SUPPORT for these units. It is FREE unless a rule on standing applies to them."""
    if shapes.min_support:
        return shapes.min_support
    for item in range(len(counts)):
        shape = shapes.turns[shapes.ranges[item, 0], SHAPE]
        if counts[item] and (shapes.rules[shape, FRAGILE] or shapes.rules[shape, MAX_LOAD]):
            return 0
    return FREE
