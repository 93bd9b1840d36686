"""The moves that a policy chooses from. A candidate is an item, a space and a rotation."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import inlined
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.spaces import may_hold
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.learning.afterstate.board import RANK, SPACE, Board
from cartonist.kernels.learning.online.skyline import Skyline
from cartonist.kernels.search.heuristics import ANY_TURN, DBLF, best_placement
from cartonist.kernels.tables import (
    ANY_ORIENTATION,
    CARTON_ID,
    ITEM,
    LONG,
    MID,
    ORIENTATIONS,
    PLACED,
    SHORT,
    SLOT,
    SPACE_LONG,
    SPACE_MID,
    SPACE_SHORT,
    SPACES,
    TURNS,
    X0,
    Box,
    Load,
    extent,
    fits_within,
    rotated,
    volume_of,
)

# The rest table lists the largest items still to place. Its first columns are SHORT, MID and LONG.
UNIT_VOLUME, UNITS, REST_ITEM = 3, 4, 5
REST_COLUMNS = 6
FEATURE_ROWS = 24
"""Features look at this many of the largest items left, so a step costs the same in a huge order."""

STUCK = -1


class Scratch(NamedTuple):
    """Arrays that episodes share, since they are observed one after another."""

    rest: np.ndarray  # float64 (rows, REST_COLUMNS)
    ranking: np.ndarray  # int64 (spaces,): the load's spaces by rising volume
    spaces: np.ndarray  # int64 (spaces, SPACE_COLUMNS): the spaces as a candidate would leave them
    claims: np.ndarray  # float64 (spaces,): the volume of the units that fit only that space
    sums: np.ndarray  # uint64 (2, words): bit sets of reachable lengths
    board: Board | None  # for the afterstate features; without it, none of their code is compiled
    skyline: Skyline | None  # likewise, for the online features
    worth: np.ndarray  # float64 (items,): ones
    looks_ahead: bool  # whether the lookahead features follow the basic ones


@inlined
def list_rest(load: Load, items: np.ndarray, left: np.ndarray, partial: bool, rest: np.ndarray) -> int:
    """Fill `rest` with the largest items that have units left and still fit somewhere, and count them.

    Unless `partial`, an item that fits nowhere ends the episode, and the answer is STUCK.
    """
    rows = 0
    for item in range(len(items)):
        if left[item] == 0:
            continue
        if not _has_room(load, items, item):
            if partial:
                continue
            return STUCK
        rest[rows, SHORT], rest[rows, MID], rest[rows, LONG] = items[item, SHORT], items[item, MID], items[item, LONG]
        rest[rows, UNIT_VOLUME], rest[rows, UNITS], rest[rows, REST_ITEM] = volume_of(items, item), left[item], item
        rows += 1
        if rows == len(rest):
            break
    return rows


@inlined
def _has_room(load: Load, items: np.ndarray, item: int) -> bool:
    for space in range(load.tally[SPACES]):
        if may_hold(load, space, items, item):
            x, y, z = extent(load.spaces, space)
            if items[item, ORIENTATIONS] == ANY_ORIENTATION or fits_within(items, item, x, y, z):
                return True
    return False


@inlined
def offer_placements(
    load: Load, items: np.ndarray, scratch: Scratch, rows: int, offered: int, candidates: np.ndarray
) -> int:
    """Write candidates for the `offered` largest items that have any, and count them.

    The items share the rows evenly. One with more placements than rows keeps those in the smallest spaces.
    """
    spaces = _rank_spaces(load, scratch.ranking)
    count = 0
    for rank in range(rows):
        item = int(scratch.rest[rank, REST_ITEM])
        items_to_serve = min(offered, rows - rank)
        first, limit = count, count + (len(candidates) - count + items_to_serve - 1) // items_to_serve
        for space in scratch.ranking[:spaces]:
            if count < limit and may_hold(load, space, items, item):
                x, y, z = extent(load.spaces, space)
                for turn in range(items[item, TURNS]):
                    sides = rotated(items, item, turn)
                    if sides[0] <= x and sides[1] <= y and sides[2] <= z and count < limit:
                        box = position(load, space, sides, items, item, ONE, outward=True)
                        if box[X0] != NOWHERE:
                            _write(candidates, count, load, box, item, space, rank)
                            count += 1
        if count > first:
            offered -= 1
        if offered == 0:
            break
    return count


@inlined
def offer_items(load: Load, items: np.ndarray, scratch: Scratch, rows: int, candidates: np.ndarray) -> int:
    """Write one candidate per item, at the place DBLF would give it, and count them."""
    count = 0
    for rank in range(min(rows, len(candidates))):
        item = int(scratch.rest[rank, REST_ITEM])
        space, box = best_placement(load, items, item, ANY_TURN, DBLF)
        if space >= 0:
            _write(candidates, count, load, box, item, space, rank)
            count += 1
    return count


@inlined
def _write(candidates: np.ndarray, row: int, load: Load, box: Box, item: int, space: int, rank: int) -> None:
    for column in range(6):
        candidates[row, column] = box[column]
    candidates[row, SLOT], candidates[row, ITEM] = load.spaces[space, SLOT], item
    candidates[row, SPACE], candidates[row, RANK] = space, rank


@inlined
def _rank_spaces(load: Load, ranking: np.ndarray) -> int:
    """Sort the spaces by rising volume. Of two empty cartons of one size, only the first is listed."""
    spaces = load.tally[SPACES]
    if load.tally[PLACED] == 0 and spaces == 2:
        are_alike = True
        for column in range(CARTON_ID):
            are_alike &= load.cartons[0, column] == load.cartons[1, column]
        if are_alike:
            spaces = 1
    for space in range(spaces):
        volume = space_volume(load.spaces, space)
        at = space
        while at > 0 and space_volume(load.spaces, ranking[at - 1]) > volume:
            ranking[at] = ranking[at - 1]
            at -= 1
        ranking[at] = space
    return spaces


@inlined
def space_volume(spaces: np.ndarray, space: int) -> float:
    return float(spaces[space, SPACE_SHORT]) * float(spaces[space, SPACE_MID]) * float(spaces[space, SPACE_LONG])
