"""The routes."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import asdict
from importlib import metadata
from typing import Any, Protocol, TypeVar

from fastapi import FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.security import APIKeyHeader
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from cartonist.formats.catalogues import carton_record
from cartonist.formats.plans import plan_from_record
from cartonist.problem.errors import FieldError
from cartonist.problem.units import MILLIMETRES
from cartonist.service.access_log import AccessLog
from cartonist.service.admission import Admission, errors_of, json_response, refusal
from cartonist.service.metrics import Metrics
from cartonist.service.request_parser import RequestParser
from cartonist.service.schemas import (
    BatchOut,
    BatchRequest,
    EachOut,
    EachRequest,
    OptionsOut,
    OrderIn,
    PackRequest,
    PlaceOut,
    PlaceRequest,
    PlanOut,
    Refusal,
)
from cartonist.service.worker import Job
from cartonist.service.worker_pool import SolverFailedError, WorkerPool
from cartonist.solvers.running.options import ranked_options, services_left
from cartonist.views.page import render

Given = TypeVar("Given")
Result = TypeVar("Result")

FEW_ITEMS = 100
"""More are read on a thread, so that they hold up no other request."""
SOLVER_FAILED = ("", "the solver failed on this order")


class Extension(Protocol):
    """What the station adds to the service."""

    def add_to(self, app: FastAPI) -> None:
        """Add routes and middleware, which are then logged and counted like the rest."""

    def parser(self) -> RequestParser:
        """The parser for the shop as it is now."""

    async def fault(self) -> str | None:
        """Why it cannot work at present."""


def create_app(
    first_parser: RequestParser,
    workers: WorkerPool,
    metrics: Metrics,
    api_key: str | None,
    log: Callable[[str], None],
    station: Extension | None = None,
) -> FastAPI:
    current_parser = station.parser if station else lambda: first_parser
    unit, weight_unit = first_parser.unit, first_parser.weight_unit
    app = FastAPI(
        title="Cartonist",
        version=metadata.version("cartonist"),
        description=f"Lengths are in {unit}, and weights in {weight_unit}.",
    )
    _add_error_handlers(app)
    guarded: dict[str, Any] = {
        "responses": {status: {"model": Refusal} for status in (401, 413, 422, 429)},
        # The gate checks the key. This only tells the API reference about it.
        "dependencies": [Security(APIKeyHeader(name="X-API-Key", auto_error=False))] if api_key else [],
    }
    page = render("try.html", unit=unit, weight_unit=weight_unit, needs_key=bool(api_key), example=_example(unit))

    async def job_of(body: PackRequest, as_slip: bool = False) -> Job:
        parser, size = current_parser(), len(body.items) + len(body.cartons or ())
        return await _read(lambda: parser.job(parser.agree(body), body, as_slip=as_slip), size)

    async def body_of(job: Job) -> str:
        return (await workers.pack(job)).body

    @app.post("/v1/pack", response_model=PlanOut, **guarded)
    async def pack(body: PackRequest) -> Response:
        """Pack one order."""
        return _json(await body_of(await job_of(body)))

    @app.post("/v1/options", response_model=OptionsOut, **guarded)
    async def options(body: PackRequest) -> Response:
        """Give the best plan and its price for each service that can take the order."""
        job = await job_of(body)
        if not job.terms.rates:
            raise FieldError("", "options are by service, and this server has no rates")
        return json_response(await _options(job, workers))

    @app.post("/v1/slip", include_in_schema=False)
    async def slip(body: PackRequest) -> Response:
        return _json(await body_of(await job_of(body, as_slip=True)))

    @app.post("/v1/pack/batch", response_model=BatchOut, **guarded)
    async def pack_batch(body: BatchRequest, request: Request) -> Response:
        """Pack several orders, or refuse them all. The plans come back in the same sequence."""
        request.scope["notes"]["orders"] = len(body.orders)
        parser = current_parser()
        agreed = await asyncio.to_thread(parser.agree, body, len(body.orders))
        numbered = enumerate(body.orders)
        jobs = await asyncio.to_thread(lambda: [parser.job(agreed, own, f"orders.{at}.") for at, own in numbered])
        return _json(f'{{"plans":[{",".join(await _few_at_a_time(body_of, jobs, workers.width))}]}}')

    @app.post("/v1/pack/each", response_model=EachOut, **guarded)
    async def pack_each(body: EachRequest, request: Request) -> Response:
        """Pack several orders. Each gets its plan or its errors, in the same sequence."""
        request.scope["notes"]["orders"] = len(body.orders)
        parser = current_parser()
        agreed = await asyncio.to_thread(parser.agree, body, len(body.orders))

        async def result(at: int) -> str:
            given, path = body.orders[at], f"orders.{at}."
            try:
                job = await asyncio.to_thread(lambda: parser.job(agreed, OrderIn.model_validate(given), path))
                return f'{{"order":{json.dumps(job.order.id)},"plan":{await body_of(job)}}}'
            except ValidationError as error:
                faults = [_fault({**own, "loc": ("body", "orders", at, *own["loc"])}) for own in error.errors()[:100]]
            except FieldError as error:
                faults = [(error.field, error.cause)]
            except SolverFailedError as error:
                faults, request.scope["notes"]["error"] = [SOLVER_FAILED], str(error)
            order = given.get("order") if isinstance(given, dict) else None
            return json.dumps({"order": str(order) if type(order) in (str, int) else None, "errors": errors_of(faults)})

        return _json(
            f'{{"results":[{",".join(await _few_at_a_time(result, range(len(body.orders)), workers.width))}]}}'
        )

    @app.post("/v1/place", response_model=PlaceOut, **guarded)
    async def place(body: PlaceRequest) -> Response:
        """Say where the next unit goes in a carton that is being filled. The server keeps nothing between calls."""
        job = await _read(lambda: current_parser().place_job(body), len(body.placed) + len(body.items))
        return _json((await workers.place(job)).body)

    @app.get("/v1/info", **guarded)
    async def info() -> Response:
        """The server's solvers (the first is its default), units, catalogue, rules and limits."""
        parser = current_parser()
        return json_response(
            {
                "solvers": list(parser.solvers),
                "unit": parser.unit,
                "weight_unit": parser.weight_unit,
                "cartons": [carton_record(carton) for carton in parser.terms.cartons or ()],
                "rules": asdict(parser.terms.rules),
                "objective": parser.terms.default_objective,
                "services": [service.name for service in parser.terms.rates.services] if parser.terms.rates else [],
                "products": parser.products is not None,
                "limits": asdict(parser.limits),
            }
        )

    @app.get("/health")
    @app.head("/health", include_in_schema=False)
    async def health() -> Response:
        """The server listens only once its kernels are warm. The status is 503 while a station has no database."""
        if station and (fault := await station.fault()):
            return json_response({"status": "unavailable", "cause": fault}, 503)
        return json_response({"status": "ready"})

    @app.get("/metrics", include_in_schema=False)
    async def scrape() -> Response:
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", response_class=HTMLResponse, include_in_schema=False)
    async def try_an_order() -> str:
        return page

    if station:
        station.add_to(app)
    app.add_middleware(Admission, limits=first_parser.limits, api_key=api_key, metrics=metrics)
    app.add_middleware(AccessLog, routes={getattr(own, "path", "") for own in app.routes}, metrics=metrics, write=log)
    return app


async def _options(job: Job, workers: WorkerPool) -> dict[str, Any]:
    async def by_service(name: str) -> str:
        return (await workers.pack(job._replace(services=(name,)), is_counted=False)).body

    first = json.loads((await workers.pack(job)).body)
    plans = [plan_from_record(first)]
    left = services_left(job.order, job.terms.allowing(job.services), plans[0])
    others = [json.loads(body) for body in await _few_at_a_time(by_service, left, workers.width)]
    plans += map(plan_from_record, others)
    records = {id(plan): record for plan, record in zip(plans, [first, *others], strict=True)}
    options = [vars(option) | {"plan": records[id(option.plan)]} for option in ranked_options(plans)]
    return {"options": options} if options else {"options": [], "unpacked": first["unpacked"]}


def _json(text: str) -> Response:
    return Response(text, media_type="application/json")


async def _read(read: Callable[[], Result], size: int) -> Result:
    return read() if size <= FEW_ITEMS else await asyncio.to_thread(read)


async def _few_at_a_time(answer: Callable[[Given], Awaitable[str]], asked: Sequence[Given], width: int) -> list[str]:
    """Answers in sequence. A batch queues only a few orders at once, so that single ones get their turn."""
    answers, waiting = [""] * len(asked), iter(enumerate(asked))

    async def go_on() -> None:
        for at, own in waiting:
            answers[at] = await answer(own)

    tasks = [asyncio.create_task(go_on()) for _ in range(width)]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
    return answers


def _add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(FieldError)
    async def bad_field(_: Request, error: FieldError) -> Response:
        return refusal(422, [(error.field, error.cause)])

    @app.exception_handler(SolverFailedError)
    async def solver_failed(request: Request, error: SolverFailedError) -> Response:
        request.scope["notes"]["error"] = str(error)
        return refusal(500, [SOLVER_FAILED])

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


def _example(unit: str) -> str:
    lines = []
    for sku, sides, quantity in (("mug", (100, 100, 110), 2), ("book", (210, 140, 30), 3), ("tea", (130, 70, 60), 2)):
        length, width, height = (float(f"{side / float(MILLIMETRES[unit]):.3g}") for side in sides)
        item = {"sku": sku, "length": length, "width": width, "height": height, "quantity": quantity}
        lines.append("    " + json.dumps(item).replace(".0,", ","))
    return '{\n  "order": "example",\n  "items": [\n' + ",\n".join(lines) + "\n  ]\n}"
