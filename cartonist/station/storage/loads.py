"""Loads as rows."""

import json
from typing import Any

import sqlalchemy as sql

from cartonist.station.rules.files import FileLayout, Load
from cartonist.station.storage.database import Database
from cartonist.station.storage.tables import json_text, loads


def counting_loads(database: Database) -> dict[int, Load]:
    """Those that were not taken back, by number, and the earliest first."""
    rows = database.rows(sql.select(loads).where(loads.c.taken_back.is_(None)).order_by(loads.c.number))
    return {row.number: load_of(row) for row in rows}


def load_of(row: sql.Row) -> Load:
    is_json, headers = json.loads(row.layout)
    layout = FileLayout(is_json, tuple(headers))
    return Load(row.number, json.loads(row.name), json.loads(row.source), row.digest, layout, row.time, row.modified)


def load_row(load: Load) -> dict[str, Any]:
    as_json = {name: json_text(getattr(load, name)) for name in ("name", "source", "layout")}
    return {"number": load.number, "digest": load.digest, "time": load.time, "modified": load.modified, **as_json}
