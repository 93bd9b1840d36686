"""Plain rows of units in the roomiest packaging, in linear time: the last resort when the clock has run out."""

from typing import NamedTuple

import numpy as np

from cartonist.kernels.geometry.size_classes import MOST_LOAD
from cartonist.kernels.stability.drop import dropped
from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, SLOT
from cartonist.solvers.flexible.goods import Allowance, Pattern
from cartonist.solvers.flexible.parcels import Parcel, closed_around
from cartonist.solvers.flexible.placing import Placer
from cartonist.solvers.flexible.shapes import Shape

MOST_MISSES = 6
"""A parcel is closed when this many bundles have found no room in it."""
MOST_CLASSES = 40
"""The roomiest that are in stock and admit a parcel's first bundle are tried for it, up to this many."""


class _Cursor(NamedTuple):
    """Where the next unit goes, and how far the present row and layer reach."""

    x: int = 0
    y: int = 0
    z: int = 0
    row_end: int = 0
    layer_top: int = 0
    may_stack: bool = True


class RowFiller:
    def __init__(self, placer: Placer) -> None:
        self._placer, self._problem, self._bundles = placer, placer.problem, placer.problem.bundles
        classes = self._problem.classes
        self._roomiest_first = classes.roomiest_first
        self._packaging_of = classes.packaging_of[self._roomiest_first]
        self._longest = np.sort(classes.arrays.packagings[:, :3], axis=1).max(axis=0, initial=0).tolist()
        self._most_load = classes.arrays.offers[:, MOST_LOAD].max(initial=-1)

    def may_ship(self, bundle: int) -> bool:
        """A quick test. If it fails, no packaging takes the bundle."""
        members = self._bundles.bundles[bundle].members
        for item, _ in members:
            singles = [] if item.loose else self._bundles.shapes.singles(item, item.folds)
            fits = (all(map(int.__le__, sorted(shape.turns[0]), self._longest)) for shape in singles)
            if not (item.loose or any(fits)) or not self._problem.assortment.admitting(item).any():
                return False
        return self._bundles.load(((bundle, 1),)) <= self._most_load

    def filled(self, pattern: Pattern, stock: np.ndarray) -> Parcel | None:
        """A parcel that starts with the pattern's first bundle, or None if that goes in no class's rows."""
        is_usable = stock > 0
        for item, _ in self._bundles.bundles[pattern[0][0]].members:
            is_usable &= self._problem.assortment.admitting(item)
        for size_class in self._roomiest_first[is_usable[self._packaging_of]][:MOST_CLASSES].tolist():
            if parcel := self._filled_in(size_class, pattern):
                return parcel
        return None

    def _filled_in(self, size_class: int, pattern: Pattern) -> Parcel | None:
        packaging, caps = self._problem.roomiest_caps(size_class)
        room = self._problem.classes.roomiest[size_class].tolist()
        allowance = Allowance(self._bundles, self._problem.assortment, packaging.index, caps)
        cursor, misses = _Cursor(may_stack=not self._problem.rules.min_support), 0
        boxes: list[tuple[int, ...]] = []
        shapes: list[Shape] = []
        for bundle, copies in pattern:
            most, taken = min(copies, allowance.most_copies(bundle)), 0
            pieces = self._placer.pieces(((bundle, 1),), [room]) if most else []
            one_copy = [shape for shape, count in pieces for _ in range(count)]
            while taken < most and (laid := _laid(one_copy, cursor, room)):
                cursor, taken = laid[0], taken + 1
                boxes += laid[1]
                shapes += one_copy
            if taken:
                allowance.take(bundle, taken)
            misses += taken < copies
            if misses == MOST_MISSES or not allowance.is_used:
                break
        if not allowance.is_used:
            return None
        placed = np.zeros((len(boxes), PLACED_COLUMNS), np.int64)
        placed[:, :SLOT], placed[:, ITEM] = np.array(boxes, np.int64).reshape(-1, SLOT), np.arange(len(boxes))
        placed = dropped(placed)
        shapes = [shapes[piece] for piece in placed[:, ITEM].tolist()]
        return closed_around(allowance.pattern, self._bundles.load(allowance.pattern), packaging, placed, shapes)


def _laid(shapes: list[Shape], cursor: _Cursor, room: list[int]) -> tuple[_Cursor, list[tuple[int, ...]]] | None:
    """Each shape lies as flat as it can: next in the row, or else in a new row, or else in a new layer."""
    boxes: list[tuple[int, ...]] = []
    for shape in shapes:
        x, y, z, row_end, layer_top, may_stack = cursor
        corners = [(x, y, z), (0, row_end, z)]
        if may_stack:
            corners.append((0, 0, layer_top))
        turns = sorted(shape.turns, key=lambda turn: (turn[2], turn[1]))
        for (left, front, bottom), (length, width, height) in ((corner, turn) for corner in corners for turn in turns):
            box = left, front, bottom, left + length, front + width, bottom + height
            if box[3] <= room[0] and box[4] <= room[1] and box[5] <= room[2]:
                break
        else:
            return None
        row_end = max(box[4], row_end if bottom == z else 0)
        cursor = _Cursor(box[3], front, bottom, row_end, max(layer_top, box[5]), may_stack and not shape.limits_load)
        boxes.append(box)
    return cursor, boxes
