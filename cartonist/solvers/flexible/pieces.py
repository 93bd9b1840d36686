"""Fixing how units are folded and nested, so that a rigid solver can place them."""

import math
from collections.abc import Mapping, Sequence

from cartonist.problem import Item
from cartonist.solvers.flexible.shapes import Pieces, Shape, ShapeMaker

Rooms = Sequence[Sequence[int]]
"""The sides of some spaces, in ticks."""

MOST_ROOMS = 8
"""Shapes are chosen to fit this many of the roomiest spaces, or the longest along some axis."""


def pieces_of(
    shapes: ShapeMaker,
    contents: Sequence[tuple[Item, int]],
    rooms: Rooms,
    most_folds: Mapping[str, int],
    folds_fully: bool,
) -> Pieces:
    """The tallest stacks and the least folded shapes that fit one of the rooms, or else the most folded."""
    pieces, rooms = Pieces(), _roomiest_of(rooms)
    for item, count in contents:
        if item.loose:
            continue
        if item.nest_height is not None and count > 1:
            heights = even_stacks(count, math.ceil(count / _tallest_stack(shapes, item, count, rooms)))
            pieces += [(shapes.shape(item, units), copies) for units, copies in heights if units > 1]
            count = sum([copies for units, copies in heights if units == 1])
        if count:
            pieces.append((_single(shapes, item, rooms, most_folds.get(item.sku, 0), folds_fully), count))
    return pieces


def even_stacks(units: int, stacks: int) -> list[tuple[int, int]]:
    """The units in a stack, and how many such stacks there are, when they are as even as can be."""
    height, taller = divmod(units, stacks)
    return [(units, copies) for units, copies in ((height + 1, taller), (height, stacks - taller)) if copies]


def _single(shapes: ShapeMaker, item: Item, rooms: Rooms, most_folds: int, folds_fully: bool) -> Shape:
    unfolded = shapes.shape(item)
    if not most_folds or (not folds_fully and any(map(unfolded.fits, rooms))):
        return unfolded
    fitting = [shape for shape in shapes.singles(item, most_folds) if any(map(shape.fits, rooms))]
    if fitting and not folds_fully:
        return fitting[0]
    return min(fitting, key=lambda shape: max(shape.turns[0]), default=unfolded)


def _tallest_stack(shapes: ShapeMaker, item: Item, count: int, rooms: Rooms) -> int:
    """By bisection, after trying all the units as one stack."""
    fits, too_tall = 1, count + 1
    while too_tall - fits > 1:
        units = count if too_tall > count else (fits + too_tall) // 2
        stack = shapes.stack(item, units)
        if stack and any(map(stack.fits, rooms)):
            fits = units
        else:
            too_tall = units
    return fits


def _roomiest_of(rooms: Rooms) -> Rooms:
    if len(rooms) <= MOST_ROOMS:
        return rooms
    longest = [max(rooms, key=lambda room: sorted(room)[rank]) for rank in range(3)]
    return [*sorted(rooms, key=math.prod, reverse=True)[:MOST_ROOMS], *longest]
