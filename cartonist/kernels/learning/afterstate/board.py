"""What a step knows about the units left and the spaces, before it looks at any move.

Its lengths are float32, scaled by a power of two, so equal lengths stay equal. They only ever inform a choice: where a
unit goes, and whether it may, is worked out on the load's integers.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import LANES, Mask, bits, get, put, where
from cartonist.kernels.tables import (
    LONG,
    MID,
    ORIENTATIONS,
    PAYLOAD,
    PLACED,
    SHORT,
    SIDES,
    SLOT,
    SPACE_SHORT,
    SPACES,
    UPRIGHT,
    WEIGHT,
    Load,
    extent,
    volume_of,
)

MOST_SLOTS = 4
MOST_SPACES, MOST_BEAM_SPACES = 256, 1024
"""An episode keeps this many spaces at most, so that a step stays quick in a huge order. A search keeps more,
since hundreds of unlike units leave many, and the units that need a forgotten one are left out.
"""
WINDOW = 4 * LANES
"""A step looks at this many of the largest items left."""
REST_ROWS = LANES
SINGLE_ROWS = 10
"""Features read the "rest table", which sums up the window in REST_ROWS rows. The first SINGLE_ROWS are the largest
items, and each later row stands for several.
"""

# Facts of an item in the window, after its sorted sides. FIT_SIDES starts three, which are compared with a space's
# sorted sides or, if the item IS_UPRIGHT, with the space's narrow, wide and vertical ones.
FIT_SIDES, IS_UPRIGHT, UNIT_VOLUME, UNIT_WEIGHT, ITEM_INDEX, LARGEST_SPACE = 3, 6, 7, 8, 9, 10
"""LARGEST_SPACE starts a fact per slot: the volume of the largest space there that holds the item."""
ROW_VOLUME = LARGEST_SPACE + MOST_SLOTS
"""The volume of all the units that a row of the rest table stands for."""
FACTS = ROW_VOLUME + 1

# A move is a placement (box, SLOT, ITEM), then its space and its item's place among those left.
SPACE, RANK = 8, 9
MOVE_COLUMNS = 10
MOST_MOVES = 1024

# Columns of the float copy of a space, after its box and slot.
SPACE_VOLUME = SLOT + 1

# Entries of Board.totals. FILLED and SIZE each start a volume per slot.
SCALE, REST_VOLUME, REST_UNITS, REST_WEIGHT, FILLED = range(5)
SIZE = FILLED + MOST_SLOTS
# Entries of Board.sizes.
SLOT_COUNT, WINDOW_ITEMS, ROWS = range(3)

WORK_ROWS = 192
"""Enough for the features of any set, and for the facts that they are made from."""


class Board(NamedTuple):
    """Scratch arrays that episodes share, since they take their steps one after another."""

    window: np.ndarray  # float32 (WINDOW // LANES, FACTS, LANES)
    window_items: np.ndarray  # int64 (WINDOW,): the items in the window, largest first
    rest: np.ndarray  # float32 (FACTS, REST_ROWS)
    fitting_rows: np.ndarray  # int64 (spaces,): a bit for each row of the rest table that the space holds
    ranking: np.ndarray  # int64 (spaces,): the load's spaces by rising volume
    spaces: np.ndarray  # float32 (spaces, SPACE_VOLUME + 1)
    moves: np.ndarray  # int64 (MOST_MOVES, MOVE_COLUMNS): in the order that they are found
    starts: np.ndarray  # int64 (spaces,): for sorting those
    totals: np.ndarray  # float64 (SIZE + MOST_SLOTS,)
    sizes: np.ndarray  # int64 (3,)
    work: np.ndarray  # float32 (WORK_ROWS, LANES): what the features of one block of moves are made from
    state_features: np.ndarray  # float32 (2 LANES,): what the value network is told of the whole state


def aligned(*shape: int) -> np.ndarray:
    """float32 zeros whose rows of LANES each lie within one cache line."""
    size = int(np.prod(shape))
    padded = np.zeros(size + LANES, np.float32)
    start = -padded.__array_interface__["data"][0] // padded.itemsize % LANES
    return padded[start : start + size].reshape(shape)


def new_board() -> Board:
    return Board(
        window=aligned(WINDOW // LANES, FACTS, LANES),
        window_items=np.zeros(WINDOW, np.int64),
        rest=aligned(FACTS, REST_ROWS),
        fitting_rows=np.zeros(MOST_BEAM_SPACES, np.int64),
        ranking=np.zeros(MOST_BEAM_SPACES, np.int64),
        spaces=np.zeros((MOST_BEAM_SPACES, SPACE_VOLUME + 1), np.float32),
        moves=np.empty((MOST_MOVES, MOVE_COLUMNS), np.int64),
        starts=np.empty(MOST_BEAM_SPACES, np.int64),
        totals=np.zeros(SIZE + MOST_SLOTS),
        sizes=np.zeros(3, np.int64),
        work=aligned(WORK_ROWS, LANES),
        state_features=np.zeros(2 * LANES, np.float32),
    )


@helper
def reset_board(board: Board, load: Load, slots: int) -> None:
    """Make the board follow this load, which may hold units already."""
    longest, scale = 1, 1.0
    for slot in range(slots):
        longest = max(longest, load.cartons[slot, 0], load.cartons[slot, 1], load.cartons[slot, 2])
    while longest * scale > 1:
        scale /= 2
    board.totals[SCALE], board.sizes[SLOT_COUNT] = scale, slots
    for slot in range(slots):
        board.totals[FILLED + slot] = 0.0
        board.totals[SIZE + slot] = volume_of(load.cartons, slot) * scale * scale * scale
    for row in range(load.tally[PLACED]):
        note_placed(board, load, row)


@inlined
def note_placed(board: Board, load: Load, row: int) -> None:
    x, y, z = extent(load.placed, row)
    scale = board.totals[SCALE]
    board.totals[FILLED + load.placed[row, SLOT]] += x * scale * y * scale * z * scale


@helper
def update_board(board: Board, load: Load, items: np.ndarray, left: np.ndarray, worth: np.ndarray) -> float:
    """Bring the board up to date. Units that no space holds are removed from `left`, and their worth is returned."""
    _rank_spaces(board, load)
    lost_worth, has_removed = 0.0, True
    while has_removed:
        has_removed = False
        _fill_window(board, items, left)
        for first in range(0, board.sizes[WINDOW_ITEMS], LANES):
            unfitting = _find_largest_spaces(board, load, board.window[first // LANES])
            for lane in range(min(LANES, board.sizes[WINDOW_ITEMS] - first) if unfitting else 0):
                if unfitting >> lane & 1:
                    item = board.window_items[first + lane]
                    lost_worth += left[item] * worth[item]
                    left[item], has_removed = 0, True
    _sample_rest(board)
    for space in range(load.tally[SPACES]):
        board.fitting_rows[space] = bits(_fit(board, load, space, board.rest)) & (1 << board.sizes[ROWS]) - 1
    return lost_worth


@inlined
def _rank_spaces(board: Board, load: Load) -> None:
    spaces, ranking, scale = board.spaces, board.ranking, board.totals[SCALE]
    for space in range(load.tally[SPACES]):
        for column in range(SLOT):
            spaces[space, column] = load.spaces[space, column] * scale
        x, y, z = extent(load.spaces, space)
        spaces[space, SLOT], spaces[space, SPACE_VOLUME] = load.spaces[space, SLOT], x * scale * y * scale * z * scale
        at = space
        while at > 0 and spaces[ranking[at - 1], SPACE_VOLUME] > spaces[space, SPACE_VOLUME]:
            ranking[at] = ranking[at - 1]
            at -= 1
        ranking[at] = space


@inlined
def _fill_window(board: Board, items: np.ndarray, left: np.ndarray) -> None:
    scale = board.totals[SCALE]
    in_window = units = 0
    volume = weight = 0.0
    for item in range(len(items)):
        if left[item] == 0:
            continue
        unit_volume = volume_of(items, item) * scale * scale * scale
        units += left[item]
        volume += unit_volume * left[item]
        weight += float(items[item, WEIGHT]) * left[item]
        if in_window == WINDOW:
            board.window[-1, ROW_VOLUME, -1] += unit_volume * left[item]
            continue
        facts, lane = board.window[in_window // LANES], in_window % LANES
        a, b, c = items[item, SHORT], items[item, MID], items[item, LONG]
        facts[SHORT, lane], facts[MID, lane], facts[LONG, lane] = a * scale, b * scale, c * scale
        upright = items[item, ORIENTATIONS] <= UPRIGHT
        if upright:
            length, width = items[item, SIDES], items[item, SIDES + 1]
            a, b, c = min(length, width), max(length, width), items[item, SIDES + 2]
        facts[FIT_SIDES, lane], facts[FIT_SIDES + 1, lane], facts[FIT_SIDES + 2, lane] = a * scale, b * scale, c * scale
        facts[IS_UPRIGHT, lane], facts[UNIT_WEIGHT, lane] = upright, items[item, WEIGHT]
        facts[UNIT_VOLUME, lane], facts[ROW_VOLUME, lane], facts[ITEM_INDEX, lane] = (
            unit_volume,
            unit_volume * left[item],
            item,
        )
        board.window_items[in_window] = item
        in_window += 1
    board.sizes[WINDOW_ITEMS] = in_window
    board.totals[REST_VOLUME], board.totals[REST_UNITS], board.totals[REST_WEIGHT] = volume, units, weight


@inlined
def _find_largest_spaces(board: Board, load: Load, facts: np.ndarray) -> int:
    """Fill in the LARGEST_SPACE facts of one block of the window, and return a bit for each item that fits no space."""
    for slot in range(MOST_SLOTS):
        put(facts, LARGEST_SPACE + slot, 0.0)
    unfitting = -1
    for space in board.ranking[: load.tally[SPACES]]:
        fits, fact = _fit(board, load, space, facts), LARGEST_SPACE + load.spaces[space, SLOT]
        put(facts, fact, where(fits, board.spaces[space, SPACE_VOLUME], get(facts, fact)))
        unfitting &= ~bits(fits)
    return unfitting


@inlined
def _fit(board: Board, load: Load, space: int, facts: np.ndarray) -> Mask:
    """Which of a block of items the space holds. Rounding to float32 may let one in, and never keeps one out."""
    x, y, z = extent(load.spaces, space)
    is_upright, scale = get(facts, IS_UPRIGHT) > 0, board.totals[SCALE]
    fits = get(facts, UNIT_WEIGHT) <= load.cartons[load.spaces[space, SLOT], PAYLOAD]
    for side, upright_room in enumerate((min(x, y), max(x, y), z)):
        fits &= (
            get(facts, FIT_SIDES + side)
            <= where(is_upright, upright_room, load.spaces[space, SPACE_SHORT + side]) * scale
        )
    return fits


@inlined
def _sample_rest(board: Board) -> None:
    """Fill the rest table. A row for several items has the facts of the middle one, and the volume of all."""
    in_window = board.sizes[WINDOW_ITEMS]
    rows = board.sizes[ROWS] = min(in_window, REST_ROWS)
    first = 0
    for row in range(rows):
        end = first + (1 if row < SINGLE_ROWS else (in_window - first) // (rows - row))
        middle = (first + end) // 2
        for fact in range(ROW_VOLUME):
            board.rest[fact, row] = board.window[middle // LANES, fact, middle % LANES]
        board.rest[ROW_VOLUME, row] = 0
        for at in range(first, end):
            board.rest[ROW_VOLUME, row] += board.window[at // LANES, ROW_VOLUME, at % LANES]
        first = end
