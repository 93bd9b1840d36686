"""Warnings about orders that were read without a fault, but look wrong beside their cartons."""

import re
import statistics
from collections.abc import Sequence

from cartonist.formats.plausibility.physics import length_doubt, other_lengths
from cartonist.formats.plausibility.tariffs import is_outside_every_zone, warn_of_rates
from cartonist.formats.reading.doubts import Doubt
from cartonist.formats.reading.report import ReadReport
from cartonist.problem import Carton, InputError, Order, Rates, Rules
from cartonist.problem.errors import listed, printable, shown
from cartonist.problem.names import name_key
from cartonist.problem.notices import log
from cartonist.problem.order import checked_catalogue, mass_of
from cartonist.problem.packaging_kinds import KINDS
from cartonist.problem.units import MILLIMETRES

SAMPLE = 2000
MOST_SKUS_NAMED = 20
NEGLIGIBLE = 0.01
TINY = 0.15
"""Goods look mismeasured if nine in ten are shorter than this share of the shortest carton."""


def warn_of_doubts(
    orders: Sequence[Order], catalogue: Sequence[Carton], report: ReadReport, rates: Rates | None = None
) -> None:
    if rates:
        warn_of_rates(orders, catalogue, rates)
    _warn_of_missing_weights(orders, catalogue, rates)
    _warn_of_mixed_weights(orders, catalogue)
    _doubt_scale(orders, catalogue, report)
    _doubt_values(orders, catalogue, report)
    _warn_of_unknown_packaging(orders, catalogue)


def _doubt_values(orders: Sequence[Order], catalogue: Sequence[Carton], report: ReadReport) -> None:
    catalogues = {id(own): own for order in orders for own in [order.cartons or catalogue]}
    if all(carton.max_value is None for own in catalogues.values() for carton in own):
        return
    for reading in report.readings:
        if reading.unread_value:
            cause = f"{reading.unread_value} is no amount, but cartons with a max_value need each item's value"
            raise InputError(f"{reading.where}: {cause}")
    if not any(item.value for order in orders for item in order.items):
        log.warning(
            "Some cartons have a max_value, but no item has a value. Name its column with --columns value=HEADER."
        )


def _warn_of_unknown_packaging(orders: Sequence[Order], catalogue: Sequence[Carton]) -> None:
    unknown: dict[str, str] = {}
    for order in orders:
        for item in order.items:
            if item.only_in:
                known = {*KINDS, *(name_key(carton.name) for carton in order.cartons or catalogue)}
                unknown |= {name: item.sku for name in item.only_in.split("|") if name_key(name) not in known}
    for name, sku in list(unknown.items())[:5]:
        hint = " Put | between several." if re.search("[,;/]", name) else ""
        log.warning("The only_in of %s has %s, which is no carton's kind or name.%s", shown(sku), shown(name), hint)


def _warn_of_missing_weights(orders: Sequence[Order], catalogue: Sequence[Carton], rates: Rates | None) -> None:
    limited: dict[int, bool] = {}
    weightless: dict[str, None] = {}
    for order in orders:
        cartons = order.cartons or catalogue
        if id(cartons) not in limited:
            limited[id(cartons)] = bool(rates) or any(carton.max_weight is not None for carton in cartons)
        if limited[id(cartons)] or any(item.max_load is not None for item in order.items):
            weightless.update((item.sku, None) for item in order.items if not item.weight)
    if weightless:
        log.warning("%s.", printable(weightless_warning(list(weightless), has_rates=bool(rates))))


def weightless_warning(skus: Sequence[str], has_rates: bool) -> str:
    cause = "Postage goes by weight" if has_rates else "There are weight limits"
    return f"{cause}, but SKUs without a weight count as 0: {listed(skus, MOST_SKUS_NAMED)}"


def postage_warnings(order: Order, rates: Rates | None) -> list[str]:
    """For one order, where no file is read that could warn of all."""
    if not rates:
        return []
    skus = [item.sku for item in order.items if not item.weight]
    warnings = [weightless_warning(skus, has_rates=True)] if skus else []
    if order.zone is None and rates.zone_map.lacks_postcode(order.country, order.postcode):
        warnings.append("The postcode is missing or malformed, so the zone is that of the whole country")
    if is_outside_every_zone(order, rates):
        warnings.append("The order is in no zone of the rates, so it gets only the prices that hold everywhere")
    return warnings


def _warn_of_mixed_weights(orders: Sequence[Order], catalogue: Sequence[Carton]) -> None:
    by_volume = [order for order in orders if mass_of(order.items) == "volume"]
    mixed = [order for order in by_volume if any(item.weight for item in order.items)]
    if mixed := [order for order in mixed if checked_catalogue(order.cartons or catalogue).has_pallets]:
        log.warning(
            "Orders in which some units have no weight: %s, such as %s. Their piles are balanced as if every unit "
            "weighed in proportion to its volume, so they may not stand. Give every unit a weight.",
            len(mixed),
            shown(mixed[0].id),
        )


def _doubt_scale(orders: Sequence[Order], catalogue: Sequence[Carton], report: ReadReport) -> None:
    """Goods that are all tiny or too long beside the cartons are likely in another unit."""
    tiny = huge = 0
    lengths = []
    for order in orders[:: len(orders) // SAMPLE + 1]:
        cartons = [max(carton.length, carton.width, carton.height) for carton in order.cartons or catalogue]
        own = [max(item.length, item.width, item.height) for item in order.items if not item.loose]
        tiny += sum(length < TINY * min(cartons) for length in own)
        huge += sum(length > max(cartons) for length in own)
        lengths += own
    if not lengths or (tiny < 0.9 * len(lengths) and huge <= 0.5 * len(lengths)):
        return
    cause = f"most items are {'tiny beside the smallest carton' if tiny > huge else 'longer than every carton'}"
    goods = report.source_of("length", ("orders", "products"))
    if goods is None:
        return
    others = other_lengths(goods, statistics.median(lengths) * float(MILLIMETRES[goods.options.unit]))
    if others := [units for units in others if (units.length_factor > 1) == (tiny > huge)]:
        goods.warn_or_stop([length_doubt(goods, cause, others)])
    elif goods.is_bare("length"):
        remedy = f"bare lengths were read as {goods.options.bare_unit('length')}, so name any other unit in the headers"
        goods.warn_or_stop([Doubt(goods.where, goods.columns["length"].header, cause, remedy)])
    else:
        log.warning("%s: %s.", goods.where, cause)


def warn_of_handling_cost(catalogue: Sequence[Carton], rules: Rules, rates: Rates | None, unit: str) -> None:
    """Without money in the catalogue or rates, it is a volume, which whoever gives `5` seldom means."""
    if rates or not rules.handling_cost:
        return
    least = min(carton.volume if carton.cost is None else carton.cost for carton in catalogue)
    if rules.handling_cost < NEGLIGIBLE * least:
        meaning = f"is a volume in {unit}³, since the cartons have no costs, and " * (catalogue[0].cost is None)
        log.warning(
            "The handling cost of %g %sis too small to matter: the cheapest carton costs %s. For fewer cartons, give "
            "--objective fewest, or --rates.",
            rules.handling_cost,
            meaning,
            f"{least:,.10g}",
        )
