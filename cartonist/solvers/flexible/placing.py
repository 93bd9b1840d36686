"""Placing pieces in listed sizes with a rigid solver, and making parcels of what it places."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from cartonist.kernels.tables import CARTON_ID, ITEM, SLOT
from cartonist.problem import Carton, Item, Order
from cartonist.problem.item import unchecked_copy
from cartonist.problem.packaging_kinds import admits
from cartonist.problem.plan import Reason
from cartonist.solvers.base import Budget, Solver
from cartonist.solvers.flexible import sizes
from cartonist.solvers.flexible.goods import ROOM, Allowance, Pattern
from cartonist.solvers.flexible.packaging import UNITS, Packaging, Sides, lengths_of, volume_of
from cartonist.solvers.flexible.parcels import TOLERANCE, Parcel
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.shapes import Pieces, Shape
from cartonist.solvers.flexible.sizes import Size
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, is_complete

MOST_SHAPED, MOST_RIGID = 3, 40
"""The classes that change shape, and the rigid ones, in which one parcel is tried."""
SPACING = 1.17
"""A class that changes shape is tried at volumes that differ by this factor, and at the tariff's limits."""
MOST_MEASURED = 16
"""A pattern's bounds look at this many of its largest items."""
SLENDERNESS = 8
"""Long goods are tried in a mailer that is this many times as wide as they are thick."""
MOST_ROOMS = 8
"""Shapes are chosen to fit this many of the roomiest packagings, or the longest along some axis."""


class Placer:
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
        ships = (prices[:, self.problem.assortment.stock[classes.packaging_of] > 0] < np.inf).any(axis=1)
        return tuple(compress(pattern, ships))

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
        homes = admitted[classes.packaging_of] & (needs.uses[0, ROOM] <= classes.capacities)
        within = (assortment.caps >= needs.uses[0, :ROOM])[:, UNITS:].all(axis=1)
        tests: list[tuple[Reason, np.ndarray]] = [
            ("too_large", classes.prices(volumes, np.zeros(1))[0] < np.inf),
            ("too_heavy", classes.prices(volumes, needs.loads)[0] < np.inf),
            ("past_cap", within[classes.packaging_of]),
        ]
        for reason, passes in tests:
            homes &= passes
            if not homes.any():
                return reason
        return "no_room"

    def pieces(self, pattern: Pattern, rooms: Sequence[Sequence[int]], folds_fully: bool = False) -> Pieces:
        """The tallest stacks and the least folded shapes that fit one of the rooms, or else the most folded."""
        shapes, pieces = self._bundles.shapes, Pieces()
        rooms = _roomiest_of(rooms)
        for item, count in self._bundles.contents(pattern):
            if item.loose:
                continue
            if item.nest_height is not None and count > 1:
                stacks = math.ceil(count / self._tallest_stack(shapes.shape(item), count, rooms))
                shorter, taller = divmod(count, stacks)
                heights = [(shorter + 1, taller), (shorter, stacks - taller)]
                pieces += [(shapes.shape(item, units), copies) for units, copies in heights if copies and units > 1]
                count = sum([copies for units, copies in heights if units == 1])
            if count:
                shape = shapes.shape(item)
                if (most_folds := self.most_folds.get(item.sku)) and (folds_fully or not any(map(shape.fits, rooms))):
                    fitting = [folded for folded in shapes.singles(item, most_folds) if any(map(folded.fits, rooms))]
                    squarest = min(fitting, key=lambda folded: max(folded.turns[0]), default=shape)
                    shape = squarest if folds_fully or not fitting else fitting[0]
                pieces.append((shape, count))
        return pieces

    def _tallest_stack(self, single: Shape, count: int, rooms: Sequence[Sequence[int]]) -> int:
        fits, too_tall = 1, count + 1
        while too_tall - fits > 1:
            units = too_tall - 1 if too_tall > count else (fits + too_tall) // 2
            stack = self._bundles.shapes.stack(single.item, units)
            fits, too_tall = (units, too_tall) if stack and any(map(stack.fits, rooms)) else (fits, units)
        return fits

    def hopeful_classes(self, least_prices: np.ndarray, stock: np.ndarray, ceiling: float) -> list[int]:
        """Those that could cost less than the ceiling: the cheapest, and the largest, in which goods surely fit."""
        classes, packagings = self.problem.classes, self.problem.assortment.packagings
        hopeful = np.flatnonzero((least_prices < ceiling) & (stock[classes.packaging_of] > 0))
        hopeful = hopeful[np.lexsort((classes.capacities[hopeful], least_prices[hopeful]))].tolist()
        shaped = [index for index in hopeful if packagings[classes.packaging_of[index]].free_axes]
        rigid = [index for index in hopeful if not packagings[classes.packaging_of[index]].free_axes]
        largest = [max(kind, key=classes.capacities.__getitem__) for kind in (shaped, rigid) if kind]
        return list(dict.fromkeys([*shaped[:MOST_SHAPED], *rigid[:MOST_RIGID], *largest]))

    def listed_sizes(
        self, pattern: Pattern, stock: np.ndarray, ceiling: float, spacing: float = SPACING, folds_fully: bool = False
    ) -> tuple[Pieces, list[Size]]:
        """The pieces of one parcel, and sizes for it that cost less than the ceiling, the cheapest first."""
        classes, packagings, load = (
            self.problem.classes,
            self.problem.assortment.packagings,
            self._bundles.load(pattern),
        )
        least_prices, least_volumes = self.least_prices(pattern)
        hopeful = self.hopeful_classes(least_prices, stock, ceiling)
        if not hopeful:
            return [], []
        homes = [packagings[classes.packaging_of[index]] for index in hopeful]
        rooms = [*classes.roomiest[hopeful].tolist(), *(self._longest_room(packaging) for packaging in homes)]
        pieces = self.pieces(pattern, rooms, folds_fully)
        listed = []
        most_volumes = classes.most_volumes_under(np.array(hopeful), load, ceiling).tolist()
        for index, packaging, most in zip(hopeful, homes, most_volumes, strict=True):
            if not pieces:
                listed.append(Size(packaging, packaging.largest))
                continue
            volumes = sizes.volume_ladder(classes, index, load, least_volumes[index], most, spacing)
            listed += sizes.sizes_of(classes, index, packaging, pieces, volumes)
        ranked = {size: (size.packaging.price(size.sides, load), volume_of(size.sides)) for size in listed}
        return pieces, sorted(ranked, key=ranked.__getitem__)

    @staticmethod
    def _longest_room(packaging: Packaging) -> list[int]:
        """A mailer takes long, thin goods that its roomiest size does not."""
        thickness = min(packaging.whole[2], min(packaging.whole[:2]) // SLENDERNESS) * packaging.wraps
        length, width, height = (side - packaging.lining for side in packaging.whole)
        return [length - thickness, width - thickness, thickness - packaging.lining if packaging.wraps else height]

    def cheapest_parcel(
        self, solver: Solver, pattern: Pattern, stock: np.ndarray, ceiling: float = math.inf
    ) -> Parcel | None:
        """The best that the solver finds in a few sizes, if that costs less than the ceiling."""
        best = None
        may_fold = any(self.most_folds.get(item.sku) for item, _ in self._bundles.contents(pattern))
        for folds_fully in (False, True)[: 1 + may_fold]:
            pieces, listed = self.listed_sizes(pattern, stock, ceiling, folds_fully=folds_fully)
            if pieces:
                made = self.parcels_in(solver, Budget(None, self.problem.seed), pattern, pieces, listed)
            else:
                made = [parcel for size in listed if (parcel := self.problem.parcel(pattern, size.packaging))]
            parcel = min(made, key=lambda parcel: parcel.price, default=None)
            if parcel and parcel.price < ceiling:
                best, ceiling = parcel, parcel.price * (1 - TOLERANCE)
        return best

    def instance(self, pieces: Pieces, listed: Sequence[Size], kind: type[Instance] = Instance) -> Instance:
        """For one parcel. Its cartons cost their places in the list."""
        cartons = [Carton(str(place), *lengths_of(size.sides), cost=place + 1) for place, size in enumerate(listed)]
        return kind(self.rigid_order(pieces), cartons, 1, self.problem.rules, is_one_off=True)

    def rigid_order(self, pieces: Pieces) -> Order:
        """The solver keeps groups apart and heeds `max_per_carton`, as far as it can tell that of pieces."""
        items = [
            unchecked_copy(
                shape.rigid, quantity=count, group=shape.item.group, max_per_carton=shape.item.max_per_carton
            )
            for shape, count in pieces
        ]
        return Order("parcels", items, zone=self.problem.assortment.zone)

    def parcels_in(
        self, solver: Solver, budget: Budget, pattern: Pattern, pieces: Pieces, listed: Sequence[Size]
    ) -> list[Parcel]:
        """The one parcel in the first size that the solver can fill with all the pieces, or none."""
        if not listed or (instance := self.instance(pieces, listed)).rejected:
            return []
        packing = solver.solve(instance, budget).packing
        if not is_complete(instance, packing):
            return []
        return self.parcels_of(instance, packing, [size.packaging for size in listed], pattern)

    def parcels_of(
        self, instance: Instance, packing: Packing, packagings: Sequence[Packaging], pattern: Pattern
    ) -> list[Parcel]:
        """A parcel for each carton that keeps the rules which the solver does not know. The others are left out.

        `packagings` has one for each carton of the instance's catalogue. A loose unit of the pattern goes with its kit,
        or else in the first packaging that admits it.
        """
        homes = [packagings[instance.cartons[filled.carton, CARTON_ID]] for filled in packing]
        shapes = self.shapes_in(instance, packing)
        counts = [units_in(pieces) for pieces in shapes]
        for item, count in self._bundles.contents(pattern) if packing else ():
            if item.loose:
                kit = [member.sku for member, _ in self._bundles.bundles[self._bundles.bundle_of[item.sku]].members]
                places = (place for place, units in enumerate(counts) if len(kit) == 1 or any(map(units.get, kit)))
                if (place := next((at for at in places if admits(homes[at].carton, item)), None)) is not None:
                    counts[place][item.sku] = count

        parcels, made = [], dict[tuple, Parcel | None]()
        for filled, packaging, pieces, units in zip(packing, homes, shapes, counts, strict=True):
            key = packaging, filled.placed[:, :SLOT].tobytes(), *pieces, units.total()
            if key not in made:
                placed = filled.placed.copy()
                placed[:, :SLOT] *= instance.step
                made[key] = self._checked_parcel(packaging, placed, pieces, units)
            if parcel := made[key]:
                parcels.append(parcel)
        return parcels

    def shapes_in(self, instance: Instance, packing: Packing) -> list[list[Shape]]:
        """The shape of each placement. Alike shapes share a row of the instance, and are handed out as listed."""
        by_sku = self._bundles.shapes.by_rigid_sku
        waiting = [[by_sku[item.sku] for item in lines[::-1] for _ in range(item.quantity)] for lines in instance.lines]
        return [[waiting[row].pop() for row in filled.placed[:, ITEM].tolist()] for filled in packing]

    def _checked_parcel(
        self, packaging: Packaging, placed: np.ndarray, shapes: list[Shape], units: Counter[str]
    ) -> Parcel | None:
        """If it breaks a rule, it is tried without its loose units."""
        sized = units_in(shapes)
        for counts in (units, sized) if units != sized else (units,):
            pattern = self._bundles.pattern_of(counts)
            is_whole = sum([count for _, count in self._bundles.contents(pattern)]) == counts.total()
            is_allowed = is_whole and self._bundles.needs(pattern).allowed[0, packaging.index]
            if is_allowed and (parcel := self.problem.parcel(pattern, packaging, placed, shapes)):
                return parcel
        return None


def units_in(shapes: Sequence[Shape]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for shape in shapes:
        counts[shape.item.sku] += shape.units
    return counts


def _roomiest_of(rooms: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    if len(rooms) <= MOST_ROOMS:
        return rooms
    longest = [max(rooms, key=lambda room: sorted(room)[rank]) for rank in range(3)]
    return [*sorted(rooms, key=math.prod, reverse=True)[:MOST_ROOMS], *longest]
