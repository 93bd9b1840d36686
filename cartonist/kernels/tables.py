"""The arrays that kernels work on, and the names of their columns.

Lengths and weights are int64 on an order's own grid. Volumes are float64, since they outgrow int64 on fine grids.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel

UNLIMITED = 2**62
"""A payload or stock that never runs out."""
SLACK = 1 + 1e-12
"""Bounds stretch a capacity by this, so that float rounding never rules out an exact fit."""

# An item table has a row per item: sorted sides, facts, then three sides for each of its TURNS distinct rotations.
# ORIENTATIONS is the set of those that are allowed. `rules` reads the facts from FRAGILE on: each is 0 where its rule
# does not apply, and MAX_LOAD is otherwise one more than the weight that a unit bears.
# COUNTED_AS keeps apart the rows of two items that are alike but each have their own MAX_PER_CARTON.
# MASS is what the rule on pallets takes a unit to weigh, on a scale of its own.
SHORT, MID, LONG, WEIGHT, ORIENTATIONS, FRAGILE, MAX_LOAD, MAX_PER_CARTON, COUNTED_AS, GROUP, MASS = range(11)
TURNS, SIDES = 11, 12
FACT_COLUMNS = TURNS
ITEM_COLUMNS = SIDES + 6 * 3

AXES = ((0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 0, 1), (1, 2, 0), (2, 1, 0))
"""The six orientations. Each says which of the sides as given lie along x, y and z."""
FIXED, UPRIGHT, NOT_ON_END, ANY_ORIENTATION = 0b1, 0b11, 0b1111, 0b111111
"""Sets of orientations, with a bit for each of AXES. Every set has the first. NOT_ON_END keeps the first side level."""

# A carton table has a row per offer: a carton at one price. Its first three columns are the sides along x, y and z.
# Under rates a carton has an offer for each weight band. Offers of one CARTON_ID share their STOCK.
# LEAN is 0 where there are walls. A pallet's is one more than the slope that its pile must bear, in SLOPE_STEPS.
PAYLOAD, STOCK, CARTON_ID, LEAN = range(3, 7)
CARTON_COLUMNS = 7
SLOPE_STEPS = 1_000_000

# Spaces and placements are boxes in one slot, which is a position in the carton set.
X0, Y0, Z0, X1, Y1, Z1, SLOT = range(7)
SPACE_SHORT, SPACE_MID, SPACE_LONG = 7, 8, 9
SPACE_COLUMNS = 10
ITEM, ON_TOP_BANNED, SPARE_LOAD, PRESSED = 7, 8, 9, 10
"""The last three are kept by `rules`."""
PLACED_COLUMNS = 11

Box = tuple[int, int, int, int, int, int]

# A load's tally. LEAST starts three columns: no item left to place has shorter sorted sides.
SPACES, PLACED, SUPPORT, LEAST = range(4)
TALLY_COLUMNS = LEAST + 3

FULL_SUPPORT = 1_000_000
"""SUPPORT is the share of a base that must be carried, in millionths."""
FREE = -1
"""A SUPPORT that lets units hang in the air, because settling will bring them down."""


class Load(NamedTuple):
    """A carton set while it is being filled."""

    spaces: np.ndarray  # int64 (capacity, SPACE_COLUMNS): the empty maximal spaces
    placed: np.ndarray  # int64 (units, PLACED_COLUMNS)
    cartons: np.ndarray  # int64 (slots, CARTON_COLUMNS); PAYLOAD is what the slot can still take
    tally: np.ndarray  # int64 (TALLY_COLUMNS,)


def space_capacity(units: int, slots: int) -> int:
    """Rows for a load's spaces. A load that runs out forgets spaces, which costs fill and never validity."""
    return slots + min(64 + 12 * units, 1000)


def new_load(units: int, slots: int, support: int, capacity: int | None = None) -> Load:
    tally = np.zeros(TALLY_COLUMNS, np.int64)
    tally[SUPPORT] = support
    return Load(
        np.empty((capacity or space_capacity(units, slots), SPACE_COLUMNS), np.int64),
        np.empty((units, PLACED_COLUMNS), np.int64),
        np.zeros((slots, CARTON_COLUMNS), np.int64),
        tally,
    )


def item_table(facts: np.ndarray) -> np.ndarray:
    """Item rows from int64 (n, FACT_COLUMNS), in which the sides are as given."""
    items = np.zeros((len(facts), ITEM_COLUMNS), np.int64)
    _describe_all(items, facts)
    return items


@kernel
def _describe_all(items: np.ndarray, facts: np.ndarray) -> None:
    for item in range(len(facts)):
        describe_facts(items, facts, item, 1)


@helper
def describe_facts(items: np.ndarray, facts: np.ndarray, item: int, step: int) -> None:
    """Write an item's whole row, with its sides divided by `step`."""
    for column in range(WEIGHT, FACT_COLUMNS):
        items[item, column] = facts[item, column]
    describe(items, item, facts[item, 0] // step, facts[item, 1] // step, facts[item, 2] // step)


@helper
def describe(items: np.ndarray, item: int, length: int, width: int, height: int) -> None:
    """Write an item's sorted sides and distinct rotations. Rotation 0 is the item as given."""
    items[item, SHORT], items[item, MID], items[item, LONG] = sort3(length, width, height)
    given = (length, width, height)
    turns = 0
    for orientation in range(6):
        if not items[item, ORIENTATIONS] >> orientation & 1:
            continue
        axes = AXES[orientation]
        x, y, z = given[axes[0]], given[axes[1]], given[axes[2]]
        seen = False
        for earlier in range(turns):
            seen |= items[item, SIDES + 3 * earlier] == x and items[item, SIDES + 3 * earlier + 1] == y
        if not seen:
            column = SIDES + 3 * turns
            items[item, column], items[item, column + 1], items[item, column + 2] = x, y, z
            turns += 1
    items[item, TURNS] = turns


@helper
def shared_orientations(first: int, second: int) -> int:
    """The ways in which two units, or a whole packing, may be turned as one, whichever way each of them lies."""
    if first == ANY_ORIENTATION and second == ANY_ORIENTATION:
        return ANY_ORIENTATION
    return FIXED if first == FIXED or second == FIXED else UPRIGHT


@helper
def in_steps(payload: float, weight_step: float) -> int:
    """A payload on an order's grid of weights."""
    return UNLIMITED if payload >= UNLIMITED * weight_step else int(payload / weight_step)


@helper
def sort3(a: int, b: int, c: int) -> tuple[int, int, int]:
    low, high = min(a, b, c), max(a, b, c)
    return low, a + b + c - low - high, high


@helper
def rotated(items: np.ndarray, item: int, turn: int) -> tuple[int, int, int]:
    column = SIDES + 3 * turn
    return items[item, column], items[item, column + 1], items[item, column + 2]


@helper
def extent(boxes: np.ndarray, row: int) -> tuple[int, int, int]:
    """The sides of a space or a placement."""
    return boxes[row, X1] - boxes[row, X0], boxes[row, Y1] - boxes[row, Y0], boxes[row, Z1] - boxes[row, Z0]


@helper
def box_of(boxes: np.ndarray, row: int) -> Box:
    return boxes[row, X0], boxes[row, Y0], boxes[row, Z0], boxes[row, X1], boxes[row, Y1], boxes[row, Z1]


@helper
def shared_area(boxes: np.ndarray, row: int, box: Box) -> float:
    """Seen from above."""
    length = min(boxes[row, X1], box[X1]) - max(boxes[row, X0], box[X0])
    width = min(boxes[row, Y1], box[Y1]) - max(boxes[row, Y0], box[Y0])
    return float(max(length, 0)) * float(max(width, 0))


@helper
def volume_of(table: np.ndarray, row: int) -> float:
    """The volume of an item or a carton."""
    return float(table[row, 0]) * float(table[row, 1]) * float(table[row, 2])


@helper
def fits_within(items: np.ndarray, item: int, x: int, y: int, z: int) -> bool:
    """Whether some rotation of the item fits a box with these sides."""
    for turn in range(items[item, TURNS]):
        length, width, height = rotated(items, item, turn)
        if length <= x and width <= y and height <= z:
            return True
    return False


@inlined
def copy_row(source: np.ndarray, row: int, target: np.ndarray, to: int) -> None:
    for column in range(source.shape[1]):
        target[to, column] = source[row, column]


@inlined
def swap_rows(table: np.ndarray, a: int, b: int) -> None:
    for column in range(table.shape[1]):
        table[a, column], table[b, column] = table[b, column], table[a, column]


@helper
def copy_rows(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for row in range(count):
        copy_row(source, row, target, row)
