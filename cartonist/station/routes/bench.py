"""The routes of the bench."""

from typing import Annotated

from fastapi import FastAPI, Query, Response

from cartonist.problem import limits
from cartonist.station.bench.requests import Action, Scan
from cartonist.station.bench.view import history_of, view_of
from cartonist.station.routes.replies import API, reply
from cartonist.station.station import Station
from cartonist.station.storage.loads import counting_loads


def add_bench_routes(app: FastAPI, station: Station) -> None:
    @app.post(f"{API}/scan")
    async def scan(body: Scan) -> Response:
        """Open an order at a bench."""
        return reply(await station.bench.scan(body))

    @app.post(f"{API}/actions")
    async def act(body: Action) -> Response:
        """Record what happened at the bench. The answer is the order as it then stands, also with status 409."""
        view, is_taken = await station.bench.act(body)
        return reply(view, 200 if is_taken else 409)

    @app.get(f"{API}/orders")
    def look_up(order: Annotated[str, Query(max_length=limits.MAX_NAME_LENGTH)], source: str | None = None) -> Response:
        """An order as it stands, and all that has happened to it. It is not opened at any bench."""
        found = station.bench.find(order, source).order
        return reply(
            view_of(found, station.shops.current().shop)
            | {"history": history_of(found, counting_loads(station.database), station.options.weight_unit)}
        )
