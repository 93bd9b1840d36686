"""From an order history to a catalogue, and to what it saves on orders that the search never priced."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cartonist.advisor.search import CatalogueSearch
from cartonist.advisor.sizes import Sizes
from cartonist.datasets.sources import split_orders
from cartonist.evaluation.statistics import Estimate, bootstrap, saving
from cartonist.problem import Carton, InputError, Order, PackedCarton, Plan
from cartonist.solvers.base import Clock
from cartonist.solvers.packer import Terms
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.workers import PortableSolver, Workers, pack_across

SEARCH_SAMPLE = 3000
WORK_PER_SECOND = 7e5
"""Search work per second of the whole budget. It takes about a third of that second, and the clock stops it at half."""
FIRST_GUARDS = 15
REPAIRS = 4
CURVE_POINTS = 6
CURVE_SHARE = 0.15
"""Held-out orders are packed until they run out, or only this share of the budget is left for the curve."""


@dataclass(frozen=True, kw_only=True)
class Brief:
    """Keep `kept`, add `add` sizes from `sizes`, and then drop `drop` of those kept."""

    sizes: Sizes
    add: int
    kept: Sequence[Carton] = ()
    drop: int = 0
    solver: SolverSpec
    terms: Terms
    """Its cartons are today's, for the orders that have none of their own."""
    seconds: float
    held_out_share: float
    workers: Workers


class Figures(NamedTuple):
    volume: float
    fill: float
    cartons: float


@dataclass(frozen=True)
class Advice:
    cartons: list[Carton]
    shippable: int
    held_out: int
    today: Figures
    suggested: Figures
    volume_saved: Estimate
    cost_saved: Estimate | None
    shares: dict[str, float]
    """The percentage of held-out orders that use each size."""
    curve: list[tuple[int, Estimate]]
    """Mean fill by the number of sizes, on the first `curve_orders` held-out orders."""
    curve_orders: int
    curve_today: float


class Advisor:
    def __init__(self, brief: Brief, progress: Callable[[str, int, int], None] = lambda *_: None) -> None:
        self.brief, self._progress = brief, progress
        self._packer, self._quick = (
            PortableSolver(brief.solver).packer(),
            PortableSolver(SolverSpec("best-fit")).packer(),
        )
        self._clock = Clock(brief.seconds)

    def advise(self, orders: Sequence[Order]) -> Advice:
        brief = self.brief
        self._packer.check(orders, brief.terms)
        parcels = {
            id(order): _parcels(order, plan, brief.terms)
            for order in orders
            if not (plan := self._any_plan(order, brief.terms, "Packing with today's cartons")).unpacked
        }
        shippable = [order for order in orders if id(order) in parcels]
        if len(shippable) < len(orders):
            left_out = len(orders) - len(shippable)
            logging.getLogger("cartonist").warning("Orders that do not ship today, and are left out: %s.", left_out)
        if len({order.id for order in shippable}) < 2:
            raise InputError("at least two orders must ship in today's cartons, so that some can be held out")
        searched, held_out = split_orders(shippable, brief.held_out_share)
        sample = [parcel for order in searched[:SEARCH_SAMPLE] for parcel in parcels[id(order)]]
        extremes = _extremes([parcel for own in parcels.values() for parcel in own])
        search_clock = Clock(min(brief.seconds / 2, self._clock.left()))
        search = CatalogueSearch(
            sample,
            extremes,
            brief.kept,
            brief.sizes,
            brief.terms.rules,
            brief.terms.seed,
            search_clock,
            partial(self._show, "Searching"),
        )
        steps = self._grow(search)
        for _ in range(REPAIRS):
            if not (stranded := self._stranded(shippable, search.cartons)):
                break
            search_clock.extend(brief.seconds / 20)
            search.guard([parcel for order in stranded[:100] for parcel in parcels[id(order)]])
            search.refine(WORK_PER_SECOND * brief.seconds / 15)
        else:
            _refuse_if_any(self._stranded(shippable, search.cartons))
        if search_clock.rang:
            logging.getLogger("cartonist").info("The clock ended the search, so another run may suggest other sizes.")
        cartons = sorted(search.cartons, key=lambda carton: carton.volume)
        return self._measure(cartons, [step for step in steps if len(step) < len(cartons)], held_out, len(shippable))

    def _grow(self, search: CatalogueSearch) -> list[list[Carton]]:
        """Build the catalogue, and return it as it stood at each size."""
        brief, steps = self.brief, [search.cartons]
        work = WORK_PER_SECOND * brief.seconds
        for _ in range(brief.add):
            search.add(0.15 * work / brief.add)
            search.refine(0.3 * work / brief.add)
            steps.append(search.cartons)
        if not search.cartons:
            raise InputError("no size is within the limits given")
        for _ in range(brief.drop):
            search.drop_one_kept()
        search.refine(0.55 * work)
        return [step for step in steps if step]

    def _show(self, text: str) -> None:
        self._progress(text, int(self.brief.seconds - self._clock.left()), int(self.brief.seconds))

    def _any_plan(self, order: Order, terms: Terms, doing: str) -> Plan:
        """A complete plan if there is one to be found: best fit's, or failing that the real solver's."""
        self._show(doing)
        plan = self._quick.pack(order, terms)
        return self._packer.pack(order, terms) if any(left.reason == "no_room" for left in plan.unpacked) else plan

    def _stranded(self, orders: Sequence[Order], cartons: list[Carton]) -> list[Order]:
        terms = replace(self.brief.terms, cartons=cartons)
        return [o for o in orders if self._any_plan(replace(o, cartons=None), terms, "Checking every order").unpacked]

    def _plans(self, orders: Sequence[Order], cartons: list[Carton] | None) -> list[Plan]:
        """With the real solver, in the given cartons or today's."""
        brief, plans = self.brief, []
        terms = brief.terms if cartons is None else replace(brief.terms, cartons=cartons)
        orders = [order if cartons is None else replace(order, cartons=None) for order in orders]
        packed: Iterator[Plan] = pack_across(orders, brief.solver, terms, brief.workers)
        for order, plan in zip(orders, packed, strict=True):
            self._show("Measuring on held-out orders")
            plans.append(self._quick.pack(order, terms) if plan.unpacked else plan)
        return plans

    def _measure(
        self, cartons: list[Carton], steps: list[list[Carton]], held_out: list[Order], shippable: int
    ) -> Advice:
        before: list[Plan] = []
        after: list[Plan] = []
        started = time.perf_counter()
        while len(before) < len(held_out) and (not before or self._clock.left() > CURVE_SHARE * self.brief.seconds):
            more = held_out[len(before) : len(before) + min(200, max(25, len(before)))]
            before += self._plans(more, None)
            after += self._plans(more, cartons)
        seconds_per_plan = (time.perf_counter() - started) / (2 * len(before))
        few = min(len(before), 500, max(25, int(self._clock.left() / (CURVE_POINTS * seconds_per_plan))))
        pairs = [pair for pair in zip(before, after, strict=True) if not (pair[0].unpacked or pair[1].unpacked)]
        if not pairs:
            raise InputError("the solver packed none of the held-out orders in time; raise --time-limit")
        chosen = sorted({round(place) for place in np.linspace(0, len(steps) - 1, CURVE_POINTS - 1)}) if steps else []
        curve = {len(steps[place]): self._plans(held_out[:few], steps[place]) for place in chosen} | {
            len(cartons): after
        }
        used = Counter(name for _, plan in pairs for name in {carton.name for carton in plan.cartons})
        by_cost = cartons[0].cost is not None or self.brief.terms.rules.handling_cost > 0
        return Advice(
            cartons=cartons,
            shippable=shippable,
            held_out=len(pairs),
            today=_figures([plan for plan, _ in pairs]),
            suggested=_figures([plan for _, plan in pairs]),
            volume_saved=saving(np.array([(old.volume, new.volume) for old, new in pairs], float)),
            cost_saved=saving(np.array([(old.cost, new.cost) for old, new in pairs], float)) if by_cost else None,
            shares={carton.name: 100 * used[carton.name] / len(pairs) for carton in cartons},
            curve=[(size, bootstrap(np.array([100 * p.fill_rate for p in own[:few]]))) for size, own in curve.items()],
            curve_orders=few,
            curve_today=_figures(before[:few]).fill,
        )


def _figures(plans: Sequence[Plan]) -> Figures:
    fill, cartons = np.mean([(100 * plan.fill_rate, len(plan.cartons)) for plan in plans], axis=0).tolist()
    return Figures(sum(plan.volume for plan in plans), fill, cartons)


def _refuse_if_any(stranded: Sequence[Order]) -> None:
    if stranded:
        names = ", ".join(repr(order.id) for order in stranded[:5])
        raise InputError(
            f"found no such catalogue that ships every order that ships today: {len(stranded):,} would not, such as "
            f"{names}. Allow more sizes or looser limits, or leave those orders out."
        )


def _parcels(order: Order, plan: Plan, terms: Terms) -> list[Order]:
    """An order in parts of at most two of today's cartons, which is what the search can price.

    Under a cap, each part must fit as few cartons as it does now.
    """
    cap = order.max_cartons or terms.max_cartons
    if len(plan.cartons) <= 2:
        return [replace(order, cartons=None, max_cartons=cap)]
    items = {item.sku: item for item in order.items}

    def part(cartons: Sequence[PackedCarton]) -> Order:
        units = Counter(unit.sku for carton in cartons for unit in carton.items)
        own = [replace(items[sku], quantity=count) for sku, count in units.items()]
        return Order(order.id, own, max_cartons=cap and len(cartons))

    return [part(plan.cartons[first : first + 2]) for first in range(0, len(plan.cartons), 2)]


def _extremes(parcels: Sequence[Order]) -> list[Order]:
    """The bulkiest and heaviest parcels, and those with the longest sides: the likeliest not to fit."""
    measures = np.array(
        [
            (
                parcel.volume,
                sum(item.weight * item.quantity for item in parcel.items),
                *np.max([sorted((item.length, item.width, item.height)) for item in parcel.items], axis=0),
            )
            for parcel in parcels
        ]
    )
    return [parcels[index] for index in np.unique(np.argsort(-measures, axis=0, kind="stable")[:FIRST_GUARDS])]
