"""The ways to cover a deck with one layer of equal rectangles, and which two of them bond best.

A pattern is five blocks, as in Bischoff and Dowsland (1982): four that run round the deck like a pinwheel, and one in
the middle. Blocks may be empty, so plain grids and splits into two or three are among them.
"""

import functools
from typing import NamedTuple

import numpy as np

MOST_CUTS = 16
"""Along each side, the blocks are tried at this many places. The work grows with the fourth power."""
MOST_PATTERNS = 40
"""Of the fullest patterns, this many are compared for their bond."""
MOST_COMPARED = 150
"""Units in a layer. Past this, comparing patterns takes long, and a layer bonds with its own mirror image."""
LEAST_CARRIED = 0.7
"""In a bond, this share of each unit's base must rest on the layer beneath."""


class Rectangle(NamedTuple):
    length: int
    width: int


class Bond(NamedTuple):
    """Two layers that take turns. Each is int64 (units, 4): the low corners and the high ones, centred on the deck."""

    even: np.ndarray
    odd: np.ndarray


@functools.lru_cache(maxsize=1024)
def best_bond(deck: Rectangle, unit: Rectangle, may_turn: bool) -> Bond:
    """The layers are the same if no two of the fullest patterns bond."""
    patterns = _fullest_patterns(deck, unit, may_turn)
    best, most = Bond(patterns[0], patterns[0]), 0.0
    for even in patterns[: 1 if len(patterns[0]) > MOST_COMPARED else len(patterns) // 4 + 1]:
        for odd in (*_mirrored(even, deck), *(patterns if len(even) <= MOST_COMPARED else ())):
            if len(even) and (bond := _bond_of(even, odd)) > most:
                best, most = Bond(even, odd), bond
    return best


def _bond_of(first: np.ndarray, second: np.ndarray) -> float:
    """The mean share of a unit's base that rests on other units than its main one, or 0 if one hangs over too far."""
    shared = np.minimum(first[:, None, 2:], second[:, 2:]) - np.maximum(first[:, None, :2], second[:, :2])
    shares = (shared.clip(0) / np.sqrt(float(np.prod(first[0, 2:] - first[0, :2], dtype=float)))).prod(axis=2)
    if min(shares.sum(axis=axis).min() for axis in (0, 1)) < LEAST_CARRIED:
        return 0.0
    return round(float(sum((shares.sum(axis=axis) - shares.max(axis=axis)).mean() for axis in (0, 1))) / 2, 9)


def _mirrored(pattern: np.ndarray, deck: Rectangle) -> list[np.ndarray]:
    images = [pattern.copy() for _ in range(3)]
    for image, axes in zip(images, ((0,), (1,), (0, 1)), strict=True):
        for axis in axes:
            image[:, [axis, 2 + axis]] = deck[axis] - pattern[:, [2 + axis, axis]]
    return images


def _fullest_patterns(deck: Rectangle, unit: Rectangle, may_turn: bool) -> list[np.ndarray]:
    """The plainest come first."""
    turns = list(dict.fromkeys([unit, Rectangle(unit.width, unit.length)] if may_turn else [unit]))
    xs, ys = _cuts(deck.length, unit), _cuts(deck.width, unit)
    x1, x2, y1, y2 = np.meshgrid(xs, xs, ys, ys, indexing="ij")
    is_ordered = (x1 <= x2) & (y1 <= y2)
    x1, x2, y1, y2 = x1[is_ordered], x2[is_ordered], y1[is_ordered], y2[is_ordered]
    start, right, back = np.zeros_like(x1), np.full_like(x1, xs[-1]), np.full_like(x1, ys[-1])
    blocks = np.array(
        [(start, start, x2, y1), (x2, start, right, y2), (x1, y2, right, back), (start, y1, x1, back), (x1, y1, x2, y2)]
    )
    lengths, widths = blocks[:, 2] - blocks[:, 0], blocks[:, 3] - blocks[:, 1]
    counts = np.array([(lengths // turn.length) * (widths // turn.width) for turn in turns])
    totals = counts.max(axis=0).sum(axis=0)
    (fullest,) = np.nonzero(totals == totals.max())
    fullest = fullest[np.argsort(counts.any(axis=0).sum(axis=0)[fullest], kind="stable")]
    patterns: dict[bytes, np.ndarray] = {}
    for choice in fullest[: 10 * MOST_PATTERNS].tolist():
        for preferred in (1, -1):  # of two turns that fill a block alike
            best_turns = [turns[::preferred][int(row.argmax())] for row in counts[::preferred, :, choice].T]
            pattern = _centred(np.concatenate([*map(_grid, blocks[:, :, choice].tolist(), best_turns)]), deck)
            patterns.setdefault(pattern.tobytes(), pattern)
        if len(patterns) >= (MOST_PATTERNS if totals.max() <= MOST_COMPARED else 1):
            break
    return list(patterns.values())


def _cuts(side: int, unit: Rectangle) -> np.ndarray:
    """Lengths of rows of units within a side, from 0 to the longest. Of many, those of one kind of side are kept."""
    rows = [np.arange(0, side + 1, step) for step in unit]
    sums = np.unique(np.add.outer(*rows))
    cuts = sums[sums <= side]
    if len(cuts) > MOST_CUTS:
        cuts = np.unique(np.concatenate([*rows, cuts[-1:]]))
    return cuts[np.unique(np.linspace(0, len(cuts) - 1, MOST_CUTS).round().astype(int))]


def _grid(block: list[int], unit: Rectangle) -> np.ndarray:
    left, front, right, back = block
    x, y = np.meshgrid(
        np.arange(left, right - unit.length + 1, unit.length), np.arange(front, back - unit.width + 1, unit.width)
    )
    return np.stack([x, y, x + unit.length, y + unit.width], axis=-1).reshape(-1, 4)


def _centred(pattern: np.ndarray, deck: Rectangle) -> np.ndarray:
    """And sorted, so that equal patterns are equal arrays."""
    if not len(pattern):
        return pattern
    shift = (np.array(deck) - pattern[:, :2].min(axis=0) - pattern[:, 2:].max(axis=0)) // 2
    return (pattern + np.tile(shift, 2))[np.lexsort((pattern[:, 0], pattern[:, 1]))]
