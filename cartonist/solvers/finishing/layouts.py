"""The layout of one parcel, as `kernels/stability/preference.py` would have it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.clock import allowance
from cartonist.kernels.geometry.size_classes import PACKAGING_COLUMNS, SizeClass, no_limits
from cartonist.kernels.stability.arranging import arrange, new_scratch
from cartonist.kernels.stability.preference import Contents
from cartonist.kernels.tables import ITEM
from cartonist.problem import Item, Rules
from cartonist.problem.units import ticks_up
from cartonist.solvers.clock import Clock

MOST_UNITS = 400
"""A parcel of more units keeps the layout that it was found in, since rating one takes the square of their number."""
POLISH_PER_UNIT, POLISH_PAIRS = 30, 12_000
"""The moves after a layout is steady, and the most pairs of units that those may compare."""
WORK_BY_FILL = {0.9: 4e7, 0.93: 2e5, 0.99: 2e4}
"""What the search for a steady layout may take. A full parcel has no room to shift anything in."""
SHIFTING_WORK = 4e6
"""Shifting units steadies most parcels within this much work, and few after that."""

_RIGID = SizeClass(np.zeros(PACKAGING_COLUMNS, np.int64), no_limits(), 1)


class Room(NamedTuple):
    """Where some units are to be laid out, and under which rules."""

    items: np.ndarray  # the item table that the placements' ITEM refers to
    carton: np.ndarray  # int64 (1, CARTON_COLUMNS)
    grid: int
    support: int
    rules: Rules
    size_class: SizeClass = _RIGID
    most_volume: float = 0.0
    """The billed volume that the parcel's price allows, or 0 if its size cannot change."""


class Layout(NamedTuple):
    placed: np.ndarray  # settled, and in loading order
    units: list[Item]
    """The item of each placement. Items that share a row can still differ in name and weight."""
    is_valid: bool = True
    is_steady: bool = True
    faults: int = 0
    """The units that stand on edge, lie apart, must be held, or hang over a fragile one."""


def work_at(fill: float) -> float:
    return float(np.interp(fill, list(WORK_BY_FILL), list(WORK_BY_FILL.values())))


def share_of_work(parcels: int) -> float:
    """What each parcel gets of the work on steadiness, so that an order of many takes no longer than one of two."""
    return 1 / max(1, parcels / 2)


def rearranged(
    room: Room, placed: np.ndarray, units: Sequence[Item], work: float, clock: Clock, seed: int = 0
) -> Layout:
    """`placed` is in loading order. It may break a rule, which the search then tries to mend."""
    count, rows, placed = len(units), placed[:, ITEM].copy(), placed.copy()
    kinds: dict[str, int] = {}
    wrapping = 2 * ticks_up(room.rules.item_padding)
    weights = [unit.weight for unit in units]
    weights = weights if any(weights) else [unit.volume for unit in units]
    contents = Contents(
        items=room.items,
        rows=rows,
        kinds=np.array([kinds.setdefault(unit.sku, len(kinds)) for unit in units], np.int64),
        weights=np.array(weights, np.float64) / sum(weights),
        is_open=np.array([unit.nest_height is not None for unit in units]),
        best_heights=np.array([(ticks_up(unit.height) + wrapping) // room.grid for unit in units], np.int64),
        lowest_heights=np.empty(count, np.int64),
        carton=room.carton,
        size_class=room.size_class,
        most_volume=float(room.most_volume),
    )
    polish = min(POLISH_PER_UNIT * count, POLISH_PAIRS // count**2 + 1) if count > 1 else 0
    scratch, allowed = new_scratch(count, room.support, seed), allowance(work, clock.deadline)
    is_valid, is_steady, faults = arrange(contents, placed, scratch, polish, allowed)
    sequence = placed[:, ITEM].tolist()
    placed[:, ITEM] = rows[placed[:, ITEM]]
    return Layout(placed, [units[unit] for unit in sequence], is_valid, is_steady, faults)
