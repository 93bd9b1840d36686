"""The search over which goods share a parcel: set partitioning, with columns that are priced only when they matter.

Each step finds the cheapest partition under optimistic prices. If it cannot beat the best plan, the pass is over.
Otherwise its columns are searched, with others that could be in a better plan, which makes their prices less
optimistic. If the prices were lower bounds, a pass that ends has proved the best plan optimal.
"""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.search.partitions import CLASS, SUBSET, Costs, Stock, add_parcel, cheapest_partition
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.columns import Columns
from cartonist.solvers.flexible.parcels import TOLERANCE, Goal, Parcel, price_of
from cartonist.solvers.flexible.problem import Problem

PER_PARCEL = 2e-11
"""Each parcel is charged this share of the plan's price on top of its own, so that fewer parcels win a tie."""
LEAST_CHARGE = 1e-30
"""For each parcel, where all packaging is free."""
BRANCHING_WORK = 2e6
"""The most for one search among the partitions. Only tight stock makes it long."""
MOST_SHORT_PLANS = 24
"""If not all goods can be packed, this many of their largest subsets are tried."""
STEP_WORK, COLUMN_WORK, PAIR_WORK = 1.5e5, 25, 4
"""The work of a step in Python, and what it adds for each column and for each subset of a subset."""

FIRST_SLACK, SLACK_DECAY = 0.15, 0.55
"""Longer annealing is expected to take at most this share off a first run's volume, and less off later ones."""
SLACK_GROWTH = 1.2
"""Each widening multiplies those shares by this."""
QUICK_PROOF_WORK, QUICK_PROOF_UNITS = 2e4, 8
"""A column of up to this many units gets this much exact search before it is annealed, which often settles it."""
BATCH_WORK = 4
"""A step searches columns for this many times its own work, so that little of the time is spent in Python."""
EXCESS_COST_WEIGHT = 3
"""Columns join a batch by rising log of their work, plus this times the share by which their partition is dearer."""
EXACT_WORK, EXACT_GROWTH = 100, 4.0
"""An exact search of n units takes about the first times the second to the power of n."""


class Aim(NamedTuple):
    """A kind of plan that would beat the best: one of this subset, in up to so many parcels, under this cost."""

    subset: int
    most_parcels: int
    ceiling: float


class Partition(NamedTuple):
    aim: Aim
    costs: Costs
    subsets: np.ndarray
    classes: np.ndarray


class Candidates(NamedTuple):
    """Columns that could be in a better plan."""

    subsets: np.ndarray
    classes: np.ndarray
    ceilings: np.ndarray
    """The price under which each would be."""


class Adoption(Enum):
    """What came of making a partition's parcels."""

    BETTER = auto()
    REPRICED = auto()
    """Some parcel cost more than its column said, so another partition may now be the cheapest."""
    NO_BETTER = auto()


class PartitionSearch:
    """`best` has the best parcels so far for the columns' goods. They need not hold all of them."""

    def __init__(
        self, problem: Problem, columns: Columns, goal: Goal, stock: np.ndarray, best: list[Parcel], clock: Clock
    ) -> None:
        self._problem, self.columns, self._stock, self._clock, self._goal = problem, columns, stock, clock, goal
        copies = columns.subsets.copies[-1]
        self._most_parcels = int(min(goal.cap, copies.sum(), stock.sum()))
        self._pairs = math.prod([(count + 1) * (count + 2) / 2 for count in copies.tolist()])
        self._step_work = STEP_WORK + COLUMN_WORK * columns.levels.size
        self._own_work = 0.0
        self._has_seen_all = True
        self._best_columns: tuple[np.ndarray, np.ndarray] | None = None
        self.take_best(best)

    def take_best(self, parcels: list[Parcel]) -> None:
        self.best, self._best_packed = parcels, self._problem.packed(parcels)

    @property
    def work(self) -> float:
        return self._own_work + self.columns.fitter.work

    def anneal(self, top_level: int, most_work: float, proves: bool, widening: int = 0) -> None:
        """Anneal the columns whose runs so far leave hope of a better plan, up to this level.

        Each `widening` is more optimistic than the last, and so takes in more columns.
        """
        columns = self.columns
        decay = SLACK_DECAY ** np.arange(top_level + 1)
        slack = np.append(0, FIRST_SLACK * SLACK_GROWTH**widening * (decay - decay[top_level - 1]))

        def estimated_prices() -> np.ndarray:
            estimates = np.where(
                columns.levels, columns.reached_volumes * (1 - slack.take(columns.levels, mode="clip")), 0
            )
            is_spent = (columns.levels >= top_level) | (columns.units == 0)[:, None]
            return columns.least_prices(np.where(is_spent, np.inf, estimates))

        def examine(candidates: Candidates) -> None:
            subsets, classes, ceilings = candidates
            is_left = np.ones(len(subsets), bool)
            is_quick = (columns.levels[subsets, classes] == 0) & (columns.units[subsets] <= QUICK_PROOF_UNITS)
            if proves and is_quick.any():
                quick = subsets[is_quick], classes[is_quick], ceilings[is_quick]
                is_settled, has_found = columns.search_exactly(*quick, QUICK_PROOF_WORK, mends=False)
                is_left[is_quick] = has_found | ~is_settled
            if is_left.any():
                columns.anneal(subsets[is_left], classes[is_left])

        self._run_pass(estimated_prices, columns.run_work, examine, most_work)

    def search_exactly(self, column_work: float, most_work: float) -> None:
        """Give each column that its lower bound leaves in the running this much exact search."""
        columns = self.columns
        is_spent = np.zeros(columns.levels.shape, bool)
        is_spent[columns.units == 0] = True

        def examine(candidates: Candidates) -> None:
            is_settled, has_found = columns.search_exactly(*candidates, column_work)
            is_spent[candidates.subsets, candidates.classes] = has_found | ~is_settled

        def likely_work(subsets: np.ndarray, classes: np.ndarray) -> np.ndarray:
            return np.minimum(column_work, EXACT_WORK * EXACT_GROWTH ** columns.units[subsets])

        self._run_pass(lambda: np.where(is_spent, np.inf, columns.least_prices()), likely_work, examine, most_work)

    def is_settled(self) -> bool:
        """Whether the lower bounds leave no partition that beats the best."""
        self._has_seen_all = True
        is_unbeaten = self._cheapest(self._optimistic(self.columns.least_prices())) is None
        return is_unbeaten and self._has_seen_all and self.columns.classes.are_all_listed

    def lower_bound(self) -> float:
        """On the price of any better plan, whatever the stock."""
        costs = self._costs(self.columns.least_prices(), 0.0)
        layers = self._with_layers(costs, min(self._most_parcels, max(self._goal.by_cost, len(self.best))) + 1)
        return float(layers.totals[-1, -1]) if self.columns.classes.are_all_listed else 0.0

    def _run_pass(
        self,
        prices_of: Callable[[], np.ndarray],
        work_of: Callable[[np.ndarray, np.ndarray], np.ndarray],
        examine: Callable[[Candidates], None],
        most_work: float,
    ) -> None:
        columns, last_work = self.columns, self.work + most_work
        while self.work < last_work and not self._clock.expired():
            prices = self._optimistic(prices_of())
            if (partition := self._cheapest(prices)) is None:
                return
            is_open = prices < columns.found_prices
            if not is_open[partition.subsets, partition.classes].any():
                if self._adopt(partition) is Adoption.NO_BETTER:
                    return
                continue
            found_before = columns.found_prices.copy()
            examine(self._candidates(partition, is_open, work_of))
            if (columns.found_prices < found_before).any():
                self._adopt_cheapest_found()

    def _adopt_cheapest_found(self) -> None:
        while partition := self._cheapest(self.columns.found_prices):
            if self._adopt(partition) is not Adoption.REPRICED:
                return

    def _optimistic(self, prices: np.ndarray) -> np.ndarray:
        return np.where(self.columns.is_open(prices), prices, self.columns.found_prices)

    def _adopt(self, partition: Partition) -> Adoption:
        columns, chosen = self.columns, (partition.subsets, partition.classes)
        listed_prices = columns.found_prices[chosen]
        made = [columns.parcel(*column) for column in zip(*(array.tolist() for array in chosen), strict=True)]
        parcels = [parcel for parcel in made if parcel]
        self._own_work += STEP_WORK * len(made)
        if len(parcels) == len(made) and self._problem.is_better(parcels, self.best, self._goal):
            self.take_best(parcels)
            self._best_columns = chosen
            return Adoption.BETTER
        has_risen = (columns.found_prices[chosen] > listed_prices * (1 + TOLERANCE)).any()
        return Adoption.REPRICED if has_risen else Adoption.NO_BETTER

    def _candidates(
        self, partition: Partition, is_open: np.ndarray, work_of: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> Candidates:
        """The partition's open columns, the best plan's, and as many others as outweigh a step's own work."""
        (whole, most_parcels, ceiling), costs = partition.aim, partition.costs
        copies = self.columns.subsets.copies
        rests = costs.totals[min(most_parcels, len(costs.totals)) - 1][whole - np.arange(len(copies))]
        if whole < len(copies) - 1:
            rests = np.where((copies <= copies[whole]).all(axis=1), rests, np.inf)
        totals = costs.prices + (rests + costs.per_parcel)[:, None]
        subsets, classes = np.nonzero(is_open & (totals < ceiling))
        work = work_of(subsets, classes)
        ranks = np.log(work + 1) + EXCESS_COST_WEIGHT * (totals[subsets, classes] / totals.min() - 1)
        is_forced = np.zeros(is_open.shape, bool)
        for chosen in filter(None, [(partition.subsets, partition.classes), self._best_columns]):
            is_forced[chosen] = True
        ranks[is_forced[subsets, classes]] = -np.inf
        sequence = ranks.argsort(kind="stable")
        forced = int((ranks == -np.inf).sum())
        others = int(work[sequence[forced:]].cumsum().searchsorted(BATCH_WORK * self._step_work))
        batch = sequence[: max(1, forced + others)]
        subsets, classes = subsets[batch], classes[batch]
        return Candidates(subsets, classes, (ceiling - costs.per_parcel - rests[subsets]) + costs.per_parcel / 2)

    def _cheapest(self, prices: np.ndarray) -> Partition | None:
        """The best partition at these prices, if it beats the best plan."""
        self._own_work += self._step_work / 2
        if not prices.size or not self._most_parcels:
            return None
        scale = price_of(self.best) if self.best else float(prices.max(where=prices < np.inf, initial=0))
        costs = self._costs(prices, max(PER_PARCEL * scale, LEAST_CHARGE))
        for aim in self._aims(costs):
            costs = self._with_layers(costs, aim.most_parcels)
            trail, best = np.zeros((2, aim.most_parcels + 1, 3), np.int64)
            stock, allowed = Stock(self.columns.classes.packaging_of, self._stock.copy()), allowance(BRANCHING_WORK)
            count, has_ended = cheapest_partition(
                self.columns.subsets, costs, stock, *aim, trail, np.zeros(len(trail)), best, allowed
            )
            self._own_work += BRANCHING_WORK - allowed[WORK]
            self._has_seen_all &= has_ended
            if count:
                return Partition(aim, costs, best[:count, SUBSET], best[:count, CLASS])
        return None

    def _costs(self, prices: np.ndarray, per_parcel: float) -> Costs:
        """With the layers for no parcel and for one."""
        totals = np.full((2, len(prices)), np.inf)
        totals[1] = cheapest = prices.min(axis=1, initial=np.inf) + per_parcel
        totals[:, 0] = 0
        return Costs(prices, cheapest, per_parcel, totals)

    def _with_layers(self, costs: Costs, most_parcels: int) -> Costs:
        """With the layers that bound the rest of a partition into this many parcels."""
        totals, subsets = costs.totals, self.columns.subsets
        is_unlimited = most_parcels >= self.columns.subsets.copies[-1].sum()
        if is_unlimited and most_parcels > 2 and len(totals) == 2:
            totals = np.concatenate([totals, totals[1:]])
            add_parcel(subsets, costs.cheapest, totals[2], totals[2])
            self._own_work += PAIR_WORK * self._pairs
            return costs._replace(totals=totals)
        while len(totals) < most_parcels:
            totals = np.concatenate([totals, totals[-1:]])
            add_parcel(subsets, costs.cheapest, totals[-2], totals[-1])
            self._own_work += PAIR_WORK * self._pairs
        return costs._replace(totals=totals)

    def _aims(self, costs: Costs) -> Iterator[Aim]:
        """The best first: more goods packed, then fewer parcels where those win, and then a lower cost."""
        count, first_tier = len(self.best), min(max(1, self._goal.by_cost), self._most_parcels)
        for subset, is_more in self._subsets_to_pack(costs):
            last_tier = self._most_parcels if is_more else max(first_tier, count)
            for most_parcels in range(first_tier, last_tier + 1):
                ceiling = math.inf
                if most_parcels == last_tier and not is_more:
                    ceiling = price_of(self.best) + (count - 0.5) * costs.per_parcel
                yield Aim(subset, most_parcels, ceiling)

    def _subsets_to_pack(self, costs: Costs) -> Iterator[tuple[int, bool]]:
        """Each with whether it is more than the best plan packs."""
        volumes, bundles = self.columns.packed_volumes, self.columns.packed_bundles
        best_volume, best_bundles = self._best_packed
        is_short = best_bundles < bundles[-1]
        yield len(volumes) - 1, is_short
        if not is_short:
            return
        can_pack = self._with_layers(costs, self._most_parcels + 1).totals[-1] < np.inf
        is_tied = np.abs(volumes - best_volume) <= TOLERANCE * best_volume
        is_more = np.where(is_tied, bundles > best_bundles, volumes > best_volume)
        is_enough = can_pack & (is_more | (is_tied & (bundles == best_bundles)))
        subsets = np.flatnonzero(is_enough[1:-1]) + 1
        for subset in subsets[np.lexsort((-bundles[subsets], -volumes[subsets]))][:MOST_SHORT_PLANS].tolist():
            yield subset, bool(is_more[subset])
