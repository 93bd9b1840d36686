"""Taking a load back, in one transaction."""

import time
from collections.abc import Iterable, Mapping

import sqlalchemy as sql

from cartonist.problem.errors import FieldError
from cartonist.station.rules.events import TakenBack
from cartonist.station.rules.files import Load
from cartonist.station.rules.orders import OrderName, OrderState
from cartonist.station.rules.shop import Shop
from cartonist.station.storage.database import next_number
from cartonist.station.storage.loads import counting_loads
from cartonist.station.storage.orders import Change, Orders, StaleError, Stored, change_of, moved, read_named, write
from cartonist.station.storage.tables import events, loads, orders


def take_back(store: Orders, number: int, shop: Shop) -> dict[str, list[str]]:
    """Returns the ids of its orders, by what has become of them. Those that a program has sent since stay."""
    database = store.database
    with database.engine.connect() as connection:
        next_load = next_number(connection, loads)
    counting = counting_loads(database)
    if cause := why_not_taken_back(number, counting):
        raise FieldError("upload", cause)
    changes: dict[OrderName, Change] = {}
    outcomes: dict[OrderName, str | None] = {}

    def prepare(found: Iterable[Stored]) -> None:
        for stored in found:
            changes[stored.order.name] = change_of(stored, [TakenBack(taken_load=number)], shop)
            outcomes[stored.order.name] = _outcome(stored.order, number)

    is_of_load = orders.c.number.in_(sql.select(events.c.order).where(events.c.load == number))
    was_not_posted_since = sql.func.coalesce(orders.c.posted, 0) < counting[number].time
    prepare(store.all_where(is_of_load, was_not_posted_since))
    with database.writing() as connection:
        marking = loads.update().where(loads.c.number == number, loads.c.taken_back.is_(None))
        is_marked = connection.execute(marking.values(taken_back=time.time())).rowcount
        if not is_marked or next_number(connection, loads) != next_load:
            raise StaleError
        prepare(read_named(connection, list(moved(connection, list(changes.values())))))
        write(connection, list(changes.values()))
    ids: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if outcome:
            ids.setdefault(outcome, []).append(name.id)
    return ids


def why_not_taken_back(number: int, counting: Mapping[int, Load]) -> str | None:
    """A later file may have the same orders, and would lose them. So loads are taken back from the last one on."""
    if not (load := counting.get(number)):
        return "is no load, or was taken back already"
    if not load.layout.headers:
        return "was loaded by an earlier release, which did not keep what it replaced"
    last = max((other for other in counting.values() if other.source == load.source), key=lambda other: other.number)
    return None if last is load else f"came before {last.name}; take that back first"


def _outcome(order: OrderState, load: int) -> str | None:
    """None for an order that the load only said had nothing to ship."""
    if order.is_started:
        return "already packed"
    if order.is_absent:
        return None
    without = OrderState(order.name, versions=[version for version in order.versions if version.load != load])
    return "removed" if without.is_absent else "restored"
