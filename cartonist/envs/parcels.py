"""An order with mailers, cut cartons, soft goods, kits or caps, as episodes.

Best fit decides which units share a parcel, and how they are folded or nested. An episode then places the units of one
parcel, in its size or a cheaper one.
"""

from collections import Counter

from cartonist.problem import Order, Plan
from cartonist.solvers.base import ParcelSolvers, Solution
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.plans import plan_of
from cartonist.solvers.flexible.packaging import volume_of
from cartonist.solvers.flexible.parcels import just_above
from cartonist.solvers.flexible.plans import plan_of_parcels
from cartonist.solvers.flexible.search import search
from cartonist.solvers.flexible.sizes import Size
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms

MOST_PARCELS = 8
"""Of one order, as with a rigid order that needs many cartons."""


class ParcelInstance(Instance):
    """One parcel of `whole_order`. It keeps no search, so that it can be sent to another process."""

    whole_order: Order
    terms: Terms
    number: int


class Parcels:
    """Best fit's parcels for an order. They are the same every time."""

    def __init__(self, order: Order, terms: Terms) -> None:
        self._order, self._terms = order, terms
        self._problem = terms.problem(order, ParcelSolvers(SolverSpec("best-fit").build()), seed=0)
        self._state = search(self._problem, Clock(None)).state
        self._parcels, self._placer = self._state.parcels, self._state.placer
        distinct = {id(parcel): number for number, parcel in enumerate(self._parcels) if parcel.shapes}
        fullest = sorted(distinct.values(), key=lambda number: -len(self._parcels[number].shapes))
        self._sizes = {number: self._sizes_for(number) for number in fullest[:MOST_PARCELS]}

    def instances(self) -> list[Instance]:
        """The parcel with the most placements is first."""
        instances = []
        for number, offered in self._sizes.items():
            pieces = list(Counter(self._parcels[number].shapes).items())
            instance = self._placer.instance(pieces, offered, kind=ParcelInstance)
            vars(instance).update(whole_order=self._order, terms=self._terms, number=number)
            instances.append(instance)
        return instances

    def _sizes_for(self, number: int) -> list[Size]:
        """By rising price. The last is the one that best fit used."""
        parcel, stock = self._parcels[number], self._state.stock_beside(self._state.others([number]))
        _, listed = self._placer.listed_sizes(parcel.pattern, stock, just_above(parcel.price))
        load, used = self._problem.bundles.load(parcel.pattern), (parcel.price, volume_of(parcel.sides))
        better = [size for size in listed if (size.packaging.price(size.sides, load), volume_of(size.sides)) < used]
        return [*better, Size(parcel.packaging, parcel.sides)]

    def plan(self, instance: ParcelInstance, packing: Packing) -> Plan:
        """The other parcels stay as best fit packed them. A parcel with part of a kit is not shown yet."""
        packagings = [size.packaging for size in self._sizes[instance.number]]
        parcels = self._placer.parcels_of(instance, packing, packagings, self._parcels[instance.number].pattern)
        return plan_of_parcels(self._problem, self._state.others([instance.number]) + parcels, "environment")


def episode_plan(instance: Instance, packing: Packing) -> Plan:
    if isinstance(instance, ParcelInstance):
        return Parcels(instance.whole_order, instance.terms).plan(instance, packing)
    return plan_of(instance, Solution(packing), "environment")
