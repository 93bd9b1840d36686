"""`cartonist serve`."""

import gc
import os
import signal
import socket
import sys
from dataclasses import replace
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import say
from cartonist.cli.repeated_flags import joined_lists
from cartonist.problem import InputError, Order

DEFAULT_ALSO = "dblf,best-fit"


def serve(
    cartons: options.Cartons = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 for any free one.")] = 8000,
    solver: options.Solver = "auto",
    products: options.Products = None,
    also: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help=f"More solvers that requests may pick.  [default: {DEFAULT_ALSO}]"),
    ] = None,
    time_limit: options.TimeLimit = None,
    threads: Annotated[int, typer.Option(min=0, help="Hard orders packed at once; 0 for two per core.")] = 0,
    max_time_limit: Annotated[
        float, typer.Option(min=0.001, help="The most seconds for an order, by any solver.")
    ] = 10.0,
    max_body_bytes: Annotated[int, typer.Option(min=1, help="The largest request.")] = 5_000_000,
    max_units: Annotated[int, typer.Option(min=1, help="The most units in an order.")] = 10_000,
    max_batch: Annotated[int, typer.Option(min=1, help="The most orders in a batch.")] = 1_000,
    max_queue: Annotated[int, typer.Option(min=1, help="The most requests in hand at once.")] = 64,
    shutdown_seconds: Annotated[
        int, typer.Option(min=1, help="After SIGTERM, how long the requests in hand may take.")
    ] = 20,
    station: Annotated[bool, typer.Option("--station", help="Also serve the packing station, at /station/.")] = False,
    database: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|URL",
            help="The station's SQLite file or PostgreSQL URL.  [default: CARTONIST_DATABASE, else station.db]",
        ),
    ] = None,
    carry: options.Carry = None,
    open_only: options.OpenOnly = None,
    max_upload_bytes: Annotated[
        int, typer.Option(min=1, help="The largest export that the station takes.")
    ] = 50_000_000,
    *,
    term_flags: options.TermFlags,
    reading_flags: options.ReadingFlags,
) -> None:
    """Answer packing requests over HTTP. If CARTONIST_API_KEY is set, requests must carry it."""
    import uvicorn

    from cartonist.compiler.jit import usable_cores
    from cartonist.formats.catalogues import load_cartons
    from cartonist.formats.orders.carried import parse_carry
    from cartonist.formats.plausibility.jobs import warn_of_doubts
    from cartonist.formats.plausibility.physics import do_weights_matter, doubt_goods
    from cartonist.formats.products.product_table import Products
    from cartonist.formats.reading.report import ReadReport
    from cartonist.service.access_log import StderrLog
    from cartonist.service.admission import LOOPBACK, Limits
    from cartonist.service.app import create_app
    from cartonist.service.metrics import Metrics
    from cartonist.service.request_parser import RequestParser, solvers_by_name
    from cartonist.service.schemas import HowToPack
    from cartonist.service.worker_pool import WorkerPool

    if (database or carry) and not station:
        raise InputError("--database and --carry are for the station; give --station too")
    if open_only is not None and not station:
        raise InputError("--open-only is for the station's exports; give --station too")
    shop, reading, report = reading_flags.read_shop(), reading_flags.options(), ReadReport()
    if station and reading.packaging_changes(cartons or shop.settings.path_of("cartons")):
        cause = (
            "the station keeps the carton table itself, and takes no `mailers`, `cut_to_height` or `made_to_measure`"
        )
        raise InputError(f"{reading_flags.shop}: cartons: {cause}; write that packaging into the table")
    cartons, products = cartons or shop.settings.path_of("cartons"), products or shop.settings.path_of("products")
    catalogue = load_cartons(cartons, reading, report)
    known = Products(products, reading, report) if products else None
    if not station:  # the exports that it is given may have those columns
        report.check_all_found(reading.columns)
    term_flags = term_flags.over(shop, reading.unit)
    terms = term_flags.terms(catalogue, reading, time_limit=time_limit)
    if known:
        known.warn_of_faults()
        items = known.items(skip_bad=True)
        doubt_goods(items, items, report, do_weights_matter(catalogue, terms.rates, reading))
        goods = [
            Order(item.sku, [item], zone=min(terms.rates.zones, default=None) if terms.rates else None)
            for item in items
        ]
        warn_of_doubts(goods, catalogue, report, terms.rates)
    solvers = solvers_by_name(filter(None, [solver.strip(), *joined_lists(also or [DEFAULT_ALSO])]))
    limits = Limits(max_body_bytes, max(max_time_limit, time_limit or 0), max_units, max_batch, max_queue)
    api_key = os.environ.get("CARTONIST_API_KEY") or None
    parser, metrics, log = (
        RequestParser(solvers, terms, limits, reading.unit, reading.weight_unit, known, shop.fallback_in(reading)),
        Metrics(),
        StderrLog(),
    )
    long = threads or 2 * usable_cores()
    workers = WorkerPool(solvers, terms, max(2, long // 2), long, limits.max_time_limit, metrics, log.write)
    is_local, extension = host in LOOPBACK, None
    if station:
        from cartonist.station.routes.extension import StationExtension, solving_by
        from cartonist.station.station import Station
        from cartonist.station.storage.database import Database

        where = database or os.environ.get("CARTONIST_DATABASE") or "station.db"
        defaults = parser.agree(HowToPack())
        packing_station = Station(
            Database(where, reading.unit, reading.weight_unit),
            replace(reading, carry=parse_carry(carry or ()), open_only=open_only),
            defaults.terms,
            solving_by(workers, defaults.solver),
            width=max(1, workers.width - 1),  # a quick worker stays free for the benches
            most_units=max_units,
            log=log.write,
        )
        for notice in packing_station.start({"products": products, "cartons": cartons, "rates": term_flags.rates}):
            say(notice)
        extension = StationExtension(packing_station, parser, max_upload_bytes, api_key, is_local)
    app = create_app(parser, workers, metrics, api_key, log.write, extension)
    config = uvicorn.Config(app, log_level="warning", access_log=False, timeout_graceful_shutdown=shutdown_seconds)
    try:
        workers.start()
        listener = _listen(host, port)
        if not api_key and not is_local:
            say("Warning: other machines can reach this server, and CARTONIST_API_KEY is not set.")
        gc.freeze()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # Uvicorn passes it on once it has shut down
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        say(f"Ready on {address}" + f"\nThe station is at {address}/station/" * station)
        uvicorn.Server(config).run([listener])
    finally:
        workers.close()
        log.close()


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
