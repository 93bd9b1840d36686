"""The routes of the manager's figures, of the record's files, and of learning from that record."""

import asyncio
import time
from typing import Annotated

from fastapi import FastAPI, Query, Response

from cartonist.station import reports
from cartonist.station.routes.replies import API, Since, download, reply
from cartonist.station.rules.standing import WAITING
from cartonist.station.station import Station
from cartonist.station.storage.tables import orders

PLANS_WAIT_SECONDS, PLANS_POLL_SECONDS = 10, 0.1
"""Label rows wait this long for their load's plans. An order that still has none is listed as unpacked."""


def add_report_routes(app: FastAPI, station: Station) -> None:
    unit, weight_unit = station.options.unit, station.options.weight_unit

    @app.get(f"{API}/figures")
    def figures(since: Since = 0) -> Response:
        """How often plans were followed, fill, postage, the SKUs that misfit most, and the orders to look at."""
        return reply(reports.figures(station.database, station.shops.current().shop, since))

    @app.get(f"{API}/parcels.csv")
    def parcels(upload: Annotated[int | None, Query(ge=0, lt=2**31)] = None, since: Since = 0) -> Response:
        """Rows for label software: those of one load, or else those of the packed orders."""
        deadline = time.monotonic() + PLANS_WAIT_SECONDS
        while upload is not None and time.monotonic() < deadline:
            if WAITING not in reports.counts_by_state(station.database, orders.c.load == upload):
                break
            time.sleep(PLANS_POLL_SECONDS)
        shop = station.shops.current().shop
        return download("parcels.csv", reports.parcel_rows(station.orders, shop, upload, since, unit, weight_unit))

    @app.get(f"{API}/orders.jsonl")
    def packed_orders(since: Since = 0) -> Response:
        """The packed orders, as an order file."""
        return download("orders.jsonl", reports.packed_orders(station.orders, since))

    @app.get(f"{API}/shipped.csv")
    def shipped(since: Since = 0) -> Response:
        """Their cartons and misfits, as `--shipped` takes them."""
        return download("shipped.csv", reports.shipped_cartons(station.orders, since, weight_unit))

    @app.post(f"{API}/calibration")
    async def learn(
        since: Since = 0, wait: Annotated[bool, Query(description="Without it, the answer is 202 at once.")] = True
    ) -> Response:
        """Learn sizes and weights from the record. The answer has the findings and the corrected product table."""
        result = station.learner.start(since)
        return reply(await asyncio.wrap_future(result)) if wait else reply({}, 202)

    @app.get(f"{API}/calibration")
    def learning_status() -> Response:
        """How far the learning has come, and its last result."""
        return reply(station.learner.status())
