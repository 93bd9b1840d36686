"""Filling a few cartons as full as they go, by ever wider beam searches over cuboids of units."""

import math
from collections.abc import Sequence

import numpy as np

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.search.block_beam import CROWDED, LAID, Hall, new_hall, search_blocks
from cartonist.kernels.search.cuboids import KINDS, MOST_KINDS, NEEDS, UNITS, build_cuboids, new_yard, take_apart
from cartonist.kernels.search.stowing import MOST_NEIGHBOURS, REACH_CELLS, Bench, Stock
from cartonist.kernels.tables import FREE, ITEM, SIDES, new_load
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Attempt, packing_of, placed_in

MOST_ITEMS = 500
MOST_CUBOIDS, JOININGS = 10_000, 1_500_000
JOINED_BELOW = 4
"""Cuboids of several items are built where an item has fewer units than this, on average. Elsewhere grids do better."""
DISCOUNT = 0.2
GROWTH, MOST_WIDTH = 1.5, 300


class Stower:
    """It needs an instance that `allows_blocks`, and units of up to MOST_ITEMS items."""

    def __init__(
        self, instance: Instance, counts: np.ndarray, worth: np.ndarray, carton_set: Sequence[int], clock: Clock
    ) -> None:
        self._clock, self._carton_set, self._present = clock, carton_set, np.flatnonzero(counts)
        self._counts, self._cartons = counts[self._present], instance.cartons[list(carton_set)]
        items, worth = instance.items[self._present], worth[self._present]
        self._stock = _stock(items, self._counts, worth, self._cartons.max(axis=0), clock)
        self._total = float(self._counts @ worth)
        self._hall: Hall | None = None
        self._width, self._credit = 0, 0.0
        self.best = Attempt([], self._total)
        self.exhausted = not len(self._stock.numbers)
        """No wider search would find more."""

    def run(self, work: float) -> Attempt:
        """Go on for about this much work. What it overspends comes out of the next call."""
        allowed = allowance(work + self._credit, self._clock.deadline)
        while allowed[WORK] > 0 and self.best.missing and not self.exhausted:
            hall = self._hall or self._wider()
            over = search_blocks(
                self._stock, hall, self._bench, self._counts, self._cartons, self._total * (1 - 1e-12), allowed
            )
            if hall.status[LAID] and hall.outcomes[-1] > (self._total - self.best.missing) * (1 + 1e-12):
                self.best = self._unpacked(hall)
            self._hall = None if over else hall
            self.exhausted = over and (not hall.status[CROWDED] or self._width == MOST_WIDTH)
        self._credit = min(0.0, allowed[WORK])
        return self.best

    def _wider(self) -> Hall:
        self._width = width = min(MOST_WIDTH, math.ceil(GROWTH * self._width) or 1)
        picks = min(width * width, 2000) + 1
        self._bench = Bench(
            np.empty((3, MOST_NEIGHBOURS, 6)), np.empty(3, np.int64), np.empty(picks, np.int64), np.empty(picks)
        )
        return new_hall(width, len(self._cartons), len(self._counts), int(self._counts.sum()), len(self._stock.numbers))

    def _unpacked(self, hall: Hall) -> Attempt:
        load = new_load(len(hall.laid), 1, FREE, 1)
        take_apart(self._stock.cuboids, self._stock.items, hall.laid.copy(), hall.status[LAID], load)
        placed = placed_in(load)
        placed[:, ITEM] = self._present[placed[:, ITEM]]
        missing = 0.0 if len(placed) == self._counts.sum() else max(self._total - hall.outcomes[-1], 1e-9)
        return Attempt(packing_of(placed, self._carton_set), missing)


def _stock(items: np.ndarray, counts: np.ndarray, worth: np.ndarray, walls: np.ndarray, clock: Clock) -> Stock:
    size = min(1.0, max(0.02, clock.left() / 0.2))  # building them must leave time to use them
    yard = new_yard(max(6 * len(items), int(size * min(MOST_CUBOIDS, 150 * counts.sum()))))
    joinings = int(size * JOININGS) if counts.mean() < JOINED_BELOW else 0
    cuboids = yard.cuboids[: build_cuboids(yard, items, counts, walls, joinings, new_stream(0))]
    used = np.arange(MOST_KINDS) < cuboids[:, KINDS, None]
    needs = np.where(used, cuboids[:, NEEDS::2], 0)
    values = (worth[needs] * cuboids[:, NEEDS + 1 :: 2]).sum(axis=1, where=used)
    promise = values * cuboids[:, UNITS] ** -DISCOUNT
    order = np.argsort(-promise, kind="stable")
    sides = np.column_stack([cuboids[:, :3], np.bitwise_or.reduce(used.astype(np.int64) << needs % 64, axis=1)])
    per_cell = min(1.0, (REACH_CELLS - 1) / walls[:3].max())
    return Stock(cuboids, order, sides[order], promise[order], values[order], items, _reach(items, per_cell), per_cell)


def _reach(items: np.ndarray, per_cell: float) -> np.ndarray:
    """For each axis and gap, the longest row that the items' sides add up to within it."""
    reach = np.empty((3, REACH_CELLS))
    for axis in range(3):
        sums, whole = 1, (1 << REACH_CELLS) - 1
        for side in set(np.ceil(items[:, SIDES + axis :: 3] * per_cell).astype(int).ravel().tolist()) - {0}:
            while side < REACH_CELLS:
                sums, side = (sums | sums << side) & whole, 2 * side
        bits = np.unpackbits(np.frombuffer(sums.to_bytes(REACH_CELLS // 8, "little"), np.uint8), bitorder="little")
        reach[axis] = np.maximum.accumulate(bits * np.arange(REACH_CELLS)) / per_cell
    return reach
