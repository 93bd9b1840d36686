"""A block is up to LANES moves side by side. These are the rows of `Board.work` that hold its facts and features.

Every feature lies in [0, 1] and is a ratio, so it carries across cartons and units. Exported policies depend on their
values and their order: to change one, add a feature set beside this one.
"""

import numpy as np

from cartonist.compiler.jit import inlined
from cartonist.kernels.lanes import LANES, Lanes, get, put, where
from cartonist.kernels.learning.afterstate.board import (
    FILLED,
    MASS,
    RANK,
    REST_ROWS,
    ROWS,
    SCALE,
    SIZE,
    SLOTS,
    SPACE,
    UNIT_VOLUME,
    WHICH,
    Board,
)
from cartonist.kernels.tables import FRAGILE, ITEM, PAYLOAD, SLOT, WEIGHT, X0, X1, Load

SLAB_FEATURES = (
    "side_share",
    "exact_fit",
    "near_fit",
    "gap_size",
    "side_size",
    "side_over_carton",
    "rest_fitting_slab",
    "slab_fillable",
    "near_thickness",
    "exact_thickness",
    "face_mate",
    "gap_mate",
    "gap_cover",
    "same_side",
    "near_side",
    "dead_shadow",
    "walls",
    "vertical",
)
AXIS_FEATURES = (*SLAB_FEATURES, "flush", "rest_fitting_beside")
"""Each is given for the three axes, tightest first, which makes a move look the same however its carton is turned."""
UNIT_FEATURES = (
    "share_of_rest",
    "share_of_space",
    "share_of_largest",
    "rank",
    "copies",
    "flatness",
    "slimness",
    "space_share",
    "needed_fill",
    "tight_order",
    "few_units_left",
    "carton_share",
    "carton_filled",
    "corner_distance",
    "payload_share",
    "needed_payload",
    "carton_payload",
)
CONTACT_FEATURES = (
    "wall_contact",
    "unit_contact",
    "near_contact",
    "support",
    "base_carried",
    "top_height",
    "level_neighbours",
    "rest_standing_on_top",
    "fragile",
)
AFTER_MOVE_FEATURES = (
    "strands_a_unit",
    "stranded_share",
    "stranded_size",
    "crowding",
    "worst_crowding",
    "worst_overload",
    "bound_here",
    "bound_elsewhere",
    "next_here",
    "next_elsewhere",
    "second_here",
    "second_elsewhere",
    "next_tight_sides",
    "largest_space",
    "useful_room_kept",
    "spaces_cut",
)
PER_AXIS = len(AXIS_FEATURES)
FLUSH, FITTING_BESIDE = PER_AXIS - 2, PER_AXIS - 1
UNIT = 3 * PER_AXIS
CONTACT = UNIT + len(UNIT_FEATURES)
AFTER_MOVE = CONTACT + len(CONTACT_FEATURES)
WIDTH = AFTER_MOVE + len(AFTER_MOVE_FEATURES)
AFTERSTATE_COLUMNS = (
    *(f"{name}_{axis}" for axis in range(3) for name in AXIS_FEATURES),
    *UNIT_FEATURES,
    *CONTACT_FEATURES,
    *AFTER_MOVE_FEATURES,
)

# The rows that follow the features. LOW, HIGH, ROOM, WALL and AT_WALLS each start three, one per axis.
LOW, HIGH, ROOM, WALL, AT_WALLS = range(WIDTH, WIDTH + 15, 3)
IN_SLOT, OF_ITEM, ITEM_RANK, COPIES, IS_FRAGILE, MOVED_WEIGHT, BEARS, CARTON_SIZE, CARTON_FREE, VOLUME = range(
    WIDTH + 15, WIDTH + 25
)
# Each starts a row per row of the rest table: its volume once the move is made, and its largest space in the move's
# carton after that.
OTHERS = VOLUME + 1
HERE = OTHERS + REST_ROWS

TINY = 1e-30


@inlined
def lay_out(board: Board, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray) -> None:
    """Write the facts of up to LANES moves. Lanes beyond them keep earlier moves' facts, in no carton."""
    work, scale = board.work, board.totals[SCALE]
    put(work, IN_SLOT, -1.0)
    for lane in range(min(LANES, len(moves))):
        slot, item, space = moves[lane, SLOT], moves[lane, ITEM], moves[lane, SPACE]
        for axis in range(3):
            near, far, wall = load.spaces[space, X0 + axis], load.spaces[space, X1 + axis], load.cartons[slot, axis]
            work[LOW + axis, lane], work[HIGH + axis, lane] = moves[lane, X0 + axis], moves[lane, X1 + axis]
            work[ROOM + axis, lane], work[WALL + axis, lane] = far - near, wall
            work[AT_WALLS + axis, lane] = int(near == 0) + int(far == wall)
        work[IN_SLOT, lane], work[OF_ITEM, lane], work[ITEM_RANK, lane] = slot, item, moves[lane, RANK]
        work[COPIES, lane], work[IS_FRAGILE, lane] = left[item], items[item, FRAGILE]
        work[MOVED_WEIGHT, lane], work[BEARS, lane] = items[item, WEIGHT], load.cartons[slot, PAYLOAD]
        work[CARTON_SIZE, lane] = board.totals[SIZE + slot]
        work[CARTON_FREE, lane] = board.totals[SIZE + slot] - board.totals[FILLED + slot]
    used = get(work, IN_SLOT) >= 0
    for row in range(LOW, AT_WALLS):
        put(work, row, where(used, get(work, row) * scale, 1.0 if row >= HIGH else 0.0))
    put(work, VOLUME, side(work, 0) * side(work, 1) * side(work, 2))
    for row in range(board.sizes[ROWS]):
        moved_volume = where(get(work, OF_ITEM) == board.rest[WHICH, row], board.rest[UNIT_VOLUME, row], 0.0)
        put(work, OTHERS + row, board.rest[MASS, row] - moved_volume)


@inlined
def side(work: np.ndarray, axis: int) -> Lanes:
    return get(work, HIGH + axis) - get(work, LOW + axis)


@inlined
def free_volume(board: Board) -> float:
    free = TINY
    for slot in range(board.sizes[SLOTS]):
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
