"""An order's items as rows of facts. This is where a rule on an item becomes a column for `kernels/rules.py`."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import (
    ANY_ORIENTATION,
    COUNTED_AS,
    FACT_COLUMNS,
    FIXED,
    GROUP,
    MASS,
    MAX_LOAD,
    MAX_PER_CARTON,
    NOT_ON_END,
    UPRIGHT,
    WEIGHT,
)
from cartonist.problem import Item, Rules
from cartonist.problem.order import Mass
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_SLACK, ticks_up, weight_grid

LOAD_BITS = 52
"""Where loads count, the order's weight is made about this many bits long, since a unit passes its own on in parts."""
MASS_STEPS = 2**40
"""The heaviest unit's mass. Rounding is then far too small to decide whether a pile stands."""


class ItemRows(NamedTuple):
    """A row for each run of items that are alike in every way that matters, by falling volume."""

    lines: list[list[Item]]
    counts: list[int]
    facts: np.ndarray  # int64 (rows, FACT_COLUMNS), with sides in ticks and weights in steps
    weight_step: float
    whole: bool  # every side and padding is a whole number
    needs_gravity: bool
    limits_sharing: bool


def item_rows(
    items: Sequence[Item], rules: Rules, weighed: bool, keeps_weights_apart: bool = False, mass: Mass | None = None
) -> ItemRows:
    """Unless `weighed`, only a rule on loads makes weights count. `mass` is given where units may go on a pallet."""
    ruled = [item for item in items if item.max_load is not None or item.max_per_carton or item.group]
    weight = sum([item.weight * item.quantity for item in items]) if ruled else 0
    loaded = any(item.max_load is not None and item.max_load < weight for item in ruled)
    wrapping, weighed = 2 * ticks_up(rules.item_padding), weighed or loaded
    whole, fragile = type(rules.item_padding) is type(rules.wall_padding) is int, False
    alike: dict[tuple, list] = {}
    for item in items:
        x, y, z, orientations = _oriented(item)
        telling_weight = item.weight if weighed or keeps_weights_apart or mass == "weight" else 0
        key: tuple = (*_shape(x, y, z, orientations), telling_weight, orientations, item.fragile)
        if ruled:
            key += (item.max_load, item.group, item.max_per_carton and item.sku)
        if row := alike.get(key):
            row[1] += item.quantity
            row[2].append(item)
            continue
        if type(x) is int and type(y) is int and type(z) is int:
            x, y, z = x * LENGTH_TICKS + wrapping, y * LENGTH_TICKS + wrapping, z * LENGTH_TICKS + wrapping
        else:
            x, y, z, whole = ticks_up(x) + wrapping, ticks_up(y) + wrapping, ticks_up(z) + wrapping, False
        alike[key] = [x * y * z, item.quantity, [item], (x, y, z, 0, orientations, item.fragile, 0, 0, 0, 0, 0)]
        fragile |= item.fragile
    rows = sorted(alike.values(), key=lambda row: row[0], reverse=True)
    counts, lines, weight_step = [row[1] for row in rows], [row[2] for row in rows], 1.0
    facts = np.fromiter(chain.from_iterable([row[3] for row in rows]), np.int64, FACT_COLUMNS * len(rows))
    facts = facts.reshape(-1, FACT_COLUMNS)
    if weighed and rows:
        weight_step, facts[:, WEIGHT] = weight_grid([own[0].weight for own in lines], counts)
    if loaded:
        finer = 2 ** max(0, LOAD_BITS - int(facts[:, WEIGHT] @ counts).bit_length())
        weight_step, facts[:, WEIGHT] = weight_step / finer, facts[:, WEIGHT] * finer
    if mass and rows:
        masses = np.array([getattr(own[0], mass) for own in lines], np.float64)
        facts[:, MASS] = np.ceil(masses / masses.max() * MASS_STEPS)
    shared = bool(ruled) and _write_rules([own[0] for own in lines], facts, weight, weight_step)
    return ItemRows(lines, counts, facts, weight_step, whole, fragile or loaded or bool(mass), shared)


def _oriented(item: Item) -> tuple[float, float, float, int]:
    """The item's sides in one allowed orientation, and the set of those that are allowed from there."""
    if not item.vertical or item.fixed:
        orientations = FIXED if item.fixed else UPRIGHT if item.upright else ANY_ORIENTATION
        return item.length, item.width, item.height, orientations
    heights = set(item.heights)
    x, y, z = sorted((item.length, item.width, item.height), key=heights.__contains__)
    return x, y, z, UPRIGHT if len(heights) == 1 else ANY_ORIENTATION if x in heights else NOT_ON_END


def _shape(x: float, y: float, z: float, orientations: int) -> Sequence[float]:
    """The same for all sides that give the same rotations."""
    if orientations == ANY_ORIENTATION:
        return sorted((x, y, z))
    if orientations == NOT_ON_END:
        return x, min(y, z), max(y, z)
    return (x, y, z) if orientations == FIXED else (min(x, y), max(x, y), z)


def _write_rules(items: Sequence[Item], facts: np.ndarray, weight: float, weight_step: float) -> bool:
    """Write the rules that can bind, and say whether any is on sharing a carton."""
    groups = list(dict.fromkeys(item.group for item in items if item.group))
    numbers = {group: number for number, group in enumerate(groups if len(groups) > 1 else (), 1)}
    for row, item in enumerate(items):
        if item.max_load is not None and item.max_load < weight:
            facts[row, MAX_LOAD] = 1 + int(item.max_load * (1 + WEIGHT_SLACK) / weight_step)
        if item.max_per_carton and item.max_per_carton < item.quantity:
            facts[row, MAX_PER_CARTON], facts[row, COUNTED_AS] = item.max_per_carton, row + 1
        facts[row, GROUP] = numbers.get(item.group or "", 0)
    return bool(facts[:, [MAX_PER_CARTON, GROUP]].any())


def fewest_cartons(items: np.ndarray, counts: np.ndarray) -> int:
    """How many cartons these units need by the rules on sharing alone."""
    needed = np.where(items[:, MAX_PER_CARTON], -(-counts // np.maximum(items[:, MAX_PER_CARTON], 1)), counts > 0)
    by_group = np.zeros(items[:, GROUP].max() + 1, np.int64)
    np.maximum.at(by_group, items[:, GROUP], needed)
    return int(max(by_group[0], by_group[1:].sum()))


def sample_of(counts: np.ndarray, most_items: int) -> np.ndarray:
    """The counts of some of the items. Rows are by falling volume, and the larger items are sampled more densely."""
    present = np.flatnonzero(counts)
    if len(present) <= most_items:
        return counts
    places = np.linspace(0, 1, most_items) ** 2 * (len(present) - 1)
    chosen = present[np.unique(places.astype(int))]
    sample = np.zeros_like(counts)
    sample[chosen] = counts[chosen]
    return sample
