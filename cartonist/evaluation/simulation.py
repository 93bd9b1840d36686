"""A history replayed under several shop files, beside what was really shipped."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from cartonist.evaluation.comparison import SHIPPED
from cartonist.evaluation.config import Entry
from cartonist.evaluation.history import OrderKey, ShopScenario, Year, sample_of
from cartonist.evaluation.replay import COST_PARTS, Outcome, Scenario, parcel_figures, replay
from cartonist.evaluation.savings import Savings, Totals
from cartonist.evaluation.shipments import ShippedOrder, parcels_by_order, shipped_order
from cartonist.formats.fields.schemas import PAID_SHIPMENTS
from cartonist.formats.shipments import Shipment
from cartonist.problem import Carton, InputError, Order
from cartonist.problem.errors import printable
from cartonist.problem.notices import Progress
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers

NO_RECORD = "the record of shipments has no known carton for it"


class LeftOut(NamedTuple):
    """`side` is the scenario that cannot ship the order, or empty if the order is left out of all."""

    order: str
    side: str
    reason: str


class Record(NamedTuple):
    """What the record of shipments shows of the replayed orders, beside their outcomes."""

    path: Path
    overfilled_orders: int
    repeating_orders: list[str]
    """Those with the same carton more than once, which may be a row that was exported twice."""
    paid_orders: int
    """Those whose postage is on record. The next two are their totals: as paid, and by the first scenario's rates."""
    paid: float
    by_rates: float
    furthest_off: str | None
    """The order in which those two differ most."""


@dataclass(frozen=True)
class Simulation:
    """`outcomes` has the baseline first, and then the other scenarios. Each has one for each of the `replayed` orders.

    Those were drawn from a `population` of orders, which are all that could be read and, with a `record`, are in it.
    """

    title: str
    scenarios: Sequence[ShopScenario]
    solver: Entry
    replayed: Sequence[Order]
    population: int
    outcomes: Mapping[str, Sequence[Outcome]]
    priced_parts: Mapping[str, set[str]]
    passed_over: Sequence[LeftOut]
    record: Record | None
    year: Year | None

    @property
    def baseline(self) -> str:
        return next(iter(self.outcomes))

    @property
    def is_sampled(self) -> bool:
        return len(self.replayed) < self.population

    @cached_property
    def compared_parts(self) -> list[str]:
        """A cost that some side has no price for would look like a saving there, so it is compared nowhere."""
        return [part for part in COST_PARTS if all(part in parts for parts in self.priced_parts.values())]

    @property
    def uncompared_parts(self) -> dict[str, list[str]]:
        """The costs that only some sides have prices for, each with the sides that have none."""
        return {
            part: [name for name, parts in self.priced_parts.items() if part not in parts]
            for part in COST_PARTS
            if part not in self.compared_parts and any(part in parts for parts in self.priced_parts.values())
        }

    @property
    def compared_figures(self) -> list[str]:
        """Money or, if there are no prices, volume."""
        return self.compared_parts or ["litres"]

    @cached_property
    def savings(self) -> dict[str, Savings]:
        """Of each scenario over the baseline."""
        before, figures = self.outcomes[self.baseline], self.compared_figures
        return {name: Savings(before, after, figures) for name, after in self.outcomes.items() if name != self.baseline}

    @cached_property
    def totals(self) -> dict[str, Totals]:
        """Over the orders that each side ships."""
        return {name: Totals(outcomes) for name, outcomes in self.outcomes.items()}

    @property
    def left_out(self) -> Iterator[LeftOut]:
        yield from self.passed_over
        for name, outcomes in self.outcomes.items():
            for order, outcome in zip(self.replayed, outcomes, strict=True):
                if outcome.fault:
                    yield LeftOut(order.id, name, outcome.fault)


def simulate(
    orders: Path,
    scenarios: Sequence[ShopScenario],
    shipped: Path | None,
    year: Year | None,
    sample_size: int,
    solver: Entry,
    workers: Workers,
    folder: Path,
    progress: Progress,
) -> Simulation:
    """The first scenario says which orders there are, and prices what was shipped. The journal goes into `folder`."""
    first = scenarios[0]
    history, passed_over = first.history.orders, list(_unread_orders(orders, first))
    parcels = _recorded_parcels(shipped, scenarios) if shipped else {}
    population = [key for key in history if not shipped or key[0] in parcels]
    passed_over += [LeftOut(order_id, "", NO_RECORD) for order_id, _ in history if shipped and order_id not in parcels]
    keys = sample_of(population, sample_size, first.scenario.terms.seed)
    replayed = [history[key] for key in keys]
    for each in scenarios:  # a solver that cannot do the last is refused before the first is packed
        packer_for(solver.spec).check(list(_orders_at(keys, each).values()), each.scenario.terms)

    outcomes, record = {}, None
    if shipped:
        as_shipped = [shipped_order(order, parcels[order.id], first.scenario.terms) for order in replayed]
        outcomes[SHIPPED] = [_shipped_outcome(first.scenario, each) for each in as_shipped]
        record = _record_of(shipped, as_shipped)
    for number, each in enumerate(scenarios):

        def show(_: str, done: int, __: int, number: int = number) -> None:
            progress(printable(scenarios[number].name), number * len(keys) + done, len(scenarios) * len(keys))

        outcomes[each.name] = _replay(each, keys, solver, workers, folder, show)
    simulation = Simulation(
        title=orders.name,
        scenarios=scenarios,
        solver=solver,
        replayed=replayed,
        population=len(population),
        outcomes=outcomes,
        priced_parts=_priced_parts([each.scenario for each in scenarios], replayed),
        passed_over=passed_over,
        record=record,
        year=year,
    )
    if not simulation.totals[simulation.baseline].orders:
        example = f"such as {replayed[0].id!r}: {outcomes[simulation.baseline][0].fault}"
        raise InputError(f"{simulation.baseline}: none of the orders can be shipped and priced, {example}")
    return simulation


def _priced_parts(scenarios: Sequence[Scenario], orders: Sequence[Order]) -> dict[str, set[str]]:
    """Where no scenario has carton costs and all have rates, packaging is the handling alone."""
    priced = {scenario.name: scenario.priced_parts(orders) for scenario in scenarios}
    is_only_handling = all(parts & {"postage", "packaging"} == {"postage"} for parts in priced.values())
    if is_only_handling and any(scenario.terms.rules.handling_cost for scenario in scenarios):
        return {name: parts | {"packaging"} for name, parts in priced.items()}
    return priced


def _unread_orders(path: Path, first: ShopScenario) -> Iterator[LeftOut]:
    for order, message in first.history.faults.items():
        yield LeftOut(order, "", f"it has a bad row: {message}")
    for reading in first.history.report.readings_of(path):
        for order, reason in reading.closed_orders.items():
            yield LeftOut(order, "", f"it has nothing to ship ({reason})")


def _recorded_parcels(path: Path, scenarios: Sequence[ShopScenario]) -> dict[str, list[Shipment]]:
    """A carton is the first scenario's or, if that lacks it, the next one's that has it."""
    first = scenarios[0]
    orders = list(first.history.orders.values())
    if repeated := next((order_id for order_id, earlier in first.history.orders if earlier), None):
        raise InputError(f"{path}: cannot be matched with the orders, since two of them have the id {repeated!r}")
    cartons: dict[str, Carton] = {}
    for each in scenarios:
        if each.options.unit == first.options.unit and each.options.weight_unit == first.options.weight_unit:
            cartons = {carton.name: carton for carton in each.scenario.terms.cartons or ()} | cartons
    return parcels_by_order(path, first.options, first.history.report, orders, [*cartons.values()], PAID_SHIPMENTS)


def _shipped_outcome(scenario: Scenario, shipped: ShippedOrder) -> Outcome:
    if len(shipped.names) > shipped.order.units:
        return Outcome(fault="the record has more parcels for it than it has units")
    postage = shipped.paid if scenario.terms.rates and shipped.paid is not None else shipped.postage
    if postage is None:
        return Outcome(fault=f"no service of {scenario.name} takes the parcel that it shipped in")
    figures = parcel_figures(shipped.names, shipped.rooms, postage, scenario.terms.rules)
    return scenario.outcome(shipped.order, shipped.cost_before_postage + postage, figures)


def _record_of(path: Path, as_shipped: Sequence[ShippedOrder]) -> Record:
    both = [(each.paid, each.postage, each.order.id) for each in as_shipped if each.paid is not None and each.postage]
    return Record(
        path,
        overfilled_orders=sum(each.is_overfilled for each in as_shipped),
        repeating_orders=[each.order.id for each in as_shipped if len(set(each.names)) < len(each.names)],
        paid_orders=len(both),
        paid=sum(paid for paid, _, _ in both),
        by_rates=sum(billed for _, billed, _ in both),
        furthest_off=max(((abs(paid - billed), order) for paid, billed, order in both), default=(0, None))[1],
    )


def _orders_at(keys: Sequence[OrderKey], scenario: ShopScenario) -> dict[OrderKey, Order]:
    """Those that it could read. With another product table, that may not be all."""
    return {key: scenario.history.orders[key] for key in keys if key in scenario.history.orders}


def _replay(
    scenario: ShopScenario, keys: Sequence[OrderKey], solver: Entry, workers: Workers, folder: Path, progress: Progress
) -> list[Outcome]:
    orders = _orders_at(keys, scenario)
    outcomes = replay(scenario.scenario, list(orders.values()), solver, workers, progress, folder)
    by_key, faults = dict(zip(orders, outcomes, strict=True)), scenario.history.faults
    return [by_key.get(key) or Outcome(fault=faults.get(key[0], "it has nothing to ship")) for key in keys]
