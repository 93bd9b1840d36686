"""Features of a whole state, for the value network: how much room is left that the units can use.

Maximal spaces overlap. The volume of those that hold a unit is estimated by de Caen's bound on a union: each space
counts as much less as the others cover it.
"""

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import floor, get, lanes, mask_of, put, where
from cartonist.kernels.learning.afterstate.block import TINY, free_volume
from cartonist.kernels.learning.afterstate.board import (
    MASS,
    REST_UNITS,
    REST_VOLUME,
    ROWS,
    SCALE,
    SPACE_VOLUME,
    UNIT_VOLUME,
    Board,
)
from cartonist.kernels.tables import LONG, MID, SHORT, SLOT, SPACE_LONG, SPACE_MID, SPACE_SHORT, SPACES, X0, X1, Load

STATE_FEATURES = (
    "slack",
    "usable_slack",
    "mean_usable_slack",
    "dead_room",
    "mostly_dead_room",
    "usable_beside_rest",
    "mean_usable_beside_rest",
    "load",
    "worst_load",
    "load_by_places",
    "worst_load_by_places",
    "snugness",
    "few_homes",
    "spaces",
    "rest_size",
    "unit_size",
    "largest_size",
    "rest_flatness",
    "rest_slimness",
)
STATE_WIDTH = len(STATE_FEATURES)

# Rows of Board.work that this module borrows, with a lane per row of the rest table.
USABLE, PLACES, HOMES, SNUGNESS = range(4)


@helper
def describe_state(board: Board, load: Load, unit: float) -> None:
    """Write `board.room`. `unit` is the volume, on the board's scale, in which the value network counts."""
    _measure_homes(board, load)
    work, rest, rest_volume, free = board.work, board.rest, board.totals[REST_VOLUME], free_volume(board)
    widest = mean = burden = worst = by_places = worst_places = snugness = few = flatness = slimness = larger = 0.0
    for row in range(board.sizes[ROWS]):
        share, usable = rest[MASS, row] / rest_volume, work[USABLE, row] + TINY
        crowd = rest[MASS, row] / rest[UNIT_VOLUME, row] / (work[PLACES, row] + TINY)
        larger += rest[MASS, row]
        widest, mean = max(widest, usable), mean + share * usable
        burden, worst = burden + rest[MASS, row] / usable, max(worst, larger / usable)
        by_places, worst_places = by_places + crowd, max(worst_places, crowd)
        snugness, few = snugness + share * work[SNUGNESS, row], few + share / max(work[HOMES, row], 1.0)
        flatness += share * rest[SHORT, row] / rest[MID, row]
        slimness += share * rest[MID, row] / rest[LONG, row]
    values = (
        _signed((free - rest_volume) / unit),
        _signed((widest - rest_volume) / unit),
        _signed((mean - rest_volume) / unit),
        _share((free - widest) / unit / 4),
        _share((free - mean) / unit / 4),
        _share(widest / rest_volume),
        _share(mean / rest_volume),
        _share(burden),
        _share(worst),
        _share(by_places),
        _share(worst_places),
        snugness,
        few,
        _share(load.tally[SPACES] / 12),
        _share(rest_volume / unit / 8),
        _share(rest_volume / board.totals[REST_UNITS] / unit),
        _share(rest[UNIT_VOLUME, 0] / unit),
        flatness,
        slimness,
    )
    for feature in range(STATE_WIDTH):
        board.room[feature] = values[feature] if values[feature] >= 0 else 0.0


@inlined
def _measure_homes(board: Board, load: Load) -> None:
    spaces, rest, scale = board.spaces, board.rest, board.totals[SCALE]
    per_short, per_mid, per_long = (
        (1.000001 * scale) / get(rest, SHORT),
        (1.000001 * scale) / get(rest, MID),
        (1.000001 * scale) / get(rest, LONG),
    )
    usable = places = homes = snugness = lanes(0.0)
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
        usable, places, homes = usable + unshared * volume, places + unshared * copies, homes + unshared
        snugness = max(snugness, where(fits, get(rest, UNIT_VOLUME) / volume, 0.0))
    for row, value in enumerate((usable, places, homes, snugness)):
        put(board.work, row, value)


@inlined
def _share(ratio: float) -> float:
    ratio = max(ratio, 0.0)
    return ratio / (1 + ratio)


@inlined
def _signed(units: float) -> float:
    return 0.5 + 0.5 * units / (4 + abs(units))
