"""A carton seen from above, and the moves on offer there.

Its floor is cut into tiles, each of one height. The load's spaces are those that are open to the top. A task's items
are its units as they arrive, one to a row.
"""

import math
from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, helper, inlined, kernel
from cartonist.kernels.chance import scramble
from cartonist.kernels.geometry.piles import FALLS
from cartonist.kernels.geometry.rules import ONE, may_join, standing_margin
from cartonist.kernels.geometry.spaces import cut, open_slots, record, write_placement
from cartonist.kernels.lanes import LANES
from cartonist.kernels.learning.afterstate.board import MOVE_COLUMNS, RANK, SPACE, WORK_ROWS, aligned
from cartonist.kernels.learning.online.arrived import HEIGHT, Arrived, new_arrived, summarise_arrivals
from cartonist.kernels.learning.tasks import END_ITEM, FIRST_ITEM, MOVE_SPACING, TASK_CELLS, TASK_RULE, Tasks
from cartonist.kernels.stability.statics import NO_RULE, RULE, Statics, add_unit, is_legal, new_statics, set_rule
from cartonist.kernels.tables import (
    FREE,
    ITEM,
    LEAN,
    LEAST,
    LONG,
    PLACED,
    SPACES,
    SUPPORT,
    TURNS,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    box_of,
    copy_row,
    fits_within,
    rotated,
    shared_area,
)

LEVEL = Z0
"""A tile is a box of which only the footprint and this count."""
# Entries of Skyline.sizes. ARRIVED is the rows that have been seen, and LONGEST the longest side among them.
# SPACING is the task's MOVE_SPACING. STEP divides the walls and every side that has been seen.
TILES, ARRIVED, LONGEST, SPACING, STEP = range(5)
MARGIN, MARGIN_STEPS = SPACE, 1_000_000
"""An online move needs no space, so that column has its `standing_margin`, in this many steps."""
# Along each axis, a unit is flush with an end of a tile, or with an end of the space, or centred on the tile, or hangs
# over an end of the tile as far as it safely can. These count the positions up to each of those.
ON_TILE, IN_SPACE, CENTRED, OVERHANGING = 2, 4, 5, 7
CARRIED_FIFTHS = 3
"""Of an overhanging side, so that the centre is a tenth of the side from the edge."""
FINGERPRINTS = 1024
SPARE_TILES, TILES_PER_UNIT = 16, 8
"""A placed unit adds one tile and splits a few others, so this is room for nearly any load."""
HEIGHT_COST = 0.03
"""In ranking moves, height counts only this much beside the volume trapped, so it mostly breaks ties."""
OPEN_COST = 0.5
"""Along an axis, to touch neither end of its space ranks a move as if it trapped this share of a unit's height."""
COST_STEPS = 1e6
"""Costs are rounded to this many steps, so that equal moves tie whatever their rounding."""


class Skyline(NamedTuple):
    tiles: np.ndarray  # int64 (capacity, 5)
    sizes: np.ndarray  # int64 (5,)
    fingerprints: np.ndarray  # int64 (FINGERPRINTS,): a salt, then a hash table of the moves tried for one unit
    costs: np.ndarray  # float64 (per unit + 1,): what ranks that unit's moves under the cap, the lowest first
    found: np.ndarray  # int64 (per unit + 1, MOVE_COLUMNS)
    work: np.ndarray  # float32 (WORK_ROWS, LANES): the features of a block of moves, and what they are made from
    floor: np.ndarray  # int64 (capacity,): the tiles that one space's floor rests on
    statics: Statics
    arrived: Arrived
    width: int  # the number of features
    describes_stability: bool
    describes_sizes: bool


def new_skyline(units: int, per_unit: int, width: int, describes_stability: bool, describes_sizes: bool) -> Skyline:
    tiles = SPARE_TILES + TILES_PER_UNIT * units
    fingerprints = np.zeros(FINGERPRINTS, np.int64)
    fingerprints[0] = 1  # it salts the fingerprints, and at 0 the first move would be taken for a repeat
    return Skyline(
        tiles=np.empty((tiles, Y1 + 1), np.int64),
        sizes=np.zeros(STEP + 1, np.int64),
        fingerprints=fingerprints,
        costs=np.empty(per_unit + 1),
        found=np.zeros((per_unit + 1, MOVE_COLUMNS), np.int64),
        work=aligned(WORK_ROWS, LANES),
        floor=np.empty(tiles, np.int64),
        statics=new_statics(units),
        arrived=new_arrived(),
        width=width,
        describes_stability=describes_stability,
        describes_sizes=describes_sizes,
    )


@inlined
def needs_support(skyline: Skyline, load: Load) -> bool:
    """Whether some rule may refuse a unit that rests on too little."""
    return skyline.statics.terms[RULE] != NO_RULE or load.tally[SUPPORT] > 0 or load.cartons[0, LEAN] > 0


@helper
def apply_task_rules(skyline: Skyline, tasks: Tasks, task: int) -> None:
    facts = tasks.facts[task]
    skyline.sizes[SPACING] = facts[MOVE_SPACING]
    set_rule(skyline.statics, facts[TASK_RULE], facts[TASK_CELLS], tasks.masses[facts[FIRST_ITEM] : facts[END_ITEM]])


@helper
def rebuild_surface(skyline: Skyline, load: Load) -> None:
    """Make the tiles and the spaces follow the load's placements, which may be none."""
    count = load.tally[PLACED]
    open_slots(load, 1)
    load.tally[LEAST] = load.tally[LEAST + 1] = load.tally[LEAST + 2] = 1  # nothing is known of the units to come
    skyline.sizes[TILES] = skyline.sizes[ARRIVED] = skyline.sizes[LONGEST] = 0
    skyline.sizes[STEP] = math.gcd(load.cartons[0, 0], load.cartons[0, 1])
    _add_tile(skyline, 0, 0, load.cartons[0, 0], load.cartons[0, 1], 0)
    for row in range(count):
        _cover(skyline, load, box_of(load.placed, row))
        add_unit(skyline.statics, load, row, box_of(load.placed, row), load.placed[row, ITEM])
    load.tally[PLACED] = count


@kernel
def replay(load: Load, items: np.ndarray, left: np.ndarray, placements: np.ndarray) -> None:
    """Add units that are already placed to an empty load. `rebuild_surface` then updates the tiles and the spaces."""
    for row in range(len(placements)):
        left[placements[row, ITEM]] = 0
        record(load, items, placements[row, ITEM], 0, box_of(placements, row), ONE)


@helper
def lower_unit(skyline: Skyline, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray, move: int) -> None:
    left[moves[move, ITEM]] = 0
    add_unit(skyline.statics, load, load.tally[PLACED], box_of(moves, move), moves[move, ITEM])
    record(load, items, moves[move, ITEM], 0, box_of(moves, move), ONE)
    _cover(skyline, load, box_of(moves, move))


@helper
def _cover(skyline: Skyline, load: Load, box: Box) -> None:
    """Raise the surface to the top of the box. Each tile under it keeps the parts that stick out."""
    x0, y0, _, x1, y1, top = box
    load.tally[SPACES] = cut(load.spaces, load.tally, 0, (x0, y0, 0, x1, y1, top))
    tiles = skyline.tiles
    for tile in range(skyline.sizes[TILES] - 1, -1, -1):
        if shared_area(tiles, tile, box) > 0:
            left, front, right, back = tiles[tile, X0], tiles[tile, Y0], tiles[tile, X1], tiles[tile, Y1]
            level = tiles[tile, LEVEL]
            skyline.sizes[TILES] -= 1
            copy_row(tiles, skyline.sizes[TILES], tiles, tile)
            _add_tile(skyline, left, front, x0, back, level)
            _add_tile(skyline, x1, front, right, back, level)
            _add_tile(skyline, max(left, x0), front, min(right, x1), y0, level)
            _add_tile(skyline, max(left, x0), y1, min(right, x1), back, level)
    _add_tile(skyline, x0, y0, x1, y1, top)


@helper
def _add_tile(skyline: Skyline, x0: int, y0: int, x1: int, y1: int, level: int) -> None:
    """Where there is no row left, the carton counts as full: `offer_arrivals` then has no moves."""
    if x0 < x1 and y0 < y1 and skyline.sizes[TILES] < len(skyline.tiles):
        tile = skyline.tiles[skyline.sizes[TILES]]
        tile[X0], tile[Y0], tile[LEVEL], tile[X1], tile[Y1] = x0, y0, level, x1, y1
        skyline.sizes[TILES] += 1


@inlined
def note_arrivals(skyline: Skyline, items: np.ndarray, left: np.ndarray, buffer: int) -> None:
    """Count as arrived every unit up to the last one in the buffer."""
    waiting, arrived_before = 0, skyline.sizes[ARRIVED]
    for item in range(len(items)):
        if item >= skyline.sizes[ARRIVED]:
            skyline.sizes[ARRIVED] = item + 1
            skyline.sizes[LONGEST] = max(skyline.sizes[LONGEST], items[item, LONG])
            for side in range(3):
                skyline.sizes[STEP] = math.gcd(skyline.sizes[STEP], items[item, side])
        waiting += left[item]
        if waiting == buffer:
            break
    if skyline.describes_sizes and skyline.sizes[ARRIVED] > arrived_before:
        summarise_arrivals(skyline.arrived, items, skyline.sizes[ARRIVED])


@helper
def offer_arrivals(
    skyline: Skyline, load: Load, items: np.ndarray, left: np.ndarray, buffer: int, moves: np.ndarray
) -> int:
    """Write the moves of the first `buffer` units that are left, and count them."""
    if skyline.sizes[TILES] == len(skyline.tiles):
        return 0
    note_arrivals(skyline, items, left, buffer)
    count = rank = 0
    for item in range(len(items)):
        if left[item]:
            for found in range(find_moves(skyline, load, items, item, one_is_enough=NO)):
                copy_row(skyline.found, found, moves, count)
                moves[count, RANK] = rank
                count += 1
            rank += 1
            if rank == buffer:
                break
    return count


@helper
def find_moves(skyline: Skyline, load: Load, items: np.ndarray, item: int, one_is_enough: bool) -> int:
    """In each space, the unit goes to each corner of each tile that it could rest on there.

    `_positions_per_axis` may add other places. Those that trap the least volume are kept.
    """
    if not may_join(load, 0, items, item):
        return 0
    if skyline.sizes[SPACING]:
        return _find_grid_moves(skyline, load, items, item)
    tiles, spaces, count = skyline.tiles, load.spaces, 0
    salt = scramble(np.uint64(skyline.fingerprints[0]))
    skyline.fingerprints[0] += 1
    for space in range(load.tally[SPACES]):
        room = box_of(spaces, space)
        positions = _positions_per_axis(skyline, load, room[Z0])
        if not fits_within(items, item, room[X1] - room[X0], room[Y1] - room[Y0], room[Z1] - room[Z0]):
            continue
        for tile in range(skyline.sizes[TILES]):
            if tiles[tile, LEVEL] != room[Z0] or shared_area(tiles, tile, room) == 0:
                continue
            for turn in range(items[item, TURNS]):
                length, width, height = rotated(items, item, turn)
                if length > room[X1] - room[X0] or width > room[Y1] - room[Y0] or room[Z0] + height > room[Z1]:
                    continue
                xs = _starts(length, tiles[tile, X0], tiles[tile, X1], room[X0], room[X1], skyline.sizes[STEP])
                ys = _starts(width, tiles[tile, Y0], tiles[tile, Y1], room[Y0], room[Y1], skyline.sizes[STEP])
                for along_y in range(positions):
                    for along_x in range(0 if _repeats_earlier(ys, along_y) else positions):
                        if _repeats_earlier(xs, along_x):
                            continue
                        x, y = xs[along_x], ys[along_y]
                        box = (x, y, room[Z0], x + length, y + width, room[Z0] + height)
                        open_axes = _open_axes(skyline, box, room)
                        if shared_area(tiles, tile, box) > 0 and _is_new(
                            skyline.fingerprints, salt, box, turn, open_axes
                        ):
                            handicap = OPEN_COST * open_axes * skyline.arrived.means[HEIGHT] / room[Z1]
                            count = _add_if_legal(skyline, load, items, item, box, handicap, count)
                        if count and one_is_enough:
                            return count
    return count


@inlined
def _positions_per_axis(skyline: Skyline, load: Load, level: int) -> int:
    """Under a rule few flush places are legal, so there are more. The earlier feature sets keep the moves they had."""
    if skyline.describes_sizes or load.cartons[0, LEAN]:
        return IN_SPACE if not needs_support(skyline, load) else OVERHANGING if level else CENTRED
    return ON_TILE if skyline.statics.terms[RULE] == NO_RULE else IN_SPACE


@helper
def _find_grid_moves(skyline: Skyline, load: Load, items: np.ndarray, item: int) -> int:
    """In each rotation, the unit is lowered with its corner over each point of a grid."""
    tiles, walls, spacing, count = skyline.tiles, load.cartons[0], skyline.sizes[SPACING], 0
    for turn in range(items[item, TURNS]):
        length, width, height = rotated(items, item, turn)
        for y in range(0, walls[1] - width + 1, spacing):
            for x in range(0, walls[0] - length + 1, spacing):
                z = 0
                for tile in range(skyline.sizes[TILES]):
                    if shared_area(tiles, tile, (x, y, z, x + length, y + width, z)) > 0:
                        z = max(z, tiles[tile, LEVEL])
                if z + height <= walls[2]:
                    box = (x, y, z, x + length, y + width, z + height)
                    count = _add_if_legal(skyline, load, items, item, box, 0.0, count)
    return count


@inlined
def _open_axes(skyline: Skyline, box: Box, room: Box) -> int:
    """`online-sizes` has more moves than a cap keeps, so it ranks those later that stand in the open."""
    if not skyline.describes_sizes:
        return 0
    return int(room[X0] < box[X0] and box[X1] < room[X1]) + int(room[Y0] < box[Y0] and box[Y1] < room[Y1])


@inlined
def _starts(side: int, tile_low: int, tile_high: int, low: int, high: int, step: int) -> tuple[int, ...]:
    """Where a side may start within the space. It lies on a multiple of `step`, whatever the task's grid."""
    last, centred = high - side, (tile_low + tile_high - side) // (2 * step) * step
    overhang = (5 - CARRIED_FIFTHS) * side // (5 * step) * step
    return (
        min(max(tile_low, low), last),
        min(max(tile_high - side, low), last),
        low,
        last,
        min(max(centred, low), last),
        min(max(tile_low - overhang, low), last),
        min(max(tile_high - side + overhang, low), last),
    )


@inlined
def _repeats_earlier(starts: tuple[int, ...], position: int) -> bool:
    for earlier in range(position):
        if starts[earlier] == starts[position]:
            return True
    return False


@inlined
def _is_new(fingerprints: np.ndarray, salt: np.uint64, box: Box, turn: int, open_axes: int) -> bool:
    """It may forget a move that it has seen. There are at most 2 open axes and 6 turns."""
    first_half, second_half = np.uint64(4 * box[X0] + open_axes), np.uint64(8 * box[Y0] + turn)
    fingerprint = np.int64(scramble(scramble(salt + first_half) + second_half) >> np.uint64(1))
    place = 1 + fingerprint % (FINGERPRINTS - 1)
    is_new = fingerprints[place] != fingerprint
    fingerprints[place] = fingerprint
    return is_new


@helper
def _add_if_legal(
    skyline: Skyline, load: Load, items: np.ndarray, item: int, box: Box, handicap: float, count: int
) -> int:
    """Rank a move among those found, by the volume that it traps and by its height. Returns the new count."""
    trapped, found, costs = 0.0, skyline.found, skyline.costs
    for tile in range(skyline.sizes[TILES] if box[Z0] else 0):
        trapped += shared_area(skyline.tiles, tile, box) * (box[Z0] - skyline.tiles[tile, LEVEL])
    height = (box[Z1] + box[Z0]) / load.cartons[0, 2]
    column = float(box[X1] - box[X0]) * (box[Y1] - box[Y0]) * load.cartons[0, 2]
    cost = np.rint(COST_STEPS * (trapped / column + HEIGHT_COST * height + handicap))
    if count == len(costs) - 1 and cost >= costs[count - 1]:
        return count
    at = 0
    while at < count and box_of(found, at) != box:
        at += 1
    if at < count and costs[at] <= cost:  # a move can be found in several spaces, and keeps its best rank
        return count
    margin = 1.0 if load.tally[SUPPORT] == FREE else standing_margin(load, 0, box, items, item, ONE)
    if margin == FALLS or not is_legal(skyline.statics, load, box, item):
        return count
    is_added = at == count
    while at > 0 and costs[at - 1] > cost:
        copy_row(found, at - 1, found, at)
        costs[at] = costs[at - 1]
        at -= 1
    write_placement(found, at, item, 0, box)
    costs[at], found[at, MARGIN] = cost, int(MARGIN_STEPS * margin)
    return min(count + is_added, len(costs) - 1)
