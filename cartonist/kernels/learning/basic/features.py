"""The basic features of a candidate.

All lie in [0, 1] and are ratios, so they carry across cartons and units. The three axes are listed tightest first,
which makes a candidate look the same however its carton is turned. A "slab" is what the candidate leaves of its
space along one axis.

Exported policies depend on these values: to change one, add a feature set beside this one. The plain numbers in the
features' formulas only spread the usual values over [0, 1].
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import inlined
from cartonist.kernels.learning.afterstate.board import RANK, SPACE
from cartonist.kernels.learning.basic.moves import UNIT_VOLUME, UNITS
from cartonist.kernels.tables import (
    ITEM,
    LEAST,
    LONG,
    MID,
    PAYLOAD,
    SHORT,
    SLOT,
    WEIGHT,
    Load,
    extent,
    volume_of,
)

# The rest are the units that are still to be placed.
AXIS_FEATURES = (
    "side_share",  # the unit's side over the space's
    "exact_fit",  # there is no slab
    "near_fit",  # there is nearly none
    "slab_share",  # of the free volume
    "rest_fitting_slab",  # the share of the rest that would fit the slab
    "slab_fillable",  # their volume over the slab's
    "near_thickness",  # one of them is nearly as thick as the slab
    "exact_thickness",  # one of them is just as thick
)
MOVE_FEATURES = (
    "share_of_rest",  # the unit's volume over that of all units left
    "share_of_space",
    "share_of_largest",  # over that of the largest unit left
    "space_share",  # the space's volume over all free volume
    "needed_fill",  # the volume left to place, over the free volume
    "few_units_left",
    "carton_share",  # of the set's volume
    "slack_spent",  # the most of a slab that the rest cannot fill, against the room to spare
    "payload_share",  # the unit's weight over what the carton can still take
)
PER_AXIS = len(AXIS_FEATURES)
BASIC_COLUMNS = (*(f"{name}_{axis}" for axis in range(3) for name in AXIS_FEATURES), *MOVE_FEATURES)
BASIC_WIDTH = len(BASIC_COLUMNS)

Triple = tuple[float, float, float]


class EpisodeTotals(NamedTuple):
    """What all the candidates of one step share."""

    rows: int  # of the rest table
    units: float
    rest_volume: float
    free_volume: float
    set_volume: float


@inlined
def describe_basic(
    load: Load,
    items: np.ndarray,
    rest: np.ndarray,
    episode_totals: EpisodeTotals,
    moves: np.ndarray,
    move: int,
    row: np.ndarray,
) -> None:
    """Write the first BASIC_WIDTH features of `row`. `rest` must already lack the candidate's own unit."""
    sides, room = as_floats(extent(moves, move)), as_floats(extent(load.spaces, moves[move, SPACE]))
    volume, room_volume = rest[moves[move, RANK], UNIT_VOLUME], room[0] * room[1] * room[2]
    per_free, per_volume_left = 1 / episode_totals.free_volume, 1 / max(episode_totals.rest_volume - volume, 1.0)
    axes = tightest_first(sides, room)
    wasted = 0.0
    for index in range(3):
        axis = axes[index]
        gap, per_room = room[axis] - sides[axis], 1 / room[axis]
        slab = gap * per_room * room_volume
        fitting, thickest = _units_fitting_slab(
            rest, episode_totals.rows, load.tally[LEAST], gap, room[(axis + 1) % 3], room[(axis + 2) % 3]
        )
        wasted = max(wasted, slab - fitting)
        values = (
            sides[axis] * per_room,
            1.0 if gap == 0 else 0.0,
            nearness(gap * per_room),
            slab * per_free,
            fitting * per_volume_left,
            fitting / slab if gap > 0 else 1.0,
            nearness((gap - thickest) * per_room),
            1.0 if gap == thickest else 0.0,
        )
        write(row, index * PER_AXIS, values)
    slack = max(episode_totals.free_volume - episode_totals.rest_volume, 0.0) + 0.01 * episode_totals.free_volume
    slot = moves[move, SLOT]
    totals = (
        volume / episode_totals.rest_volume,
        volume / room_volume,
        volume / rest[0, UNIT_VOLUME],
        room_volume * per_free,
        episode_totals.rest_volume * per_free,
        4 / (3 + episode_totals.units),
        volume_of(load.cartons, slot) / episode_totals.set_volume,
        wasted / (wasted + slack),
        items[moves[move, ITEM], WEIGHT] / (load.cartons[slot, PAYLOAD] + 1.0),
    )
    write(row, 3 * PER_AXIS, totals)


@inlined
def _units_fitting_slab(
    rest: np.ndarray, rows: int, thinnest: float, gap: float, across: float, along: float
) -> tuple[float, float]:
    """The volume of the units that fit a slab, and the longest of their sides that fits its thickness."""
    volume = thickest = 0.0
    if gap >= max(thinnest, 1):
        short, mid, long = ascending(gap, across, along)
        for row in range(rows):
            a, b, c, units = rest[row, SHORT], rest[row, MID], rest[row, LONG], rest[row, UNITS]
            # Arithmetic in place of branches, which the processor could not predict here.
            fits = 1.0 * ((a <= short) & (b <= mid) & (c <= long) & (units > 0))
            volume += fits * rest[row, UNIT_VOLUME] * units
            thickest = max(thickest, fits * max(a, b * (b <= gap), c * (c <= gap)))
    return volume, thickest


@inlined
def per_set_scale(episode_totals: EpisodeTotals) -> float:
    """It makes a share of a length, such that 1 is 2.5 times the side of a cube of the set's volume."""
    return 0.4 / episode_totals.set_volume ** (1 / 3)


@inlined
def nearness(difference: float) -> float:
    """1 for a relative difference of nothing, ½ at 2.5%, and towards 0 beyond."""
    return 1 / (1 + 40 * difference)


@inlined
def tightest_first(sides: Triple, room: Triple) -> tuple[int, int, int]:
    a, b, c = 0, 1, 2
    if _tighter(sides, room, b, a):
        a, b = b, a
    if _tighter(sides, room, c, b):
        b, c = c, b
    if _tighter(sides, room, b, a):
        a, b = b, a
    return a, b, c


@inlined
def _tighter(sides: Triple, room: Triple, a: int, b: int) -> bool:
    first, second = sides[a] * room[b], sides[b] * room[a]
    return first > second or (first == second and sides[a] > sides[b])


@inlined
def ascending(a: float, b: float, c: float) -> Triple:
    return min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)


@inlined
def as_floats(sides: tuple[int, int, int]) -> Triple:
    return float(sides[0]), float(sides[1]), float(sides[2])


@inlined
def write(row: np.ndarray, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = min(values[index], 1.0)
