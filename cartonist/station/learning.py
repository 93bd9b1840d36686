"""`calibrate` on the station's own record, in the background."""

import json
import threading
import time
from concurrent.futures import Future
from typing import Any

import sqlalchemy as sql

from cartonist.calibration.findings import Finding
from cartonist.calibration.learning import calibrate
from cartonist.calibration.report import Report
from cartonist.formats.products.corrected import corrected_table
from cartonist.formats.shipments import Shipment
from cartonist.problem import InputError, Item, Order
from cartonist.problem.packaging_kinds import SIDES
from cartonist.station import reports
from cartonist.station.rules.orders import OrderState
from cartonist.station.rules.record import evidence_of, packed_order
from cartonist.station.rules.shop import Shop
from cartonist.station.shop.files import options_for
from cartonist.station.shop.versions import LiveShop, ShopVersions
from cartonist.station.storage.database import DATABASE_ERRORS, cause_of, put_setting
from cartonist.station.storage.orders import Orders
from cartonist.station.storage.tables import json_text, settings

RESULT_SETTING = "learnt"


class Learner:
    """Runs one calibration at a time. The last result is kept in the database, for whoever opens the page next."""

    def __init__(self, orders: Orders, shops: ShopVersions) -> None:
        self._orders, self._shops = orders, shops
        self._running = threading.Lock()
        self._percent = 0
        self._error: str | None = None

    def start(self, since: float) -> Future[dict[str, Any]]:
        if not self._running.acquire(blocking=False):
            raise InputError("a calibration is running already")
        self._percent, self._error = 0, None
        result: Future[dict[str, Any]] = Future()
        result.set_running_or_notify_cancel()  # it goes on if its caller hangs up
        threading.Thread(target=self._run, args=(since, result), daemon=True).start()  # so that it holds up no shutdown
        return result

    def _run(self, since: float, result: Future[dict[str, Any]]) -> None:
        try:
            found = self._learn(since)
            kept = {name: value for name, value in found.items() if name != "table"}
            with self._orders.database.writing() as connection:
                put_setting(connection, RESULT_SETTING, json_text(kept))
        except Exception as error:
            is_told = isinstance(error, InputError)
            cause = cause_of(error) if isinstance(error, DATABASE_ERRORS) else type(error).__name__
            self._error = str(error) if is_told else f"the learning failed: {cause}"
            self._running.release()
            result.set_exception(error)
        else:
            self._percent = 100
            self._running.release()
            result.set_result(found)

    def status(self) -> dict[str, Any]:
        """Each of the result's `corrections` says whether the shop has it by now."""
        is_running = self._running.locked()
        rows = self._orders.database.rows(sql.select(settings.c.value).where(settings.c.name == RESULT_SETTING))
        result, known = json.loads(rows[0].value) if rows else None, self._shops.current().shop.corrections
        if result:
            result["accepted"] = [
                bool(one) and (known.get(one["sku"], {}) | {"sku": one["sku"]}).items() >= one.items()  # type: ignore[operator]
                for one in result["corrections"]
            ]
        return {"percent": self._percent, "is_running": is_running, "error": self._error, "result": result}

    def _learn(self, since: float) -> dict[str, Any]:
        live, options = self._shops.current(), self._shops.options
        orders: list[Order] = []
        shipped = {}
        for order in reports.packed_since(self._orders, since):
            if rows := _shipments_of(order, live.shop):
                orders.append(packed_order(order))
                shipped[orders[-1].id] = rows
        if not orders:
            raise InputError("no order was packed in this time, in a carton of the catalogue")
        # A SKU that is in no product table goes by its latest line.
        products = {item.sku: item.with_quantity(1) for order in orders for item in order.items} | live.shop.products
        found = calibrate(orders, shipped, products, live.shop.terms.rules, options.unit, progress=self._note)
        has_costs = all(row.carton.cost is not None for rows in shipped.values() for row in rows)
        report = Report(found, options.unit, options.weight_unit, has_costs)
        return {
            "time": time.time(),
            "summary": report.summary(),
            "headings": [*report.headings, "Evidence"],
            "findings": [[*report.cells(finding), report.evidence(finding)] for finding in found.findings],
            "corrections": [_correction_of(finding, live) for finding in found.findings],
            "table": product_table(self._shops, live, found.corrected) if live.table else None,
        }

    def _note(self, _: str, done: int, total: int) -> None:
        self._percent = 100 * done // total


def product_table(shops: ShopVersions, live: LiveShop, more: dict[str, Item]) -> str:
    """The shop's product table with its corrections, and with these on top."""
    if not (live.table and live.product_file):
        raise InputError("the shop has no product table; give it one on the page Shop, or the server --products")
    corrected = {item.sku: item for item in live.corrected} | more
    first = live.record.started_with.get("products", live.product_file.file)
    return corrected_table(live.table, corrected, options_for("products", first, shops.options))


def _shipments_of(order: OrderState, shop: Shop) -> list[Shipment]:
    """None of them, if some parcel went in packaging of no known size."""
    assert order.ordered, "a packed order has goods"
    catalogue, rows = shop.catalogue(order.ordered), []
    for attempt in (attempt for attempt in evidence_of(order) if not attempt.is_own_box):
        if not (carton := attempt.carton or catalogue.get(attempt.name)):
            return []
        rows.append(
            Shipment(
                carton,
                is_misfit=attempt.is_misfit,
                followed_plan=attempt.followed_plan,
                weight=attempt.weight,
                contents=attempt.contents,
            )
        )
    return rows


def _correction_of(finding: Finding, live: LiveShop) -> dict[str, Any] | None:
    """As `POST products` takes it. A SKU that the product table lacks needs its sides there too."""
    if not finding.is_changed:
        return None
    item = finding.corrected
    needs_sides = finding.size or (live.table and item.sku not in live.shop.products)
    names = [*(SIDES if needs_sides else ()), *(["weight"] if finding.weight else [])]
    return {"sku": item.sku, **{name: getattr(item, name) for name in names}}
