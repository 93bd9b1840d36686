"""What the station's routes share: their path, their kinds of answer, and their errors."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from cartonist.problem import InputError
from cartonist.service.admission import errors_of, json_response, refusal
from cartonist.station.bench.bench import AmbiguousOrderError, UnknownOrderError
from cartonist.station.routes.guard import PRIVATE
from cartonist.station.rules.actions import UnconfirmedError
from cartonist.station.storage.database import DATABASE_ERRORS, cause_of
from cartonist.station.storage.orders import StaleError

API = "/station/v1"
TRY_AGAIN = {"Retry-After": "1"}

Since = Annotated[float, Query(ge=0, le=1e11, description="Seconds since 1970. Only orders packed since then count.")]
Number = Annotated[int, Query(ge=0, lt=2**31)]


def reply(content: Any, status: int = 200) -> Response:
    return json_response(content, status, PRIVATE)


def download(name: str, text: str) -> Response:
    headers = PRIVATE | {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text, headers=headers, media_type="text/csv" if name.endswith(".csv") else "application/jsonl")


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(UnknownOrderError)
    async def unknown_order(_: Request, error: UnknownOrderError) -> Response:
        return refusal(404, [("order", str(error))])

    @app.exception_handler(AmbiguousOrderError)
    async def ambiguous_order(_: Request, error: AmbiguousOrderError) -> Response:
        errors = errors_of([("order", "may be any of several; give the `order` and the `source` of one of `choices`")])
        return reply({"errors": errors, "choices": error.choices}, 409)

    @app.exception_handler(UnconfirmedError)
    async def unconfirmed(_: Request, error: UnconfirmedError) -> Response:
        return reply({"errors": errors_of([(error.field, error.cause)]), "can_be_confirmed": True}, 422)

    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> Response:
        return refusal(422, [("", str(error))])

    @app.exception_handler(StaleError)
    async def overtaken(_: Request, error: StaleError) -> Response:
        return refusal(
            503, [("", "other changes came at the same moment, and nothing was stored; try again")], TRY_AGAIN
        )

    async def no_database(request: Request, error: Exception) -> Response:
        request.scope["notes"]["error"] = type(error).__name__
        return refusal(503, [("", f"the database cannot be used: {cause_of(error)}; try again")], TRY_AGAIN)

    for kind in DATABASE_ERRORS:
        app.add_exception_handler(kind, no_database)
