"""Searching for the packing of one parcel in one size class, by annealing or exactly."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from cartonist.kernels.clock import allowance
from cartonist.kernels.geometry.shapes import NO_PIECE, SHAPE, TURN_ROW, Batch
from cartonist.kernels.proof import least_box
from cartonist.kernels.search import bounding_box
from cartonist.kernels.stability.drop import dropped
from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, SLOT, X0, X1
from cartonist.problem import Item
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.layouts import Room, rearranged
from cartonist.solvers.flexible.goods import Needs, Pattern
from cartonist.solvers.flexible.packaging import Packaging
from cartonist.solvers.flexible.parcels import Parcel
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.shapes import Shape, ShapeTable
from cartonist.solvers.flexible.size_classes import ClassTable

MOST_UNITS = 100
"""The kernels here place one unit at a time, so a parcel of more is left to the rigid solver and its blocks."""
MENDING_WORK = 2e5
"""For one packing. A few units are mostly mended within this, or never."""

Choices = Sequence[tuple[list[Shape], int]]
"""As a `ShapeTable` takes them."""


def choices_of(problem: Problem, contents: Sequence[tuple[Item, int]], most_folds: Mapping[str, int]) -> Choices:
    """Every shape that these units may take. Loose ones have none, and are left out."""
    shapes = problem.bundles.shapes
    return [
        (shapes.all_shapes(item, count, most_folds.get(item.sku, 0)), count)
        for item, count in contents
        if not item.loose
    ]


class Fitter:
    """A parcel is given by its counts of each of the choices."""

    def __init__(self, problem: Problem, choices: Choices, classes: ClassTable, clock: Clock) -> None:
        self._problem, self.classes, self._clock = problem, classes, clock
        self._table = ShapeTable(choices, problem.rules)
        self._units = sum([count for _, count in choices])
        self._has_standing_rule = [bool(problem.rules.min_support) or shapes[0].limits_load for shapes, _ in choices]
        self.work = 0.0
        """Done so far."""

    def least_volumes(self, counts: np.ndarray, needs: Needs) -> np.ndarray:
        """float64 (parcels, classes): lower bounds on the billed volume, by each unit alone and by their volume."""
        shapes, classes = self._table.arrays, self.classes
        volumes = np.zeros((len(counts), len(classes)))
        for choice, alone in enumerate(classes.volumes_around(shapes.turns, shapes.ranges, shapes.grid)):
            np.maximum(volumes, alone, out=volumes, where=counts[:, choice, None] > 0)
        return self._problem.least_volumes(classes, volumes, needs)

    def new_batch(
        self, counts: np.ndarray, classes: np.ndarray, loads: np.ndarray, least_volumes: np.ndarray, work: np.ndarray
    ) -> Batch:
        packings = np.full((len(classes), self._units, 4), NO_PIECE, np.int64)
        return Batch(counts, classes, loads, least_volumes, work, np.full(len(classes), np.inf), packings)

    def anneal(self, batch: Batch, seeds: np.ndarray) -> np.ndarray:
        """Returns the billed volume that each search reached, as `anneal_batch` has it."""
        reached, classes = np.full(len(seeds), np.inf), self.classes
        allowed = allowance(deadline=self._clock.deadline)
        self.work += bounding_box.anneal_batch(
            self._table.arrays, classes.arrays, batch, classes.largest_volumes, seeds, reached, self._scratch, allowed
        )
        return reached

    @cached_property
    def _scratch(self) -> bounding_box.Scratch:
        return bounding_box.new_scratch(self._units)

    def search_exactly(self, batch: Batch, ceilings: np.ndarray, mends: bool = True) -> None:
        """Look for each parcel's least price under its ceiling.

        That search ignores the rules on standing. Where they apply, its packing is kept only if it is mended.
        """
        search, ranges = self._exact_scratch
        allowed = allowance(deadline=self._clock.deadline)
        self.work += least_box.search_batch(
            self._table.arrays, self.classes.arrays, batch, ceilings, search, ranges, allowed
        )
        has_standing_rule = (batch.counts[:, self._has_standing_rule] > 0).any(axis=1)
        for row in np.flatnonzero(has_standing_rule & (batch.found_volumes < np.inf)).tolist():
            if not (mends and self._mend(batch.packings[row], self._packaging(batch.classes[row]))):
                batch.found_volumes[row] = np.inf

    def _mend(self, packing: np.ndarray, packaging: Packaging) -> bool:
        """Shift the pieces until they keep the rules on standing, with no side grown. Says whether that worked."""
        table, placed = self._table.arrays, dropped(self._placed(packing))
        carton = packaging.carton_table(table.grid)
        for axis in packaging.free_axes:
            carton[0, axis] = placed[:, X1 + axis].max()
        room = Room(table.rules, carton, table.grid, table.min_support, self._problem.rules)
        units = [self._table.shapes[shape].rigid for shape in placed[:, ITEM].tolist()]
        layout = rearranged(room, placed, units, MENDING_WORK, self._clock)
        self.work += MENDING_WORK
        for piece, box in enumerate(layout.placed if layout.is_valid else ()):
            has_its_sides = (table.turns[:, :3] == box[X1:SLOT] - box[X0:X1]).all(axis=1)
            turn = np.flatnonzero(has_its_sides & (table.turns[:, SHAPE] == box[ITEM]))[0]
            packing[piece] = *box[X0:X1], turn
        return layout.is_valid

    @cached_property
    def _exact_scratch(self) -> tuple[least_box.Search, np.ndarray]:
        return least_box.new_search(self._units), np.zeros((self._units, 2), np.int64)

    def parcel_under(
        self, pattern: Pattern, counts: np.ndarray, size_class: int, least_volume: float, ceiling: float, work: float
    ) -> Parcel | None:
        """One parcel that costs less than the ceiling: by the exact search where that is allowed, or by annealing."""
        chosen, loads = np.array([size_class]), np.array([self._problem.bundles.load(pattern)])
        batch = self.new_batch(counts, chosen, loads, np.array([least_volume]), np.array([work]))
        if self._problem.solvers.search and self._problem.solvers.search.proves:
            self.search_exactly(batch._replace(work=batch.work / 4), np.array([ceiling]))
        may_be_cheaper = self.classes.prices_in(chosen, batch.least_volumes, loads)[0] < ceiling
        if may_be_cheaper and batch.found_volumes[0] == np.inf:
            self.anneal(batch, np.zeros(1, np.uint64))
        is_cheaper = self.classes.prices_in(chosen, batch.found_volumes, loads)[0] < ceiling
        return self.parcel(pattern, size_class, batch.packings[0]) if is_cheaper else None

    def parcel(self, pattern: Pattern, size_class: int, packing: np.ndarray | None) -> Parcel | None:
        """From a packing of a batch, or from None for loose goods alone. Its true price may be above the class's."""
        if packing is None:
            return self._problem.parcel(pattern, self._packaging(size_class))
        placed = self._placed(packing)
        placed[:, :SLOT] *= self._table.arrays.grid
        shapes = [self._table.shapes[shape] for shape in placed[:, ITEM].tolist()]
        return self._problem.parcel(pattern, self._packaging(size_class), placed, shapes)

    def _packaging(self, size_class: int) -> Packaging:
        return self._problem.assortment.packagings[self.classes.packaging_of[size_class]]

    def _placed(self, packing: np.ndarray) -> np.ndarray:
        """A packing of a batch as placements on the grid, each with its shape as its ITEM."""
        packing = packing[packing[:, TURN_ROW] != NO_PIECE]
        turns = self._table.arrays.turns[packing[:, TURN_ROW]]
        placed = np.zeros((len(packing), PLACED_COLUMNS), np.int64)
        placed[:, X0:X1] = packing[:, :3]
        placed[:, X1:SLOT] = packing[:, :3] + turns[:, :3]
        placed[:, ITEM] = turns[:, SHAPE]
        return placed
