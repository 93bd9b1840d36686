"""The routes. Packing runs on threads, whose kernels release the GIL, so a slow order holds up nothing else."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import asdict
from importlib import metadata
from typing import Any, TypeVar

from fastapi import FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.security import APIKeyHeader
from starlette.exceptions import HTTPException

from cartonist.formats.catalogues import carton_record
from cartonist.formats.plans import plan_record
from cartonist.problem import Plan
from cartonist.problem.errors import FieldError
from cartonist.problem.units import MILLIMETRES
from cartonist.service.desk import Desk
from cartonist.service.gate import Gate, json_response, refusal
from cartonist.service.schemas import BatchOut, BatchRequest, PackRequest, PlanOut, Refusal
from cartonist.views.page import render

Result = TypeVar("Result")

TURN_SECONDS = 0.05
"""A batch gives its thread back this often, so that single orders get a turn and a client that left costs no more."""


def create_app(desk: Desk, threads: int = 4, api_key: str | None = None) -> FastAPI:
    pool = ThreadPoolExecutor(threads, "pack")

    async def on_thread(work: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.wrap_future(pool.submit(_guarded, work, *arguments))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        pool.shutdown(cancel_futures=True)

    app = FastAPI(
        title="Cartonist",
        version=metadata.version("cartonist"),
        description=f"Lengths are in {desk.unit}, and weights in {desk.weight_unit}.",
        lifespan=lifespan,
    )
    app.add_middleware(Gate, limits=desk.limits, api_key=api_key)
    _add_error_handlers(app)
    guarded: dict[str, Any] = {
        "responses": {status: {"model": Refusal} for status in (401, 413, 422, 429)},
        # The gate checks the key. This only tells the API reference about it.
        "dependencies": [Security(APIKeyHeader(name="X-API-Key", auto_error=False))] if api_key else [],
    }
    page = render(
        "try.html", unit=desk.unit, weight_unit=desk.weight_unit, needs_key=bool(api_key), example=_example(desk)
    )

    @app.post("/v1/pack", response_model=PlanOut, **guarded)
    async def pack(body: PackRequest) -> Response:
        """Pack one order."""

        def answer() -> Response:
            packer, terms, (order,) = desk.job(body, {"": body})
            return json_response(plan_record(packer.pack(order, terms)))

        return await on_thread(answer)

    @app.post("/v1/pack/batch", response_model=BatchOut, **guarded)
    async def pack_batch(body: BatchRequest, request: Request) -> Response:
        """Pack several orders. The plans come back in the same sequence."""
        by_path = {f"orders.{index}.": order for index, order in enumerate(body.orders)}
        packer, terms, orders = await on_thread(desk.job, body, by_path)
        plans = packer.pack_all(orders, terms)
        records: list[dict[str, Any]] = []
        while len(records) < len(orders) and not await request.is_disconnected():
            records += await on_thread(_one_turn, plans)
        return await on_thread(json_response, {"plans": records})

    @app.get("/v1/info", **guarded)
    async def info() -> Response:
        """The server's solvers (the first is its default), units, catalogue, rules and limits."""
        return json_response(
            {
                "solvers": list(desk.packers),
                "unit": desk.unit,
                "weight_unit": desk.weight_unit,
                "cartons": [carton_record(carton) for carton in desk.terms.cartons or ()],
                "rules": asdict(desk.terms.rules),
                "limits": asdict(desk.limits),
            }
        )

    @app.get("/health")
    async def health() -> dict[str, str]:
        """The server listens only once its kernels are warm, so any answer means ready."""
        return {"status": "ready"}

    @app.get("/", response_class=HTMLResponse, include_in_schema=False)
    async def try_an_order() -> str:
        return page

    return app


def _guarded(work: Callable[..., Result], *arguments: Any) -> Result:
    """asyncio cannot pass a StopIteration on, and would leave the request waiting for ever."""
    try:
        return work(*arguments)
    except StopIteration as error:
        raise RuntimeError("a solver ran out of something that it needed") from error


def _one_turn(plans: Iterator[Plan]) -> list[dict[str, Any]]:
    records, until = [], time.monotonic() + TURN_SECONDS
    for plan in plans:
        records.append(plan_record(plan))
        if time.monotonic() > until:
            break
    return records


def _add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(FieldError)
    async def bad_field(_: Request, error: FieldError) -> Response:
        return refusal(422, [(error.field, error.cause)])

    @app.exception_handler(RequestValidationError)
    async def bad_shape(_: Request, error: RequestValidationError) -> Response:
        return refusal(422, map(_fault, error.errors()[:100]))

    @app.exception_handler(HTTPException)
    async def bad_request(_: Request, error: HTTPException) -> Response:
        return refusal(error.status_code, [("body" if error.status_code == 400 else "", error.detail)], error.headers)


def _fault(fault: dict[str, Any]) -> tuple[str, str]:
    if fault["type"] == "json_invalid":
        return "body", f"is not valid JSON at character {fault['loc'][-1]}: {fault['ctx']['error']}"
    if len(fault["loc"]) == 1:
        return "body", "must be a JSON object, sent with Content-Type: application/json"
    message = "is not a known field" if fault["type"] == "extra_forbidden" else fault["msg"]
    return ".".join(str(part)[:100] for part in fault["loc"][1:]), message


def _example(desk: Desk) -> str:
    lines = []
    for sku, sides, quantity in (("mug", (100, 100, 110), 2), ("book", (210, 140, 30), 3), ("tea", (130, 70, 60), 2)):
        length, width, height = (float(f"{side / float(MILLIMETRES[desk.unit]):.3g}") for side in sides)
        item = {"sku": sku, "length": length, "width": width, "height": height, "quantity": quantity}
        lines.append("    " + json.dumps(item).replace(".0,", ","))
    return '{\n  "order": "example",\n  "items": [\n' + ",\n".join(lines) + "\n  ]\n}"
