"""Opening the database, and the lock by which its writers take turns."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import alembic.command
import alembic.config
import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from cartonist.problem import InputError
from cartonist.problem.errors import check_format
from cartonist.station.storage import tables

LOCK_SECONDS = 30
"""A writer waits this long for its turn. The largest load takes a few seconds to store."""
CONNECT_SECONDS = 5
WRITE_LOCK = 0x636172746F6E
"""PostgreSQL's advisory lock. Any number will do, if all servers use the same one."""


class UnavailableError(Exception):
    """The database cannot be used at present."""


DATABASE_ERRORS = (SQLAlchemyError, UnavailableError)
"""The pool's `TimeoutError` is among them, and is no `DBAPIError`."""


class Database:
    """`where` is a SQLite file or a PostgreSQL URL. Its tables are made, or brought up to date."""

    def __init__(self, where: str, unit: str, weight_unit: str) -> None:
        self.engine = _engine(where)
        self._turn = threading.Lock()
        self._file = Path(str(self.engine.url.database)) if self.engine.dialect.name == "sqlite" else None
        self._inode: int | None = None
        self.name = str(self._file or self.engine.url.set(query={}).render_as_string())
        try:
            with self.writing() as connection:
                self._prepare(connection, f"{unit} and {weight_unit}")
        except DATABASE_ERRORS as error:
            raise InputError(f"{self.name}: cannot be the station's database: {cause_of(error)}") from error
        self._inode = self._file.stat().st_ino if self._file else None

    def _prepare(self, connection: sql.Connection, units: str) -> None:
        tables.settings.create(connection, checkfirst=True)
        stored = {row.name: row.value for row in connection.execute(sql.select(tables.settings))}
        if not stored.get("format", "0").isdecimal():
            raise InputError(f"{self.name}: cannot be the station's database: its format is no number")
        version = int(stored.get("format", 0))
        check_format(self.name, "station", version, tables.STATION_FORMAT)
        if stored.get("units", units) != units:
            raise InputError(
                f"{self.name}: its orders are in {stored['units']}; give those as --unit and --weight-unit"
            )
        if version < tables.STATION_FORMAT:
            config = alembic.config.Config(attributes={"connection": connection})
            config.set_main_option("script_location", "cartonist.station.storage:migrations")
            alembic.command.upgrade(config, "head")
            put_setting(connection, "format", str(tables.STATION_FORMAT))
            put_setting(connection, "units", units)

    def rows(self, query: sql.Executable) -> Sequence[sql.Row]:
        with self.engine.connect() as connection:
            return connection.execute(query).all()

    @contextmanager
    def writing(self, wait_seconds: float = LOCK_SECONDS) -> Iterator[sql.Connection]:
        """One transaction, during which no other thread or server writes. It is on the disk when the block ends.

        So a writer may read and then write, and needs none of the clauses that an old SQLite lacks.
        """
        if not self._turn.acquire(timeout=wait_seconds):
            raise UnavailableError("it is busy")
        try:
            self._check_file()
            with self.engine.begin() as connection:
                if self._file:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                else:
                    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {int(1000 * wait_seconds)}")
                    connection.execute(sql.select(sql.func.pg_advisory_xact_lock(WRITE_LOCK)))
                yield connection
        finally:
            self._turn.release()

    def check(self) -> None:
        """Raises one of `DATABASE_ERRORS` unless the database answers."""
        self._check_file()
        self.rows(sql.select(tables.settings.c.name).limit(1))

    def _check_file(self) -> None:
        """SQLite goes on writing to a file that was deleted, and all of that is lost when the server stops."""
        if self._file and self._inode and not (self._file.exists() and self._file.stat().st_ino == self._inode):
            raise UnavailableError("its file was moved or deleted")


def put_setting(connection: sql.Connection, name: str, value: str) -> None:
    connection.execute(tables.settings.delete().where(tables.settings.c.name == name))
    connection.execute(tables.settings.insert().values(name=name, value=value))


def next_number(connection: sql.Connection, table: sql.Table) -> int:
    return (connection.scalar(sql.select(sql.func.max(table.c.number))) or 0) + 1


def cause_of(error: Exception) -> str:
    """The driver's first line, which unlike SQLAlchemy's message quotes no stored value."""
    if isinstance(error, DBAPIError):
        return str(error.orig).partition("\n")[0]
    return str(error) if isinstance(error, UnavailableError) else "it does not answer in time"


def _engine(where: str) -> sql.Engine:
    if "://" not in where:
        url = sql.URL.create("sqlite", database=str(Path(where).absolute()))
        engine = sql.create_engine(url, connect_args={"timeout": LOCK_SECONDS})
        sql.event.listen(engine, "connect", _make_durable)
        return engine
    try:
        url = sql.make_url(where)
    except (ArgumentError, ValueError) as error:
        raise InputError("--database is no URL; write it as postgresql://user@host/name") from error
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"--database takes a file's path or a postgresql:// URL, not a {url.get_backend_name()} one")
    url = url.set(drivername="postgresql+psycopg", query={"connect_timeout": str(CONNECT_SECONDS), **url.query})
    return sql.create_engine(url, pool_pre_ping=True)


def _make_durable(connection: Any, _: Any) -> None:
    """Readers do not wait for a writer, and a commit is on the disk before it returns, on macOS too."""
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA fullfsync=ON")
