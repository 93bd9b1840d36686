"""Searches for a packing of given units in given cartons: by annealing, by blocks and by grids."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import allowance
from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.kernels.search.annealing import (
    BLOCK_ROOM,
    FAVOURED_SLOT,
    GENE_COLUMNS,
    NO_WISH,
    PIECE,
    REGLUED_FROM,
    TURN,
    AnnealingScratch,
    anneal,
    anneal_blocks,
)
from cartonist.kernels.search.gluing import JOINT_COLUMNS
from cartonist.kernels.search.grids import GridScratch, pack_grids
from cartonist.kernels.tables import ITEM, ITEM_COLUMNS, LEAST, PLACED_COLUMNS, new_load
from cartonist.settings.checked import Settings
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Attempt, Packing, packing_of, placed_in


class SearcherSettings(Settings):
    most_annealed_units: int = Field(
        250,
        ge=1,
        le=5000,
        description="Annealing and gluing take at most this many units at once. Larger loads are packed by grids.",
    )
    most_spaces: int = Field(
        400,
        ge=16,
        le=10_000,
        description="Annealing, gluing and grids keep track of at most this many maximal empty spaces.",
    )
    grid_units: int = Field(
        8, ge=0, description="Grids are tried on loads of more than this many units, if those also meet `grid_copies`."
    )
    grid_copies: float = Field(
        2,
        ge=1,
        description="Grids are tried on loads with at least this many units per item, if those also meet `grid_units`.",
    )
    least_unit_work: float = Field(
        2000,
        ge=0,
        description="When grids fail in `neighbourhood` or `set_covering`, annealing follows only if the attempt has "
        "at least this much work per unit.",
    )


class Searcher:
    """The kernels' working room for one instance. Sets have up to MOST_SLOTS cartons."""

    def __init__(self, instance: Instance, clock: Clock, seed: int, settings: SearcherSettings) -> None:
        self._instance, self._clock, self._settings = instance, clock, settings
        items, stream = len(instance.items), new_stream(seed)
        units = min(instance.units, settings.most_annealed_units)
        blocks = units * (BLOCK_ROOM if units > REGLUED_FROM else 1)
        self._load = new_load(instance.units, MOST_SLOTS, instance.support, settings.most_spaces)
        self._scratch = AnnealingScratch(
            pieces=np.concatenate([instance.items, np.zeros((blocks, ITEM_COLUMNS), np.int64)]),
            joints=np.empty((items + blocks, JOINT_COLUMNS), np.int64),
            worth=np.concatenate([instance.item_volumes, np.zeros(blocks)]),
            loose=np.empty((2, units), np.int64),
            genes=np.zeros((3, units, GENE_COLUMNS), np.int64),
            stream=stream,
        )
        self._grid_scratch = GridScratch(
            left=np.empty(items, np.int64),
            urgency=np.empty(items),
            turns=np.empty((2, instance.units, 1), np.int64),
            best=np.empty((instance.units, PLACED_COLUMNS), np.int64),
            stream=stream,
        )
        self.worth = self._scratch.worth[:items]
        """What leaving out a unit of each item costs. It starts as the volume, and callers may change it."""
        self._least = instance.items[:, :3].min(axis=0)

    def suits_grids(self, counts: np.ndarray) -> bool:
        settings, units = self._settings, counts.sum()
        has_copies = units > settings.grid_units and units >= settings.grid_copies * np.count_nonzero(counts)
        return bool(has_copies or units > settings.most_annealed_units)

    def can_anneal(self, carton_set: Sequence[int]) -> bool:
        return len(carton_set) <= MOST_SLOTS and self._instance.units <= self._settings.most_annealed_units

    def genes(self, counts: np.ndarray) -> np.ndarray:
        """Where annealing starts: the worthiest units first, each in its tightest fit."""
        order = np.argsort(-self.worth, kind="stable")
        units = np.repeat(order, counts[order])
        genes = np.zeros((len(units), GENE_COLUMNS), np.int64)
        genes[:, PIECE], genes[:, TURN], genes[:, FAVOURED_SLOT] = units, NO_WISH, NO_WISH
        return genes

    def anneal(self, genes: np.ndarray, carton_set: Sequence[int], work: float) -> Attempt:
        """Go on annealing `genes`, which are changed in place."""
        missing = anneal(self._scratch, self._load, self._open(carton_set), genes, np.inf, self._allow(work))
        return Attempt(packing_of(placed_in(self._load), carton_set), missing)

    def blocks(self, counts: np.ndarray, carton_set: Sequence[int], work: float) -> Packing:
        """A whole packing of glued units, or []. The instance must allow blocks."""
        units = np.repeat(np.arange(len(counts)), counts)
        found = anneal_blocks(self._scratch, self._load, self._open(carton_set), units, len(counts), self._allow(work))
        return packing_of(placed_in(self._load), carton_set) if found else []

    def grids(self, counts: np.ndarray, carton_set: Sequence[int], work: float) -> Attempt:
        present = np.flatnonzero(counts)
        items, worth, cartons = self._instance.items[present], self.worth[present], self._open(carton_set)
        missing = pack_grids(self._grid_scratch, self._load, items, counts[present], worth, cartons, self._allow(work))
        placed = placed_in(self._load)
        placed[:, ITEM] = present[placed[:, ITEM]]
        return Attempt(packing_of(placed, carton_set), missing)

    def fill(self, counts: np.ndarray, carton_set: Sequence[int], work: float) -> Attempt:
        """The better of the methods that suit these units, from a fresh start."""
        units = int(counts.sum())
        if not self.suits_grids(counts):
            return self.anneal(self.genes(counts), carton_set, work)
        by_grids = self.grids(counts, carton_set, work / 2)
        is_annealable = units <= self._settings.most_annealed_units and work >= self._settings.least_unit_work * units
        if by_grids.missing == 0 or not is_annealable:
            return by_grids
        return by_grids.or_better(self.anneal(self.genes(counts), carton_set, work / 2))

    def _open(self, carton_set: Sequence[int]) -> np.ndarray:
        self._load.tally[LEAST:] = self._least
        return self._instance.cartons[[carton for carton in carton_set if carton >= 0]]

    def _allow(self, work: float) -> np.ndarray:
        return allowance(work, self._clock.deadline)
