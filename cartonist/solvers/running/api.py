"""`cartonist.pack`, `cartonist.options` and `cartonist.pack_all`."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cartonist.formats.fields.schemas import ORDERS
from cartonist.formats.orders.from_objects import OrderReader
from cartonist.formats.plausibility.jobs import MOST_SKUS_NAMED, postage_warnings, weightless_warning
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shop.shop_file import Shop, ShopLike, as_shop
from cartonist.formats.tables.objects import key_of
from cartonist.problem import Carton, Item, Order, Plan, Rates, Rules
from cartonist.problem.errors import printable, shown
from cartonist.problem.notices import log
from cartonist.problem.rules import NO_RULES, Objective
from cartonist.solvers.registry import DEFAULT_SOLVER, SolverSpec
from cartonist.solvers.running.jobs import pack_across
from cartonist.solvers.running.options import Option, check_has_rates, ranked_options, services_left
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers

UNNAMED = "order"
"""The id of an order that is given none."""
OrderLike = Order | Sequence[Item] | Mapping[str, Any]


def pack(
    order: OrderLike,
    cartons: Sequence[Carton] | None = None,
    *,
    solver: str | os.PathLike[str] = DEFAULT_SOLVER,
    settings: Mapping[str, Any] | None = None,
    max_cartons: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    rules: Rules = NO_RULES,
    objective: Objective | None = None,
    rates: Rates | None = None,
    services: Sequence[str] | None = None,
    shop: ShopLike | None = None,
) -> Plan:
    """Choose cartons for one order, and return a validated plan.

    `order` is an `Order`, a list of `Item`s, or a dict shaped like a line of a JSON Lines order file. An order's own
    cartons and cap win over `cartons` and `max_cartons`; with no cartons at all, the built-in ones (in mm) are used.
    `solver` is a name or an exported policy's path, and `settings` are that solver's. `time_limit` is in seconds.
    `objective` is `two-cartons` or, with `rates` from `read_rates`, `cost`, unless it or the order says otherwise.
    `services` names those of the rates that are allowed.
    `shop` supplies what is not given here, and its products or else its fallback size give sizes to a dict's SKUs.
    It is a shop file or, to read that only once, what `read_shop` gave.

    Bad input raises `InputError`. An item that fits no carton does not: the plan lists it as unpacked.
    """
    saved = as_shop(shop)
    terms = over_shop(Terms(cartons, max_cartons, time_limit, seed, rules, objective, rates), saved)
    packer = packer_for(SolverSpec.parse(solver, settings))
    return packer.pack(_checked_order(order, saved, terms), terms.allowing(services))


def options(
    order: OrderLike,
    cartons: Sequence[Carton] | None = None,
    *,
    solver: str | os.PathLike[str] = DEFAULT_SOLVER,
    settings: Mapping[str, Any] | None = None,
    max_cartons: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    rules: Rules = NO_RULES,
    objective: Objective | None = None,
    rates: Rates | None = None,
    services: Sequence[str] | None = None,
    shop: ShopLike | None = None,
) -> list[Option]:
    """The best plan and its price for each service that can take the whole order, cheapest first.

    The arguments are those of `pack`, and must give rates. `time_limit` holds for each service. A dict may have
    the key `services`, as a request to the HTTP service may. Any key that is not used gets a warning.
    """
    if isinstance(order, Mapping) and "services" in order:
        services = order["services"] if services is None else services
        order = {key: value for key, value in order.items() if key != "services"}
    saved = as_shop(shop)
    terms = over_shop(Terms(cartons, max_cartons, time_limit, seed, rules, objective, rates), saved)
    check_has_rates(terms)
    packer = packer_for(SolverSpec.parse(solver, settings))
    given = _checked_order(order, saved, terms, warns_of_keys=True)
    allowed = terms.allowing(services)
    first = packer.pack(given, allowed)
    for left in first.unpacked:
        log.warning("No service takes %s × %s: %s.", left.quantity, shown(left.sku), left.reason)
    others = [packer.pack(given, terms.allowing([name])) for name in services_left(given, allowed, first)]
    return ranked_options([first, *others])


def pack_all(
    orders: Iterable[OrderLike],
    cartons: Sequence[Carton] | None = None,
    *,
    solver: str | os.PathLike[str] = DEFAULT_SOLVER,
    settings: Mapping[str, Any] | None = None,
    max_cartons: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    rules: Rules = NO_RULES,
    objective: Objective | None = None,
    rates: Rates | None = None,
    jobs: int = 1,
    shop: ShopLike | None = None,
) -> Iterator[Plan]:
    """Yield what `pack` gives for each order, in order.

    `jobs` is the number of processes, or 0 for one per core. Where the rates find zones by address, an order that none
    covers does not stop the others: its plan lists every item as unpacked, for the reason `no_zone`.
    """
    saved = as_shop(shop)
    terms = over_shop(Terms(cartons, max_cartons, time_limit, seed, rules, objective, rates), saved)

    def listed() -> Iterator[Order]:
        named: set[str] = set()
        for given in orders:
            order = _as_order(given, saved)
            if terms.rates and not terms.rates.zone_map.areas:
                terms.check_zone(order)
            is_watched = terms.rates is not None and len(named) < MOST_SKUS_NAMED
            skus = [item.sku for item in order.items if not (item.weight or item.sku in named)] if is_watched else []
            if skus:
                named.update(skus)
                log.warning("%s.", printable(weightless_warning(skus, has_rates=True)))
            yield order

    return pack_across(listed(), SolverSpec.parse(solver, settings), terms, Workers(jobs))


def over_shop(terms: Terms, shop: Shop) -> Terms:
    """The terms, and the shop's where they say nothing."""
    saved = shop.settings
    return replace(
        terms,
        cartons=shop.cartons if terms.cartons is None else terms.cartons,
        max_cartons=terms.max_cartons or saved.max_cartons,
        rules=shop.rules if terms.rules is NO_RULES else terms.rules,
        objective=terms.objective or saved.objective,
        rates=terms.rates or shop.rates,
    )


def _checked_order(order: OrderLike, shop: Shop, terms: Terms, warns_of_keys: bool = False) -> Order:
    given = _as_order(order, shop, warns_of_keys)
    terms.check_zone(given)
    for warning in postage_warnings(given, terms.rates):
        log.warning("%s.", printable(warning))
    return given


def _as_order(order: OrderLike, shop: Shop, warns_of_keys: bool = False) -> Order:
    if isinstance(order, Order):
        return order
    if not isinstance(order, Mapping):
        return Order(UNNAMED, order)
    reading, keys = shop.options(), dict(order)
    if "order" not in keys and key_of(keys, ORDERS, reading) is None:
        keys["order"] = UNNAMED
    reader = OrderReader(reading, ReadReport(), shop.products, "the order", fallback=shop.fallback_in(reading))
    given = reader.order(keys)
    if warns_of_keys:
        reader.tell()
    return given
