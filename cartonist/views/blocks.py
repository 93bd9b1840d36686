"""A parcel's units as blocks: alike units that lie side by side in full rows and layers, so that they make a cuboid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from cartonist.problem import Placement

SIDE_BY_SIDE = 0.12
"""Two units lie side by side if the gap between them is at most this share of their own side."""
DIGITS = 6
"""Coordinates are compared after rounding to this many decimals, since sums of floats differ in the last ones."""


@dataclass(eq=False)
class Block:
    """`units` are in loading order. Seen from the front, x runs to the right and y to the back."""

    units: list[Placement]

    @property
    def low(self) -> tuple[float, float, float]:
        first = self.units[0]
        return first.x, first.y, first.z

    @property
    def high(self) -> tuple[float, float, float]:
        last = self.units[-1]
        return last.x + last.length, last.y + last.width, last.z + last.height

    def count_along(self, axis: int) -> int:
        return len({(unit.x, unit.y, unit.z)[axis] for unit in self.units})


def layers_of_blocks(units: Sequence[Placement], gap: float, joins_stacks: bool = True) -> list[list[Block]]:
    """The blocks that start at each height, from the floor up. `gap` is the wrapping between two units that touch.

    Units that stand one for one on a whole block have nothing else beneath them, and so may join that block.
    """
    layers = []
    by_top: dict[tuple, Block] = {}
    for _, layer in groupby(units, lambda unit: unit.z):
        started = []
        for alike in _by_kind(list(layer)):
            for rectangle in _rectangles(alike, gap):
                first = rectangle[0]
                block = by_top.pop(_outline(rectangle, first.z), None)
                if block is None or not joins_stacks:
                    block = Block([])
                    started.append(block)
                block.units += rectangle
                by_top[_outline(rectangle, first.z + first.height + gap)] = block
        layers.append(started)
    return layers


def _kind(unit: Placement) -> tuple:
    return unit.sku, unit.length, unit.width, unit.height, unit.folds, unit.units


def _outline(rectangle: Sequence[Placement], z: float) -> tuple:
    return round(z, DIGITS), _kind(rectangle[0]), *[(unit.x, unit.y) for unit in rectangle]


def _by_kind(units: Sequence[Placement]) -> Iterator[list[Placement]]:
    kinds: dict[tuple, list[Placement]] = {}
    for unit in units:
        kinds.setdefault(_kind(unit), []).append(unit)
    return iter(kinds.values())


def _rectangles(alike: Sequence[Placement], gap: float) -> list[list[Placement]]:
    """They are made of rows or of columns, whichever gives fewer. Each is sorted from its front left corner."""
    fewest = min((_joined_rows(alike, axis, gap) for axis in (0, 1)), key=len)
    return [sorted(rectangle, key=lambda unit: (unit.y, unit.x)) for rectangle in fewest]


def _joined_rows(alike: Sequence[Placement], axis: int, gap: float) -> list[list[Placement]]:
    """Rows run along the axis. Equal rows that lie side by side are joined."""

    def along(unit: Placement) -> float:
        return (unit.x, unit.y)[axis]

    def across(unit: Placement) -> float:
        return (unit.y, unit.x)[axis]

    pitches = [(1 + SIDE_BY_SIDE) * side + gap for side in (alike[0].length, alike[0].width)]
    rows: list[list[Placement]] = []
    for unit in sorted(alike, key=lambda unit: (across(unit), along(unit))):
        last = rows[-1][-1] if rows else None
        if last and across(unit) == across(last) and along(unit) - along(last) <= pitches[axis]:
            rows[-1].append(unit)
        else:
            rows.append([unit])

    rectangles: list[list[Placement]] = []
    by_places: dict[tuple, list[Placement]] = {}
    for row in rows:
        places = tuple(map(along, row))
        if places in by_places and across(row[0]) - across(by_places[places][-1]) <= pitches[1 - axis]:
            by_places[places] += row
        else:
            by_places[places] = row
            rectangles.append(row)
    return rectangles
