"""What is known of every way to ship a subset of some goods as one parcel.

A *column* is one subset in one size class, as in a set-partitioning programme. Its annealing runs are numbered by
*level*, each with more work than the last. What a run finds depends on the column and the level alone, and not on what
other packaging is on offer. So more choice adds columns, and spoils none.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cartonist.kernels.geometry.shapes import Batch
from cartonist.kernels.search.partitions import Subsets, raise_bounds
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.fitting import Fitter, choices_of
from cartonist.solvers.flexible.goods import Pattern, joined
from cartonist.solvers.flexible.parcels import TOLERANCE, Parcel
from cartonist.solvers.flexible.problem import Problem

Chunks = Sequence[tuple[Pattern, int]]
"""Bundles that stay together, and the copies of each such chunk."""

FIRST_RUN, RUN_GROWTH = 3.0, 4.0
"""A run at the first level places the units about this often, and each further level multiplies that by this."""
WORK_PER_UNIT, WORK_PER_PAIR = 250, 45
"""Placing n units once takes about n times the first, plus n² times the second."""


class Columns:
    """Each array is (subsets, classes) unless it says otherwise. A price is infinite where there is no parcel."""

    def __init__(
        self,
        problem: Problem,
        chunks: Chunks,
        most_folds: Mapping[str, int],
        stock: np.ndarray,
        clock: Clock,
        seed: int,
    ) -> None:
        self._chunks, self._seed = chunks, seed
        radices = [copies + 1 for _, copies in chunks]
        strides = np.cumprod([1, *radices[:-1]], dtype=np.int64)
        self.subsets = Subsets(np.arange(math.prod(radices))[:, None] // strides % radices, strides)

        bundles = problem.bundles
        contents = bundles.contents(self.pattern(len(self.subsets.copies) - 1))
        items = [item for item, _ in contents]
        in_chunks = [Counter({item.sku: count for item, count in bundles.contents(chunk)}) for chunk, _ in chunks]
        counts = self.subsets.copies @ np.array([[units[item.sku] for item in items] for units in in_chunks], np.int64)
        needs = bundles.needs_of_counts(items, counts)
        self._counts = np.ascontiguousarray(counts[:, [not item.loose for item in items]])
        self._loads = needs.loads
        self.units = self._counts.sum(axis=1)
        """int64 (subsets,): those that take room."""
        self.packed_volumes = self.subsets.copies @ [bundles.volume(chunk) for chunk, _ in chunks]
        self.packed_bundles = self.subsets.copies @ [sum(dict(chunk).values()) for chunk, _ in chunks]

        is_of_use = (stock > 0) & needs.allowed[strides].any(axis=0)
        self.classes = problem.searched_classes.only(is_of_use[problem.searched_classes.packaging_of])
        self.fitter = Fitter(problem, choices_of(problem, contents, most_folds), self.classes, clock)
        self._least_volumes = self.fitter.least_volumes(self._counts, needs)
        self._least_volumes[0] = 0
        self._loose_only = np.flatnonzero(self.units == 0)

        shape = self._least_volumes.shape
        self.found_prices = np.full(shape, np.inf)
        self.levels = np.zeros(shape, np.int8)
        """The annealing runs so far."""
        self.reached_volumes = np.full(shape, np.inf)
        """The least that any run reached, which counts near misses too."""
        self._packings: list[np.ndarray] = []
        self._found_in = np.zeros((*shape, 2), np.int32)
        """Each parcel's batch in `_packings`, counted from 1, and its row there."""
        self._parcels: dict[tuple[int, int, int], Parcel | None] = {}
        self.found_prices[self._loose_only] = self.least_prices()[self._loose_only]

    def pattern(self, subset: int) -> Pattern:
        counted = zip(self._chunks, self.subsets.copies[subset].tolist(), strict=True)
        return joined(*[tuple([(bundle, count * copies) for bundle, count in chunk]) for (chunk, _), copies in counted])

    def least_prices(self, estimated_volumes: np.ndarray | None = None) -> np.ndarray:
        """Lower bounds, or the prices of estimated billed volumes where those are higher."""
        volumes = (
            self._least_volumes.copy()
            if estimated_volumes is None
            else np.maximum(self._least_volumes, estimated_volumes)
        )
        volumes[self._loose_only] = np.maximum(volumes[self._loose_only], self.classes.empty_volumes)
        volumes[0] = np.inf
        return self.classes.prices(volumes, self._loads)

    def is_open(self, prices: np.ndarray) -> np.ndarray:
        """Where these prices are below those of the parcels found."""
        return prices < self.found_prices * (1 - 4 * TOLERANCE)

    def run_work(self, subsets: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Of these columns' next annealing runs."""
        units = self.units[subsets]
        placings = FIRST_RUN * RUN_GROWTH ** self.levels[subsets, classes].astype(np.float64)
        return placings * units * (WORK_PER_UNIT + WORK_PER_PAIR * units)

    def anneal(self, subsets: np.ndarray, classes: np.ndarray) -> None:
        """Run each of these columns at its next level."""
        batch = self._batch(subsets, classes, self.run_work(subsets, classes))
        # The order's seed, the subset and the level each have their own bits. The class has none.
        seeds = ((self._seed % 2**40 << 22) + (subsets << 6) + self.levels[subsets, classes]).astype(np.uint64)
        reached = self.fitter.anneal(batch, seeds)
        self.levels[subsets, classes] += 1
        self.reached_volumes[subsets, classes] = np.minimum(self.reached_volumes[subsets, classes], reached)
        self._note(subsets, batch)

    def search_exactly(
        self, subsets: np.ndarray, classes: np.ndarray, ceilings: np.ndarray, work: float, mends: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Look for cheaper parcels under the ceilings.

        Returns whether each column is then known to have no cheaper one, and whether it found any.
        """
        ceilings = np.minimum(ceilings, self.found_prices[subsets, classes] * (1 - TOLERANCE))
        batch = self._batch(subsets, classes, np.full(len(subsets), float(work)))
        self.fitter.search_exactly(batch, ceilings, mends)
        self._note(subsets, batch)
        if (batch.least_volumes > self._least_volumes[subsets, classes]).any():
            self._least_volumes[subsets, classes] = batch.least_volumes
            raise_bounds(self.subsets, self._least_volumes)
        bounds = self.classes.prices_in(classes, batch.least_volumes, batch.loads)
        is_settled = bounds >= np.minimum(ceilings, self.found_prices[subsets, classes]) * (1 - 2 * TOLERANCE)
        return is_settled, batch.found_volumes < np.inf

    def _batch(self, subsets: np.ndarray, classes: np.ndarray, work: np.ndarray) -> Batch:
        least_volumes = self._least_volumes[subsets, classes]
        return self.fitter.new_batch(self._counts[subsets], classes, self._loads[subsets], least_volumes, work)

    def _note(self, subsets: np.ndarray, batch: Batch) -> None:
        prices = self.classes.prices_in(batch.classes, batch.found_volumes, batch.loads)
        rows = np.flatnonzero(prices < self.found_prices[subsets, batch.classes] * (1 - TOLERANCE))
        if len(rows):
            cheaper = subsets[rows], batch.classes[rows]
            self._packings.append(batch.packings[rows])
            self.found_prices[cheaper] = prices[rows]
            self._found_in[*cheaper, 0], self._found_in[*cheaper, 1] = len(self._packings), np.arange(len(rows))

    def parcel(self, subset: int, size_class: int) -> Parcel | None:
        """The parcel found. Its column takes its true price, which `max_fill` or a minimum size may have raised."""
        number, row = self._found_in[subset, size_class].tolist()
        key = subset, size_class, number
        if key not in self._parcels:
            packing = self._packings[number - 1][row] if number else None
            parcel = self._parcels[key] = self.fitter.parcel(self.pattern(subset), size_class, packing)
            self.found_prices[subset, size_class] = parcel.price if parcel else np.inf
        return self._parcels[key]
