"""Events as rows, and the summary of each order that queries go by."""

import json
import zlib
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from cartonist.problem.errors import printable
from cartonist.station.rules.events import KIND_NAMES, KINDS, Event, Version, Withdrawn
from cartonist.station.rules.orders import OrderName, OrderState
from cartonist.station.rules.record import Figures, attempts_of, figures_of, notice_of
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import dependencies_of, standing_of
from cartonist.station.storage.tables import digest_of, json_text

Row = dict[str, Any]

UNSUMMARISED = "migrated"
"""The state that a migration gives an order, whose summary is then made before the server starts."""


def key_of(name: OrderName) -> str:
    return digest_of(json_text(name))


def search_key_of(order_id: str) -> str:
    """A scanner may change the case of letters, and a barcode may lack the `#` that a shop writes before a number."""
    return digest_of(order_id.casefold().removeprefix("#"))


def name_row(name: OrderName) -> Row:
    return {"name": json_text(name), "key": key_of(name), "search_key": search_key_of(name.id)}


def fields_of(event: Event) -> str:
    return json_text(event.model_dump(exclude_none=True))


def event_row(event: Event) -> Row:
    return {
        "revision": event.revision,
        "kind": KIND_NAMES[type(event)],
        "time": event.time,
        "bench": event.bench,
        "load": event.load if isinstance(event, Version) else None,
        "fields": fields_of(event),
    }


def event_from(row: sql.Row) -> Event:
    fields = json.loads(row.fields) | {"revision": row.revision, "time": row.time, "bench": row.bench}
    return KINDS[row.kind].model_validate(fields if row.load is None else fields | {"load": row.load})


def version_digest(version: Version) -> str:
    """Two versions with the same digest say the same. So may two with different ones."""
    return digest_of(fields_of(version))


def short_keys(dependencies: Iterable[str]) -> set[str]:
    """A clash of two keys only has the planner look at an order in vain."""
    return {f"{zlib.crc32(dependency.encode(errors='surrogatepass')):x}" for dependency in dependencies}


def summary_row(order: OrderState, shop: Shop) -> Row:
    state, problem = standing_of(order, shop)
    dependencies, notice, figures = dependencies_of(order), notice_of(order), figures_of(order)
    has_goods = order.in_force and not isinstance(order.in_force, Withdrawn)
    measures = figures._asdict() if figures else dict.fromkeys(Figures._fields)
    return {
        "revision": order.revision,
        "state": state,
        "load": order.in_force.load if order.in_force and has_goods else None,
        "latest_digest": order.latest and version_digest(order.latest),
        "dependencies": None if dependencies is None else " ".join(short_keys(dependencies)),
        "problem": problem and printable(problem),
        "notice": notice and printable(notice),
        "packed": measures.pop("time"),
        **measures,
    }


def attempt_rows(order: OrderState) -> list[Row]:
    return [
        {"sku": json_text(sku), "misfit": attempt.is_misfit, "time": attempt.time}
        for attempt in attempts_of(order)
        if not attempt.is_own_box
        for sku in attempt.contents
    ]
