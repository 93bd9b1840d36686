"""The tables. A change here needs a migration, and a new `STATION_FORMAT`.

Every time is in seconds since 1970. Users' text is stored as JSON, since PostgreSQL takes no zero byte.
"""

import hashlib
import json
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, LargeBinary, String, Table, Text

STATION_FORMAT = 2

metadata = sql.MetaData()
_Digest = String(64)


def _number() -> Column:
    """Writers take turns, so each counts on from the highest."""
    return Column("number", Integer, primary_key=True, autoincrement=False)


settings = Table(
    "station_settings", metadata, Column("name", String(64), primary_key=True), Column("value", Text, nullable=False)
)
loads = Table(
    "station_loads",
    metadata,
    _number(),
    Column("name", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("digest", _Digest, nullable=False),
    Column("layout", Text, nullable=False),
    Column("time", Double, nullable=False),
    Column("modified", Double),
    Column("taken_back", Double),
)
orders = Table(
    "station_order_index",
    metadata,
    _number(),
    Column("name", Text, nullable=False),
    Column("key", _Digest, nullable=False, unique=True),  # of the name, which may be too long for an index
    Column("search_key", _Digest, nullable=False, index=True),
    Column("bench", Text),  # the one that last had it open
    Column("opened", Double),
    Column("posted", Double),  # when a program last sent it again, as JSON
    # The rest is a summary of its events, for queries. `summaries.py` makes it anew whenever one is added.
    Column("revision", Integer, nullable=False),
    Column("state", String(16), nullable=False),
    Column("load", Integer),
    Column("latest_digest", _Digest),
    Column("dependencies", Text),
    Column("problem", Text),
    Column("notice", Text),
    Column("packed", Double, index=True),
    Column("followed", Boolean),
    Column("fill", Double),
    Column("postage", Double),
    Column("unpriced", Integer),
    sql.Index("station_order_index_by_state", "state", "number"),
    sql.Index("station_order_index_by_load", "load", "state"),
)
events = Table(
    "station_events",
    metadata,
    Column("order", ForeignKey(orders.c.number), primary_key=True, autoincrement=False),
    Column("revision", Integer, primary_key=True, autoincrement=False),
    Column("kind", String(16), nullable=False),
    Column("time", Double, nullable=False),
    Column("bench", Text),
    Column("load", ForeignKey(loads.c.number), index=True),
    Column("fields", Text, nullable=False),
)
attempts = Table(  # a summary too, with a row for each SKU in each carton that was tried
    "station_attempts",
    metadata,
    Column("order", ForeignKey(orders.c.number), nullable=False, index=True),
    Column("sku", Text, nullable=False),
    Column("misfit", Boolean, nullable=False),
    Column("time", Double, nullable=False, index=True),
)
requests = Table(  # the actions that were taken, so that a repeat is known
    "station_actions",
    metadata,
    Column("key", _Digest, primary_key=True),
    Column("order", ForeignKey(orders.c.number), nullable=False),
    Column("action", String(16), nullable=False),
    Column("bench", Text, nullable=False),
    Column("time", Double, nullable=False),
)
answers = Table(
    "station_answers",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", Double, nullable=False),
    Column("fields", Text, nullable=False),
    sqlite_autoincrement=True,  # so that a page never removes a later answer by an earlier one's number
)
shops = Table(
    "station_shops",
    metadata,
    _number(),
    Column("time", Double, nullable=False),
    Column("change", Text, nullable=False),
    Column("fields", Text, nullable=False),
)
files = Table(  # those of the shop, and never an export
    "station_files",
    metadata,
    Column("digest", _Digest, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)


def digest_of(content: str | bytes) -> str:
    return hashlib.sha256(content.encode(errors="surrogatepass") if isinstance(content, str) else content).hexdigest()


def json_text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
