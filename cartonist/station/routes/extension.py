"""The station as a part of the service."""

import asyncio
import json
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import replace

from fastapi import FastAPI

from cartonist.formats.plans import plan_from_record
from cartonist.problem import Order, Plan
from cartonist.service.request_parser import RequestParser
from cartonist.service.worker import Job
from cartonist.service.worker_pool import WorkerPool
from cartonist.solvers.running.terms import Terms
from cartonist.station.planning.search import Solve
from cartonist.station.routes.bench import add_bench_routes
from cartonist.station.routes.guard import StationAdmission
from cartonist.station.routes.loads import add_load_routes
from cartonist.station.routes.pages import add_pages
from cartonist.station.routes.replies import add_error_handlers
from cartonist.station.routes.reports import add_report_routes
from cartonist.station.routes.shop import add_shop_routes
from cartonist.station.station import Station
from cartonist.station.storage.database import DATABASE_ERRORS

HEALTH_SECONDS = 3
"""A supervisor gives up on an answer soon after this."""


def solving_by(workers: WorkerPool, solver: str) -> Solve:
    async def solve(order: Order, terms: Terms) -> Plan:
        return plan_from_record(json.loads((await workers.pack(Job(solver, order, terms))).body))

    return solve


class StationExtension:
    """`is_local` says that the server listens on loopback only."""

    def __init__(
        self, station: Station, parser: RequestParser, max_upload_bytes: int, api_key: str | None, is_local: bool
    ) -> None:
        self._station, self._first_parser, self._api_key, self._is_local = station, parser, api_key, is_local
        self._limits = replace(parser.limits, max_body_bytes=max_upload_bytes)
        self._parser_by_version: tuple[int, RequestParser] | None = None

    def add_to(self, app: FastAPI) -> None:
        add_pages(app, self._station, self._limits.max_body_bytes, self._api_key)
        add_load_routes(app, self._station, self.parser)
        for add_routes in (add_bench_routes, add_shop_routes, add_report_routes):
            add_routes(app, self._station)
        add_error_handlers(app)
        app.add_middleware(StationAdmission, limits=self._limits, api_key=self._api_key, is_local=self._is_local)
        app.router.lifespan_context = self._planning

    @asynccontextmanager
    async def _planning(self, _: FastAPI) -> AsyncIterator[None]:
        # Each request may hold a thread while it waits for the database, and none of them may starve `/v1/pack`.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * self._limits.max_queue))
        task = asyncio.create_task(self._station.planner.keep_planning())
        yield
        task.cancel()

    def parser(self) -> RequestParser:
        """It asks no database. The planner's polling keeps the shop up to date."""
        live, kept = self._station.shops.last_seen, self._parser_by_version
        if not kept or kept[0] != live.shop.version:
            parser = self._first_parser.for_shop(live.shop.terms, live.products, live.shop.out_of_stock)
            kept = self._parser_by_version = live.shop.version, parser
        return kept[1]

    async def fault(self) -> str | None:
        try:
            await asyncio.wait_for(asyncio.to_thread(self._station.database.check), HEALTH_SECONDS)
        except (*DATABASE_ERRORS, TimeoutError):
            return "the station's database cannot be used"
        return None
