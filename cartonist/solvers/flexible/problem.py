"""One order that is not rigid, with all that its search needs."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from cartonist.kernels.geometry.size_classes import MOST_LOAD, MOST_VOLUME, raise_to_goods
from cartonist.problem import Order
from cartonist.problem.order import Mass, mass_of
from cartonist.problem.rules import Objective
from cartonist.solvers.base import ParcelSolvers
from cartonist.solvers.flexible.assortment import Assortment
from cartonist.solvers.flexible.goods import Bundles, Needs, Pattern, joined
from cartonist.solvers.flexible.packaging import CAP_SLACK, VOLUME, WEIGHT, Packaging, volume_of
from cartonist.solvers.flexible.parcels import NOTHING_PLACED, Goal, Parcel, closed_around, settled
from cartonist.solvers.flexible.shapes import Shape
from cartonist.solvers.flexible.size_classes import ClassTable
from cartonist.solvers.instance import carton_limits


class Problem:
    """`has_given_limit` says that the user asked for the time limit, which is then used in full."""

    def __init__(
        self,
        order: Order,
        assortment: Assortment,
        max_cartons: int | None,
        objective: Objective,
        solvers: ParcelSolvers,
        seed: int,
        has_given_limit: bool = False,
    ) -> None:
        self.order, self.assortment, self.max_cartons, self.objective = order, assortment, max_cartons, objective
        self.solvers, self.seed, self.has_given_limit = solvers, seed, has_given_limit
        self.rules, self.bundles = assortment.rules, Bundles(order.items, assortment)
        self.classes, self.searched_classes = assortment.size_classes(order.items)
        self.units = sum([item.quantity for item in self.bundles.items])
        self.most_folds = {item.sku: item.folds for item in self.bundles.items if item.folds}
        self.goal = Goal(*carton_limits(self.units, max_cartons, objective))

    @property
    def mass(self) -> Mass | None:
        """What a unit on a pallet is taken to weigh, if there are any pallets."""
        return mass_of(self.order.items) if self.assortment.has_pallets else None

    def without_pallets(self) -> "Problem":
        """The same, with the pallets out of stock. A parcel of the one is a parcel of the other."""
        problem = copy(self)
        problem.assortment = self.assortment.without_pallets
        return problem

    def parcel(
        self, pattern: Pattern, packaging: Packaging, placed: np.ndarray = NOTHING_PLACED, shapes: Sequence[Shape] = ()
    ) -> Parcel | None:
        """From placements in ticks that need not be settled. The packaging must be allowed to take the pattern."""
        if shapes:
            placed, shapes = settled(placed, shapes, packaging, self.rules)
        return closed_around(pattern, self.bundles.load(pattern), packaging, placed, shapes)

    def least_volumes(self, classes: ClassTable, alone: np.ndarray, needs: Needs) -> np.ndarray:
        """float64 (parcels, classes): lower bounds on the billed volume, from those for each parcel's units alone."""
        volumes = np.ascontiguousarray(np.where(needs.allowed[:, classes.packaging_of], alone, np.inf))
        max_fills = self.assortment.max_fills[classes.packaging_of]
        raise_to_goods(classes.arrays, classes.capacities, max_fills, needs.uses[:, VOLUME:].copy(), volumes)
        return volumes

    def roomiest_caps(self, size_class: int) -> tuple[Packaging, list[float]]:
        """The class's packaging, and its caps when it ships in the class's roomiest size."""
        classes = self.classes
        packaging, offers = self.assortment.packagings[classes.packaging_of[size_class]], classes.offers_of(size_class)
        reaching = offers[:, MOST_VOLUME] >= classes.largest_volumes[size_class]
        inner_volume = volume_of([side + packaging.lining for side in classes.roomiest[size_class].tolist()])
        caps = list(packaging.caps)
        caps[WEIGHT] = float(offers[reaching, MOST_LOAD].max(initial=-1))
        caps[VOLUME] = min(caps[VOLUME], inner_volume * packaging.max_fill * CAP_SLACK)
        return packaging, caps

    def packed(self, parcels: Sequence[Parcel]) -> tuple[float, int]:
        """The volume and the bundles in some parcels. A plan that packs more is better, whatever it costs."""
        pattern = joined(*[parcel.pattern for parcel in parcels])
        return self.bundles.volume(pattern), sum([copies for _, copies in pattern])

    def is_better(self, parcels: Sequence[Parcel], others: Sequence[Parcel], goal: Goal) -> bool:
        packed, others_packed = self.packed(parcels), self.packed(others)
        if packed != others_packed or len(parcels) > goal.cap:
            return packed > others_packed and len(parcels) <= goal.cap
        return goal.prefers(parcels, others)
