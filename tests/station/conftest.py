import os
import uuid

import pytest
import sqlalchemy as sql

from stations import LocalStation, small_shop


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    def new_database():
        if request.param == "sqlite":
            return str(tmp_path_factory.mktemp("station") / "station.db")
        if not (url := os.environ.get("CARTONIST_TEST_POSTGRES")):
            pytest.skip("needs a PostgreSQL server's URL in CARTONIST_TEST_POSTGRES; .ci/run starts one")
        engine = sql.create_engine(url.replace("://", "+psycopg://"), isolation_level="AUTOCOMMIT")
        name = f"s{uuid.uuid4().hex}"
        with engine.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        engine.dispose()
        return f"{url.rpartition('/')[0]}/{name}"

    return new_database


@pytest.fixture
def start(tmp_path):
    """Starts a station on this test's database. A second call is a restart."""
    started = []

    def start(files=None, where=tmp_path / "station.db", **options):
        started.append(LocalStation(where, small_shop(tmp_path) if files is None else files, **options))
        return started[-1]

    yield start
    for station in started:
        station.close()


@pytest.fixture
def station(start):
    return start()
