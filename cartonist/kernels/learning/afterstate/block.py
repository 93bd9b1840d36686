"""A block is up to LANES moves side by side. These are the rows of `Board.work` that hold its facts and features.

Every feature lies in [0, 1] and is a ratio, so it carries across cartons and units. Exported policies depend on their
values and their order: to change one, add a feature set beside this one. The plain numbers in the features' formulas
only spread the usual values over that range.
"""

import numpy as np

from cartonist.compiler.jit import inlined
from cartonist.kernels.lanes import LANES, Lanes, get, put, where
from cartonist.kernels.learning.afterstate.board import (
    FILLED,
    ITEM_INDEX,
    RANK,
    REST_ROWS,
    ROW_VOLUME,
    ROWS,
    SCALE,
    SIZE,
    SLOT_COUNT,
    SPACE,
    UNIT_VOLUME,
    Board,
)
from cartonist.kernels.tables import FRAGILE, ITEM, PAYLOAD, SLOT, WEIGHT, X0, X1, Load

# The gap is what the move leaves of its space along one axis, and the slab is the box of that thickness.
# The rest are the units that are still to be placed. A typical side is the cube root of their mean volume.
SLAB_FEATURES = (
    "side_share",  # the unit's side over the space's
    "exact_fit",  # there is no gap
    "near_fit",  # there is nearly none
    "gap_size",  # against a typical side
    "side_size",  # against a typical side
    "side_over_carton",
    "rest_fitting_slab",  # the share of the rest that would fit the slab
    "slab_fillable",  # their volume against the slab's
    "near_thickness",  # one of them is nearly as thick as the gap
    "exact_thickness",  # one of them is just as thick
    "face_match",  # one of them has a face like the one that this unit turns to the gap
    "face_and_gap_match",  # that one is also as thick as the gap
    "gap_cover",  # the volume of those that are nearly as thick as the gap, against the slab's
    "same_side",  # the share of the rest that has a side of this length
    "near_side",  # or of nearly this length
    "wasted_gap",  # the room behind the unit's face, if nothing fits there, against the room to spare
    "walls",  # how many of the carton's walls bound the space
    "vertical",  # this is the vertical axis, and units need support
)
AXIS_FEATURES = (
    *SLAB_FEATURES,
    "flush",  # the unit's free face lines up with a neighbour's
    "rest_fitting_beside",  # the largest share of the rest that fits a space which the move cuts along this axis
)
"""Each is given for the three axes, tightest first, which makes a move look the same however its carton is turned."""
UNIT_FEATURES = (
    "share_of_rest",  # the unit's volume over that of all units left
    "share_of_space",
    "share_of_largest",  # over that of the largest unit left
    "rank",  # 1 for the largest item left, and falling for smaller ones
    "copies",  # rises with the units left of this item
    "flatness",  # the short side over the middle one
    "slimness",  # the middle side over the long one
    "space_share",  # the space's volume over all free volume
    "needed_fill",  # the volume left to place, against the free volume
    "tight_order",  # those two are nearly equal
    "few_units_left",
    "carton_share",  # this carton's share of the free volume
    "carton_filled",
    "corner_distance",  # from the carton's nearest corner
    "payload_share",  # the unit's weight over what the carton can still take
    "needed_payload",  # the weight left to place, over what all cartons can still take
    "carton_payload",  # the same for this carton, if it took its share by volume
)
CONTACT_FEATURES = (
    "wall_contact",  # the share of the unit's surface that touches walls
    "unit_contact",  # that touches other units
    "near_contact",  # that nearly touches them
    "support",  # the minimum support that the rules ask for
    "base_carried",
    "top_height",
    "level_neighbours",  # how much of its top edge meets tops of the same height
    "rest_standing_on_top",  # the share of the rest that it could carry by itself
    "fragile",
)
# A unit is stranded if no space holds it. "Here" is the move's carton, and "elsewhere" any other.
FIT_AFTER_FEATURES = (
    "strands_a_unit",
    "stranded_share",  # of the rest
    "stranded_size",  # against this unit's volume
    "crowding",  # the mean of each unit's volume over that of its largest spaces
    "worst_crowding",
    "worst_overload",  # the same, with all the units that are at least as large
    "fits_only_here",  # the volume of such units, against the free volume here
    "fits_only_elsewhere",
    "next_room_here",  # the largest space for the largest unit left, against its volume
    "next_room_elsewhere",
    "second_room_here",  # the same for the second largest
    "second_room_elsewhere",
)
SPACES_AFTER_FEATURES = (
    "next_tight_sides",  # the largest unit left would nearly span some space
    "largest_space",  # over the carton's free volume
    "useful_room_kept",  # the room left, weighted by the share of the rest that fits it, against the room cut
    "spaces_cut",
)
AFTER_MOVE_FEATURES = (*FIT_AFTER_FEATURES, *SPACES_AFTER_FEATURES)
PER_AXIS = len(AXIS_FEATURES)
SIDE_SIZE, FLUSH, FITTING_BESIDE = map(AXIS_FEATURES.index, ("side_size", "flush", "rest_fitting_beside"))
UNIT = 3 * PER_AXIS
CONTACT = UNIT + len(UNIT_FEATURES)
AFTER_MOVE = CONTACT + len(CONTACT_FEATURES)
SPACES_AFTER = AFTER_MOVE + len(FIT_AFTER_FEATURES)
WIDTH = AFTER_MOVE + len(AFTER_MOVE_FEATURES)
AFTERSTATE_COLUMNS = (
    *(f"{name}_{axis}" for axis in range(3) for name in AXIS_FEATURES),
    *UNIT_FEATURES,
    *CONTACT_FEATURES,
    *AFTER_MOVE_FEATURES,
)

# The rows that follow the features. LOW, HIGH, ROOM, WALL and AT_WALLS each start three, one per axis.
LOW, HIGH, ROOM, WALL, AT_WALLS = range(WIDTH, WIDTH + 15, 3)
MOVE_SLOT, MOVE_ITEM, ITEM_RANK, COPIES, IS_FRAGILE = range(WIDTH + 15, WIDTH + 20)
MOVED_WEIGHT, CARTON_PAYLOAD, CARTON_SIZE, CARTON_FREE, VOLUME = range(WIDTH + 20, WIDTH + 25)
# Each starts a row per row of the rest table: its volume once the move is made, and its largest space in the move's
# carton after that.
VOLUME_LEFT = VOLUME + 1
LARGEST_HERE = VOLUME_LEFT + REST_ROWS

TINY = 1e-30
"""It keeps a divisor from being zero."""
ROUNDED_ONE = 1.000001
"""A share of up to this is 1 but for float32's rounding."""


@inlined
def write_move_facts(board: Board, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray) -> None:
    """Write the facts of up to LANES moves. Lanes beyond them keep earlier moves' facts, in no carton."""
    work, scale = board.work, board.totals[SCALE]
    put(work, MOVE_SLOT, -1.0)
    for lane in range(min(LANES, len(moves))):
        slot, item, space = moves[lane, SLOT], moves[lane, ITEM], moves[lane, SPACE]
        for axis in range(3):
            near, far, wall = load.spaces[space, X0 + axis], load.spaces[space, X1 + axis], load.cartons[slot, axis]
            work[LOW + axis, lane], work[HIGH + axis, lane] = moves[lane, X0 + axis], moves[lane, X1 + axis]
            work[ROOM + axis, lane], work[WALL + axis, lane] = far - near, wall
            work[AT_WALLS + axis, lane] = int(near == 0) + int(far == wall)
        work[MOVE_SLOT, lane], work[MOVE_ITEM, lane], work[ITEM_RANK, lane] = slot, item, moves[lane, RANK]
        work[COPIES, lane], work[IS_FRAGILE, lane] = left[item], items[item, FRAGILE]
        work[MOVED_WEIGHT, lane], work[CARTON_PAYLOAD, lane] = items[item, WEIGHT], load.cartons[slot, PAYLOAD]
        work[CARTON_SIZE, lane] = board.totals[SIZE + slot]
        work[CARTON_FREE, lane] = board.totals[SIZE + slot] - board.totals[FILLED + slot]
    used = get(work, MOVE_SLOT) >= 0
    for row in range(LOW, AT_WALLS):
        put(work, row, where(used, get(work, row) * scale, 1.0 if row >= HIGH else 0.0))
    put(work, VOLUME, side(work, 0) * side(work, 1) * side(work, 2))
    for row in range(board.sizes[ROWS]):
        moved_volume = where(get(work, MOVE_ITEM) == board.rest[ITEM_INDEX, row], board.rest[UNIT_VOLUME, row], 0.0)
        put(work, VOLUME_LEFT + row, board.rest[ROW_VOLUME, row] - moved_volume)


@inlined
def side(work: np.ndarray, axis: int) -> Lanes:
    return get(work, HIGH + axis) - get(work, LOW + axis)


@inlined
def free_volume(board: Board) -> float:
    free = TINY
    for slot in range(board.sizes[SLOT_COUNT]):
        free += board.totals[SIZE + slot] - board.totals[FILLED + slot]
    return free


@inlined
def ascending(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    low, high = min(a, b), max(a, b)
    return min(low, c), max(low, min(high, c)), max(high, c)


@inlined
def nearness(difference: Lanes) -> Lanes:
    """1 for a relative difference of nothing, ½ at 5%, and towards 0 beyond."""
    return 1 / (1 + 20 * difference)


@inlined
def share_of_sum(part: Lanes, other: Lanes) -> Lanes:
    """It maps a ratio of any size into [0, 1], and is ½ where the two are equal."""
    return part / (part + other + TINY)


@inlined
def write(work: np.ndarray, first: int, values: tuple[Lanes, ...]) -> None:
    for index in range(len(values)):
        put(work, first + index, min(max(values[index], 0.0), 1.0))
