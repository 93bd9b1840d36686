"""A plan that is built parcel by parcel, each around the largest bundle that is left."""

import math
from collections import Counter
from itertools import islice

import numpy as np

from cartonist.solvers.base import Budget, Solver
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.goods import Allowance, Pattern, without
from cartonist.solvers.flexible.packaging import VOLUME, volume_of
from cartonist.solvers.flexible.parcels import Parcel
from cartonist.solvers.flexible.placing import Placer, units_in
from cartonist.solvers.flexible.rows import RowFiller
from cartonist.solvers.flexible.sizes import Size

FILL_CHOICES, WEIGHED_CHOICES = 3, 8
"""The size classes that are filled for each parcel, to take the best; and those that they are chosen from."""
LOOKAHEAD = 100
"""A parcel is filled from this many of the largest bundles that are left."""
OFFERED_VOLUME = 1.5
"""The solver may choose among goods of this many times the size's volume."""
LONG_PATTERN = 10
"""If more bundles than this do not fit, half of them are dropped, and not only copies of the last."""
LEAST_REPEATS = 3
"""A parcel is repeated while this many more of it are left."""


class Greedy:
    """Once the clock has run out, the rest is laid in plain rows. By default, the quick solver places the units."""

    def __init__(self, placer: Placer, clock: Clock, solver: Solver | None = None) -> None:
        self._placer, self._clock, self._problem = placer, clock, placer.problem
        self._bundles, self._solver = placer.problem.bundles, solver or placer.problem.solvers.quick
        self._rows: RowFiller | None = None

    def plan(self, pattern: Pattern, stock: np.ndarray, most_parcels: int) -> list[Parcel]:
        """What the cap or the stock leaves no parcel for is left out."""
        parcels, left, stock = list[Parcel](), dict(pattern), stock.copy()
        while left and len(parcels) < most_parcels and stock.any():
            if self._rows is None and self._clock.expired():
                self._rows = RowFiller(self._placer)
                left = dict(sorted(left.items(), key=lambda pair: self._rows_key(pair[0])))
            nearest = tuple(islice(left.items(), LOOKAHEAD))
            parcel = self._next_parcel(nearest, len(nearest) == len(left), stock)
            if parcel is None:
                del left[nearest[0][0]]
                continue
            index = parcel.packaging.index
            repeats = max(1, min([left[bundle] // copies for bundle, copies in parcel.pattern]) - LEAST_REPEATS + 1)
            repeats = int(min(repeats, stock[index], most_parcels - len(parcels)))
            parcels += [parcel] * repeats
            stock[index] -= repeats
            for bundle, copies in parcel.pattern:
                left[bundle] -= repeats * copies
                if not left[bundle]:
                    del left[bundle]
        return parcels

    def _rows_key(self, bundle: int) -> tuple:
        """Bundles that may share a parcel come together, and the thickest first, so that layers are even."""
        item = self._bundles.bundles[bundle].members[0][0]
        return item.only_in or "", item.group or "", item.fragile, -min(item.heights)

    def _next_parcel(self, nearest: Pattern, is_the_rest: bool, stock: np.ndarray) -> Parcel | None:
        lead = nearest[0][0]
        if self._rows:
            if not self._rows.may_ship(lead):
                return None
            parcel = self._rows.filled(nearest, stock)
        else:
            all_in_one = self._placer.cheapest_parcel(self._solver, nearest, stock) if is_the_rest else None
            parcel = all_in_one or self._fullest(nearest, stock)
        return parcel or self._placer.cheapest_parcel(self._solver, ((lead, 1),), stock)

    def _fullest(self, pattern: Pattern, stock: np.ndarray) -> Parcel | None:
        classes, goal = self._problem.classes, self._problem.goal
        least_prices, _ = self._placer.bounds.least_prices(((pattern[0][0], 1),))
        is_home = (least_prices < math.inf) & (stock[classes.packaging_of] > 0)
        roomiest = classes.roomiest_first[is_home[classes.roomiest_first]][:WEIGHED_CHOICES].tolist()
        offers = [(index, offered) for index in roomiest if (offered := self._within_caps(pattern, index))]
        offers.sort(
            key=lambda offer: -min(self._bundles.volume(offer[1]), volume_of(classes.roomiest[offer[0]].tolist()))
        )
        filled = [parcel for offer in offers[:FILL_CHOICES] if (parcel := self._filled(*offer, stock))]
        if not filled:
            return None
        if goal.by_cost == goal.cap > len(self._bundles.bundles):
            return min(filled, key=lambda parcel: parcel.price / max(self._bundles.volume(parcel.pattern), math.ulp(1)))
        return max(filled, key=lambda parcel: (self._bundles.volume(parcel.pattern), -parcel.price))

    def _within_caps(self, pattern: Pattern, size_class: int) -> Pattern:
        """The largest bundles that the class may take together, whether or not they fit."""
        packaging, caps = self._problem.roomiest_caps(size_class)
        caps[VOLUME] *= OFFERED_VOLUME if packaging.max_fill == 1 else 1
        allowance = Allowance(self._bundles, self._problem.assortment, packaging.index, caps)
        for bundle, copies in pattern:
            if taken := int(min(copies, allowance.most_copies(bundle))):
                allowance.take(bundle, taken)
        return allowance.pattern

    def _filled(self, size_class: int, offered: Pattern, stock: np.ndarray) -> Parcel | None:
        """What the solver gets into the class's roomiest size. If that splits a kit, less is packed afresh."""
        placer, classes = self._placer, self._problem.classes
        packaging = self._problem.assortment.packagings[classes.packaging_of[size_class]]
        extent, pattern = classes.roomiest[size_class].tolist(), offered
        pieces, sides = placer.pieces(offered, [extent]), packaging.around(extent, 0)
        if pieces and sides and (instance := placer.instance(pieces, [Size(packaging, sides)])).units:
            packing = self._solver.solve(instance, Budget(None, self._problem.seed)).packing
            if parcels := placer.parcels_of(instance, packing, [packaging], offered):
                return parcels[0]
            placed = [shape for shapes in placer.shapes_in(instance, packing) for shape in shapes]
            pattern = self._bundles.pattern_of(units_in(placed) + self._loose_in(offered))
        while pattern and not (parcel := placer.cheapest_parcel(self._solver, pattern, stock)):
            is_long = len(pattern) > LONG_PATTERN
            last = pattern[len(pattern) // 2 :] if is_long else ((pattern[-1][0], math.ceil(pattern[-1][1] / 2)),)
            pattern = without(pattern, last)
        return parcel if pattern else None

    def _loose_in(self, pattern: Pattern) -> Counter[str]:
        return Counter({item.sku: count for item, count in self._bundles.contents(pattern) if item.loose})
