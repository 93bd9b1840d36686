"""The rows of format 1 as those of format 2. There an order was one row with one plan, beside its cartons' rows."""

import hashlib
import json
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql

Record = dict[str, Any]

AT_ONCE = 500
_WITHDRAWN = re.compile(r"a later export says that it (?:has nothing left to ship \((.*)\)|.*)")
_ANSWER_SETTINGS = {"answers for tables": False, "answers for JSON": True}


class EventRow(NamedTuple):
    kind: str
    time: float
    fields: Record
    bench: str | None = None
    load: int | None = None


def carry_over(connection: sql.Connection) -> list[str]:
    """Fill the new tables from the old ones. Returns the cartons that are out of stock."""
    metadata = sql.MetaData()
    metadata.reflect(connection, only=lambda name, _: name.startswith("station_"))
    tables = {name.removeprefix("station_"): table for name, table in metadata.tables.items()}
    uploads = connection.execute(sql.select(tables["uploads"]).order_by(tables["uploads"].c.number)).all()
    unknown = {"source": '""', "layout": "[false,[]]"}
    loads = [{**row._asdict(), "name": json.dumps(row.name), **unknown} for row in uploads]
    _insert(connection, tables["loads"], loads)
    _carry_orders(connection, tables, {row.number: row.time for row in uploads})
    columns = [column.name for column in tables["requests"].columns]
    connection.execute(tables["actions"].insert().from_select(columns, sql.select(tables["requests"])))
    _carry_answers(connection, tables, uploads[-1].digest if uploads else "")
    return [json.loads(row.carton) for row in connection.execute(sql.select(tables["stock_outs"]))]


def _insert(connection: sql.Connection, table: sql.Table, rows: Sequence[Record]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def _carry_answers(connection: sql.Connection, tables: Mapping[str, sql.Table], last_file: str) -> None:
    """They named no layout, so the next file that is loaded gives them one. A sheet was of the last file."""
    settings, answers = tables["settings"], []
    are_answers = settings.c.name.in_(_ANSWER_SETTINGS)
    for row in connection.execute(sql.select(settings).where(are_answers)).all():
        for section, changes in json.loads(row.value).items():
            for key, value in changes.items():
                for part in _single_answers(value):
                    answer = {"settings": {section: {key: part}}, "is_json": _ANSWER_SETTINGS[row.name]}
                    answers.append(answer | ({"digest": last_file} if key == "sheet" else {}))
    _insert(connection, tables["answers"], [{"time": time.time(), "fields": json.dumps(one)} for one in answers])
    connection.execute(settings.delete().where(are_answers))


def _single_answers(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [{key: one} for key, one in value.items()]
    return [[one] for one in value] if isinstance(value, list) else [value]


def _carry_orders(connection: sql.Connection, tables: Mapping[str, sql.Table], load_times: Mapping[int, float]) -> None:
    orders, parcels, last = tables["orders"], tables["parcels"], -1
    query = sql.select(orders).order_by(orders.c.number).limit(AT_ONCE)
    while rows := connection.execute(query.where(orders.c.number > last)).all():
        last, cartons = rows[-1].number, defaultdict(list)
        of_these = sql.select(parcels).where(parcels.c.order.between(rows[0].number, last))
        for carton in connection.execute(of_these.order_by(parcels.c.number)):
            cartons[carton.order].append(carton)
        events = []
        for row in rows:
            found = list(_events_of(row, cartons[row.number], load_times.get(row.upload, time.time())))
            # The last keeps the order's revision, so that an action on a slip from before still counts.
            for revision, event in enumerate(found, row.revision - len(found) + 1):
                fields = json.dumps(event.fields, separators=(",", ":"))
                events.append(event._asdict() | {"order": row.number, "revision": revision, "fields": fields})
        _insert(connection, tables["order_index"], list(map(_index_row, rows)))
        _insert(connection, tables["events"], events)


def _index_row(row: sql.Row) -> Record:
    order = json.loads(row.record)["order"]
    name = json.dumps([order, ""], separators=(",", ":"))
    return {
        "number": row.number,
        "name": name,
        "key": _digest(name),
        "search_key": _digest(order.casefold().removeprefix("#")),
        "bench": row.bench,
        "opened": row.opened,
        "revision": row.revision,
        "state": "migrated",
    }


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def _events_of(row: sql.Row, cartons: Sequence[sql.Row], loaded: float) -> Iterator[EventRow]:
    order = json.loads(row.record)
    if "items" not in order:
        yield EventRow("unreadable", loaded, {"problem": row.problem}, load=row.upload)
        return
    yield EventRow("ordered", loaded, {"order": order, "carried": json.loads(row.carried or "{}")}, load=row.upload)
    for carton in (carton for carton in cartons if carton.misfit):
        misfit = {
            "contents": json.loads(carton.contents),
            "name": json.loads(carton.carton),
            "is_cut": bool(carton.is_cut),
        }
        yield EventRow("misfit", carton.time, misfit, row.bench)
    if withdrawn := _WITHDRAWN.fullmatch(row.problem or ""):
        yield EventRow("withdrawn", time.time(), {"reason": withdrawn[1] or "cancelled"})
    elif row.state in ("planned", "packed"):
        plan = json.loads(row.plan)
        yield EventRow("planned", row.packed or loaded, _planned(plan, order, is_open=row.state == "planned"))
        if row.state == "packed":
            yield from _packings(row, plan, [carton for carton in cartons if not carton.misfit])


def _planned(plan: Record, order: Record, is_open: bool) -> Record:
    """Goods that the plan left out are still to be packed, unless the order was recorded as packed without them."""
    items = {item["sku"]: item for item in order["items"]}
    parcels = []
    for number, layout in enumerate(plan["cartons"], 1):
        contents: Counter[str] = Counter()
        for unit in layout["items"]:
            contents[unit["sku"]] += unit.get("units", 1)
        for loose in layout.get("loose", ()):
            contents[loose["sku"]] += loose["quantity"]
        goods = [items[sku] | {"quantity": count} for sku, count in contents.items()]
        parcels.append({"number": number, "goods": goods, "layout": layout, "shop": 0})
    for number, left in enumerate(plan["unpacked"] if is_open else (), len(parcels) + 1):
        goods = [items[left["sku"]] | {"quantity": left["quantity"]}]
        parcels.append({"number": number, "goods": goods, "reason": left["reason"], "shop": 0})
    return {"parcels": parcels, "status": plan["status"], "steady": plan.get("steady"), "rules": plan.get("rules", {})}


def _packings(row: sql.Row, plan: Record, used: Sequence[sql.Row]) -> Iterator[EventRow]:
    """A packed order's plan was what shipped. `used` has a row for each of its parcels but the own boxes."""
    cartons = iter(used)
    for number, shipped in enumerate(plan["cartons"], 1):
        carton = None if shipped.get("own_box") else next(cartons)
        as_planned = bool(row.followed or not carton or carton.followed_plan)
        packing = {"parcel": number, "shipped": shipped, "weight": carton and carton.weight, "as_planned": as_planned}
        yield EventRow("packed", row.packed, packing, row.bench)
