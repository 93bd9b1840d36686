"""`cartonist serve`."""

import gc
import os
import socket
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import say
from cartonist.problem import InputError


def serve(
    cartons: options.Cartons = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 for any free one.")] = 8000,
    solver: options.Solver = "auto",
    also: Annotated[
        str, typer.Option(metavar="A,B,...", help="More solvers that requests may pick.")
    ] = "dblf,best-fit",
    time_limit: options.TimeLimit = None,
    threads: Annotated[int, typer.Option(min=0, help="Orders packed at once; 0 for two per core.")] = 0,
    max_time_limit: Annotated[float, typer.Option(min=0.001, help="The most seconds that a request may ask.")] = 10.0,
    max_body_bytes: Annotated[int, typer.Option(min=1, help="The largest request.")] = 5_000_000,
    max_units: Annotated[int, typer.Option(min=1, help="The most units in an order.")] = 10_000,
    max_batch: Annotated[int, typer.Option(min=1, help="The most orders in a batch.")] = 1_000,
    max_queue: Annotated[int, typer.Option(min=1, help="The most requests in hand at once.")] = 64,
    *,
    term_flags: options.TermFlags,
    reading_flags: options.ReadingFlags,
) -> None:
    """Answer packing requests over HTTP. If CARTONIST_API_KEY is set, requests must carry it."""
    import uvicorn

    from cartonist.compiler.jit import usable_cores
    from cartonist.formats.catalogues import load_cartons
    from cartonist.service.app import create_app
    from cartonist.service.desk import Desk, packers_by_name
    from cartonist.service.gate import Limits

    reading = reading_flags.options()
    catalogue = load_cartons(cartons, reading)
    reading.columns.check_all_used()
    terms = term_flags.terms(catalogue, reading, time_limit=time_limit)
    packers = packers_by_name(filter(None, map(str.strip, [solver, *also.split(",")])))
    for packer in packers.values():
        packer.check([], terms)
    limits = Limits(max_body_bytes, max(max_time_limit, time_limit or 0), max_units, max_batch, max_queue)
    api_key = os.environ.get("CARTONIST_API_KEY") or None
    desk = Desk(packers, terms, limits, reading.unit, reading.weight_unit)
    app = create_app(desk, threads or 2 * usable_cores(), api_key)

    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not api_key and host not in ("127.0.0.1", "localhost", "::1"):
        say("Warning: other machines can reach this server, and CARTONIST_API_KEY is not set.")
    say(f"Ready on http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
    gc.freeze()
    uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])
