"""Format 2: orders are lists of events, and the shop has versions. A database of format 1 is carried over."""

import json
import time

import sqlalchemy as sql
from alembic import op
from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, LargeBinary, String, Text

from cartonist.station.storage.migrations import from_format_1

revision = "2"
down_revision = None

_Digest = String(64)
_ORDER = "station_order_index.number"


def upgrade() -> None:
    _create_order_tables()
    _create_shop_tables()
    connection, out_of_stock = op.get_bind(), []
    if sql.inspect(connection).has_table("station_orders"):
        out_of_stock = from_format_1.carry_over(connection)
        for name in ("requests", "parcels", "orders", "uploads", "stock_outs"):
            op.drop_table(f"station_{name}")
    # Version 0 stands for whatever shop there was before. The server adds its own when it starts.
    fields = json.dumps({"out_of_stock": dict.fromkeys(out_of_stock, 0)})
    shops = sql.Table("station_shops", sql.MetaData(), autoload_with=connection)
    op.bulk_insert(shops, [{"number": 0, "time": time.time(), "change": "", "fields": fields}])


def _number() -> Column:
    return Column("number", Integer, primary_key=True, autoincrement=False)


def _create_order_tables() -> None:
    op.create_table(
        "station_loads",
        _number(),
        Column("name", Text, nullable=False),
        Column("source", Text, nullable=False),
        Column("digest", _Digest, nullable=False),
        Column("layout", Text, nullable=False),
        Column("time", Double, nullable=False),
        Column("modified", Double),
        Column("taken_back", Double),
    )
    op.create_table(
        "station_order_index",
        _number(),
        Column("name", Text, nullable=False),
        Column("key", _Digest, nullable=False, unique=True),
        Column("search_key", _Digest, nullable=False, index=True),
        Column("bench", Text),
        Column("opened", Double),
        Column("posted", Double),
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
    )
    op.create_index("station_order_index_by_state", "station_order_index", ["state", "number"])
    op.create_index("station_order_index_by_load", "station_order_index", ["load", "state"])
    op.create_table(
        "station_events",
        Column("order", Integer, ForeignKey(_ORDER), primary_key=True, autoincrement=False),
        Column("revision", Integer, primary_key=True, autoincrement=False),
        Column("kind", String(16), nullable=False),
        Column("time", Double, nullable=False),
        Column("bench", Text),
        Column("load", Integer, ForeignKey("station_loads.number"), index=True),
        Column("fields", Text, nullable=False),
    )
    op.create_table(
        "station_attempts",
        Column("order", Integer, ForeignKey(_ORDER), nullable=False, index=True),
        Column("sku", Text, nullable=False),
        Column("misfit", Boolean, nullable=False),
        Column("time", Double, nullable=False, index=True),
    )
    op.create_table(
        "station_actions",
        Column("key", _Digest, primary_key=True),
        Column("order", Integer, ForeignKey(_ORDER), nullable=False),
        Column("action", String(16), nullable=False),
        Column("bench", Text, nullable=False),
        Column("time", Double, nullable=False),
    )
    op.create_table(
        "station_answers",
        Column("number", Integer, primary_key=True),
        Column("time", Double, nullable=False),
        Column("fields", Text, nullable=False),
        sqlite_autoincrement=True,
    )


def _create_shop_tables() -> None:
    op.create_table(
        "station_shops",
        _number(),
        Column("time", Double, nullable=False),
        Column("change", Text, nullable=False),
        Column("fields", Text, nullable=False),
    )
    op.create_table(
        "station_files", Column("digest", _Digest, primary_key=True), Column("content", LargeBinary, nullable=False)
    )
