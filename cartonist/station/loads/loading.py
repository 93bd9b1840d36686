"""Comparing orders with those that are stored, storing the differences in one transaction, and taking a load back."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sql

from cartonist.problem.errors import FieldError, listed
from cartonist.station.loads.answers import bind_answers
from cartonist.station.loads.exports import Export
from cartonist.station.rules.comparison import Comparer, Difference, Doubtful, Layout, Load
from cartonist.station.rules.events import TakenBack, Version
from cartonist.station.rules.orders import OrderName, OrderState
from cartonist.station.rules.shop import Shop
from cartonist.station.storage import summaries
from cartonist.station.storage.database import Database, next_number
from cartonist.station.storage.orders import Change, StaleError, Stored, change_of, in_parts, moved, read_orders, write
from cartonist.station.storage.tables import digest_of, events, json_text, loads, orders


class Sender(NamedTuple):
    """What the sender of a file says of it."""

    source: str = ""
    modified: float | None = None
    doubtful: Doubtful = None


class Entry(NamedTuple):
    stored: Stored
    version: Version
    difference: Difference


@dataclass
class Comparison:
    comparer: Comparer
    entries: list[Entry]
    """The orders that are stored just as they were sent are only counted."""
    same: int

    def by_outcome(self) -> dict[str, list[dict[str, str]]]:
        outcomes: dict[str, list[dict[str, str]]] = {}
        for stored, _, difference in self.entries:
            if difference.outcome != "known":
                outcomes.setdefault(difference.outcome, []).append(
                    {"order": stored.order.name.id, "detail": difference.detail}
                )
        return outcomes

    def counts(self) -> Counter[str]:
        """What an older file says is not news, so it counts as known."""
        outcomes = (entry.difference.outcome for entry in self.entries)
        return Counter("known" if outcome == "older" else outcome for outcome in outcomes) + Counter(known=self.same)

    def summary(self) -> dict[str, Any]:
        outcomes = self.by_outcome()
        return {"counts": self.counts(), "comparison": outcomes, "basis": digest_of(json_text(outcomes))}


class Loading:
    def __init__(self, database: Database) -> None:
        self._database = database

    def loads(self) -> dict[int, Load]:
        """Those that were not taken back."""
        rows = self._database.rows(sql.select(loads).where(loads.c.taken_back.is_(None)).order_by(loads.c.number))
        return {row.number: load_of(row) for row in rows}

    def compare_export(self, export: Export, sender: Sender, shop: Shop) -> Comparison:
        with self._database.engine.connect() as connection:
            number = next_number(connection, loads)
        file = export.file
        load = Load(number, export.name, sender.source, file.digest, file.layout, time.time(), sender.modified)
        return self.compare(export.versions, sender.source, Comparer(shop, load, self.loads(), sender.doubtful))

    def compare(self, versions: Mapping[str, Version], source: str, comparer: Comparer) -> Comparison:
        comparison = Comparison(comparer, [], 0)
        with self._database.engine.connect() as connection:
            for ids in in_parts(list(versions)):
                names = {summaries.key_of(name): name for name in (OrderName(order, source) for order in ids)}
                query = sql.select(orders.c.key, orders.c.latest_digest).where(orders.c.key.in_(names))
                digests = {names[row.key]: row.latest_digest for row in connection.execute(query)}
                others = [
                    name
                    for name in names.values()
                    if name not in digests or digests[name] != summaries.version_digest(versions[name.id])
                ]
                comparison.same += len(names) - len(others)
                for stored in _read(connection, others):
                    comparison.entries += _entries(stored, versions[stored.order.name.id], comparer)
        return comparison

    def advice_on(self, comparison: Comparison) -> dict[str, list[str]]:
        """What the sender should know before a file is taken: where files like it came from, and what is odd."""
        load, earlier = comparison.comparer.load, comparison.comparer.earlier.values()
        assert load, "an export is a load"
        cautions = []
        if newer := comparison.comparer.newer_load:
            cautions.append(f"This file was saved before {newer.name}, which is loaded already.")
        has_other_sources = any(one.source != load.source for one in earlier)
        if has_other_sources and (twins := self._twins(comparison.entries)):
            cause = f"Another shop has orders with the same ids and the same goods, such as {listed(twins, 3)}"
            cautions.append(f"{cause}. If this file is that shop's, say so, or they will be packed twice.")
        return {
            "cautions": cautions,
            "usual_sources": sorted({one.source for one in earlier if one.layout == load.layout}),
        }

    def _twins(self, entries: Sequence[Entry]) -> list[str]:
        """The ids of the new orders that another source has too, with the same contents."""
        twins = []
        for part in in_parts([entry for entry in entries if entry.difference.outcome == "added"]):
            ids = {summaries.version_digest(entry.version): entry.stored.order.name.id for entry in part}
            keys = [summaries.search_key_of(order) for order in ids.values()]
            found = self._database.rows(sql.select(orders.c.latest_digest).where(orders.c.search_key.in_(keys)))
            twins += [ids[row.latest_digest] for row in found if row.latest_digest in ids]
        return twins

    def take_export(self, export: Export, comparison: Comparison) -> int:
        """Returns the load's number. A file that was loaded before and changes nothing keeps its number."""
        load = comparison.comparer.load
        assert load, "an export is a load"
        earlier = [
            one
            for one in comparison.comparer.earlier.values()
            if (one.digest, one.source) == (load.digest, load.source)
        ]
        is_repeat = bool(earlier) and not any(entry.difference.is_recorded for entry in comparison.entries)

        def add_load(connection: sql.Connection) -> None:
            if next_number(connection, loads) != load.number:
                raise StaleError
            bind_answers(connection, export.answers, export.file)
            if not is_repeat:
                connection.execute(loads.insert().values(_load_row(load)))

        self.take(comparison, add_load)
        return earlier[-1].number if is_repeat else load.number

    def take(self, comparison: Comparison, first: Callable[[sql.Connection], None] | None = None) -> None:
        """All of it or none. Orders that benches or the planner have changed meanwhile are compared again."""
        comparer = comparison.comparer
        changes = list(_changes(comparison.entries, comparer))
        with self._database.writing() as connection:
            if first:
                first(connection)
            if names := moved(connection, changes):
                versions = {entry.stored.order.name: entry.version for entry in comparison.entries}
                again = [
                    one
                    for stored in _read(connection, list(names))
                    for one in _entries(stored, versions[stored.order.name], comparer)
                ]
                comparison.entries = [
                    entry for entry in comparison.entries if entry.stored.order.name not in names
                ] + again
                changes = [change for change in changes if change.name not in names] + list(_changes(again, comparer))
            write(connection, changes)

    def take_back(self, number: int, shop: Shop) -> dict[str, list[str]]:
        """Returns the ids of its orders, by what has become of them."""
        earlier = self.loads()
        if cause := why_not_taken_back(number, earlier):
            raise FieldError("upload", cause)
        taking_back = [TakenBack(taken_load=number)]
        of_load = sql.select(events.c.order).where(events.c.load == number)
        numbers = [row.order for row in self._database.rows(of_load.order_by(events.c.order))]
        changes: dict[OrderName, Change] = {}
        outcomes: dict[OrderName, str] = {}

        def prepare(found: Sequence[Stored]) -> None:
            for stored in found:
                changes[stored.order.name] = change_of(stored, taking_back, shop)
                outcomes[stored.order.name] = _outcome_of_taking_back(stored.order, number)

        with self._database.engine.connect() as connection:
            last = next_number(connection, loads)
            for part in in_parts(numbers):
                prepare(read_orders(connection, orders.c.number.in_(part)))
        with self._database.writing() as connection:
            marking = loads.update().where(loads.c.number == number, loads.c.taken_back.is_(None))
            if (
                next_number(connection, loads) != last
                or not connection.execute(marking.values(taken_back=time.time())).rowcount
            ):
                raise StaleError
            prepare(list(_read(connection, list(moved(connection, list(changes.values()))))))
            write(connection, list(changes.values()))
        ids: dict[str, list[str]] = {}
        for name, outcome in outcomes.items():
            ids.setdefault(outcome, []).append(name.id)
        return ids


def why_not_taken_back(number: int, earlier: Mapping[int, Load]) -> str | None:
    """A later file may have the same orders, and would lose them. So loads are taken back from the last one on."""
    if not (load := earlier.get(number)):
        return "is no load, or was taken back already"
    if not load.layout.headers:
        return "was loaded by an earlier release, which did not keep what it replaced"
    last = max((one for one in earlier.values() if one.source == load.source), key=lambda one: one.number)
    return None if last is load else f"came before {last.name}; take that back first"


def load_of(row: sql.Row) -> Load:
    is_json, headers = json.loads(row.layout)
    layout = Layout(is_json, tuple(headers))
    return Load(row.number, json.loads(row.name), json.loads(row.source), row.digest, layout, row.time, row.modified)


def _load_row(load: Load) -> dict[str, Any]:
    as_json = {name: json_text(getattr(load, name)) for name in ("name", "source", "layout")}
    return {"number": load.number, "digest": load.digest, "time": load.time, "modified": load.modified, **as_json}


def _read(connection: sql.Connection, names: Sequence[OrderName]) -> Iterator[Stored]:
    """An order that is not stored comes with no events."""
    for part in in_parts(names):
        keys = list(map(summaries.key_of, part))
        found = {stored.order.name: stored for stored in read_orders(connection, orders.c.key.in_(keys))}
        yield from (found.get(name) or Stored(None, OrderState(name)) for name in part)


def _entries(stored: Stored, version: Version, comparer: Comparer) -> list[Entry]:
    difference = comparer.difference(stored.order, version)
    return [Entry(stored, version, difference)] if difference else []


def _changes(entries: Sequence[Entry], comparer: Comparer) -> Iterator[Change]:
    load = comparer.load.number if comparer.load else None
    for stored, version, difference in entries:
        if difference.is_recorded:
            yield change_of(stored, [version.model_copy(update={"load": load})], comparer.shop)


def _outcome_of_taking_back(order: OrderState, load: int) -> str:
    if order.is_started:
        return "already packed"
    return "restored" if any(version.load != load for version in order.versions) else "removed"
