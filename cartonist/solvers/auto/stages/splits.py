"""Small orders with long catalogues. There are then far fewer ways to split the units in two than pairs of cartons."""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from cartonist.kernels.proof.dual_feasible import ANY_WAY, KEPT
from cartonist.kernels.proof.exact import FITS, NO_FIT
from cartonist.kernels.proof.patterns import PatternBounds, raise_bounds
from cartonist.kernels.tables import STOCK, UNLIMITED
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.open_sets import MOST_COMPARABLE
from cartonist.solvers.auto.stage import Phase, Stage, Steps, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.finishing.arranging import mended
from cartonist.solvers.instance import USUAL_CARTONS, Rank
from cartonist.solvers.packing import Packing

MOST_UNITS = 32
"""A pattern has a bit for each unit."""
MOST_REFUTED = 4096
"""The failures that are remembered, the latest ones."""
BATCH = 256
# The work of tabulating one carton's bounds, of bounding one pattern, and of a step in Python.
MEASURING_WORK, BOUNDING_WORK, STEP_WORK = 1e5, 1500, 1e5


class SplitSettings(Settings):
    share: float = Field(
        12, ge=0, description="`splits` gets this multiple of the previous round's work on carton sets."
    )
    fewest_sizes: int = Field(
        30,
        ge=1,
        description="`splits` runs only with at least this many undominated carton sizes, counting each weight band "
        "as a size.",
    )
    most_patterns: int = Field(
        2**16,
        ge=1,
        le=2**20,
        description="`splits` runs only on orders with at most this many distinct subsets of units.",
    )
    first_work: float = Field(
        3e5,
        gt=0,
        description="In the first pass over the splits, the exact search gets this much work for one side of a split.",
    )
    growth: float = Field(
        4, gt=1, description="Each pass over the undecided splits multiplies the work per side by this factor."
    )


class Splits(Stage):
    """Each split has a bound: the cheapest cartons that its halves might fit. The lowest is put to the exact search.

    So the first split that holds is the best, but for those that were put off because their search took long.
    """

    name, label, phase = "splits", "exact", Phase.ORDER
    settings: SplitSettings

    def __init__(self, state: SearchState, settings: SplitSettings) -> None:
        super().__init__(state, settings)
        self._steps: Steps | None = None
        self._fitting: dict[int, Packing] = {}
        self._refuted = 0

    def suits(self, turn: Turn) -> bool:
        state, instance, stock = self.state, self.state.instance, self.state.instance.cartons[:, STOCK]
        if self._steps:
            return True
        if instance.units > MOST_UNITS or math.prod((instance.counts + 1).tolist()) > self.settings.most_patterns:
            return False
        is_long = np.count_nonzero(stock) >= self.settings.fewest_sizes and len(stock) <= MOST_COMPARABLE
        has_two_of_each = not (stock == 1).any()
        two_may_do = state.incumbent.cartons <= USUAL_CARTONS + 1
        return bool(is_long and has_two_of_each and two_may_do and not state.open_sets.is_exhausted)

    def run(self, turn: Turn) -> None:
        self._steps = self._steps or Steps(self._search(), self.state, self.label)
        self._steps.run(self.settings.share * turn.work)

    def _search(self) -> Iterator[tuple[float, Packing]]:
        """A split is known by the number of its smaller half. The other half is that number's complement."""
        instance, open_sets, bounds = self.state.instance, self.state.open_sets, self._new_bounds()
        yield from self._bound_every_pattern(bounds)
        last = len(bounds.bits) - 1
        halves = np.arange(last // 2 + 1 if instance.cap > 1 else 1)
        costs = np.append(instance.costs, np.inf)
        least_costs = costs[bounds.cheapest[halves]] + costs[bounds.cheapest[last - halves]]
        to_beat = open_sets.rank_to_beat
        could_win = (least_costs <= to_beat.cost * (1 + 1e-9)) | (halves == 0) | (to_beat.excess_cartons > 0)
        waiting = [(self._rank(bounds, split), split) for split in halves[could_win].tolist()]
        work = self.settings.first_work
        while waiting:
            put_off: list[tuple[Rank, int]] = []
            yield from self._one_pass(bounds, waiting, put_off, work)
            waiting = [(rank, split) for rank, split in put_off if rank < open_sets.rank_to_beat]
            work *= self.settings.growth
        open_sets.rule_out_up_to(USUAL_CARTONS)

    def _bound_every_pattern(self, bounds: PatternBounds) -> Iterator[tuple[float, Packing]]:
        for carton in np.flatnonzero(self.state.instance.cartons[:, STOCK]).tolist():
            bounds.shares[carton] = self.state.prover.measured(carton).shares[:, ANY_WAY]
            yield MEASURING_WORK, []
        for first in range(1, len(bounds.bits), BATCH):
            raise_bounds(bounds, first, min(first + BATCH, len(bounds.bits)), 0)
            yield BATCH * BOUNDING_WORK, []

    def _one_pass(
        self, bounds: PatternBounds, waiting: list[tuple[Rank, int]], put_off: list[tuple[Rank, int]], work: float
    ) -> Iterator[tuple[float, Packing]]:
        last = len(bounds.bits) - 1
        heapq.heapify(waiting)
        while waiting and waiting[0][0] < self.state.open_sets.rank_to_beat:
            rank, split = heapq.heappop(waiting)
            parts = [last - split, split] if split else [last]
            for part in parts:
                raise_bounds(bounds, part, part + 1, min(self._refuted, MOST_REFUTED))
            raised = self._rank(bounds, split)
            if raised != rank:
                heapq.heappush(waiting, (raised, split))
                yield STEP_WORK / 10, []
                continue
            undecided = [part for part in parts if part not in self._fitting]
            if not undecided:
                yield 0, [filled for part in parts for filled in self._fitting[part]]
            elif self._decide(bounds, max(undecided, key=lambda part: self._fill(bounds, part)), work):
                heapq.heappush(waiting, (rank, split))
            else:
                put_off.append((rank, split))
            yield STEP_WORK + self.state.prover.spent, []

    def _decide(self, bounds: PatternBounds, part: int, work: float) -> bool:
        """Whether it is now known if the part fits the cheapest carton that it might."""
        state, carton = self.state, int(bounds.cheapest[part])
        verdict, packing = state.prover.check((carton,), work, bounds.counts[part])
        if verdict == NO_FIT:
            bounds.refuted[self._refuted % MOST_REFUTED] = bounds.bits[part], carton
            bounds.cheapest[part] = carton + 1
            self._refuted += 1
        elif verdict == FITS and (packing := mended(state.instance, packing, work, state.clock, self._refuted)):
            self._fitting[part] = packing
        return verdict == NO_FIT or part in self._fitting

    def _fill(self, bounds: PatternBounds, part: int) -> float:
        instance = self.state.instance
        return bounds.counts[part] @ instance.item_volumes / instance.carton_volumes[bounds.cheapest[part]]

    def _rank(self, bounds: PatternBounds, split: int) -> Rank:
        cartons = [bounds.cheapest.item(-1 - split)]
        if split:
            cartons.append(bounds.cheapest.item(split))
        fits_none = max(cartons) >= len(bounds.cartons)
        return Rank(np.inf, np.inf, UNLIMITED) if fits_none else self.state.instance.rank(cartons)

    def _new_bounds(self) -> PatternBounds:
        instance = self.state.instance
        counts = np.indices((instance.counts[::-1] + 1).tolist()).reshape(len(instance.counts), -1).T[:, ::-1].copy()
        return PatternBounds(
            instance.items,
            instance.cartons,
            counts,
            bits=(((1 << counts) - 1) << (np.cumsum(instance.counts) - instance.counts)).sum(axis=1),
            held=(instance.holds.T.astype(np.int64) << np.arange(len(instance.counts))).sum(axis=1),
            shares=np.empty((len(instance.cartons), len(instance.counts), KEPT), np.float32),
            inside=self.state.open_sets.inside(),
            refuted=np.empty((MOST_REFUTED, 2), np.int64),
            cheapest=np.zeros(len(counts), np.int64),
            sums=np.empty(KEPT, np.float32),
        )

    def warm_up(self) -> None:
        raise_bounds(self._new_bounds(), 0, 0, 0)
