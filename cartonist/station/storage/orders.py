"""Reading orders from their events, and adding events to them."""

import json
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import sqlalchemy as sql

from cartonist.station.rules.events import Event, Step, Undone
from cartonist.station.rules.orders import OrderName, OrderState, replay, stamped
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import WAITING
from cartonist.station.storage import summaries
from cartonist.station.storage.database import Database, UnavailableError, next_number
from cartonist.station.storage.summaries import Row
from cartonist.station.storage.tables import attempts, digest_of, events, orders, requests, shops

Thing = TypeVar("Thing")

AT_ONCE = 500
"""Orders in one statement. An old SQLite takes at most 999 values in one."""
PRESENCE_WAIT_SECONDS = 0.2
"""A scan waits no longer than this to note its bench, so that a large load holds up no packer's reading."""


class StaleError(Exception):
    """The order or the shop has changed since it was read."""


class Stored(NamedTuple):
    """`number` is None for an order that is not in the database yet."""

    number: int | None
    order: OrderState


class Change(NamedTuple):
    """The rows that some new events make. They are worked out before the write lock is taken."""

    name: OrderName
    number: int | None
    former_revision: int | None
    events: list[Row]
    summary: Row
    attempts: list[Row] | None
    """None if they stay as they are."""
    shop_version: int


class Request(NamedTuple):
    """An action. Its `id` is the caller's, and is unique within the order."""

    order: int
    id: str
    action: str
    bench: str

    @property
    def key(self) -> str:
        return digest_of(f"{self.order} {self.id}")


def change_of(stored: Stored, new: Iterable[Event], shop: Shop, bench: str | None = None) -> Change:
    """With no events, it only brings the summary up to date."""
    before = stored.order
    added = stamped(before, new, time.time(), bench)
    after = before.after(added)
    has_steps = not added or any(isinstance(event, Step | Undone) for event in added)
    return Change(
        name=before.name,
        number=stored.number,
        former_revision=before.revision,
        events=list(map(summaries.event_row, added)),
        summary=summaries.summary_row(after, shop),
        attempts=summaries.attempt_rows(after) if has_steps else None,
        shop_version=shop.version,
    )


def in_parts(things: Sequence[Thing]) -> Iterator[Sequence[Thing]]:
    return (things[first : first + AT_ONCE] for first in range(0, len(things), AT_ONCE))


def read_orders(connection: sql.Connection, condition: sql.ColumnElement[bool]) -> list[Stored]:
    """One statement, so that no order is read half before a change and half after it."""
    query = sql.select(events, orders.c.name).join(orders).where(condition)
    by_order: dict[tuple[int, str], list[Event]] = defaultdict(list)
    for row in connection.execute(query.order_by(events.c.order, events.c.revision)):
        by_order[row.order, row.name].append(summaries.event_from(row))
    return [Stored(number, replay(OrderName(*json.loads(name)), found)) for (number, name), found in by_order.items()]


def read_named(connection: sql.Connection, names: Sequence[OrderName]) -> Iterator[Stored]:
    """An order that is not stored comes with no events."""
    for part in in_parts(names):
        keys = list(map(summaries.key_of, part))
        found = {stored.order.name: stored for stored in read_orders(connection, orders.c.key.in_(keys))}
        yield from (found.get(name) or Stored(None, OrderState(name)) for name in part)


def moved(connection: sql.Connection, changes: Sequence[Change]) -> set[OrderName]:
    """The orders that others have changed or added since these changes were worked out."""
    names = set()
    for part in in_parts(changes):
        keys = [summaries.key_of(change.name) for change in part]
        found = connection.execute(sql.select(orders.c.key, orders.c.revision).where(orders.c.key.in_(keys)))
        revisions = {row.key: row.revision for row in found}
        names |= {one.name for key, one in zip(keys, part, strict=True) if revisions.get(key) != one.former_revision}
    return names


def write(connection: sql.Connection, changes: Sequence[Change]) -> None:
    """The caller holds the write lock, and has seen that none of these orders has `moved`."""
    shop_version, new_number = next_number(connection, shops) - 1, next_number(connection, orders)
    for part in in_parts(changes):
        added, updated, event_rows, attempt_rows, with_attempts = [], [], [], [], []
        for change in part:
            number, summary = change.number, change.summary
            if change.shop_version != shop_version and summary["dependencies"] is not None:
                summary = summary | {"state": WAITING}  # the planner will judge it by the new shop
            if number is None:
                number, new_number = new_number, new_number + 1
                added.append({"number": number, **summaries.name_row(change.name), **summary})
            else:
                updated.append({"wanted": number, **summary})
            event_rows += [{"order": number, **row} for row in change.events]
            if change.attempts is not None:
                with_attempts.append(number)
                attempt_rows += [{"order": number, **row} for row in change.attempts]
        if with_attempts:
            connection.execute(attempts.delete().where(attempts.c.order.in_(with_attempts)))
        for statement, rows in (
            (orders.insert(), added),
            (orders.update().where(orders.c.number == sql.bindparam("wanted")), updated),
            (events.insert(), event_rows),
            (attempts.insert(), attempt_rows),
        ):
            if rows:
                connection.execute(statement, rows)


def write_action(connection: sql.Connection, request: Request, change: Change, is_at_a_bench: bool) -> None:
    if moved(connection, [change]):
        raise StaleError
    write(connection, [change])
    now = time.time()
    noted = {"key": request.key, "order": request.order, "action": request.action, "bench": request.bench, "time": now}
    connection.execute(requests.insert().values(noted))
    bench = request.bench if is_at_a_bench else None
    connection.execute(orders.update().where(orders.c.number == request.order).values(bench=bench, opened=now))


def dependents(connection: sql.Connection, dependencies: Collection[str] | None) -> list[int]:
    """The numbers of the open orders that depend on any of these facts of the shop, or with None of all of them."""
    if dependencies is not None and not dependencies:
        return []
    keys = None if dependencies is None else summaries.short_keys(dependencies)
    query = sql.select(orders.c.number, orders.c.dependencies).where(orders.c.dependencies.is_not(None))
    return [number for number, text in connection.execute(query) if keys is None or not keys.isdisjoint(text.split())]


def mark_waiting(connection: sql.Connection, numbers: Sequence[int]) -> None:
    for part in in_parts(numbers):
        connection.execute(orders.update().where(orders.c.number.in_(part)).values(state=WAITING))


class Orders:
    def __init__(self, database: Database) -> None:
        self.database = database

    def read(self, condition: sql.ColumnElement[bool]) -> list[Stored]:
        with self.database.engine.connect() as connection:
            return read_orders(connection, condition)

    def numbered(self, number: int) -> Stored:
        return self.read(orders.c.number == number)[0]

    def with_id_like(self, order_id: str) -> list[Stored]:
        return self.read(orders.c.search_key == summaries.search_key_of(order_id))

    def all_where(self, *conditions: sql.ColumnElement[bool]) -> Iterator[Stored]:
        """However many they are, since only a few are in memory at a time."""
        query = sql.select(orders.c.number).where(*conditions).order_by(orders.c.number)
        for part in in_parts([row.number for row in self.database.rows(query)]):
            yield from self.read(orders.c.number.in_(part))

    def waiting(self, after: int, most: int) -> list[Stored]:
        query = sql.select(orders.c.number).where(orders.c.state == WAITING, orders.c.number > after)
        numbers = [row.number for row in self.database.rows(query.order_by(orders.c.number).limit(most))]
        return self.read(orders.c.number.in_(numbers)) if numbers else []

    def keep(self, changes: Sequence[Change]) -> None:
        """An order that has changed meanwhile is left as it is."""
        with self.database.writing() as connection:
            names = moved(connection, changes)
            write(connection, [change for change in changes if change.name not in names])

    def summarise_migrated(self, shop: Shop) -> None:
        batch = []
        for stored in self.all_where(orders.c.state == summaries.UNSUMMARISED):
            batch.append(change_of(stored, (), shop))
            if len(batch) == AT_ONCE:
                self.keep(batch)
                batch = []
        if batch:
            self.keep(batch)

    def has_taken(self, request: Request) -> bool:
        return bool(self.database.rows(sql.select(requests.c.key).where(requests.c.key == request.key)))

    def open_at(self, number: int, bench: str) -> sql.Row:
        """Note that a bench has the order, and return which bench had it before, and since when."""
        is_this = orders.c.number == number
        query = sql.select(orders.c.bench, orders.c.opened).where(is_this)
        try:
            with self.database.writing(PRESENCE_WAIT_SECONDS) as connection:
                before = connection.execute(query).one()
                connection.execute(orders.update().where(is_this).values(bench=bench, opened=time.time()))
        except UnavailableError:
            before = self.database.rows(query)[0]
        return before
