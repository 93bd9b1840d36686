"""The lookahead features of a candidate: what would sit well beside it, and what it leaves for the other units.

They follow the basic features in a row, and keep the same conventions.
"""

import numpy as np

from cartonist.compiler.jit import helper
from cartonist.kernels.geometry.spaces import cut
from cartonist.kernels.learning.afterstate.board import RANK, SPACE
from cartonist.kernels.learning.basic.features import (
    BASIC_COLUMNS,
    BASIC_WIDTH,
    EpisodeTotals,
    Triple,
    as_floats,
    ascending,
    nearness,
    per_set_scale,
    tightest_first,
    write,
)
from cartonist.kernels.learning.basic.moves import UNIT_VOLUME, UNITS, Scratch, space_volume
from cartonist.kernels.search.heuristics import contact
from cartonist.kernels.tables import (
    LONG,
    MID,
    PLACED,
    SHORT,
    SLOT,
    SPACE_LONG,
    SPACE_MID,
    SPACE_SHORT,
    SPACES,
    X0,
    X1,
    Box,
    Load,
    box_of,
    copy_rows,
    extent,
)

# The scale is the cube root of the set's volume. The gap is the thickness of the slab.
AXIS_FEATURES = (
    "side_over_carton",
    "side_over_scale",
    "space_over_scale",
    "face_match",  # another unit that fits the slab has a face like the one that this unit turns to it
    "face_and_gap_match",  # that one is also as thick as the gap
    "slab_match",  # another unit spans two of the slab's sides
    "gap_cover",  # the share of the slab's face that units of its thickness could cover
    "same_side",  # the share of the rest that has a side of this length
    "near_side",  # or of nearly this length
    "near_sum",  # sides of the largest units add up to nearly the gap
    "exact_sum",  # or to just the gap
    "flush",  # the unit's free face lines up with a placed unit's
    "walls",  # how many of the carton's walls bound the space
)
# A unit is stranded if no space holds it after the move.
MOVE_FEATURES = (
    "strands_a_unit",
    "stranded_share",  # of the rest
    "snugness",  # how much of its smallest space each other unit would fill
    "tight_sides",  # how nearly each would span some space
    "next_snugness",  # those two, for the largest unit left
    "next_tight_sides",
    "one_space_share",  # the share of the rest that only one space holds
    "worst_overload",  # the most that such units ask of one space, over its volume
    "largest_space",  # over the free volume
    "few_spaces",
    "wall_contact",  # the share of the unit's surface that touches walls
    "unit_contact",  # that touches other units
    "copies",  # rises with the units left of this item
    "tight_order",  # the units left need nearly all of the free volume
)
PER_AXIS = len(AXIS_FEATURES)
LOOKAHEAD_COLUMNS = (*BASIC_COLUMNS, *(f"{name}_{axis}" for axis in range(3) for name in AXIS_FEATURES), *MOVE_FEATURES)
LOOKAHEAD_WIDTH = len(LOOKAHEAD_COLUMNS)

SUM_WORDS = 16
"""The set of reachable lengths has this many words of 64 bits. Where a carton is longer, a bit spans several steps."""
SUM_UNITS = 6
"""Sums of sides are taken over this many of the largest units: with more, every length is reachable."""
RECENT = 32
"""Contact and flushness look at this many of the latest placements."""
NEAR = 0.035
"""Lengths that differ by at most this share count as nearly equal."""
NO_MATCH = 10.0
"""A relative difference so large that its nearness is all but 0."""


@helper
def tabulate_sums(load: Load, scratch: Scratch, rows: int) -> int:
    """Mark in `scratch.sums[0]` each length that the largest units can span together. Returns a bit's length."""
    longest = 0
    for slot in range(len(load.cartons)):
        longest = max(longest, load.cartons[slot, 0], load.cartons[slot, 1], load.cartons[slot, 2])
    cell = longest // (64 * SUM_WORDS) + 1
    sums = scratch.sums
    for word in range(SUM_WORDS):
        sums[0, word] = word == 0
    budget = SUM_UNITS
    for row in range(rows):
        for _ in range(min(int(scratch.rest[row, UNITS]), budget)):
            budget -= 1
            for word in range(SUM_WORDS):
                sums[1, word] = sums[0, word]
            for side in range(3):
                _shift_in(sums, int(scratch.rest[row, side]) // cell)
    return cell


@helper
def _shift_in(sums: np.ndarray, bits: int) -> None:
    words, shift = bits // 64, np.uint64(bits % 64)
    for word in range(words, SUM_WORDS):
        sums[0, word] |= sums[1, word - words] << shift
        if shift and word > words:
            sums[0, word] |= sums[1, word - words - 1] >> (np.uint64(64) - shift)


@helper
def _shortfall(sums: np.ndarray, cells: int) -> int:
    """How far below `cells` the nearest reachable length lies."""
    bit = cells
    while not (sums[0, bit // 64] >> np.uint64(bit % 64)) & np.uint64(1):
        bit -= 1 if sums[0, bit // 64] else bit % 64 + 1
    return cells - bit


@helper
def describe_lookahead(
    load: Load,
    scratch: Scratch,
    episode_totals: EpisodeTotals,
    cell: int,
    moves: np.ndarray,
    move: int,
    row: np.ndarray,
) -> None:
    """Write the features of `row` that follow the basic ones. `scratch.rest` lacks the candidate's own unit."""
    space, slot, box, rest = moves[move, SPACE], moves[move, SLOT], box_of(moves, move), scratch.rest
    sides, room = as_floats(extent(moves, move)), as_floats(extent(load.spaces, space))
    volume_left = max(episode_totals.rest_volume - rest[moves[move, RANK], UNIT_VOLUME], 1.0)
    per_scale = per_set_scale(episode_totals)
    axes = tightest_first(sides, room)
    for index in range(3):
        axis = axes[index]
        wall = load.cartons[slot, axis]
        face_match, gap_match, slab_match, gap_cover = _matches(rest, episode_totals.rows, sides, room, axis)
        same, near = _sharing_side(rest, episode_totals.rows, sides[axis])
        shortfall = _shortfall(scratch.sums, int(room[axis] - sides[axis]) // cell)
        values = (
            sides[axis] / wall,
            sides[axis] * per_scale,
            room[axis] * per_scale,
            face_match,
            gap_match,
            slab_match,
            gap_cover,
            np.sqrt(same / volume_left),
            np.sqrt(near / volume_left),
            nearness(shortfall * cell / room[axis]),
            1.0 if shortfall == 0 else 0.0,
            _flush(load, slot, box, axis),
            0.5 * (int(load.spaces[space, X0 + axis] == 0) + int(load.spaces[space, X1 + axis] == wall)),
        )
        write(row, BASIC_WIDTH + index * PER_AXIS, values)

    copy_rows(load.spaces, scratch.spaces, load.tally[SPACES])
    after_move = _after_move(scratch, cut(scratch.spaces, load.tally, slot, box), episode_totals, volume_left)
    write(row, BASIC_WIDTH + 3 * PER_AXIS, after_move)
    walls, neighbours = contact(load, slot, box, max(0, load.tally[PLACED] - RECENT))
    surface = 2 * (sides[0] * sides[1] + sides[1] * sides[2] + sides[2] * sides[0])
    totals = (
        walls / surface,
        neighbours / surface,
        1 - 1 / (1 + rest[moves[move, RANK], UNITS]),
        nearness(max(1 - episode_totals.rest_volume / episode_totals.free_volume, 0.0)),
    )
    write(row, LOOKAHEAD_WIDTH - len(totals), totals)


@helper
def _matches(rest: np.ndarray, rows: int, sides: Triple, room: Triple, axis: int) -> tuple[float, float, float, float]:
    """The features `face_match`, `face_and_gap_match`, `slab_match` and `gap_cover`, for the slab on `axis`."""
    gap = room[axis] - sides[axis]
    if gap == 0:
        return 0.0, 0.0, 0.0, 1.0
    u, v = sides[(axis + 1) % 3], sides[(axis + 2) % 3]
    narrow, wide = min(u, v), max(u, v)
    across, along = room[(axis + 1) % 3], room[(axis + 2) % 3]
    short, mid, long = ascending(gap, across, along)
    face_miss = gap_miss = slab_miss = NO_MATCH
    cover = 0.0
    for row in range(rows):
        a, b, c = rest[row, SHORT], rest[row, MID], rest[row, LONG]
        if rest[row, UNITS] == 0 or a > short or b > mid or c > long:
            continue
        misses = ascending(1 - a / short, 1 - b / mid, 1 - c / long)
        slab_miss = min(slab_miss, misses[0] + misses[1])
        area = 0.0
        for depth, first, second in ((a, b, c), (b, a, c), (c, a, b)):
            if depth <= gap:
                miss = abs(first - narrow) / narrow + abs(second - wide) / wide
                face_miss = min(face_miss, miss)
                gap_miss = min(gap_miss, miss + (gap - depth) / room[axis])
                if gap - depth <= NEAR * room[axis]:
                    area = first * second
        cover += area * rest[row, UNITS]
    return nearness(face_miss / 2), nearness(gap_miss / 3), nearness(slab_miss / 2), cover / (across * along)


@helper
def _sharing_side(rest: np.ndarray, rows: int, side: float) -> tuple[float, float]:
    """The volume of the units that have this side exactly, and nearly."""
    same = near = 0.0
    for row in range(rows):
        miss = min(abs(rest[row, SHORT] - side), abs(rest[row, MID] - side), abs(rest[row, LONG] - side))
        volume = rest[row, UNIT_VOLUME] * rest[row, UNITS]
        same += volume * (miss == 0)
        near += volume * (miss <= NEAR * side)
    return same, near


@helper
def _flush(load: Load, slot: int, box: Box, axis: int) -> float:
    """How nearly the box's free face on `axis` lines up with the same face of a placed unit."""
    wall = load.cartons[slot, axis]
    face = X1 + axis if box[X0 + axis] <= wall - box[X1 + axis] else X0 + axis
    miss = wall
    for row in range(max(0, load.tally[PLACED] - RECENT), load.tally[PLACED]):
        if load.placed[row, SLOT] == slot:
            miss = min(miss, abs(load.placed[row, face] - box[face]))
    return nearness(miss / (box[X1 + axis] - box[X0 + axis]))


@helper
def _after_move(scratch: Scratch, count: int, episode_totals: EpisodeTotals, volume_left: float) -> tuple[float, ...]:
    """The first of MOVE_FEATURES: how the other units fare in the `count` spaces that the candidate leaves."""
    rest, spaces = scratch.rest, scratch.spaces
    stranded = snugness = tight_sides = in_one_space = overload = largest = 0.0
    next_snugness = next_tight_sides = -1.0
    for space in range(count):
        scratch.claims[space] = 0.0
        largest = max(largest, space_volume(spaces, space))
    for row in range(episode_totals.rows):
        if rest[row, UNITS] == 0:
            continue
        volume = rest[row, UNIT_VOLUME] * rest[row, UNITS]
        fitting, last_fitting, snug, tight = _fitting_spaces(rest, row, spaces, count)
        if fitting == 0:
            stranded += volume
        elif fitting == 1:
            in_one_space += volume
            scratch.claims[last_fitting] += volume
            overload = max(overload, scratch.claims[last_fitting] / space_volume(spaces, last_fitting))
        snugness += snug * volume
        tight_sides += tight * volume
        if next_snugness < 0:
            next_snugness, next_tight_sides = snug, tight
    return (
        1.0 if stranded > 0 else 0.0,
        stranded / volume_left,
        snugness / volume_left,
        tight_sides / volume_left,
        max(next_snugness, 0.0),
        max(next_tight_sides, 0.0),
        in_one_space / volume_left,
        min(overload, 1.0) / 2 + (0.5 if overload > 1 else 0.0),
        largest / episode_totals.free_volume,
        6 / (6 + count),
    )


@helper
def _fitting_spaces(rest: np.ndarray, row: int, spaces: np.ndarray, count: int) -> tuple[int, int, float, float]:
    """How many spaces hold the unit, the last of them, the most it fills of one, and its best match of sides."""
    a, b, c = rest[row, SHORT], rest[row, MID], rest[row, LONG]
    fitting = last_fitting = 0
    smallest, tight = np.inf, 0.0
    for space in range(count):
        x, y, z = float(spaces[space, SPACE_SHORT]), float(spaces[space, SPACE_MID]), float(spaces[space, SPACE_LONG])
        if (a <= x) & (b <= y) & (c <= z):
            fitting += 1
            last_fitting = space
            smallest = min(smallest, x * y * z)
            tight = max(tight, _side_match(a, b, c, x) + _side_match(a, b, c, y) + _side_match(a, b, c, z))
    return fitting, last_fitting, rest[row, UNIT_VOLUME] / smallest, tight / 3


@helper
def _side_match(a: float, b: float, c: float, room: float) -> float:
    """`nearness` of the longest of three rising sides that fits `room`."""
    side = c if c <= room else (b if b <= room else a)
    return room / (room + 40 * (room - side))
