"""The station as a server, on both of its databases, with requests as its first release took them."""

import csv
import io
import shutil
import tempfile
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
import sqlalchemy as sql

from cartonist.station.storage import tables
from cartonist.station.storage.database import Database
from servers import serving, until
from stations import API, flags_of, small_shop

HEADER = "order,sku,quantity,status,Shipping Name,Shipping Zip\n"


def shop_flags(folder):
    return *flags_of(small_shop(folder)), "--station", "--threads", "1"


@pytest.fixture(scope="module")
def client(new_database, tmp_path_factory):
    folder, where = tmp_path_factory.mktemp("serve"), new_database()
    with serving(folder, *shop_flags(folder), "--database", where, "--max-upload-bytes", "100000") as client:
        client.folder, client.database = folder, where
        yield client


def upload(client, rows, header=HEADER):
    return client.post(f"{API}/uploads", params={"name": "../today.csv"}, content=header + rows).json()


def scan(client, order, bench="one"):
    return client.post(f"{API}/scan", json={"order": order, "bench": bench}).json()


def act(client, view, action, bench="one", **more):
    body = {"order": view["order"], "revision": view["revision"], "bench": bench, "request": uuid.uuid4().hex}
    return client.post(f"{API}/actions", json=body | {"action": action} | more)


def cartons_of(view):
    return [carton["name"] for carton in view["slip"]["cartons"]]


def shipped(client, prefix):
    rows = csv.reader(io.StringIO(client.get(f"{API}/shipped.csv").text))
    return [row for row in rows if row[0].startswith(prefix)]


def test_an_export_is_stored_once_and_later_ones_change_it(client):
    rows = "a1,mug,1,paid,Ada Lovelace,02134\na2,mug,two,paid,,\na3,vase,1,paid,,\na4,mug,1,paid,,\n"
    first = upload(client, rows)
    assert (first["counts"], first["orders"], upload(client, rows)["counts"]) == ({"added": 4}, 3, {"known": 4})
    assert scan(client, "a2")["problem"].startswith("_today.csv, row 3: quantity")
    assert cartons_of(scan(client, "A1")) == ["S"]
    until(lambda: "waiting" not in client.get(f"{API}/uploads").json()["uploads"][0]["states"])
    labels = client.get(f"{API}/parcels.csv", params={"upload": first["upload"]}).text
    assert [row["reference"] for row in csv.DictReader(io.StringIO(labels))] == ["a1-1", "a3-1", "a4-1"]

    stale = scan(client, "a4")
    act(client, scan(client, "a1"), "packed")
    later = upload(client, "a1,mug,2,paid,,\na2,mug,2,paid,,\na3,vase,1,cancelled,,\na4,mug,3,paid,,\n")
    assert later["counts"] == {"changed": 2, "already packed": 1, "withdrawn": 1}
    assert "nothing left" in scan(client, "a3")["problem"] and act(client, stale, "packed").status_code == 409
    assert upload(client, rows)["counts"] == {"known": 4} and cartons_of(scan(client, "a4")) == ["L"]

    database = Database(client.database, "mm", "g")
    stored = str([database.rows(sql.select(table)) for table in tables.metadata.tables.values()])
    database.engine.dispose()
    assert "mug" in stored and "Lovelace" not in stored and '"02134"' not in stored


def test_what_has_shipped_is_left_out_and_an_order_with_nothing_left_is_withdrawn(client):
    assert upload(client, "o1,mug,1,paid,,\no2,mug,1,paid,,\no3,mug,1,shipped,,\n")["counts"] == {"added": 2}
    later = upload(client, "o1,mug,1,on hold,,\no2,mug,1,paid,,\no2,mug,-1,paid,,\no4,mug,1,Wuzo,,\n")
    assert later["counts"] == {"added": 1, "withdrawn": 2} and "'Wuzo' 1" in later["doubts"][0]["cause"]
    assert "nothing left to ship" in scan(client, "o2")["problem"]
    assert upload(client, "o1,mug,1,processing,,\n")["counts"] == {"changed": 1} and cartons_of(scan(client, "o1"))


def test_a_misfit_gives_a_roomier_carton_and_then_a_split(client):
    order = {"order": "b1", "items": [{"sku": "mug", "quantity": 2}]}
    assert client.post(f"{API}/orders", json={"orders": [order]}).json() == {"counts": {"added": 1}}
    views = [scan(client, "b1")]
    for _ in range(2):
        views.append(act(client, views[-1], "misfit").json())
    assert list(map(cartons_of, views)) == [["M"], ["L"], ["S", "S"]]
    assert act(client, views[-1], "packed", used=[None, "M"], weights=[310, None]).json()["packed"]["cartons"] == [
        "S",
        "M",
    ]
    assert shipped(client, "b1") == [
        ["b1", "M", "yes", "yes", "", "2 x mug"],
        ["b1", "L", "yes", "yes", "", "2 x mug"],
        ["b1", "S", "no", "yes", "310.0", "1 x mug"],
        ["b1", "M", "no", "no", "", "1 x mug"],
    ]
    assert client.get(f"{API}/figures").json()["misfits"][0]["sku"] == "mug"


def test_a_carton_that_is_out_is_in_no_plan_until_it_is_back(client):
    upload(client, "c1,mug,1,,,\nc2,mug,1,,,\n")
    scan(client, "c2")
    assert cartons_of(act(client, scan(client, "c1"), "out_of_stock").json()) == ["M"]
    assert cartons_of(scan(client, "c2")) == ["M"]
    client.post(f"{API}/restock", json={"carton": "S"})
    upload(client, "c3,mug,1,,,\n")
    assert cartons_of(scan(client, "c3")) == ["S"]


def test_a_repeated_request_counts_once_and_two_benches_know_of_each_other(client):
    upload(client, "d1,mug,1,,,\nd2,mug,1,,,\n")
    first, second = scan(client, "d1", "one"), scan(client, "d1", "two")
    assert (first["open_elsewhere"], second["open_elsewhere"]["bench"]) == (None, "one")
    other = scan(client, "d2")
    with ThreadPoolExecutor(6) as threads:
        rivals = threads.map(lambda bench: act(client, first, "packed", str(bench)).status_code, range(6))
        repeats = threads.map(lambda _: act(client, other, "packed", request="the same").status_code, range(6))
        assert (sorted(rivals), list(repeats)) == ([200, *[409] * 5], [200] * 6)
    assert [row[0] for row in shipped(client, "d")] == ["d1", "d2"]
    assert cartons_of(act(client, scan(client, "d2"), "reopen").json()) == ["S"] and not shipped(client, "d2")


def test_the_record_feeds_the_other_commands_as_it_is(client, cli):
    upload(client, "".join(f"e{n},vase,1,,,\n" for n in range(20)))
    for number in range(20):
        act(client, act(client, scan(client, f"e{number}"), "misfit").json(), "packed")
    for name in ("orders.jsonl", "shipped.csv"):
        Path(name).write_bytes(client.get(f"{API}/{name}").content)
    files = "orders.jsonl", "--cartons", client.folder / "cartons.csv"
    code, out, _ = cli(
        "calibrate", *files, "--products", client.folder / "products.csv", "--shipped", "shipped.csv", "-o", "new.csv"
    )
    assert code == 0 and out.splitlines()[1].startswith("vase")
    assert cli("evaluate", *files, "--shipped", "shipped.csv", "--solvers", "best-fit")[0] == 0
    assert cli("advise", *files, "--sizes", "2", "--time-budget", "1", "-o", "advice.csv")[0] == 0


def test_the_key_guards_the_pages_and_other_sites_cannot_post(client):
    with httpx.Client(base_url=client.base_url, trust_env=False) as stranger:
        paths = ["/station/", "/station/manager", f"{API}/figures", f"{API}/shipped.csv"]
        assert [stranger.get(path).status_code for path in paths] == [401] * 4
        assert stranger.post(f"{API}/sign-in", headers={"X-API-Key": "wrong"}).status_code == 401
        stranger.post(f"{API}/sign-in", headers={"X-API-Key": "key"})
        assert [stranger.get(path).status_code for path in (*paths, "/v1/info")] == [200] * 4 + [401]
        for headers in ({"Origin": "http://elsewhere.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
            assert stranger.post(f"{API}/uploads", content=HEADER, headers=headers).status_code == 403
    assert client.post(f"{API}/uploads", content=b"x" * 100_001).status_code == 413


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("scan", {"order": "nobody\0s", "bench": "one\0"}, 404),
        ("answers", {"settings": {"products": {"path": "/etc/passwd"}}}, 422),
        ("answers", {"settings": {"orders": {"unit": "cubit"}}}, 422),
        ("orders", {"orders": [{"items": [{"sku": "mug"}]}]}, 422),
        ("orders", {"orders": [{"order": "f1", "items": [{"sku": "cup"}]}]}, 422),
        ("uploads", {"no": "orders"}, 422),
    ],
)
def test_bad_requests_are_refused(client, path, body, status):
    answer = client.post(f"{API}/{path}", json=body)
    assert (answer.status_code, len(answer.json()["errors"])) == (status, 1)


def test_nothing_that_was_acknowledged_is_lost_to_a_kill(new_database, tmp_path):
    flags = *shop_flags(tmp_path), "--database", new_database(), "--carry", "Name=Shipping Name"
    with serving(tmp_path, *flags, key="") as client:
        assert client.get("/station/", headers={"Host": "elsewhere.example"}).status_code == 403
        upload(client, "".join(f"g{n},mug,{1 + n % 5},,Ada,\n" for n in range(300)))
        assert act(client, scan(client, "g299"), "packed").status_code == 200
        for process in (client.server, *client.server.children(recursive=True)):
            process.kill()
    with serving(tmp_path, *flags) as client:
        until(lambda: client.get(f"{API}/figures").json()["states"] == {"planned": 299, "packed": 1}, 60)
        assert ",mm,g,Ada," in client.get(f"{API}/parcels.csv").text.splitlines()[-1]


def test_a_load_that_is_killed_changes_all_or_nothing_and_leaves_no_file(new_database, tmp_path, monkeypatch, request):
    def rows(quantity):
        return "".join(f"k{n},mug,{quantity},paid,Ada Lovelace,\n" for n in range(3000))

    def send(client):
        with suppress(httpx.TransportError):
            upload(client, rows(2))

    where, temporary = new_database(), Path(tempfile.mkdtemp())  # a short path, since the workers' socket goes there
    request.addfinalizer(lambda: shutil.rmtree(temporary))
    monkeypatch.setenv("TMPDIR", str(temporary))
    flags = *shop_flags(tmp_path), "--database", where, "--solver", "best-fit"
    with serving(tmp_path, *flags) as client:
        upload(client, rows(1))
        database = Database(where, "mm", "g")
        with database.writing():  # so the load is still in hand when the kill comes
            sending = threading.Thread(target=send, args=(client,))
            sending.start()
            sending.join(1)
            for process in (client.server, *client.server.children(recursive=True)):
                process.kill()
        database.engine.dispose()
    assert not any(b"Lovelace" in path.read_bytes() for path in temporary.rglob("*") if path.is_file())
    with serving(tmp_path, *flags) as client:
        assert upload(client, rows(2))["counts"] == {"changed": 3000}


def test_the_workers_price_by_the_rates_that_the_shop_has_now(tmp_path):
    with serving(tmp_path, *shop_flags(tmp_path), "--database", tmp_path / "station.db") as client:
        order = {"items": [{"sku": "mug"}]}
        assert client.post("/v1/pack", json=order).json()["cost"] == 4.9
        rates = {"files": ("rates.yaml", "services: [{name: post, prices: {5000: 3}}]")}
        client.post(f"{API}/shop", params={"part": "rates"}, files=rates).raise_for_status()
        assert {client.post("/v1/pack", json=order).json()["cost"] for _ in range(4)} == {3}
