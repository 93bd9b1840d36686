"""The shapes that units can take: as they are, folded, or nested in a stack."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cartonist.kernels.geometry.shapes import TURN_COLUMNS, Shapes
from cartonist.kernels.tables import AXES, FULL_SUPPORT, item_table
from cartonist.problem import Item, Rules, fields, limits
from cartonist.problem.item import unchecked_copy
from cartonist.problem.units import exact, ticks_up
from cartonist.solvers.flexible.packaging import Sides
from cartonist.solvers.item_rows import item_rows

Pieces = list[tuple["Shape", int]]
"""Shapes, and how many of each."""


@dataclass(eq=False, slots=True)
class Shape:
    """One unit, which may be folded, or a stack of nested ones."""

    item: Item
    units: int
    folds: int
    rigid: Item
    """What a rigid solver places for it. It has the item's rules on standing, and none on sharing."""
    turns: tuple[Sides, ...]
    """With the wrapping. The first is the item's first allowed orientation."""

    @property
    def volume(self) -> float:
        """Without the wrapping."""
        return self.rigid.length * self.rigid.width * self.rigid.height

    @property
    def limits_load(self) -> bool:
        return self.rigid.fragile or self.rigid.max_load is not None

    def fits(self, room: Sequence[int]) -> bool:
        return any(x <= room[0] and y <= room[1] and z <= room[2] for x, y, z in self.turns)


class ShapeMaker:
    """It makes each shape once, so that shapes compare by identity."""

    def __init__(self, rules: Rules) -> None:
        self._wrapping = 2 * ticks_up(rules.item_padding)
        self._shapes: dict[tuple[str, int, int, int], Shape] = {}
        self.by_rigid_sku: dict[str, Shape] = {}

    def shape(self, item: Item, units: int = 1, folds: int = 0, across: int = 0) -> Shape:
        """`across` of the folds halve the length, and the others the width."""
        key = item.sku, units, folds, across
        if key not in self._shapes:
            rigid = unchecked_copy(item, sku=str(len(self._shapes)), quantity=1, **_NO_RULES_ON_SHARING)
            if units > 1 or folds:
                length, width, height = item.sides_as(units, folds, across)
                weight = min(units * item.weight, limits.MAX_WEIGHT)
                fields.store(rigid, length=length, width=width, height=height, weight=weight)
            self._shapes[key] = self.by_rigid_sku[rigid.sku] = Shape(item, units, folds, rigid, self._turns(rigid))
        return self._shapes[key]

    def _turns(self, rigid: Item) -> tuple[Sides, ...]:
        sides, orientations = (rigid.length, rigid.width, rigid.height), list(AXES[:1] if rigid.fixed else AXES)
        wrapped = [ticks_up(side) + self._wrapping for side in sides]
        if rigid.upright or rigid.vertical:
            orientations = [axes for axes in orientations if sides[axes[2]] in rigid.heights]
        return tuple(dict.fromkeys([(wrapped[a], wrapped[b], wrapped[c]) for a, b, c in orientations]))

    def singles(self, item: Item, most_folds: int) -> list[Shape]:
        """The shapes of one unit, the least folded first."""
        ways = [(folds, across) for folds in range(1, min(most_folds, item.folds) + 1) for across in range(folds + 1)]
        folded = [self.shape(item, 1, *way) for way in ways]
        return [self.shape(item), *(shape for shape in folded if _is_a_size(shape))]

    def stack(self, item: Item, units: int) -> Shape | None:
        """None if it would be past the limit on a side."""
        shape = self.shape(item, units)
        return shape if _is_a_size(shape) else None

    def all_shapes(self, item: Item, count: int, most_folds: int) -> list[Shape]:
        """Of up to `count` units: the tallest stacks first, and the most folded unit last."""
        stacks = [self.stack(item, units) for units in range(count, 1, -1)] if item.nest_height is not None else []
        return [*filter(None, stacks), *self.singles(item, most_folds)]


_NO_RULES_ON_SHARING = dict.fromkeys(("group", "max_per_carton", "together", "only_in"))


def _is_a_size(shape: Shape) -> bool:
    sides = shape.rigid.length, shape.rigid.width, shape.rigid.height
    return min(sides) >= limits.MIN_SIDE and max(sides) <= limits.MAX_SIDE


def grid_of(shapes: Iterable[Shape]) -> int:
    """The longest length in ticks that divides every side."""
    return math.gcd(*[side for shape in shapes for side in shape.turns[0]]) or 1


def rule_table(pieces: Pieces, rules: Rules, grid: int) -> np.ndarray:
    """An item table with a row for each of the pieces' shapes. The counts only decide if a `max_load` can bind."""
    rows = item_rows([shape.rigid.with_quantity(count) for shape, count in pieces], rules, weighed=False)
    row_of = {item.sku: row for row, lines in enumerate(rows.lines) for item in lines}
    facts = rows.facts[[row_of[shape.rigid.sku] for shape, _ in pieces]]
    facts[:, :3] //= grid
    return item_table(facts)


def min_support_of(rules: Rules) -> int:
    return math.ceil(exact(rules.min_support) * FULL_SUPPORT) if rules.min_support else 0


class ShapeTable:
    """Some choices of shapes, as the kernels read them.

    Each choice has the shapes that one item's units may take, and the most units. A choice of one shape counts pieces,
    and so a given stack can be asked for.
    """

    def __init__(self, choices: Sequence[tuple[list[Shape], int]], rules: Rules) -> None:
        pieces = [(shape, count) for shapes, count in choices for shape in shapes]
        self.shapes = [shape for shape, _ in pieces]
        grid, turns, ranges = grid_of(self.shapes), list[tuple[int, ...]](), []
        number = 0
        for shapes, _ in choices:
            first = len(turns)
            for shape in shapes:
                units = shape.units if len(shapes) > 1 else 1
                turns += [(x // grid, y // grid, z // grid, number, units) for x, y, z in shape.turns]
                number += 1
            ranges.append((first, len(turns)))
        self.arrays = Shapes(
            rules=rule_table(pieces, rules, grid),
            turns=np.array(turns, np.int64).reshape(-1, TURN_COLUMNS),
            ranges=np.array(ranges, np.int64).reshape(-1, 2),
            grid=grid,
            min_support=min_support_of(rules),
        )
