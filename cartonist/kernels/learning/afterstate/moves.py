"""The moves on offer: the largest items wherever they go, and for each space the item that fits it most snugly."""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.chance import scramble
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.spaces import may_hold
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.lanes import LANES, Lanes, get, highest, where
from cartonist.kernels.learning.afterstate.block import ROUNDED_ONE
from cartonist.kernels.learning.afterstate.board import (
    LARGEST_SPACE,
    RANK,
    SCALE,
    SLOT_COUNT,
    SPACE,
    UNIT_VOLUME,
    UNIT_WEIGHT,
    WINDOW_ITEMS,
    Board,
)
from cartonist.kernels.tables import (
    ITEM,
    LONG,
    MID,
    PAYLOAD,
    PLACED,
    SHORT,
    SLOT,
    SPACE_LONG,
    SPACE_MID,
    SPACE_SHORT,
    SPACES,
    TURNS,
    X0,
    Load,
    copy_row,
    extent,
    rotated,
)

SNUG_SHARE = 4
"""One row in this many is kept for snug fits."""
EVERY_TURN = -1
TOO_LONG = -9.0
"""The tightness of a side that does not fit. It outweighs all that the other sides can add."""
FNV_PRIME = 0x100000001B3


@helper
def offer_moves(board: Board, load: Load, items: np.ndarray, offered: int, listed: np.ndarray) -> int:
    """Write the moves, after `update_board`, and count them. There are none only if no item in the window has any.

    The `offered` largest items that have a move share their rows evenly, and one with more placements than
    rows keeps those in the smallest spaces.
    """
    live, spaces, moves = board.sizes[WINDOW_ITEMS], load.tally[SPACES], board.moves[: len(listed)]
    rows = len(moves) - (min(len(moves) // SNUG_SHARE, spaces) if live > offered else 0)
    count = rank = 0
    while offered > 0 and rank < live:
        items_to_serve = min(offered, live - rank)
        first, limit = count, count + (rows - count + items_to_serve - 1) // items_to_serve
        for place in range(spaces):
            space = board.ranking[place]
            if (
                count < limit
                and may_hold(load, space, items, board.window_items[rank])
                and not _repeats_empty_carton(load, space)
            ):
                count = _offer(load, items, board.window_items[rank], rank, space, EVERY_TURN, moves, count, limit)
        if count > first:
            offered -= 1
        rank += 1
    for place in range(spaces if rank < live else 0):
        space = board.ranking[place]
        snuggest = _snuggest(board, load, space, rank) if count < len(moves) else -1
        if snuggest >= 0 and may_hold(load, space, items, board.window_items[snuggest]):
            turn = _tightest_turn(load, space, items, board.window_items[snuggest])
            count = _offer(load, items, board.window_items[snuggest], snuggest, space, turn, moves, count, count + 1)
    _list_by_space(board, load, moves[:count], listed)
    return count


@inlined
def _list_by_space(board: Board, load: Load, moves: np.ndarray, listed: np.ndarray) -> None:
    """Moves in one space cut the same other spaces, so a block of them is described much sooner."""
    starts, start = board.starts, 0
    for space in range(load.tally[SPACES]):
        starts[space] = 0
    for move in range(len(moves)):
        starts[moves[move, SPACE]] += 1
    for slot in range(board.sizes[SLOT_COUNT]):
        for space in board.ranking[: load.tally[SPACES]]:
            if load.spaces[space, SLOT] == slot:
                moves_in_space = starts[space]
                starts[space] = start
                start += moves_in_space
    for move in range(len(moves)):
        copy_row(moves, move, listed, starts[moves[move, SPACE]])
        starts[moves[move, SPACE]] += 1


@inlined
def _repeats_empty_carton(load: Load, space: int) -> bool:
    """Whether the space is an empty carton just like the one before it."""
    slot = load.spaces[space, SLOT]
    is_repeat = load.tally[PLACED] == 0 and slot > 0
    for column in range(PAYLOAD + 1 if is_repeat else 0):
        is_repeat &= load.cartons[slot, column] == load.cartons[slot - 1, column]
    return is_repeat


@helper
def _offer(
    load: Load,
    items: np.ndarray,
    item: int,
    rank: int,
    space: int,
    only_turn: int,
    moves: np.ndarray,
    count: int,
    limit: int,
) -> int:
    """Add the item's rotations in one space, or only one of them, and return the new count."""
    x, y, z = extent(load.spaces, space)
    for turn in range(max(only_turn, 0), items[item, TURNS]):
        sides = rotated(items, item, turn)
        if (sides[0] <= x) & (sides[1] <= y) & (sides[2] <= z) & (count < limit):
            box = position(load, space, sides, items, item, ONE, outward=True)
            if box[X0] != NOWHERE:
                for column in range(6):
                    moves[count, column] = box[column]
                moves[count, SLOT], moves[count, ITEM] = load.spaces[space, SLOT], item
                moves[count, SPACE], moves[count, RANK] = space, rank
                count += 1
    return count


@inlined
def _snuggest(board: Board, load: Load, space: int, first: int) -> int:
    """The place in the window, from `first` on, of the item whose sides come nearest the space's; -1 if none fits."""
    scale, slot = board.totals[SCALE], load.spaces[space, SLOT]
    x, y, z = load.spaces[space, SPACE_SHORT], load.spaces[space, SPACE_MID], load.spaces[space, SPACE_LONG]
    per_x, per_y, per_z = 1 / (x * scale), 1 / (y * scale), 1 / (z * scale)
    best, snuggest = 0.0, -1
    for block in range(first // LANES, (board.sizes[WINDOW_ITEMS] + LANES - 1) // LANES):
        facts = board.window[block]
        a, b, c = get(facts, SHORT), get(facts, MID), get(facts, LONG)
        ax, ay, az = _tightness(a * per_x), _tightness(a * per_y), _tightness(a * per_z)
        bx, by, bz = _tightness(b * per_x), _tightness(b * per_y), _tightness(b * per_z)
        cx, cy, cz = _tightness(c * per_x), _tightness(c * per_y), _tightness(c * per_z)
        snugness = max(max(ax + max(by + cz, cy + bz), bx + max(ay + cz, cy + az)), cx + max(ay + bz, by + az))
        snugness += 0.5 * get(facts, UNIT_VOLUME) / board.window[0, UNIT_VOLUME, 0]
        place = get(_PLACES, 0) + block * LANES
        usable = (place >= first) & (place < board.sizes[WINDOW_ITEMS]) & (get(facts, LARGEST_SPACE + slot) > 0)
        snugness = where(usable & (get(facts, UNIT_WEIGHT) <= load.cartons[slot, PAYLOAD]), snugness, 0.0)
        if highest(snugness) > best:
            best = highest(snugness)
            snuggest = int(highest(where(snugness == best, place, 0.0)))
    return snuggest


_PLACES = np.arange(LANES, dtype=np.float32).reshape(1, LANES)


@inlined
def _tightness(share: Lanes) -> Lanes:
    """Of a side that takes this share of its room. It is the eighth power, so only a near fit counts."""
    squared = share * share
    fourth = squared * squared
    return where(share <= ROUNDED_ONE, fourth * fourth, TOO_LONG)


@inlined
def _tightest_turn(load: Load, space: int, items: np.ndarray, item: int) -> int:
    x, y, z = extent(load.spaces, space)
    best, tightest = -1.0, 0
    for turn in range(items[item, TURNS]):
        length, width, height = rotated(items, item, turn)
        if (length <= x) & (width <= y) & (height <= z):
            snugness = (length / x) ** 8 + (width / y) ** 8 + (height / z) ** 8
            if snugness > best:
                best, tightest = snugness, turn
    return tightest


@helper
def fingerprint_of(moves: np.ndarray, move: int) -> int:
    """A hash of the placement. XORed together, these identify a state whatever the order of its moves."""
    mixed = np.uint64(1)
    for column in range(ITEM + 1):
        mixed = mixed * np.uint64(FNV_PRIME) + np.uint64(moves[move, column])
    return np.int64(scramble(mixed) >> np.uint64(1))  # type: ignore[return-value]
