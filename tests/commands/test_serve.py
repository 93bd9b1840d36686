import asyncio
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from cartonist import read_cartons, read_orders, validate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.orders import order_record
from cartonist.formats.plans import plan_from_record
from cartonist.service.app import create_app
from cartonist.service.desk import Desk, packers_by_name
from cartonist.service.gate import Limits
from cartonist.solvers.running.terms import Terms
from helpers import COMMAND, EXAMPLES

MUG = {"sku": "mug", "length": 100, "width": 100, "height": 110}
# No plan in one carton exists, and no bound can tell, so this runs to its time limit.
SLOW = {
    "items": [MUG | {"quantity": 2, "fragile": True}],
    "cartons": [{"name": "c", "length": 100, "width": 100, "height": 220}],
}


@pytest.fixture(scope="module")
def client():
    limits = ["--max-queue", "3", "--max-body-bytes", "100000", "--max-batch", "20", "--also", "dblf,cpsat"]
    command = [*COMMAND, "serve", "--port", "0", "--cartons", EXAMPLES / "cartons.csv", *limits]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | {"CARTONIST_API_KEY": "key"}
    ) as server:
        try:
            url = next(line for line in server.stderr if line.startswith("Ready")).split()[-1]
            assert url.startswith("http://127.0.0.1:")
            yield httpx.Client(base_url=url, headers={"X-API-Key": "key"}, timeout=60, trust_env=False)
        finally:
            server.terminate()
        assert "Traceback" not in server.stderr.read()


def test_one_order_and_a_batch_get_valid_plans(client):
    orders = read_orders(EXAMPLES / "orders.csv")[:20]
    batch = client.post(
        "/v1/pack/batch", json={"orders": [order_record(order) for order in orders], "time_limit": 0.05}
    )
    records = [*batch.json()["plans"], client.post("/v1/pack", json=order_record(orders[0])).json()]
    for order, record in zip([*orders, orders[0]], records, strict=True):
        validate(order, plan_from_record(record), read_cartons(EXAMPLES / "cartons.csv"))
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    assert set(records[0]) == set(schemas["PlanOut"]["required"])


def test_a_request_may_bring_its_cartons_rules_and_solver(client):
    body = {"order": 7, "items": [MUG], "cartons": [{"name": "own", "length": 104, "width": 104, "height": 114}]}
    plan = client.post("/v1/pack", json=body | {"solver": "dblf", "rules": {"wall_padding": 2}}).json()
    assert (plan["order"], plan["solver"], plan["cartons"][0]["name"], plan["cartons"][0]["items"][0]["x"]) == (
        "7",
        "dblf",
        "own",
        2,
    )


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("pack", {}, "items"),
        ("pack", {"items": [MUG | {"length": 0}]}, "items.0.length"),
        ("pack", {"items": [MUG | {"length": 1e-9}]}, "items.0.length"),
        ("pack", {"items": [MUG | {"width": "wide"}]}, "items.0.width"),
        ("pack", {"items": [MUG | {"quantiy": 2}]}, "items.0.quantiy"),
        ("pack", {"items": [MUG | {"quantity": 10_001}]}, "items"),
        ("pack", {"items": [MUG, MUG | {"height": 1}]}, "items"),
        ("pack", {"items": [MUG], "time_limit": 11}, "time_limit"),
        ("pack", {"items": [MUG], "solver": "checkpoints/policy.onnx"}, "solver"),
        ("pack", {"items": [MUG], "cartons": "examples/cartons.csv"}, "cartons"),
        ("pack", {"items": [MUG | {"fragile": True}], "solver": "cpsat"}, "solver"),
        ("pack", {"items": [MUG], "rules": {"item_padding": 1e30}}, "rules.item_padding"),
        ("pack/batch", {"orders": [{"items": [MUG]}, {"items": [MUG | {"sku": " "}]}]}, "orders.1.items.0.sku"),
        ("pack/batch", {"orders": [{"items": [MUG]}] * 21}, "orders"),
    ],
)
def test_a_bad_request_names_its_field(client, route, body, field):
    response = client.post(f"/v1/{route}", json=body)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b'{"items": ', 422),
        (b'{"items": [{"sku": "\\ud800", "length": NaN, "width": 1, "height": 1, "\\ud800": 1}]}', 422),
        (b"[" * 50_000, 400),
        (b"\xff\xfe\xfd", 400),
        (b" " * 100_001, 413),
        (iter([b" " * 60_000] * 2), 413),
    ],
    ids=range(6),
)
def test_a_broken_or_large_body_is_refused(client, content, status):
    response = client.post("/v1/pack", content=content, headers={"Content-Type": "application/json"})
    assert response.status_code == status and response.json()["errors"]


def test_the_key_guards_the_api_but_not_the_health_route(client):
    statuses = [client.get(path, headers={"X-API-Key": "wrong"}).status_code for path in ("/v1/info", "/health")]
    assert statuses == [401, 200]
    assert (
        client.get("/v1/info", headers={"X-API-Key": "", "Authorization": "Bearer key"}).json()["solvers"][0] == "auto"
    )


def test_slow_orders_fill_the_queue_and_health_still_answers(client):
    with ThreadPoolExecutor(5) as pool:
        slow = [pool.submit(client.post, "/v1/pack", json=SLOW | {"time_limit": 3}) for _ in range(5)]
        while sum(request.done() for request in slow) < 2:
            time.sleep(0.01)
        assert client.get("/health").json() == {"status": "ready"}
        assert sum(request.done() for request in slow) == 2
    assert sorted(request.result().status_code for request in slow) == [200, 200, 200, 429, 429]


def test_the_page_tries_an_order(client, page):
    page.goto(str(client.base_url))
    page.click("#pack")
    assert "X-API-Key" in page.locator("#error:visible").inner_text()
    page.fill("#key", "key")
    page.click("#pack")
    assert page.locator("#order:visible").inner_text() == "Order example"


def test_a_solver_that_fails_does_not_hang_its_request(monkeypatch):
    desk = Desk(packers_by_name(["dblf"]), Terms(built_in_cartons()), Limits(10**6, 1, 100, 10, 10))
    monkeypatch.setattr(desk.packers["dblf"].solver, "solve", lambda *_: next(iter(())))

    async def ask():
        transport = httpx.ASGITransport(create_app(desk), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
            return await asyncio.wait_for(client.post("/v1/pack", json={"items": [MUG]}), 20)

    with ThreadPoolExecutor(1) as own_loop:
        assert own_loop.submit(asyncio.run, ask()).result().status_code == 500
