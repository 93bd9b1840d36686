"""Lower bounds on one parcel, from each unit alone and from the units' volume; and why a bundle has no parcel."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from cartonist.problem import Item
from cartonist.problem.plan import Reason
from cartonist.solvers.flexible.goods import ROOM, Allowance, Pattern
from cartonist.solvers.flexible.packaging import UNITS, Packaging, Sides
from cartonist.solvers.flexible.problem import Problem

MOST_MEASURED = 16
"""A pattern's bounds look at this many of its largest items."""
MOST_ROOMS = 8
"""The quick test of a bundle tries this many of the roomiest size classes."""


class ParcelBounds:
    """`most_folds` has the folds that are allowed, by SKU."""

    def __init__(self, problem: Problem, most_folds: Mapping[str, int]) -> None:
        self.problem, self.most_folds, self._bundles = problem, most_folds, problem.bundles

    def _alone(self, items: Sequence[Item]) -> np.ndarray:
        """float64 (items, classes): the least billed volume around one unit of each."""
        classes, extents, ranges = self.problem.classes, list[Sides](), []
        for item in items:
            first = len(extents)
            singles = self._bundles.shapes.singles(item, self.most_folds.get(item.sku, 0))
            extents += [turn for shape in singles for turn in shape.turns]
            ranges.append((first, len(extents)))
        return classes.volumes_around(
            np.array(extents, np.int64).reshape(-1, 3), np.array(ranges, np.int64).reshape(-1, 2), 1
        )

    def _each_alone(self, pattern: Pattern) -> np.ndarray:
        """float64 (classes,): the least billed volume that holds each of the pattern's largest units."""
        items = [item for item, _ in self._bundles.contents(pattern) if not item.loose][:MOST_MEASURED]
        return self._alone(items).max(axis=0) if items else self.problem.classes.empty_volumes

    def least_prices(self, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
        """float64 (classes,): lower bounds on the price of one parcel, and on its billed volume."""
        classes, needs = self.problem.classes, self._bundles.needs(pattern)
        volumes = self.problem.least_volumes(classes, self._each_alone(pattern)[None], needs)
        return classes.prices(volumes, needs.loads)[0], volumes[0]

    def shippable(self, pattern: Pattern) -> Pattern:
        """The bundles that the bounds leave some packaging in stock for."""
        classes, contents = self.problem.classes, self._bundles.contents(tuple([(bundle, 1) for bundle, _ in pattern]))
        if not contents:
            return pattern
        rows = {bundle: row for row, (bundle, _) in enumerate(pattern)}
        counts, alone = np.zeros((len(pattern), len(contents)), np.int64), np.zeros((len(pattern), len(classes)))
        sized = iter(self._alone([item for item, _ in contents if not item.loose]))
        for column, (item, count) in enumerate(contents):
            row = rows[self._bundles.bundle_of[item.sku]]
            counts[row, column] = count
            if not item.loose:
                np.maximum(alone[row], next(sized), out=alone[row])
        needs = self._bundles.needs_of_counts([item for item, _ in contents], counts)
        prices = classes.prices(self.problem.least_volumes(classes, alone, needs), needs.loads)
        in_stock = self.problem.assortment.stock[classes.packaging_of] > 0
        return tuple(compress(pattern, prices[:, in_stock].min(axis=1, initial=np.inf) < np.inf))

    @cached_property
    def _roomiest_classes(self) -> dict[int, tuple[Packaging, list[float]]]:
        roomiest = self.problem.classes.roomiest_first[:MOST_ROOMS].tolist()
        return {size_class: self.problem.roomiest_caps(size_class) for size_class in roomiest}

    def _surely_takes(self, size_class: int, bundle: int) -> bool:
        """A quick test, since an order can leave thousands of bundles out."""
        (item, count), *others = self._bundles.bundles[bundle].members
        packaging, caps = self._roomiest_classes[size_class]
        if others or count > 1 or item.loose:
            return False
        is_allowed = Allowance(self._bundles, self.problem.assortment, packaging.index, caps).most_copies(bundle)
        return bool(is_allowed) and self._bundles.shapes.shape(item).fits(
            self.problem.classes.roomiest[size_class].tolist()
        )

    def why_not(self, bundle: int) -> Reason:
        """The first test that leaves the bundle no packaging, in stock or not."""
        assortment, classes, pattern = self.problem.assortment, self.problem.classes, ((bundle, 1),)
        if any(self._surely_takes(size_class, bundle) for size_class in self._roomiest_classes):
            return "no_room"
        admitted = np.all([assortment.admitting(item) for item, _ in self._bundles.contents(pattern)], axis=0)
        if not admitted.any():
            return "not_allowed"
        needs, volumes = self._bundles.needs(pattern), self._each_alone(pattern)[None]
        is_possible = admitted[classes.packaging_of] & (needs.uses[0, ROOM] <= classes.capacities)
        spare = (assortment.caps - needs.uses[0, :ROOM])[:, UNITS:].min(axis=1)
        tests: list[tuple[Reason, np.ndarray]] = [
            ("too_large", classes.prices(volumes, np.zeros(1))[0] < np.inf),
            ("too_heavy", classes.prices(volumes, needs.loads)[0] < np.inf),
            ("past_cap", spare[classes.packaging_of] >= 0),
        ]
        for reason, passes in tests:
            is_possible &= passes
            if not is_possible.any():
                return reason
        return "no_room"
