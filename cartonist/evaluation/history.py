"""An order history as the shop files of a simulation read it, and how many orders a year it stands for."""

import hashlib
import heapq
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from cartonist.evaluation.replay import Scenario
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.columns.dates import Period, period_of
from cartonist.formats.orders.order_file import OrderFile
from cartonist.formats.plausibility.jobs import warn_of_doubts, warn_of_handling_cost
from cartonist.formats.plausibility.physics import do_weights_matter
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shop.shop_file import Shop, read_shop
from cartonist.problem import InputError, Order
from cartonist.problem.errors import printable, shown
from cartonist.problem.notices import log
from cartonist.solvers.running.terms import Terms

DAYS_A_YEAR = 365
FEWEST_DAYS = 7
"""A shorter history lacks some days of the week, and says too little about a year."""

OrderKey = tuple[str, int]
"""An order's id, and how many orders had that id before it. A file of JSON orders may repeat one."""


class ReadOrders(NamedTuple):
    """`faults` has the cause for each order that was passed over since it has a bad row, by its id."""

    orders: dict[OrderKey, Order]
    faults: dict[str, str]
    report: ReadReport


@dataclass(frozen=True)
class ShopScenario:
    """A shop file as a scenario, with the history as that file reads it."""

    path: Path
    shop: Shop
    options: ReadOptions
    scenario: Scenario
    history: ReadOrders

    @property
    def name(self) -> str:
        return self.scenario.name


class Year(NamedTuple):
    """How many orders a year has. `period` is that of the history, if the count comes from its dates."""

    orders: float
    period: Period | None = None
    date_header: str | None = None


def read_scenarios(
    orders: Path, shop_files: Sequence[Path], options_of: Callable[[Shop], ReadOptions], terms: Terms, skip_bad: bool
) -> list[ShopScenario]:
    """`terms` has the seed and the time limit. Shop files that read the history alike share one reading of it."""
    shops = [read_shop(path) for path in shop_files]
    readings: dict[str, ReadOrders] = {}
    scenarios = []
    for path, shop in zip(shop_files, shops, strict=True):
        settings, options, report = shop.settings, options_of(shop), ReadReport()
        cartons, rates = load_cartons(settings.path_of("cartons"), options, report), shop.rates_in(options)
        if settings.path_of("cartons") is None:
            log.warning("%s names no cartons, so it has the 15 built-in sizes.", path)
        warn_of_handling_cost(cartons, shop.rules, rates, options.unit)
        weights_matter = do_weights_matter(cartons, rates, options)
        way_of_reading = settings.model_dump_json(include={"orders", "products", "unit", "weight_unit"})
        if way_of_reading not in readings:
            if readings and str(orders) == "-":
                raise InputError(f"{path} reads the orders in another way, so they must be in a file, and not piped")
            readings[way_of_reading] = _read(orders, shop, options, report, skip_bad or shop.skips_bad, weights_matter)
        history = readings[way_of_reading]
        warn_of_doubts(list(history.orders.values()), cartons, history.report, rates)
        choices = {"max_cartons": settings.max_cartons, "objective": settings.objective}
        shop_terms = replace(terms, cartons=cartons, rates=rates, rules=shop.rules, **choices)  # type: ignore[arg-type]
        scenario = Scenario(path.stem, shop_terms, options.unit, settings.void_fill_cost)
        scenarios.append(ShopScenario(path, shop, options, scenario, history))
    return scenarios


def _read(
    path: Path, shop: Shop, options: ReadOptions, report: ReadReport, skip_bad: bool, weights_matter: bool
) -> ReadOrders:
    file = OrderFile(path, options, report, shop.settings.path_of("products"))
    keyed, seen = {}, Counter[str]()
    for order in file.read(skip_bad, weights_matter):
        keyed[order.id, seen[order.id]] = order
        seen[order.id] += 1
    faults = {fault.order or f"(no id) {fault.message}": fault.message for fault in reversed(file.skipped)}
    return ReadOrders(keyed, dict(reversed(faults.items())), report)


def sample_of(keys: Sequence[OrderKey], count: int, seed: int) -> list[OrderKey]:
    """That many of the orders, in their sequence. The draw depends only on the seed and on their ids."""
    if len(keys) <= count:
        return list(keys)

    def lot(key: OrderKey) -> bytes:
        return hashlib.blake2b(f"{seed} {key[1]} {key[0]}".encode(), digest_size=8).digest()

    drawn = set(heapq.nsmallest(count, keys, key=lot))
    return [key for key in keys if key in drawn]


def year_of(path: Path, history: ReadOrders, date_column: str | None) -> Year | None:
    """From the history's dates. None, with a warning, if they do not show how long it is."""
    reading = next((reading for reading in history.report.readings_of(path) if reading.date_header), None)
    if reading is None:
        if date_column:
            raise InputError(f"--date-column: {path} has no column {shown(date_column)}")
        cause = "no column of dates was found; name one with --date-column, or"
    else:
        try:
            period = period_of(reading.dates)
            if period.days < FEWEST_DAYS:
                raise InputError(f"its dates span less than {FEWEST_DAYS} days")
            orders = len(history.orders) + len(history.faults)
            return Year(orders * DAYS_A_YEAR / period.days, period, reading.date_header)
        except InputError as error:
            cause = f"{shown(reading.date_header)} does not show how long the history is, since {error};"
    log.warning("%s: there are no figures for a year: %s give --orders-per-year.", path, printable(cause))
    return None
