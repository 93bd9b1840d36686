"""From an order history to a catalogue that ships all of it. No clock is read, so an input has one answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cartonist.advisor.bound import Gap, gap_of
from cartonist.advisor.brief import QUICK_SOLVER, Brief
from cartonist.advisor.fewest import FewestSizes
from cartonist.advisor.measuring import Measurer, Saved
from cartonist.advisor.parcels import extreme_parcels, parcels_of
from cartonist.advisor.relaxation import Group
from cartonist.advisor.search import CatalogueSearch
from cartonist.advisor.sizes import SupplierSizes
from cartonist.datasets.splits import shuffled, split_orders
from cartonist.problem import Carton, InputError, Order, Plan
from cartonist.problem.notices import Progress, log, no_progress
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for

SEARCH_SAMPLE = 3000
WORK_PER_SECOND = 7e5
"""Search work for each second of the time budget. It takes about a third of that second."""
SUPPLIER_SHARE = 0.8
"""A supplier's list is searched with this share of that work, which leaves time for the bound."""
ADDING_SHARE, GROWING_SHARE, REFINING_SHARE, REPAIRING_SHARE = 0.15, 0.3, 0.55, 0.07
"""Of the search's work: to propose new sizes, to vary them after each is added and at the end, and for each repair."""
REFINING_STEPS = 10
"""The last refinement is done in this many parts, so that its progress shows."""
REPAIRS, MOST_REPAIRED = 4, 100
TRIAL_SHARE = 0.25
"""Of the searched orders, these are kept from the search, to tell when enough parcels are within the cap."""
TRIAL_BUDGET_SHARE = 0.15
MOST_ORDERS_NAMED = 5


@dataclass(frozen=True)
class Advice:
    cartons: list[Carton]
    shippable: int
    saved: Saved
    is_searched: bool
    """If not, only the packaging changed, and no order had to be held out."""
    gap: Gap | None
    """Where the sizes come from a supplier's list."""
    wanted_within_cap: float | None

    @cached_property
    def shares(self) -> dict[str, float]:
        """The percentage of the measured orders that use each size."""
        used, orders = self.saved.suggested.orders_by_carton, self.saved.suggested.orders
        return {carton.name: 100 * used[carton.name] / orders for carton in self.cartons}


class Advisor:
    def __init__(self, brief: Brief, progress: Progress = no_progress) -> None:
        self.brief, self._progress, self._measurer = brief, progress, Measurer(brief, progress)
        self._packer, self._quick = packer_for(brief.solver.spec), packer_for(QUICK_SOLVER)
        self._work = WORK_PER_SECOND * brief.seconds * (SUPPLIER_SHARE if self._is_bounded else 1)

    @property
    def _is_bounded(self) -> bool:
        """The bound is on cost, in the sizes as they are listed."""
        brief = self.brief
        return isinstance(brief.sizes, SupplierSizes) and brief.within_cap is None and not brief.changes

    def advise(self, orders: Sequence[Order]) -> Advice:
        brief = self.brief
        self._packer.check(orders, brief.terms)
        unpriced = {carton.name for carton in brief.always_kept}
        parcels = {
            id(order): parcels_of(order, plan, brief.terms, unpriced)
            for order, plan in zip(orders, self._plans(orders, brief.terms, "Packing in today's cartons"), strict=True)
            if not plan.unpacked
        }
        shippable = [order for order in orders if id(order) in parcels]
        if len(shippable) < len(orders):
            left_out = len(orders) - len(shippable)
            log.warning("Orders that do not ship today, and are left out: %s.", left_out)
        if len({order.id for order in shippable}) < 2:
            raise InputError("at least two orders must ship in today's cartons, so that some can be held out")
        gap = None
        if brief.add:
            searched, held_out = split_orders(shippable, brief.held_out_share)
            search, steps = self._search(searched, parcels)
            self._repair(search, shippable, parcels)
            gap = self._gap(search) if self._is_bounded else None
            sizes = sorted(search.cartons, key=lambda carton: carton.volume)
            smaller = [step for step in steps if 0 < len(step) < len(sizes)]
        else:  # nothing is fitted to the orders, so all of them may measure
            held_out, smaller, sizes = shuffled(shippable), [], list(brief.kept)
        *smaller, cartons = (brief.changes.applied_to([*step, *brief.always_kept]) for step in (*smaller, sizes))
        saved = self._measurer.saved(held_out, cartons, smaller)
        return Advice(cartons, len(shippable), saved, brief.add > 0, gap, brief.within_cap)

    def _search(
        self, searched: Sequence[Order], parcels: Mapping[int, list[Order]]
    ) -> tuple[CatalogueSearch, list[list[Carton]]]:
        """The search as it ends, and its catalogue as that stood at each size."""
        brief, aims_at_cap = self.brief, self.brief.within_cap is not None
        trial_count = int(TRIAL_SHARE * len(searched)) if aims_at_cap else 0
        sample = [parcel for order in searched[trial_count:][:SEARCH_SAMPLE] for parcel in parcels[id(order)]]
        if not sample:
            raise InputError("too few of the orders need a carton that a new size could stand in for")
        extremes = extreme_parcels([parcel for of_order in parcels.values() for parcel in of_order])
        search = CatalogueSearch(sample, extremes, brief.kept, brief.sizes, brief.terms, aims_at_cap)
        if not aims_at_cap:
            return search, self._grow(search)
        trial = self._measurer.affordable(searched[:trial_count] or searched, TRIAL_BUDGET_SHARE)
        return search, FewestSizes(brief, search, trial, self._measurer, self._progress).grow(self._work)

    def _grow(self, search: CatalogueSearch) -> list[list[Carton]]:
        brief, steps = self.brief, [search.cartons]
        for added in range(brief.add):
            self._progress("Adding sizes", added, brief.add)
            search.add(ADDING_SHARE * self._work / brief.add)
            search.refine(GROWING_SHARE * self._work / brief.add)
            steps.append(search.cartons)
        if not search.cartons:
            raise InputError("no size is within the limits given")
        for _ in range(brief.drop):
            search.drop_one_kept()
        if isinstance(brief.sizes, SupplierSizes):
            self._progress("Exchanging sizes", 0, 1)
            search.exchange(brief.sizes.offered, REFINING_SHARE * self._work)
            return steps
        for step in range(REFINING_STEPS):
            self._progress("Refining the sizes", step, REFINING_STEPS)
            search.refine(REFINING_SHARE * self._work / REFINING_STEPS)
        return steps

    def _repair(self, search: CatalogueSearch, shippable: Sequence[Order], parcels: Mapping[int, list[Order]]) -> None:
        """Vary the sizes until every order that ships today still does."""
        for _ in range(REPAIRS):
            if not (stranded := self._stranded(shippable, search.cartons)):
                return
            search.guard([parcel for order in stranded[:MOST_REPAIRED] for parcel in parcels[id(order)]])
            search.refine(REPAIRING_SHARE * self._work)
        if stranded := self._stranded(shippable, search.cartons):
            names = ", ".join(repr(order.id) for order in stranded[:MOST_ORDERS_NAMED])
            raise InputError(
                f"found no such catalogue that ships every order that ships today: {len(stranded):,} would not, such "
                f"as {names}. Allow more sizes or looser limits, or leave those orders out."
            )

    def _gap(self, search: CatalogueSearch) -> Gap | None:
        brief = self.brief
        assert isinstance(brief.sizes, SupplierSizes)
        listed = [*brief.kept, *brief.sizes.offered]
        todays = Group(range(len(brief.kept)), len(brief.kept) - brief.drop)
        suppliers = Group(range(len(brief.kept), len(listed)), brief.add)
        return gap_of(search, listed, [todays, suppliers], brief.seconds, self._progress)

    def _plans(self, orders: Sequence[Order], terms: Terms, doing: str) -> Iterator[Plan]:
        """For each, a complete plan if there is one to be found: best fit's, or failing that the real solver's."""
        for done, order in enumerate(orders):
            self._progress(doing, done, len(orders))
            plan = self._quick.pack(order, terms)
            yield self._packer.pack(order, terms) if any(left.reason == "no_room" for left in plan.unpacked) else plan

    def _stranded(self, orders: Sequence[Order], cartons: list[Carton]) -> list[Order]:
        terms = replace(self.brief.terms, cartons=[*cartons, *self.brief.always_kept])
        plans = self._plans([replace(order, cartons=None) for order in orders], terms, "Checking every order")
        return [order for order, plan in zip(orders, plans, strict=True) if plan.unpacked]
