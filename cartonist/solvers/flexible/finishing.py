"""The finishing step for parcels that are not rigid. Nothing here makes a parcel dearer.

Each parcel gets the smallest packaging at its price, the deepest stacks and the fewest folds. Weight is then shared
evenly, and each parcel is laid out as a rigid carton is.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from cartonist.kernels.tables import FREE, ITEM, SLOT
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.arranging import ALWAYS_ARRANGED
from cartonist.solvers.finishing.balancing import Exchange, share_weight_evenly
from cartonist.solvers.finishing.bisection import first_success
from cartonist.solvers.finishing.layouts import MOST_UNITS as MOST_ARRANGED
from cartonist.solvers.finishing.layouts import SHIFTING_WORK, Room, rearranged, share_of_work, work_at
from cartonist.solvers.flexible.fitting import MOST_UNITS, Choices, Fitter, choices_of
from cartonist.solvers.flexible.goods import Pattern, joined, without
from cartonist.solvers.flexible.packaging import Packaging, volume_of
from cartonist.solvers.flexible.parcels import Parcel, closed_around, distinct, just_above, stock_left
from cartonist.solvers.flexible.pieces import even_stacks
from cartonist.solvers.flexible.piles import finished_pallet, is_pile
from cartonist.solvers.flexible.placing import Placer
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.shapes import Shape, grid_of, min_support_of, rule_table

GRACE_SECONDS = 0.02
"""A small order is finished even when its time is up. That seldom takes a tenth of this."""
LEAST_LAYOUT_WORK = 2e4
"""Enough to lay out a few units, however many parcels the order has."""
FIT_WORK = 3e5
"""For each size class in which some goods are tried at a given price."""
MOST_RESHAPED = 32
"""Of an order's parcels that differ, this many are tried in other packaging and shapes."""


def finished(problem: Problem, parcels: Sequence[Parcel], clock: Clock) -> list[Parcel]:
    if problem.units <= ALWAYS_ARRANGED:
        clock.extend(GRACE_SECONDS)
    if problem.assortment.has_pallets:
        return _finished_with_pallets(problem, parcels, clock)
    finisher = _Finisher(problem, list(parcels), clock)
    for parcel in distinct(finisher.parcels)[-MOST_RESHAPED:]:
        if not clock.expired():
            finisher.replace(parcel, finisher.plainest(finisher.in_smallest_packaging(parcel)))
    finisher.share_weight()
    different = distinct(finisher.parcels)
    share = share_of_work(len(different))
    laid_out = {id(parcel): finisher.laid_out(parcel, share) for parcel in different}
    return [laid_out[id(parcel)] for parcel in finisher.parcels]


def _finished_with_pallets(problem: Problem, parcels: Sequence[Parcel], clock: Clock) -> list[Parcel]:
    placer = Placer(problem, {})
    pallets = [parcel for parcel in parcels if parcel.packaging.carton.is_pallet]
    done = {id(parcel): finished_pallet(placer, parcel, clock) for parcel in distinct(pallets) if is_pile(parcel)}
    others = [parcel for parcel in parcels if not parcel.packaging.carton.is_pallet]
    return [*(done.get(id(parcel), parcel) for parcel in pallets), *finished(problem.without_pallets(), others, clock)]


class _Finisher:
    def __init__(self, problem: Problem, parcels: list[Parcel], clock: Clock) -> None:
        self.parcels, self._problem, self._bundles, self._clock = parcels, problem, problem.bundles, clock

    def replace(self, old: Parcel, new: Parcel) -> None:
        if new is not old:
            self.parcels = [new if parcel is old else parcel for parcel in self.parcels]

    def in_smallest_packaging(self, parcel: Parcel) -> Parcel:
        """Of those that hold the same pieces at the same price, the smallest, and then the squarest."""
        assortment = self._problem.assortment
        copies = sum([other is parcel for other in self.parcels])
        stock = stock_left(assortment.stock, self.parcels)
        smaller = [
            packaging
            for packaging in assortment.by_size[: assortment.by_size.index(parcel.packaging)]
            if stock[packaging.index] >= copies and assortment.least_costs[packaging.index] <= just_above(parcel.price)
        ]
        for packaging in smaller if parcel.packaging.wraps else ():  # the same load may go in a smaller bag as it lies
            if packaging.wraps and packaging.can_be(parcel.sides) and (moved := self._moved(parcel, packaging)):
                return moved
        if assortment.is_priced_by_volume and parcel.packaging.free_axes:
            return parcel
        return self._fitted(parcel.pattern, _as_they_are(parcel), smaller, parcel.price) or parcel

    def _moved(self, parcel: Parcel, packaging: Packaging) -> Parcel | None:
        if not self._bundles.needs(parcel.pattern).allowed[0, packaging.index]:
            return None
        moved = closed_around(
            parcel.pattern, self._bundles.load(parcel.pattern), packaging, parcel.placed, parcel.shapes
        )
        return moved if moved and moved.price <= parcel.price else None

    def plainest(self, parcel: Parcel) -> Parcel:
        """Each item's units are nested as deep, and folded as little, as the price allows."""
        for item in dict.fromkeys([shape.item.sku for shape in parcel.shapes]):
            for choices in self._plainer_choices(parcel, item):
                if plainer := self._fitted(parcel.pattern, choices, [parcel.packaging], parcel.price):
                    parcel = plainer
                    break
        return parcel

    def _plainer_choices(self, parcel: Parcel, sku: str) -> Iterator[Choices]:
        """The parcel's pieces with one item's changed, the plainest way first."""
        shapes = [shape for shape in parcel.shapes if shape.item.sku == sku]
        item, units, maker = shapes[0].item, sum([shape.units for shape in shapes]), self._bundles.shapes
        others = [choice for choice in _as_they_are(parcel) if choice[0][0].item.sku != sku]
        for stacks in range(1, len(shapes)) if item.nest_height is not None else ():
            heights = [(maker.stack(item, height), count) for height, count in even_stacks(units, stacks)]
            if all(stack for stack, _ in heights):
                yield [*others, *(([stack], count) for stack, count in heights if stack)]
        if len(shapes) == units:
            for folds in range(max(shape.folds for shape in shapes)):
                yield [*others, (maker.singles(item, folds), units)]

    def _fitted(
        self, pattern: Pattern, choices: Choices, packagings: Sequence[Packaging], most_price: float
    ) -> Parcel | None:
        """A parcel of these pieces at up to this price, in the first of the packagings that has one."""
        problem = self._problem
        if not packagings or not choices or sum([count for _, count in choices]) > MOST_UNITS or self._clock.expired():
            return None
        needs, ceiling = self._bundles.needs(pattern), just_above(most_price)
        ranks = np.full(len(problem.assortment.packagings), -1)
        ranks[[packaging.index for packaging in packagings]] = np.arange(len(packagings))
        classes = problem.classes.only(((ranks >= 0) & needs.allowed[0])[problem.classes.packaging_of])
        by_volume = problem.least_volumes(classes, np.zeros((1, len(classes))), needs)
        classes = classes.only(classes.prices(by_volume, needs.loads)[0] < ceiling)
        if not len(classes):
            return None
        choices = sorted(choices, key=lambda choice: -choice[0][0].volume)
        fitter, counts = Fitter(problem, choices, classes, self._clock), np.array([[count for _, count in choices]])
        (volumes,) = fitter.least_volumes(counts, needs)
        candidates = np.flatnonzero(classes.prices(volumes[None], needs.loads)[0] < ceiling)

        def fitted_in(index: int) -> Parcel | None:
            parcel = fitter.parcel_under(pattern, counts, index, volumes[index], ceiling, FIT_WORK)
            return parcel if parcel and parcel.price <= most_price else None

        by_rank = ranks[classes.packaging_of[candidates]].argsort(kind="stable")
        return first_success(candidates[by_rank].tolist(), fitted_in)

    def share_weight(self) -> None:
        """Packaging that costs its volume and is cut to its goods always gets dearer when it takes more."""
        assortment = self._problem.assortment
        is_free_to_share = not (assortment.is_priced_by_volume and all(p.packaging.free_axes for p in self.parcels))
        if len(self.parcels) > 1 and is_free_to_share and not self._clock.expired():
            weights = {bundle: self._bundles.load(((bundle, 1),)) for bundle, _ in self._bundles.whole}
            contents = [Counter(dict(parcel.pattern)) for parcel in self.parcels]
            share_weight_evenly(contents, weights, self._exchange, self._clock)

    def _exchange(self, exchange: Exchange[int]) -> bool:
        out, back = tuple(exchange.out.items()), tuple(exchange.back.items())
        light = self._with_goods(self.parcels[exchange.light], out, back)
        heavy = light and self._with_goods(self.parcels[exchange.heavy], back, out)
        if light and heavy:
            self.parcels[exchange.light], self.parcels[exchange.heavy] = light, heavy
        return bool(heavy)

    def _with_goods(self, parcel: Parcel, added: Pattern, taken: Pattern) -> Parcel | None:
        """In the same packaging, at no higher price, with no new folds, and with no stack split between parcels."""
        if any(item.nest_height is not None for item, _ in self._bundles.contents(added)):
            return None
        pattern = joined(without(parcel.pattern, taken), added)
        most_folds = {shape.item.sku: shape.folds for shape in sorted(parcel.shapes, key=lambda shape: shape.folds)}
        if 0 < self._bundles.sized_units(pattern) <= MOST_UNITS:
            choices = choices_of(self._problem, self._bundles.contents(pattern), most_folds)
            new = self._fitted(pattern, choices, [parcel.packaging], parcel.price)
        else:
            stock = (np.arange(len(self._problem.assortment.packagings)) == parcel.packaging.index).astype(float)
            placer, solver = Placer(self._problem, most_folds), self._problem.solvers.quick
            new = placer.cheapest_parcel(solver, pattern, stock, just_above(parcel.price))
        return self.plainest(new) if new and new.price <= parcel.price else None

    def laid_out(self, parcel: Parcel, share: float) -> Parcel:
        """Where the size can change, it may do so as far as the price stays. `share` is of the work on steadiness."""
        if not 0 < len(parcel.shapes) <= MOST_ARRANGED or self._clock.expired():
            return parcel
        pieces = list(Counter(parcel.shapes).items())
        grid, rows = grid_of(parcel.shapes), {shape: row for row, (shape, _) in enumerate(pieces)}
        placed = parcel.placed.copy()
        placed[:, :SLOT] //= grid
        placed[:, ITEM] = [rows[shape] for shape in parcel.shapes]
        room = self._room(parcel, pieces, grid)
        fill = math.fsum([shape.volume for shape in parcel.shapes]) / volume_of(parcel.sides)
        has_room_to_grow = room.most_volume and not self._problem.assortment.is_priced_by_volume
        work = SHIFTING_WORK if has_room_to_grow else min(work_at(fill), SHIFTING_WORK)
        units = [shape.rigid for shape in parcel.shapes]
        layout = rearranged(room, placed, units, max(share * work, LEAST_LAYOUT_WORK), self._clock)
        layout.placed[:, :SLOT] *= grid
        shapes = [self._bundles.shapes.by_rigid_sku[unit.sku] for unit in layout.units]
        new = closed_around(parcel.pattern, self._bundles.load(parcel.pattern), parcel.packaging, layout.placed, shapes)
        return new if new and layout.is_valid and new.price <= parcel.price else parcel

    def _room(self, parcel: Parcel, pieces: list[tuple[Shape, int]], grid: int) -> Room:
        rules, packaging, classes = self._problem.rules, parcel.packaging, self._problem.classes
        has_gravity = rules.min_support or any(shape.limits_load for shape, _ in pieces)
        support = min_support_of(rules) if has_gravity else FREE
        carton = packaging.carton_table(grid)
        room = Room(rule_table(pieces, rules, grid), carton, grid, support, rules)
        if not packaging.free_axes:
            return room
        # Of the packaging's classes, it keeps to the one in which it has the most room at its price.
        indices = np.flatnonzero(classes.packaging_of == packaging.index)
        most_volumes = classes.most_volumes_under(indices, self._bundles.load(parcel.pattern), just_above(parcel.price))
        extent = np.array([[side - packaging.lining for side in parcel.sides]], np.int64)
        volumes = classes.volumes_around(extent, np.array([[0, 1]]), 1)[0, indices]
        usable = np.flatnonzero((volumes <= most_volumes) & (volumes < np.inf))
        if not len(usable):
            carton[0, :3] = extent[0] // grid
            return room
        best = usable[np.minimum(most_volumes, classes.largest_volumes[indices])[usable].argmax()]
        return room._replace(size_class=classes.at(indices[best], grid), most_volume=most_volumes[best])


def _as_they_are(parcel: Parcel) -> Choices:
    return [([shape], count) for shape, count in Counter(parcel.shapes).items()]
