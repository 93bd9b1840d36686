"""Filling a few cartons as full as they go, by ever wider beam searches over cuboids of units."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.search.block_beam import CROWDED, LAID, BlockBeam, new_block_beam, search_blocks
from cartonist.kernels.search.block_step import MOST_NEIGHBOURS, REACH_CELLS, Blocks, Scratch
from cartonist.kernels.search.cuboids import (
    KINDS,
    MOST_KINDS,
    NEEDS,
    UNITS,
    build_cuboids,
    new_cuboid_table,
    take_apart,
)
from cartonist.kernels.tables import FREE, ITEM, SIDES, new_load
from cartonist.settings.checked import Settings
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Attempt, packing_of, placed_in

MOST_PICKS = 2000
"""The most blocks that are tried in the first space."""
LEAST_TABLE_SHARE = 0.02
"""However short the time, this share of the blocks is built."""


class BlockSearchSettings(Settings):
    most_blocks: int = Field(
        10_000,
        ge=1,
        le=10**6,
        description="A block search builds at most this many blocks (cuboids of units), or six per item if that is "
        "more.",
    )
    blocks_per_unit: int = Field(
        150, ge=1, description="A block search builds at most this many blocks per unit to be packed."
    )
    joinings: int = Field(
        1_500_000,
        ge=0,
        description="A block search tests about this many pairs of blocks, at most, for joining into larger blocks.",
    )
    joined_below: float = Field(
        4, ge=0, description="A block search joins blocks only for loads with fewer than this many units per item."
    )
    full_seconds: float = Field(
        0.2,
        gt=0,
        description="With fewer than this many seconds left, a block search builds proportionally fewer blocks.",
    )
    discount: float = Field(
        0.2,
        ge=0,
        le=2,
        description="A block's priority is its value divided by its number of units raised to this power.",
    )
    growth: float = Field(
        1.5, gt=1, description="Each beam of a block search is this many times as wide as the one before."
    )
    most_width: int = Field(
        300, ge=1, le=4096, description="The beam of a block search is at most this many states wide."
    )


class BlockSearch:
    """It needs an instance that `allows_blocks`."""

    def __init__(
        self,
        instance: Instance,
        counts: np.ndarray,
        worth: np.ndarray,
        carton_set: Sequence[int],
        clock: Clock,
        settings: BlockSearchSettings,
        cartons: np.ndarray | None = None,
        joinings: int | None = None,
    ) -> None:
        """`cartons` stands in for the rows of the carton set, and `joinings` for that setting."""
        if joinings is not None:
            settings = settings.model_copy(update={"joinings": joinings})
        self._settings = settings
        self._clock, self._carton_set, self._present = clock, carton_set, np.flatnonzero(counts)
        self._counts = counts[self._present]
        self._cartons = instance.cartons[list(carton_set)] if cartons is None else cartons
        items, worth = instance.items[self._present], worth[self._present]
        self._blocks = _build_blocks(items, self._counts, worth, self._cartons.max(axis=0), clock, settings)
        self._total = float(self._counts @ worth)
        self._beam: BlockBeam | None = None
        self._width, self._credit = 0, 0.0
        self.best = Attempt([], self._total)
        self.exhausted = not len(self._blocks.numbers)
        """No wider search would find more."""

    def run(self, work: float) -> Attempt:
        """Go on for about this much work. What it overspends comes out of the next call."""
        allowed = allowance(work + self._credit, self._clock.deadline)
        while allowed[WORK] > 0 and self.best.missing and not self.exhausted:
            beam = self._beam or self._wider()
            over = search_blocks(
                self._blocks, beam, self._scratch, self._counts, self._cartons, self._total * (1 - 1e-12), allowed
            )
            if beam.status[LAID] and beam.outcomes[-1] > (self._total - self.best.missing) * (1 + 1e-12):
                self.best = self._unpacked(beam)
            self._beam = None if over else beam
            self.exhausted = over and (not beam.status[CROWDED] or self._width == self._settings.most_width)
        self._credit = min(0.0, allowed[WORK])
        return self.best

    def _wider(self) -> BlockBeam:
        self._width = width = min(self._settings.most_width, math.ceil(self._settings.growth * self._width) or 1)
        picks = min(width * width, MOST_PICKS) + 1
        self._scratch = Scratch(
            np.empty((3, MOST_NEIGHBOURS, 6)), np.empty(3, np.int64), np.empty(picks, np.int64), np.empty(picks)
        )
        return new_block_beam(
            width, len(self._cartons), len(self._counts), int(self._counts.sum()), len(self._blocks.numbers)
        )

    def _unpacked(self, beam: BlockBeam) -> Attempt:
        load = new_load(len(beam.laid), 1, FREE, 1)
        take_apart(self._blocks.cuboids, self._blocks.items, beam.laid.copy(), beam.status[LAID], load)
        placed = placed_in(load)
        placed[:, ITEM] = self._present[placed[:, ITEM]]
        missing = 0.0 if len(placed) == self._counts.sum() else max(self._total - beam.outcomes[-1], 1e-9)
        return Attempt(packing_of(placed, self._carton_set), missing)


def _build_blocks(
    items: np.ndarray,
    counts: np.ndarray,
    worth: np.ndarray,
    walls: np.ndarray,
    clock: Clock,
    settings: BlockSearchSettings,
) -> Blocks:
    size = min(
        1.0, max(LEAST_TABLE_SHARE, clock.left() / settings.full_seconds)
    )  # building them must leave time to use them
    table = new_cuboid_table(
        max(6 * len(items), int(size * min(settings.most_blocks, settings.blocks_per_unit * counts.sum())))
    )
    joinings = int(size * settings.joinings) if counts.mean() < settings.joined_below else 0
    cuboids = table.cuboids[: build_cuboids(table, items, counts, walls, joinings, new_stream(0))]
    used = np.arange(MOST_KINDS) < cuboids[:, KINDS, None]
    needs = np.where(used, cuboids[:, NEEDS::2], 0)
    values = (worth[needs] * cuboids[:, NEEDS + 1 :: 2]).sum(axis=1, where=used)
    priority = values * cuboids[:, UNITS] ** -settings.discount
    order = np.argsort(-priority, kind="stable")
    sides = np.column_stack([cuboids[:, :3], np.bitwise_or.reduce(used.astype(np.int64) << needs % 64, axis=1)])
    per_cell = min(1.0, (REACH_CELLS - 1) / walls[:3].max())
    return Blocks(
        cuboids, order, sides[order], priority[order], values[order], items, _reach(items, per_cell), per_cell
    )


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
