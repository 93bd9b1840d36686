"""Full layers of one item each, as the lower part of a pile."""

from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import (
    FRAGILE,
    ITEM,
    MASS,
    MAX_LOAD,
    PLACED_COLUMNS,
    TURNS,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    rotated,
)
from cartonist.problem.limits import MAX_PILE_UNITS
from cartonist.solvers.pallets.patterns import Bond, Rectangle, best_bond

LEAST_COVERED = 0.7
"""Other goods go on a layer only if it covers this share of the deck."""


class _Layering(NamedTuple):
    item: int
    bond: Bond
    height: int


def full_layers(items: np.ndarray, counts: np.ndarray, pallet: np.ndarray, is_bonded: bool) -> np.ndarray:
    """Placements in loading order: the heaviest layers first, and those that bear little last.

    Where all the goods are of one item, the top layer may be partly filled. Unless `is_bonded`, units stand in columns.
    """
    deck, ceiling = Rectangle(*pallet[:2].tolist()), int(pallet[2])
    present = np.flatnonzero(counts).tolist()
    is_one_item = len(present) == 1
    choices = (_layering(items, item, int(counts[item]), deck, ceiling, is_one_item) for item in present)
    layerings = sorted(filter(None, choices), key=lambda layering: _rank(items, layering))
    layers: list[np.ndarray] = [np.empty((0, PLACED_COLUMNS), np.int64)]
    level, room = 0, MAX_PILE_UNITS
    for item, bond, height in layerings:
        left = min(int(counts[item]), room)
        while left >= (1 if is_one_item else len(bond.even)) and level + height <= ceiling:
            pattern = bond.odd if is_bonded and len(layers) % 2 == 0 else bond.even
            layers.append(_layer(_nearest_the_middle(pattern, left, deck), item, level, height))
            level, left, room = level + height, left - len(layers[-1]), room - len(layers[-1])
    return np.concatenate(layers)


def _layering(
    items: np.ndarray, item: int, count: int, deck: Rectangle, ceiling: int, is_one_item: bool
) -> _Layering | None:
    """The item on the side on which most units fit, and then lie lowest. None if that gives no full layer."""
    turns = [tuple(map(int, rotated(items, item, turn))) for turn in range(items[item, TURNS])]
    best, best_key = None, (0, 0)
    for length, width, height in sorted(turns, key=lambda turn: turn[2]):
        area, deck_area = length * width, deck.length * deck.width
        may_turn = (width, length, height) in turns
        is_repeat = may_turn and length < width
        if is_repeat or count * area < LEAST_COVERED * deck_area or deck_area > MAX_PILE_UNITS * area:
            continue
        bond = best_bond(deck, Rectangle(length, width), may_turn)
        per_layer = len(bond.even)
        if 0 < per_layer <= count and (is_one_item or per_layer * area >= LEAST_COVERED * deck_area):
            fitting = min(count, per_layer * (ceiling // height))
            if (key := (fitting, -fitting // per_layer * height)) > best_key:
                best, best_key = _Layering(item, bond, height), key
    return best


def _rank(items: np.ndarray, layering: _Layering) -> tuple[int, bool, float]:
    facts = items[layering.item]
    return int(facts[FRAGILE]), facts[MAX_LOAD] > 0, -float(facts[MASS]) * len(layering.bond.even) / layering.height


def _nearest_the_middle(pattern: np.ndarray, most: int, deck: Rectangle) -> np.ndarray:
    distances = np.hypot(*(pattern[:, :2] + pattern[:, 2:] - np.array(deck)).T)
    return pattern[np.sort(np.argsort(distances, kind="stable")[:most])]


def _layer(pattern: np.ndarray, item: int, level: int, height: int) -> np.ndarray:
    rows = np.zeros((len(pattern), PLACED_COLUMNS), np.int64)
    rows[:, [X0, Y0, X1, Y1]] = pattern
    rows[:, Z0], rows[:, Z1], rows[:, ITEM] = level, level + height, item
    return rows
