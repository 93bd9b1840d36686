"""The database: its migrations, its transactions, and what happens when it fails."""

import asyncio
import json
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from cartonist import InputError
from cartonist.station.planning import planner
from cartonist.station.rules.events import KINDS
from cartonist.station.storage import tables
from cartonist.station.storage.database import Database
from cartonist.station.storage.migrations import from_format_1
from helpers import EXAMPLES
from stations import HEADER, cartons_of, message_of

DATA = Path(__file__).parents[1] / "data"
DAY = DATA / "format-station-1-day"
"""A database of format 1 with every kind of order, and in `answers.json` what its release answered from it."""
DAY_SHOP = {"cartons": DAY / "cartons.csv", "products": DAY / "products.csv", "rates": EXAMPLES / "rates.yaml"}


def copy_of(sample, where, folder):
    """The sample's tables and rows, in a SQLite file or in PostgreSQL."""
    if "://" not in where:
        return shutil.copy(sample, where)
    source = sql.create_engine(f"sqlite:///{shutil.copy(sample, folder / 'sample.db')}")
    target, metadata = sql.create_engine(where.replace("://", "+psycopg://")), sql.MetaData()
    sql.event.listen(metadata, "column_reflect", lambda _, __, column: column.update(type=column["type"].as_generic()))
    metadata.reflect(source)
    metadata.create_all(target)
    with source.connect() as reading, target.begin() as writing:
        for table in metadata.sorted_tables:
            if rows := reading.execute(sql.select(table)).mappings().all():
                writing.execute(table.insert(), rows)
    source.dispose()
    target.dispose()
    return where


@pytest.fixture
def day(new_database, tmp_path):
    return copy_of(DAY / "station.db", new_database(), tmp_path)


def test_the_migrations_make_the_tables_that_the_code_expects(new_database):
    database = Database(new_database(), "mm", "g")
    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "station_migrations"})
        assert compare_metadata(context, tables.metadata) == []
    database.engine.dispose()


def without_empty_space(parcel_rows):
    """Their last two columns are newer than the samples."""
    return "".join(line.rsplit(",", 2)[0] + "\r\n" for line in parcel_rows.splitlines())


def test_a_released_database_gives_what_its_release_gave(start, day):
    station, released = start(DAY_SHOP, day), json.loads((DAY / "answers.json").read_text())
    station.plan()
    assert without_empty_space(station.get("parcels.csv").text) == released["parcels.csv"]
    assert station.get("orders.jsonl").text == released["orders.jsonl"]
    completed = (
        released["shipped.csv"]
        .replace("3,L,no,no,,", "3,L,no,no,,2 x lamp")
        .replace("5,S,no,no,,", "5,S,no,yes,,1 x mug")
    )
    assert sorted(station.get("shipped.csv").text.split("\r\n")) == sorted(
        [*completed.split("\r\n"), "4,stool,no,yes,,1 x stool"]
    )
    figures = station.figures()
    for name in ("packed", "followed", "fill", "postage", "states", "out_of_stock"):
        assert figures[name] == (
            released["figures"][name] if name == "out_of_stock" else pytest.approx(released["figures"][name])
        )
    assert [one["order"] for one in figures["blocked"]] == [one["order"] for one in released["figures"]["blocked"]]
    loads = station.get("uploads").json()["uploads"]
    assert all(new.items() >= old.items() for new, old in zip(loads, released["uploads"]["uploads"], strict=True))


def test_work_goes_on_in_a_released_database(start, day):
    station, released = start(DAY_SHOP, day), json.loads((DAY / "answers.json").read_text())
    station.post("restock", {"carton": "S"})
    assert [cartons_of(station.scan(order)) for order in ("8", "10", "12")] == [["M"], ["S", None], ["S"]]
    assert station.try_to("packed", station.scan("1") | {"revision": 0}, request="the first").status_code == 200
    assert station.act("packed", station.scan("9") | {"revision": released["revision of 9"]})["state"] == "packed"
    assert cartons_of(station.act("reopen", station.scan("2"))) == ["L"]
    assert station.load(HEADER + "#1,mug,1,paid\n#1,WRAP,1,paid\n6,mug,2,paid\n14,mug,1,paid\n")["counts"] == {
        "known": 1,
        "changed": 1,
        "added": 1,
    }
    assert "earlier release" in message_of(station.delete("uploads", upload=2))


def test_a_database_of_format_2_gives_what_it_gave(start, tmp_path):
    """The sample has every kind of event."""
    sample = DATA / "format-station-2"
    station, stored = (
        start(DAY_SHOP, shutil.copy(sample / "station.db", tmp_path)),
        json.loads((sample / "answers.json").read_text()),
    )
    assert {row.kind for row in station.station.database.rows(sql.select(tables.events))} == set(KINDS)
    assert without_empty_space(station.get("parcels.csv").text) == stored["parcels.csv"]
    for name in ("orders.jsonl", "shipped.csv"):
        assert station.get(name).text == stored[name]
    assert station.figures().items() >= (stored["figures"] | {"postage": pytest.approx(24.8)}).items()
    assert {order: station.look_up(order)["state"] for order in stored["states"]} == stored["states"]
    assert station.get("products", search="jug").json()["found"] == len(station.get("answers").json()["answers"]) == 1


def test_a_migration_that_fails_leaves_the_database_as_it_was(start, day, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(from_format_1, "_carry_answers", lambda *_: 1 / 0)
        Database(day, "mm", "g")
    assert start(DAY_SHOP, day).figures()["packed"] == 6


def test_the_first_sample_opens_and_other_files_are_refused(start, tmp_path):
    path = shutil.copy(DATA / "format-station-1" / "station.db", tmp_path / "old.db")
    station = start(where=path)
    assert station.get("shipped.csv").text.splitlines()[1:] == ["1,S,yes,yes,,1 x vase", "1,M,no,yes,540.0,1 x vase"]
    assert cartons_of(station.scan("2")) == ["M"]
    with pytest.raises(InputError, match="its orders are in mm and g"):
        Database(str(path), "in", "g")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE station_settings SET value = '3' WHERE name = 'format'")
    with pytest.raises(InputError, match="station format 3 is newer"):
        Database(str(path), "mm", "g")
    with pytest.raises(InputError, match="cannot be the station's database"):
        Database(shutil.copy(EXAMPLES / "orders.csv", tmp_path), "mm", "g")


def test_an_old_sqlite_stores_everything(start, tmp_path, monkeypatch):
    """Version 3.22 has neither RETURNING nor ON CONFLICT, and takes 999 values in a statement."""

    def as_of_old(connection, _):
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
        connection.set_trace_callback(statements.append)

    statements = []
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 22, 0))
    sql.event.listen(sql.Engine, "connect", as_of_old)
    try:
        station = start(DAY_SHOP, shutil.copy(DAY / "station.db", tmp_path / "old.db"))
        number = station.load(HEADER + "".join(f"n{n},mug,1,\n" for n in range(1200)))["upload"]
        station.act("packed", station.act("out_of_stock", station.scan("n1")))
        assert len(station.delete("uploads", upload=number).json()["orders"]["removed"]) == 1199
    finally:
        sql.event.remove(sql.Engine, "connect", as_of_old)
    assert statements and not [text for text in statements if "RETURNING" in text or "ON CONFLICT" in text]


def test_a_load_that_fills_the_disk_changes_nothing_and_can_be_sent_again(station):
    def export(quantity):
        return HEADER + "".join(f"{n},mug,{quantity},\n" for n in range(3000))

    def nearly_full(connection, *_):
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        connection.execute(f"PRAGMA max_page_count = {pages + 60}")

    engine = station.station.database.engine
    station.load(export(1))
    sql.event.listen(engine, "checkout", nearly_full)
    assert "disk is full" in message_of(station.send("uploads", export(2)))
    sql.event.remove(engine, "checkout", nearly_full)
    engine.dispose()
    assert station.load(export(2))["counts"] == {"changed": 3000}


def test_planning_goes_on_after_a_pool_timeout_and_an_order_that_fails(station, monkeypatch):
    orders, faults = station.station.orders, [sql.exc.TimeoutError()]
    waiting, pack = orders.waiting, station.workers.pack

    def waiting_after_a_timeout(*arguments):
        if faults:
            raise faults.pop()
        return waiting(*arguments)

    async def pack_all_but_one(job):
        return await pack(job) if job.order.id != "1" else 1 / 0

    async def until_planned():
        planning = asyncio.create_task(station.station.planner.keep_planning())
        while station.look_up("2")["state"] != "planned" and not planning.done():
            await asyncio.sleep(0.01)

    monkeypatch.setattr(planner, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(orders, "waiting", waiting_after_a_timeout)
    monkeypatch.setattr(station.workers, "pack", pack_all_but_one)
    station.load(HEADER + "1,mug,1,\n2,mug,1,\n")
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, asyncio.wait_for(until_planned(), 60)).result()
    assert station.figures()["states"] == {"waiting": 1, "planned": 1}
    assert [json.loads(line)["error"] for line in station.log[:2]] == ["TimeoutError", "ZeroDivisionError"]


def test_health_fails_without_the_database_and_the_service_still_packs(start, new_database):
    where = new_database()
    station = start(where=where)
    assert station.http.get("/health").json() == {"status": "ready"}
    if "://" in where:
        server, _, name = where.replace("://", "+psycopg://").rpartition("/")
        engine = sql.create_engine(f"{server}/postgres", isolation_level="AUTOCOMMIT", poolclass=sql.NullPool)
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    else:
        Path(where).unlink()
    assert station.http.get("/health").status_code == 503
    assert "database cannot be used" in message_of(station.send("uploads", HEADER + "1,mug,1,\n"))
    assert station.pack("1", ("mug", 1))["status"] == "optimal"


def test_two_servers_share_one_shop_and_one_record(start, new_database):
    where = new_database()
    first, second = start(where=where), start(where=where)
    first.load(HEADER + "1,mug,1,\n")
    second.correct("mug", 150, 100, 100).raise_for_status()
    views = first.scan("1", "one"), second.scan("1", "two")
    with ThreadPoolExecutor(2) as threads:
        answers = list(threads.map(lambda server, view: server.try_to("packed", view), (first, second), views))
    assert sorted(answer.status_code for answer in answers) == [200, 409]
    assert [row["carton"] for row in second.rows("parcels.csv")] == ["M"]
