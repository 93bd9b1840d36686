"""What the record shows: the manager's figures, and the files that other commands read."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sqlalchemy as sql

from cartonist.formats.files.cells import csv_text
from cartonist.formats.orders.writing import order_record
from cartonist.formats.plans import ParcelRows
from cartonist.formats.shipments import contents_text
from cartonist.station.loads.taking_back import why_not_taken_back
from cartonist.station.rules.events import Ordered
from cartonist.station.rules.orders import OrderName, OrderState
from cartonist.station.rules.record import evidence_of, label_plan, packed_order
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import ABSENT, BLOCKED, PACKED, PLANNED, WAITING, conflict_of, standing_of
from cartonist.station.storage.database import Database
from cartonist.station.storage.loads import load_of
from cartonist.station.storage.orders import Orders
from cartonist.station.storage.tables import attempts, json_text, loads, orders

MOST_SKUS, MOST_LOADS, MOST_LISTED = 20, 10, 50
SHIPPED_COLUMNS = ("order", "carton", "misfit", "followed_plan", "scale_weight", "contents")


def figures(database: Database, shop: Shop, since: float) -> dict[str, Any]:
    """Of the orders that were packed since that time."""
    count, total, mean = sql.func.count, sql.func.sum, sql.func.avg
    query = sql.select(
        count().label("packed"),
        mean(sql.cast(orders.c.followed, sql.Integer)).label("followed"),
        mean(orders.c.fill).label("fill"),
        total(orders.c.postage).label("postage"),
        count(orders.c.postage).label("priced"),
        total(orders.c.unpriced).label("unpriced"),
    )
    (found,) = database.rows(query.where(orders.c.packed >= since))
    is_blocked_by_itself = sql.and_(orders.c.state == BLOCKED, orders.c.notice.is_(None))
    return {
        "packed": found.packed,
        "followed": None if found.followed is None else float(found.followed),
        "fill": found.fill,
        "postage": found.postage,
        "postage_per_order": found.postage and found.postage / found.priced,
        "unpriced_parcels": (found.unpriced or 0) if shop.terms.rates else 0,
        "states": counts_by_state(database),
        "misfits": _misfit_skus(database, since),
        "out_of_stock": sorted(shop.out_of_stock),
        "blocked": _latest(database, is_blocked_by_itself, orders.c.problem),
        "notices": _latest(database, orders.c.notice.is_not(None), orders.c.notice),
    }


def counts_by_state(database: Database, *conditions: sql.ColumnElement[bool]) -> dict[str, int]:
    query = sql.select(orders.c.state, sql.func.count().label("total")).where(*conditions).group_by(orders.c.state)
    return {row.state: row.total for row in database.rows(query) if row.state != ABSENT}


def _latest(database: Database, condition: sql.ColumnElement[bool], text: sql.Column) -> list[dict[str, Any]]:
    query = sql.select(orders.c.name, text).where(condition).order_by(orders.c.number.desc()).limit(MOST_LISTED)
    named = ((OrderName(*json.loads(name)), words) for name, words in database.rows(query))
    return [{"order": name.id, "source": name.source, text.name: words} for name, words in named]


def _misfit_skus(database: Database, since: float) -> list[dict[str, Any]]:
    """A popular product is in many misfits by chance, so the share of its parcels that misfit counts too."""
    misfits = sql.func.sum(sql.cast(attempts.c.misfit, sql.Integer))
    query = sql.select(attempts.c.sku, misfits, sql.func.count()).where(attempts.c.time >= since)
    rows = database.rows(query.group_by(attempts.c.sku).having(misfits > 0))
    found = [{"sku": json.loads(sku), "misfits": count, "parcels": tried} for sku, count, tried in rows]
    return sorted(found, key=lambda one: (-(one["misfits"] ** 2) / one["parcels"], one["sku"]))[:MOST_SKUS]


def latest_loads(database: Database) -> list[dict[str, Any]]:
    """Each with the orders that it added or changed, counted by state."""
    rows = database.rows(sql.select(loads).order_by(loads.c.number.desc()).limit(MOST_LOADS))
    latest = {row.number: load_of(row) for row in rows}
    counting = {row.number: latest[row.number] for row in rows if row.taken_back is None}
    return [
        {
            "upload": row.number,
            "name": latest[row.number].name,
            "source": latest[row.number].source,
            "time": row.time,
            "states": counts_by_state(database, orders.c.load == row.number),
            "taken_back": row.taken_back,
            "can_be_taken_back": not why_not_taken_back(row.number, counting),
        }
        for row in rows
    ]


def packed_since(store: Orders, since: float) -> Iterator[OrderState]:
    found = (stored.order for stored in store.all_where(orders.c.packed >= since))
    return (order for order in found if order.is_complete)  # one may have been reopened a moment ago


def parcel_rows(store: Orders, shop: Shop, load: int | None, since: float, unit: str, weight_unit: str) -> str:
    """Those of one load, as packed or else as planned. Without a load, those that were packed since that time."""
    if load is None:
        found = packed_since(store, since)
    else:
        found = (stored.order for stored in store.all_where(orders.c.load == load))
    labels = []
    for order in found:
        state = standing_of(order, shop).state
        if isinstance(order.in_force, Ordered) and state in (WAITING, PLANNED, PACKED):
            notes = {"source": order.name.source, "on_hold": conflict_of(order)}
            carried = order.in_force.carried | {name: text for name, text in notes.items() if text}
            labels.append((replace(order.in_force.order, carried=carried), *label_plan(order, state == PLANNED)))
    rows = ParcelRows(unit, weight_unit, {name: None for order, _, _ in labels for name in order.carried or ()})
    return rows.header + "".join(rows.render(plan, order, references) for order, plan, references in labels)


def packed_orders(store: Orders, since: float) -> str:
    """JSON Lines, with the sizes that each order was planned by."""
    return "".join(f"{json_text(order_record(packed_order(order)))}\n" for order in packed_since(store, since))


def shipped_cartons(store: Orders, since: float, weight_unit: str) -> str:
    """A table of shipments for those orders."""
    rows: list[tuple] = [tuple(f"{name}_{weight_unit}" if name == "scale_weight" else name for name in SHIPPED_COLUMNS)]
    for order in packed_since(store, since):
        for attempt in evidence_of(order):
            flags = ("yes" if flag else "no" for flag in (attempt.is_misfit, attempt.followed_plan))
            rows.append(
                (str(order.name), attempt.name, *flags, attempt.weight, contents_text(attempt.contents.items()))
            )
    return csv_text(rows)
