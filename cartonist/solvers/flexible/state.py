"""What the stages share while one order that is not rigid is searched."""

import math
import random
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from cartonist.kernels.geometry.size_classes import PRICE
from cartonist.solvers.base import ParcelSearch
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.chunks import chunked, one_by_one, subset_count
from cartonist.solvers.flexible.columns import Columns
from cartonist.solvers.flexible.first_round import BY_STEPS, BY_VOLUME
from cartonist.solvers.flexible.fitting import MOST_UNITS
from cartonist.solvers.flexible.goods import ROOM, Pattern, without
from cartonist.solvers.flexible.packaging import VOLUME_SLACK
from cartonist.solvers.flexible.parcels import Parcel, price_of, stock_left
from cartonist.solvers.flexible.partitions import PartitionSearch
from cartonist.solvers.flexible.placing import Placer
from cartonist.solvers.flexible.problem import Problem

SMALL_UNITS = 24
"""An order of up to this many units is best searched by its partitions, and a larger one by `auto`'s own stages."""
MOST_COLUMNS = 400_000
"""A long catalogue gets fewer subsets, so that there are at most this many columns."""


class SearchState:
    """`parcels` is the best plan so far, and `pattern` has the bundles that are to be packed."""

    def __init__(
        self, problem: Problem, most_folds: Mapping[str, int], clock: Clock, start: Sequence[Parcel] = ()
    ) -> None:
        self.problem, self.clock, self.placer = problem, clock, Placer(problem, most_folds)
        self.rng = random.Random(problem.seed)
        self.pattern = problem.bundles.whole
        if problem.units <= MOST_UNITS:
            self.pattern = self.placer.bounds.shippable(self.pattern)
        self.parcels = list(start)
        self.left_out: Pattern = without(self.pattern, *(parcel.pattern for parcel in start))
        self.is_settled = not self.pattern
        """No better plan exists."""
        self.starts_complete = bool(start) and not self.left_out
        self.is_small = problem.units <= SMALL_UNITS
        self.first_round = BY_VOLUME if problem.assortment.is_priced_by_volume else BY_STEPS
        self.work = 0.0
        self.has_timed_stage = False
        """Some stage was ended by its share of the time, and not by its work."""

    @property
    def was_cut_short(self) -> bool:
        return self.clock.rang or self.has_timed_stage

    @property
    def search(self) -> ParcelSearch:
        assert self.problem.solvers.search, "only `auto` runs the stages that search"
        return self.problem.solvers.search

    @cached_property
    def _affordable_subsets(self) -> int:
        return MOST_COLUMNS // max(1, len(self.problem.searched_classes))

    @cached_property
    def lists_every_subset(self) -> bool:
        """Only then can `partitions` give a proof."""
        if self.problem.units > MOST_UNITS:
            return False
        subsets = subset_count([copies for _, copies in self.pattern])
        return subsets <= min(self.first_round.most_subsets, self._affordable_subsets)

    @cached_property
    def partitions(self) -> PartitionSearch | None:
        """Over the whole order, unless that is too large."""
        problem, stock = self.problem, self.problem.assortment.stock
        if problem.units > MOST_UNITS:
            return None
        most_subsets = min(self.first_round.chunked_size // problem.units, self._affordable_subsets)
        if self.lists_every_subset:
            chunks = one_by_one(self.pattern)
        elif not (chunks := chunked(problem.bundles, [self.pattern], most_subsets)):
            return None
        columns = Columns(problem, chunks, self.placer.most_folds, stock, self.clock, problem.seed)
        return PartitionSearch(problem, columns, problem.goal, stock, self.parcels, self.clock)

    def others(self, places: Sequence[int]) -> list[Parcel]:
        return [parcel for place, parcel in enumerate(self.parcels) if place not in places]

    def stock_beside(self, parcels: Sequence[Parcel]) -> np.ndarray:
        return stock_left(self.problem.assortment.stock, parcels)

    def offer(self, parcels: Sequence[Parcel], places: Sequence[int] | None = None) -> bool:
        """Put the parcels in place of those at `places`, or of all, if that gives a better plan within the stock."""
        places = range(len(self.parcels)) if places is None else places
        old, others = [self.parcels[place] for place in places], self.others(places)
        if not self.problem.is_better(parcels, old, self.problem.goal.for_part_beside(len(others))):
            return False
        if (self.stock_beside([*others, *parcels]) < 0).any():
            return False
        self.parcels = [*others, *parcels]
        if self.left_out:
            self.left_out = without(self.pattern, *(parcel.pattern for parcel in self.parcels))
        return True

    def ceiling(self, count: int, places: Sequence[int] | None = None) -> float:
        """What `count` parcels may cost, to be better than those at `places`, or than the whole plan."""
        if places is None and self.left_out:
            return math.inf
        old = self.parcels if places is None else [self.parcels[place] for place in places]
        return self.problem.goal.for_part_beside(len(self.parcels) - len(old)).ceiling(count, len(old), price_of(old))

    def least_price(self, count: int) -> float:
        """A simple lower bound on any complete plan with that many parcels."""
        assortment = self.problem.assortment
        by_volume = count * self.problem.rules.handling_cost + float(self._uses[ROOM])
        by_volume *= assortment.is_priced_by_volume
        if count == 1 and self.problem.classes.are_all_listed:
            in_stock = assortment.stock[self.problem.classes.packaging_of] > 0
            return max(by_volume, float(self._least_as_one.min(where=in_stock, initial=math.inf)))
        in_stock = assortment.stock > 0
        if (self._uses[:ROOM] > count * assortment.caps[in_stock].max(axis=0, initial=0) * VOLUME_SLACK).any():
            return math.inf
        return max(by_volume, count * self._least_parcel_price)

    @cached_property
    def _least_as_one(self) -> np.ndarray:
        return self.placer.bounds.least_prices(self.pattern)[0]

    @cached_property
    def _least_parcel_price(self) -> float:
        """Of any parcel, with its postage."""
        assortment, classes = self.problem.assortment, self.problem.classes
        if not (assortment.rates and classes.are_all_listed):
            return float(assortment.least_costs[assortment.stock > 0].min())
        return float(classes.arrays.offers[:, PRICE].min(initial=math.inf))

    @cached_property
    def _uses(self) -> np.ndarray:
        return self.problem.bundles.needs(self.pattern).uses[0]

    def meets_simple_bounds(self) -> bool:
        """Whether `least_price` proves the plan the best. Past one parcel more than the plan has, it only rises."""
        if self.left_out or not self.parcels:
            return not self.left_out
        most = min(len(self.parcels) + 1, sum([copies for _, copies in self.pattern]))
        return not any(self.least_price(count) < self.ceiling(count) for count in range(most, 0, -1))

    def lower_bound(self) -> float:
        """On the price of any better plan."""
        counts = range(2, min(len(self.parcels) + 1, self.problem.goal.cap) + 1)
        in_several = next((price for price in map(self.least_price, counts) if price < math.inf), math.inf)
        least = min(self.least_price(1), in_several)
        may_search = self.problem.solvers.search and not self.problem.assortment.has_pallets
        if may_search and self.lists_every_subset and not self.clock.expired() and self.partitions:
            self.partitions.take_best(self.parcels)
            return max(least, self.partitions.lower_bound())
        return least


class Stage:
    """One method of the search. It reads and improves the state, and lives as long as that."""

    name: ClassVar[str]
    """In statistics."""
    runs_past_the_limit: ClassVar[bool] = False
    """It gets its turn even when the time is up, since there would be no plan without it."""

    def __init__(self, state: SearchState) -> None:
        self.state = state

    def suits(self, round_number: int) -> bool:
        """Whether it can use this round. Rounds count from 0."""
        return True

    def run(self, round_number: int) -> None:
        """Offer plans to the state, and add the work done to its count. A later round gets more work."""
        raise NotImplementedError
