"""Placing pieces in listed sizes with a rigid solver, and making parcels of what it places."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cartonist.kernels.tables import CARTON_ID, ITEM, SLOT
from cartonist.problem import Carton, Order
from cartonist.problem.item import unchecked_copy
from cartonist.problem.packaging_kinds import Kind, admits
from cartonist.solvers.base import Budget, Solver
from cartonist.solvers.flexible import sizes
from cartonist.solvers.flexible.bounds import ParcelBounds
from cartonist.solvers.flexible.goods import Pattern
from cartonist.solvers.flexible.packaging import Packaging, lengths_of, volume_of
from cartonist.solvers.flexible.parcels import TOLERANCE, Parcel
from cartonist.solvers.flexible.pieces import Rooms, pieces_of
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.flexible.shapes import Pieces, Shape
from cartonist.solvers.flexible.sizes import Size
from cartonist.solvers.instance import Instance, InstanceOptions
from cartonist.solvers.packing import Packing, is_complete

MOST_SHAPED, MOST_RIGID = 3, 40
"""The classes that change shape, and the rigid ones, in which one parcel is tried."""
SPACING = 1.17
"""A class that changes shape is tried at volumes that differ by this factor, and at the tariff's limits."""
SLENDERNESS = 8
"""Long goods are tried in a mailer that is this many times as wide as they are thick."""


class Placer:
    """`most_folds` has the folds that are allowed, by SKU."""

    def __init__(self, problem: Problem, most_folds: Mapping[str, int]) -> None:
        self.problem, self.most_folds, self._bundles = problem, most_folds, problem.bundles
        self.bounds = ParcelBounds(problem, most_folds)

    def pieces(self, pattern: Pattern, rooms: Rooms, folds_fully: bool = False) -> Pieces:
        return pieces_of(self._bundles.shapes, self._bundles.contents(pattern), rooms, self.most_folds, folds_fully)

    def candidate_classes(self, least_prices: np.ndarray, stock: np.ndarray, ceiling: float) -> list[int]:
        """Those that could cost less than the ceiling: the cheapest, and the largest, in which goods surely fit."""
        classes, packagings = self.problem.classes, self.problem.assortment.packagings
        candidates = np.flatnonzero((least_prices < ceiling) & (stock[classes.packaging_of] > 0))
        candidates = candidates[np.lexsort((classes.capacities[candidates], least_prices[candidates]))].tolist()
        shaped = [index for index in candidates if packagings[classes.packaging_of[index]].free_axes]
        rigid = [index for index in candidates if not packagings[classes.packaging_of[index]].free_axes]
        largest = [max(kind, key=classes.capacities.__getitem__) for kind in (shaped, rigid) if kind]
        return list(dict.fromkeys([*shaped[:MOST_SHAPED], *rigid[:MOST_RIGID], *largest]))

    def listed_sizes(
        self, pattern: Pattern, stock: np.ndarray, ceiling: float, spacing: float = SPACING, folds_fully: bool = False
    ) -> tuple[Pieces, list[Size]]:
        """The pieces of one parcel, and sizes for it that cost less than the ceiling, the cheapest first."""
        classes, packagings = self.problem.classes, self.problem.assortment.packagings
        load = self._bundles.load(pattern)
        least_prices, least_volumes = self.bounds.least_prices(pattern)
        candidates = self.candidate_classes(least_prices, stock, ceiling)
        if not candidates:
            return [], []
        chosen = [packagings[classes.packaging_of[index]] for index in candidates]
        rooms = [*classes.roomiest[candidates].tolist(), *(self._longest_room(packaging) for packaging in chosen)]
        pieces = self.pieces(pattern, rooms, folds_fully)
        listed = []
        most_volumes = classes.most_volumes_under(np.array(candidates), load, ceiling).tolist()
        for index, packaging, most in zip(candidates, chosen, most_volumes, strict=True):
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
        length, width, height = packaging.inside
        return [length - thickness, width - thickness, thickness - packaging.lining if packaging.wraps else height]

    def cheapest_parcel(
        self, solver: Solver, pattern: Pattern, stock: np.ndarray, ceiling: float = math.inf
    ) -> Parcel | None:
        """The best that the solver finds in a few sizes, if that costs less than the ceiling."""
        best = None
        may_fold = any(self.most_folds.get(item.sku) for item, _ in self._bundles.contents(pattern))
        for folds_fully in [False, True] if may_fold else [False]:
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
        cartons = [_listed_carton(place, size) for place, size in enumerate(listed)]
        options = InstanceOptions(mass=self.problem.mass)
        return kind(self.rigid_order(pieces), cartons, 1, self.problem.rules, options=options, is_one_off=True)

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
        used = [packagings[instance.cartons[filled.carton, CARTON_ID]] for filled in packing]
        shapes = self.shapes_in(instance, packing)
        counts = [units_in(pieces) for pieces in shapes]
        for item, count in self._bundles.contents(pattern) if packing else ():
            if item.loose:
                kit = [member.sku for member, _ in self._bundles.bundles[self._bundles.bundle_of[item.sku]].members]
                places = (place for place, units in enumerate(counts) if len(kit) == 1 or any(map(units.get, kit)))
                if (place := next((at for at in places if admits(used[at].carton, item)), None)) is not None:
                    counts[place][item.sku] = count

        parcels, made = [], dict[tuple, Parcel | None]()
        for filled, packaging, pieces, units in zip(packing, used, shapes, counts, strict=True):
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


def _listed_carton(place: int, size: Size) -> Carton:
    kind: Kind = "pallet" if size.packaging.carton.is_pallet else "carton"
    return Carton(str(place), *lengths_of(size.sides), cost=place + 1, kind=kind)


def units_in(shapes: Sequence[Shape]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for shape in shapes:
        counts[shape.item.sku] += shape.units
    return counts
