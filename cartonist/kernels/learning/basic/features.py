"""The basic features of a candidate.

All lie in [0, 1] and are ratios, so they carry across cartons and units. The three axes are listed tightest first,
which makes a candidate look the same however its carton is turned. A "slab" is what the candidate leaves of its
space along one axis.

Exported policies depend on these values: to change one, add a feature set beside this one.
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

AXIS_FEATURES = (
    "side_share",
    "exact_fit",
    "near_fit",
    "slab_share",
    "rest_fitting_slab",
    "slab_fillable",
    "near_thickness",
    "exact_thickness",
)
MOVE_FEATURES = (
    "share_of_rest",
    "share_of_space",
    "share_of_largest",
    "space_share",
    "needed_fill",
    "few_units_left",
    "carton_share",
    "slack_spent",
    "payload_share",
)
PER_AXIS = len(AXIS_FEATURES)
BASIC_COLUMNS = (*(f"{name}_{axis}" for axis in range(3) for name in AXIS_FEATURES), *MOVE_FEATURES)
BASIC_WIDTH = len(BASIC_COLUMNS)

Triple = tuple[float, float, float]


class Remainder(NamedTuple):
    """Totals over an episode that all its candidates share."""

    rows: int  # of the rest table
    units: float
    rest_volume: float
    free_volume: float
    set_volume: float


@inlined
def describe_basic(
    load: Load, items: np.ndarray, rest: np.ndarray, remainder: Remainder, moves: np.ndarray, move: int, row: np.ndarray
) -> None:
    """Write the first BASIC_WIDTH features of `row`. `rest` must already lack the candidate's own unit."""
    sides, room = real(extent(moves, move)), real(extent(load.spaces, moves[move, SPACE]))
    volume, room_volume = rest[moves[move, RANK], UNIT_VOLUME], room[0] * room[1] * room[2]
    per_free, per_other = 1 / remainder.free_volume, 1 / max(remainder.rest_volume - volume, 1.0)
    axes = tightest_first(sides, room)
    wasted = 0.0
    for index in range(3):
        axis = axes[index]
        gap, per_room = room[axis] - sides[axis], 1 / room[axis]
        slab = gap * per_room * room_volume
        fitting, thickest = _slab_tenants(
            rest, remainder.rows, load.tally[LEAST], gap, room[(axis + 1) % 3], room[(axis + 2) % 3]
        )
        wasted = max(wasted, slab - fitting)
        values = (
            sides[axis] * per_room,
            1.0 if gap == 0 else 0.0,
            nearness(gap * per_room),
            slab * per_free,
            fitting * per_other,
            fitting / slab if gap > 0 else 1.0,
            nearness((gap - thickest) * per_room),
            1.0 if gap == thickest else 0.0,
        )
        write(row, index * PER_AXIS, values)
    slack = max(remainder.free_volume - remainder.rest_volume, 0.0) + 0.01 * remainder.free_volume
    slot = moves[move, SLOT]
    totals = (
        volume / remainder.rest_volume,
        volume / room_volume,
        volume / rest[0, UNIT_VOLUME],
        room_volume * per_free,
        remainder.rest_volume * per_free,
        4 / (3 + remainder.units),
        volume_of(load.cartons, slot) / remainder.set_volume,
        wasted / (wasted + slack),
        items[moves[move, ITEM], WEIGHT] / (load.cartons[slot, PAYLOAD] + 1.0),
    )
    write(row, 3 * PER_AXIS, totals)


@inlined
def _slab_tenants(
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
def real(sides: tuple[int, int, int]) -> Triple:
    return float(sides[0]), float(sides[1]), float(sides[2])


@inlined
def write(row: np.ndarray, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = min(values[index], 1.0)
