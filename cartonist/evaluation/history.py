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
from cartonist.problem.notices import keeping_warnings, log
from cartonist.solvers.running.api import over_shop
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

    shop: Shop
    options: ReadOptions
    scenario: Scenario
    history: ReadOrders
    warnings: Sequence[str] = ()
    """What was doubted when its files were read."""

    @property
    def name(self) -> str:
        return self.scenario.name


class Year(NamedTuple):
    """How many orders a year has. `period` is that of the history, if the count comes from its dates."""

    orders: float
    period: Period | None = None
    date_header: str | None = None


class ScenarioReader:
    """`terms` has the seed and the time limit. Shop files that read the history alike share one reading of it."""

    def __init__(self, orders: Path, options_of: Callable[[Shop], ReadOptions], terms: Terms, skip_bad: bool) -> None:
        self._orders, self._options_of, self._terms, self._skip_bad = orders, options_of, terms, skip_bad
        self._histories: dict[str, ReadOrders] = {}

    def read_all(self, shop_files: Sequence[Path]) -> list[ShopScenario]:
        scenarios: list[ShopScenario] = []
        said_before: set[str] = set()
        for path in shop_files:
            warnings: list[str] = []
            with keeping_warnings(warnings.append, is_logged=lambda text: text not in said_before):
                scenarios.append(replace(self._scenario(path), warnings=warnings))
            said_before.update(warnings)
        return scenarios

    def _scenario(self, path: Path) -> ShopScenario:
        shop, report = read_shop(path), ReadReport()
        settings, options = shop.settings, self._options_of(shop)
        cartons, rates = load_cartons(settings.path_of("cartons"), options, report), shop.rates_in(options)
        if settings.path_of("cartons") is None:
            log.warning("%s names no cartons, so it has the 15 built-in sizes.", path)
        warn_of_handling_cost(cartons, shop.rules, rates, options.unit)
        way_of_reading = settings.model_dump_json(include={"orders", "products", "unit", "weight_unit"})
        if way_of_reading not in self._histories:
            if self._histories and str(self._orders) == "-":
                raise InputError(f"{path} reads the orders in another way, so they must be in a file, and not piped")
            skip_bad, weights_matter = self._skip_bad or shop.skips_bad, do_weights_matter(cartons, rates, options)
            self._histories[way_of_reading] = _read(self._orders, shop, options, report, skip_bad, weights_matter)
        history = self._histories[way_of_reading]
        warn_of_doubts(list(history.orders.values()), cartons, history.report, rates)
        if any(order.cartons for order in history.orders.values()):
            log.warning("Some orders list cartons of their own, and keep those in every scenario.")
        terms = over_shop(replace(self._terms, cartons=cartons, rates=rates), shop)
        return ShopScenario(shop, options, Scenario(path.stem, terms, options.unit, settings.void_fill_cost), history)


def _read(
    path: Path, shop: Shop, options: ReadOptions, report: ReadReport, skip_bad: bool, weights_matter: bool
) -> ReadOrders:
    file = OrderFile(path, options, report, shop.settings.path_of("products"))
    keyed, seen = {}, Counter[str]()
    for order in file.read(skip_bad, weights_matter):
        keyed[order.id, seen[order.id]] = order
        seen[order.id] += 1
    faults: dict[str, str] = {}
    for order_id, message in file.skipped:
        faults.setdefault(order_id or f"(no id) {message}", message)
    return ReadOrders(keyed, faults, report)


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
            orders = len(history.orders) + len(history.faults) - period.strays
            return Year(orders * DAYS_A_YEAR / period.days, period, reading.date_header)
        except InputError as error:
            cause = f"{shown(reading.date_header)} does not show how long the history is, since {error};"
    log.warning("%s: there are no figures for a year: %s give --orders-per-year.", path, printable(cause))
    return None
