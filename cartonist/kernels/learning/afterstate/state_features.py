"""Features of a whole state, for the value network: how much room is left that the units can use.

Maximal spaces overlap. The volume of those that hold a unit is estimated by de Caen's bound on a union: each space
counts as much less as the others cover it.
"""

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import floor, get, lanes, mask_of, put, where
from cartonist.kernels.learning.afterstate.block import ROUNDED_ONE, TINY, free_volume
from cartonist.kernels.learning.afterstate.board import (
    REST_UNITS,
    REST_VOLUME,
    ROW_VOLUME,
    ROWS,
    SCALE,
    SPACE_VOLUME,
    UNIT_VOLUME,
    Board,
)
from cartonist.kernels.tables import LONG, MID, SHORT, SLOT, SPACE_LONG, SPACE_MID, SPACE_SHORT, SPACES, X0, X1, Load

# A unit's usable room is the volume of the spaces that hold it, and its places are how many copies those would take.
STATE_FEATURES = (
    "slack",  # the free volume less the volume left to place
    "usable_slack",  # the same for the most usable room that any unit has
    "mean_usable_slack",
    "unusable_room",  # the free volume less that most usable room
    "mean_unusable_room",
    "usable_over_rest",
    "mean_usable_over_rest",
    "demand",  # the sum of each item's volume over its usable room
    "worst_demand",  # the most for one item together with all larger ones
    "demand_for_places",  # the sum of each item's units over its places
    "worst_demand_for_places",
    "snugness",  # how much of its smallest space a unit fills
    "few_fitting_spaces",
    "spaces",
    "rest_size",
    "unit_size",
    "largest_size",
    "rest_flatness",
    "rest_slimness",
)
STATE_WIDTH = len(STATE_FEATURES)

# Rows of Board.work that this module borrows, with a lane per row of the rest table.
USABLE, PLACES, FITTING_SPACES, SNUGNESS = range(4)


@helper
def describe_state(board: Board, load: Load, unit_volume: float) -> None:
    """Write `board.state_features`. The value network counts in `unit_volume`, which is on the board's scale."""
    _measure_usable_room(board, load)
    work, rest, rest_volume, free = board.work, board.rest, board.totals[REST_VOLUME], free_volume(board)
    most_usable = mean_usable = demand = worst_demand = place_demand = worst_place_demand = 0.0
    snugness = few_spaces = flatness = slimness = larger_volume = 0.0
    for row in range(board.sizes[ROWS]):
        share, usable = rest[ROW_VOLUME, row] / rest_volume, work[USABLE, row] + TINY
        units_per_place = rest[ROW_VOLUME, row] / rest[UNIT_VOLUME, row] / (work[PLACES, row] + TINY)
        larger_volume += rest[ROW_VOLUME, row]
        most_usable = max(most_usable, usable)
        mean_usable += share * usable
        demand += rest[ROW_VOLUME, row] / usable
        worst_demand = max(worst_demand, larger_volume / usable)
        place_demand += units_per_place
        worst_place_demand = max(worst_place_demand, units_per_place)
        snugness += share * work[SNUGNESS, row]
        few_spaces += share / max(work[FITTING_SPACES, row], 1.0)
        flatness += share * rest[SHORT, row] / rest[MID, row]
        slimness += share * rest[MID, row] / rest[LONG, row]
    values = (
        _signed((free - rest_volume) / unit_volume),
        _signed((most_usable - rest_volume) / unit_volume),
        _signed((mean_usable - rest_volume) / unit_volume),
        _share((free - most_usable) / unit_volume / 4),
        _share((free - mean_usable) / unit_volume / 4),
        _share(most_usable / rest_volume),
        _share(mean_usable / rest_volume),
        _share(demand),
        _share(worst_demand),
        _share(place_demand),
        _share(worst_place_demand),
        snugness,
        few_spaces,
        _share(load.tally[SPACES] / 12),
        _share(rest_volume / unit_volume / 8),
        _share(rest_volume / board.totals[REST_UNITS] / unit_volume),
        _share(rest[UNIT_VOLUME, 0] / unit_volume),
        flatness,
        slimness,
    )
    for feature in range(STATE_WIDTH):
        board.state_features[feature] = values[feature] if values[feature] >= 0 else 0.0


@inlined
def _measure_usable_room(board: Board, load: Load) -> None:
    spaces, rest, scale = board.spaces, board.rest, board.totals[SCALE]
    stretched = ROUNDED_ONE * scale
    per_short, per_mid, per_long = stretched / get(rest, SHORT), stretched / get(rest, MID), stretched / get(rest, LONG)
    usable = places = fitting_spaces = snugness = lanes(0.0)
    for space in range(load.tally[SPACES]):
        if not board.fitting_rows[space]:
            continue
        covered = lanes(TINY)
        for other in range(load.tally[SPACES]):
            shared = 1.0 * (spaces[other, SLOT] == spaces[space, SLOT])
            for axis in range(3):
                high = min(spaces[space, X1 + axis], spaces[other, X1 + axis])
                shared *= max(high - max(spaces[space, X0 + axis], spaces[other, X0 + axis]), 0.0)
            covered += where(mask_of(board.fitting_rows[other]), shared, 0.0)
        fits, volume = mask_of(board.fitting_rows[space]), spaces[space, SPACE_VOLUME]
        unshared = where(fits, volume / covered, 0.0)
        short, mid, long = (
            load.spaces[space, SPACE_SHORT],
            load.spaces[space, SPACE_MID],
            load.spaces[space, SPACE_LONG],
        )
        copies = floor(short * per_short) * floor(mid * per_mid) * floor(long * per_long)
        usable += unshared * volume
        places += unshared * copies
        fitting_spaces += unshared
        snugness = max(snugness, where(fits, get(rest, UNIT_VOLUME) / volume, 0.0))
    for row, value in enumerate((usable, places, fitting_spaces, snugness)):
        put(board.work, row, value)


@inlined
def _share(ratio: float) -> float:
    """It maps a ratio of any size into [0, 1], and is ½ for a ratio of 1."""
    ratio = max(ratio, 0.0)
    return ratio / (1 + ratio)


@inlined
def _signed(units: float) -> float:
    """It maps any number of units into [0, 1], and is ½ for none."""
    return 0.5 + 0.5 * units / (4 + abs(units))
