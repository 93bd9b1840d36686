"""Comparing orders with those that are stored, and storing the differences in one transaction."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sqlalchemy as sql

from cartonist.problem.errors import listed
from cartonist.station.loads.answers import bind_answers
from cartonist.station.loads.exports import Export
from cartonist.station.rules.comparison import Comparer, Difference, Doubtful
from cartonist.station.rules.events import Version, Withdrawn
from cartonist.station.rules.files import Load, LoadHistory
from cartonist.station.rules.orders import OrderName
from cartonist.station.rules.shop import Shop
from cartonist.station.storage import summaries
from cartonist.station.storage.database import Database, next_number
from cartonist.station.storage.loads import counting_loads, load_row
from cartonist.station.storage.orders import Change, StaleError, Stored, change_of, in_parts, moved, read_named, write
from cartonist.station.storage.tables import digest_of, json_text, loads, orders

EXAMPLES = 3
"""A caution names this many orders."""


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
    entries: list[Entry] = field(default_factory=list)
    same: dict[OrderName, int | None] = field(default_factory=dict)
    """The orders with goods that are stored just as they were sent, each with its load. They have no entry."""

    def by_outcome(self) -> dict[str, list[dict[str, str]]]:
        outcomes: dict[str, list[dict[str, str]]] = {}
        for stored, _, (outcome, detail, _) in self.entries:
            if outcome and outcome != "known":
                outcomes.setdefault(outcome, []).append({"order": stored.order.name.id, "detail": detail})
        return outcomes

    def counts(self) -> Counter[str]:
        """What an older file says is not news, so it counts as known."""
        outcomes = filter(None, (entry.difference.outcome for entry in self.entries))
        return Counter("known" if one == "older" else one for one in outcomes) + Counter(known=len(self.same))

    def summary(self) -> dict[str, Any]:
        outcomes = self.by_outcome()
        return {"counts": self.counts(), "comparison": outcomes, "basis": digest_of(json_text(outcomes))}

    @property
    def history(self) -> LoadHistory:
        assert self.comparer.history, "an export has one"
        return self.comparer.history


class Loading:
    def __init__(self, database: Database) -> None:
        self._database = database

    def compare_export(self, export: Export, sender: Sender, shop: Shop) -> Comparison:
        with self._database.engine.connect() as connection:
            number = next_number(connection, loads)
        file = export.file
        load = Load(number, export.name, sender.source, file.digest, file.layout, time.time(), sender.modified)
        history = LoadHistory(load, counting_loads(self._database))
        comparison = self._compare(export.versions, sender.source, Comparer(shop, history, sender.doubtful))
        if any(entry.difference.outcome == "older" for entry in comparison.entries):
            comparer = comparison.comparer = replace(comparison.comparer, seems_older=True)
            comparison.entries = [
                entry._replace(difference=comparer.difference(entry.stored.order, entry.version))
                if entry.stored.order.versions
                else entry
                for entry in comparison.entries
            ]
        return comparison

    def _compare(self, versions: Mapping[str, Version], source: str, comparer: Comparer) -> Comparison:
        """An order whose summary shows that it is just the same is not read."""
        comparison = Comparison(comparer)
        with self._database.engine.connect() as connection:
            for ids in in_parts(list(versions)):
                names = [OrderName(order, source) for order in ids]
                rows, others = _summaries_of(connection, names), []
                for name in names:
                    version = versions[name.id]
                    if name not in rows or rows[name].latest_digest != summaries.version_digest(version):
                        others.append(name)
                    elif not isinstance(version, Withdrawn):
                        comparison.same[name] = rows[name].load
                comparison.entries += _entries(connection, {name: versions[name.id] for name in others}, comparer)
        return comparison

    def advice_on(self, comparison: Comparison) -> dict[str, list[str]]:
        """What the sender should know before a file is taken: where files like it came from, and what is odd."""
        history, cautions = comparison.history, []
        load, earlier = history.new, history.earlier
        if history.newer_load:
            cautions.append(f"This file was saved before {history.newer_load.name}, which is loaded already.")
        if len(history.of_this_source) < len(earlier) and (twins := self._twins(comparison.entries)):
            cause = f"Another shop has orders with the same ids and the same goods, such as {listed(twins, EXAMPLES)}"
            cautions.append(f"{cause}. If this file is that shop's, say so, or they will be packed twice.")
        foreign = {number for number, other in earlier.items() if not other.layout.is_like(load.layout)}
        if known := [name.id for name, number in comparison.same.items() if number in foreign]:
            cause = f"Some orders are known from a file with other columns, such as {listed(known, EXAMPLES)}"
            cautions.append(f"{cause}. If this file is another shop's, say so, or they will be left out.")
        sources = {other.source for other in earlier.values() if other.layout == load.layout}
        return {"cautions": cautions, "usual_sources": sorted(sources)}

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
        load = comparison.history.new
        before = [other for other in comparison.history.of_this_source if other.digest == load.digest]
        is_repeat = bool(before) and not any(entry.difference.is_recorded for entry in comparison.entries)

        def add_load(connection: sql.Connection) -> None:
            if next_number(connection, loads) != load.number:
                raise StaleError
            bind_answers(connection, export.answers, export.file)
            if not is_repeat:
                connection.execute(loads.insert().values(load_row(load)))

        self._take(comparison, add_load)
        return before[-1].number if is_repeat else load.number

    def take_orders(self, versions: Mapping[str, Version], source: str, shop: Shop) -> Counter[str]:
        """Those that a program sends. It is noted that it did, so that they outlast a file that is taken back."""
        comparison = self._compare(versions, source, Comparer(shop))
        keys = [summaries.key_of(OrderName(order, source)) for order in versions]

        def note_as_posted(connection: sql.Connection) -> None:
            for part in in_parts(keys):
                connection.execute(orders.update().where(orders.c.key.in_(part)).values(posted=time.time()))

        self._take(comparison, note_as_posted)
        return comparison.counts()

    def _take(self, comparison: Comparison, first: Callable[[sql.Connection], None]) -> None:
        """All of it or none. Orders that benches or the planner have changed meanwhile are compared again."""
        comparer = comparison.comparer
        changes = _changes(comparison.entries, comparer)
        with self._database.writing() as connection:
            first(connection)
            if names := moved(connection, changes):
                by_name = {entry.stored.order.name: entry for entry in comparison.entries}
                again = _entries(connection, {name: by_name[name].version for name in names}, comparer)
                comparison.entries = [entry for name, entry in by_name.items() if name not in names] + again
                changes = [change for change in changes if change.name not in names] + _changes(again, comparer)
            write(connection, changes)


def _summaries_of(connection: sql.Connection, names: Sequence[OrderName]) -> dict[OrderName, sql.Row]:
    by_key = {summaries.key_of(name): name for name in names}
    query = sql.select(orders.c.key, orders.c.latest_digest, orders.c.load).where(orders.c.key.in_(by_key))
    return {by_key[row.key]: row for row in connection.execute(query)}


def _entries(connection: sql.Connection, versions: Mapping[OrderName, Version], comparer: Comparer) -> list[Entry]:
    entries = []
    for names in in_parts(list(versions)):
        found = list(read_named(connection, names))
        respelt = {stored.order.name: _respelt(stored.order.name) for stored in found if not stored.order.versions}
        namesakes = _summaries_of(connection, list(respelt.values()))
        for stored in found:
            name, version = stored.order.name, versions[stored.order.name]
            other = namesakes.get(respelt[name]) if name in respelt else None
            namesake = respelt[name].id if other and other.latest_digest else None
            entries.append(Entry(stored, version, comparer.difference(stored.order, version, namesake)))
    return entries


def _respelt(name: OrderName) -> OrderName:
    """With a leading `#` if it has none, and else without."""
    return name._replace(id=name.id[1:] if name.id.startswith("#") else f"#{name.id}")


def _changes(entries: Sequence[Entry], comparer: Comparer) -> list[Change]:
    load = comparer.history.new.number if comparer.history else None
    return [
        change_of(stored, [version.model_copy(update={"load": load})], comparer.shop)
        for stored, version, difference in entries
        if difference.is_recorded
    ]
