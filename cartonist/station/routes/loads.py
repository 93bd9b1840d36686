"""The routes that load orders."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from cartonist.formats.orders.order_file import no_collections
from cartonist.formats.reading.file_settings import JSON_SUFFIXES
from cartonist.problem.errors import FieldError
from cartonist.service.admission import refusal
from cartonist.service.request_parser import CurrentParser
from cartonist.service.schemas import HowToPack, OrderIn
from cartonist.station import reports
from cartonist.station.bench.requests import LONGEST_LABEL
from cartonist.station.findings import safe_name
from cartonist.station.loads.answers import FileFacts, answer_record
from cartonist.station.loads.exports import version_of
from cartonist.station.loads.loading import Sender
from cartonist.station.loads.taking_back import take_back
from cartonist.station.routes.replies import API, Number, reply
from cartonist.station.rules.comparison import Doubtful
from cartonist.station.rules.orders import source_name
from cartonist.station.station import Station
from cartonist.station.storage.loads import counting_loads

FileName = Annotated[str, Query(max_length=1000, description="The file's name. Its suffix tells JSON from a table.")]
Source = Annotated[
    str, Query(max_length=LONGEST_LABEL, description="The shop or sales channel, where several use the same ids.")
]


class NewOrders(BaseModel):
    model_config = ConfigDict(extra="forbid")

    orders: list[OrderIn] = Field(min_length=1)


class NewAnswer(BaseModel):
    settings: dict[str, dict[str, Any]] = Field(description="Those of one of the preview's answers.")
    file: FileFacts | None = Field(None, description="The preview's. By default, that of the last preview of `name`.")


def _sender(
    source: Source = "",
    modified: Annotated[float | None, Query(ge=0, le=1e11, description="When the file was saved.")] = None,
    doubtful: Annotated[Doubtful, Query(description="What to do with changes that may be mistakes.")] = None,
) -> Sender:
    return Sender(source_name(source), modified, doubtful)


def add_load_routes(app: FastAPI, station: Station, current_parser: CurrentParser) -> None:
    one_at_a_time = asyncio.Lock()  # this bounds the memory that loads take

    def load(content: bytes, name: str, sender: Sender, is_taken: bool, basis: str | None = None) -> Response:
        with no_collections():
            live = station.shops.current()
            export = station.reader.read(content, safe_name(name), live)
            station.answers.note_preview(export.name, export.file)
            if export.findings.fault and is_taken:
                raise FieldError("body", export.findings.fault)
            comparison = station.loading.compare_export(export, sender, live.shop)
            if not is_taken:
                return reply(export.summary(live.shop) | comparison.summary() | station.loading.advice_on(comparison))
            if basis and basis != comparison.summary()["basis"]:
                return refusal(409, [("basis", "no longer holds, since orders have changed; preview the file again")])
            number = station.loading.take_export(export, comparison)
            return reply({"upload": number} | export.summary(live.shop) | comparison.summary())

    async def in_turn(work: Any, *arguments: Any) -> Any:
        async with one_at_a_time:
            result = await asyncio.to_thread(work, *arguments)
        station.planner.wake()
        return result

    @app.post(f"{API}/preview")
    async def preview(
        request: Request, sender: Annotated[Sender, Depends(_sender)], name: FileName = "orders.csv"
    ) -> Response:
        """Say how the export in the body would be read, and what it would change. Nothing is stored."""
        return await in_turn(load, await request.body(), name, sender, False)

    @app.post(f"{API}/uploads")
    async def upload(
        request: Request,
        sender: Annotated[Sender, Depends(_sender)],
        name: FileName = "orders.csv",
        basis: Annotated[str | None, Query(description="The preview's. If the changes differ from those, 409.")] = None,
    ) -> Response:
        """Store all that the export in the body changes, or none of it, and start to plan."""
        return await in_turn(load, await request.body(), name, sender, True, basis)

    @app.get(f"{API}/uploads")
    def uploads() -> Response:
        """The latest loads, and how far planning has come with each."""
        sources = sorted({one.source for one in counting_loads(station.database).values()} - {""})
        return reply({"uploads": reports.latest_loads(station.database), "sources": sources})

    @app.delete(f"{API}/uploads")
    async def take_load_back(upload: Number) -> Response:
        """Take back the last load of a source. The answer has its orders' ids, by what has become of them."""
        return reply({"orders": await in_turn(lambda: take_back(station.orders, upload, station.shops.current().shop))})

    def store_orders(given: list[OrderIn], source: str) -> Response:
        shop, parser = station.shops.current().shop, current_parser()
        agreed, versions = parser.agree(HowToPack(), len(given)), {}
        for at, sent in enumerate(given):
            if "order" not in sent.model_fields_set or sent.order in versions:
                raise FieldError(f"orders.{at}.order", "is given twice" if sent.order in versions else "is required")
            versions[sent.order] = version_of(parser.order(agreed, sent, f"orders.{at}."), shop.terms)
        return reply({"counts": station.loading.take_orders(versions, source, shop)})

    @app.post(f"{API}/orders")
    async def add_orders(body: NewOrders, source: Source = "") -> Response:
        """Store orders, or refuse them all. An order that is sent again replaces itself, until packing begins."""
        result = await asyncio.to_thread(store_orders, body.orders, source_name(source))
        station.planner.wake()
        return result

    _add_answer_routes(app, station)


def _add_answer_routes(app: FastAPI, station: Station) -> None:
    @app.post(f"{API}/answers")
    def add_answer(body: NewAnswer, name: FileName = "orders.csv") -> Response:
        """Remember the answer to a doubt, for files of this layout. Empty settings forget all answers of its kind."""
        is_json = Path(safe_name(name)).suffix.lower() in JSON_SUFFIXES
        if body.settings:
            station.answers.add(body.settings, safe_name(name), is_json, body.file)
        else:
            station.answers.remove_all(is_json)
        return reply({})

    @app.get(f"{API}/answers")
    def answers() -> Response:
        """Every answer, in words, with the files that it holds for."""
        shop = station.shops.current().shop
        return reply(
            {"answers": [answer_record(number, answer, shop) for number, answer in station.answers.all().items()]}
        )

    @app.delete(f"{API}/answers")
    def remove_answer(answer: Number) -> Response:
        """Forget one answer. Orders that were loaded with it stay as they are, until their file is loaded again."""
        station.answers.remove(answer)
        return reply({})
