import http.client
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest.mock import Mock

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from cartonist import Carton, Item, Order, Rules, Session, read_cartons, read_orders, validate
from cartonist.formats.orders.writing import order_record
from cartonist.formats.plans import plan_from_record
from cartonist.service import worker
from cartonist.solvers.running.terms import Terms
from helpers import EXAMPLES
from servers import serving, until

MUG = {"sku": "mug", "length": 100, "width": 100, "height": 110}
# No plan in one carton exists, and no bound can tell, so this runs to its time limit.
SLOW = {
    "items": [MUG | {"quantity": 2, "fragile": True}],
    "cartons": [{"name": "c", "length": 100, "width": 100, "height": 220}],
}


def metric(client, name, **labels):
    samples = (s for family in text_string_to_metric_families(client.get("/metrics").text) for s in family.samples)
    return sum(sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items())


def running_long(client):
    return metric(client, "cartonist_running_orders", lane="long")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    limits = ["--max-queue", "3", "--max-body-bytes", "100000", "--max-batch", "20", "--also", "dblf,cpsat"]
    with serving(tmp_path_factory.mktemp("serve"), "--threads", "2", *limits) as client:
        yield client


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


def test_a_robot_fills_a_carton_as_a_session_does(client):
    carton, rules = {"name": "bin", "length": 10, "width": 10, "height": 10}, {"stability": "stack"}
    session, placed = Session(Carton(**carton), Rules(**rules)), []
    for number in range(40):
        item = {
            "sku": f"kind-{number % 3}",
            "length": 3 + number % 3,
            "width": 4,
            "height": 2 + number % 3,
            "weight": 2,
        }
        body = {"carton": carton, "placed": placed, "items": [item], "rules": rules}
        placement, expected = client.post("/v1/place", json=body).json()["placement"], session.propose(Item(**item))
        assert placement == (expected and expected._asdict())
        if not placement:
            break
        session.commit(Item(**item), expected)
        placed.append(placement | {"weight": 2})
    assert 8 < len(placed) < 40
    body["placed"][-1]["z"] += 0.1
    assert [client.post("/v1/place", json=body | {"tolerance": reach}).status_code for reach in (0, 0.3)] == [422, 200]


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
        ("place", {"items": [MUG]}, "carton"),
        ("place", {"carton": "none such", "items": [MUG]}, "carton"),
        ("place", {"carton": "XL", "items": [MUG], "solver": "dblf"}, "solver"),
        ("place", {"carton": "XL", "items": [MUG | {"folds": 1}]}, "items.0.sku"),
        ("place", {"carton": "XL", "items": [MUG], "placed": [MUG | {"x": 0, "y": 0, "z": 5}]}, "placed"),
        (
            "place",
            {"carton": "XL", "items": [MUG], "placed": [MUG | {"x": 0, "y": 0, "z": 0, "weight": 9}]},
            "placed.0.weight",
        ),
        (
            "place",
            {"carton": "XL", "items": [MUG | {"length": 9.5}], "rules": {"stability": "hull"}},
            "rules.stability",
        ),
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


def test_each_order_of_a_batch_can_be_answered_on_its_own(client):
    orders = [
        {"order": "good", "items": [MUG]},
        {"order": 7, "items": [MUG | {"width": "x"}]},
        5,
        {"items": [{"sku": "a"}]},
    ]
    results = client.post("/v1/pack/each", json={"orders": orders}).json()["results"]
    assert [
        (own["order"], own["plan"]["status"] if "plan" in own else own["errors"][0]["field"]) for own in results
    ] == [
        ("good", "optimal"),
        ("7", "orders.1.items.0.width"),
        (None, "orders.2"),
        (None, "orders.3.items.0.length"),
    ]


def test_a_request_is_logged_and_counted_without_its_contents(client):
    before = metric(client, "cartonist_requests_total", route="/v1/pack", status="200")
    body = {"order": "secret", "items": [MUG | {"sku": "secret"}], "objective": "fewest"}
    assert client.post("/v1/pack?secret", json=body, headers={"X-Request-ID": "r-1"}).headers["X-Request-ID"] == "r-1"
    assert (client.get("/secret").status_code, client.head("/health").status_code) == (404, 200)
    lines = until(lambda: '"HEAD"' in (text := client.log.read_text()) and text)
    assert "secret" not in lines and re.search(
        r'"id": "r-1", "method": "POST", "route": "/v1/pack", "status": 200', lines
    )
    assert metric(client, "cartonist_requests_total", route="/v1/pack", status="200") == before + 1
    assert metric(client, "cartonist_fill_rate_count") >= metric(client, "cartonist_plans_total", status="optimal") > 0


def test_an_easy_order_passes_hard_ones_and_the_work_of_a_caller_who_left_is_dropped(client):
    body = json.dumps(SLOW | {"time_limit": 10})
    callers = [http.client.HTTPConnection("127.0.0.1", client.base_url.port) for _ in range(2)]
    for caller in callers:
        caller.request("POST", "/v1/pack", body, {"Content-Type": "application/json", "X-API-Key": "key"})
    until(lambda: running_long(client) == 2)
    assert client.post("/v1/pack", json={"items": [MUG]}).status_code == 200 and running_long(client) == 2
    plans = metric(client, "cartonist_plans_total")
    for caller in callers:
        caller.close()
    until(lambda: running_long(client) == 0)
    assert (metric(client, "cartonist_requests_total", status="499"), metric(client, "cartonist_plans_total")) == (
        2,
        plans,
    )


def test_an_order_outlives_its_worker(client):
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.post, "/v1/pack", json=SLOW | {"time_limit": 1})
        until(lambda: running_long(client))
        for process in [own for child in client.server.children() for own in child.children()]:
            process.kill()
        assert slow.result().json()["status"] == "feasible"
    assert client.post("/v1/pack", json={"items": [MUG]}).status_code == 200 and metric(
        client, "cartonist_lost_workers_total"
    )


def test_a_shop_sends_skus_gets_postage_and_waits_no_longer_than_the_limit(tmp_path):
    files = ["--products", EXAMPLES / "products.csv", "--rates", EXAMPLES / "rates.yaml"]
    with serving(tmp_path, *files, "--max-time-limit", "0.01", "--also", "dblf") as client:
        plan = client.post("/v1/pack", json={"items": [{"sku": "MUG", "quantity": 2}]}).json()
        assert (plan["cost"], plan["cartons"][0]["service"], plan["cartons"][0]["weight"]) == (4.9, "parcel", 850)
        (fault,) = client.post("/v1/pack", json={"items": [{"sku": "mug"}, {"sku": "jug"}]}).json()["errors"]
        assert fault == {"field": "items.1.sku", "message": "'jug' is not among the products"}
        items = [Item(str(n), 3 + n % 29, 3 + n // 29 % 23, 3 + n // 667) for n in range(10_000)]
        record = client.post("/v1/pack", json=order_record(Order("huge", items)) | {"solver": "dblf"}).json()
        validate(Order("huge", items), plan := plan_from_record(record), read_cartons(EXAMPLES / "cartons.csv"))
        assert (plan.solver, plan.stage, plan.timed_out, plan.unpacked) == ("dblf", "rows", True, ())


def test_sigterm_lets_running_requests_end_until_the_deadline(tmp_path):
    with serving(tmp_path, "--shutdown-seconds", "3", "--also", "") as client, ThreadPoolExecutor(2) as pool:
        answers = [pool.submit(client.post, "/v1/pack", json=SLOW | {"time_limit": limit}) for limit in (1.5, 10)]
        until(lambda: running_long(client) == 2)
        family = client.server.children(recursive=True)
        for process in (client.server, *family):  # as a service manager does it
            process.terminate()
        assert [answer.result().status_code for answer in answers] == [200, 503]
        assert client.server.wait(20) == 0
        until(lambda: not any(own.is_running() and own.status() != psutil.STATUS_ZOMBIE for own in family))


def test_a_solver_that_fails_gives_a_failure_and_its_worker_goes_on(monkeypatch):
    monkeypatch.setattr(worker, "_packers", {"dblf": Mock(pack=Mock(side_effect=StopIteration))})
    monkeypatch.setattr(worker, "ignore_signals", Mock())
    pipe = Mock(recv=Mock(side_effect=[(worker.Job("dblf", None, Terms()), {})] * 2 + [EOFError]))
    worker.work(pipe, 0, Terms())
    assert [call.args[0] for call in pipe.send.mock_calls] == [None, *[None, worker.Failure("StopIteration")] * 2]


def test_a_tariff_and_flexible_packaging_are_served_and_a_killed_worker_is_logged(tmp_path):
    with serving(tmp_path, "--threads", "1", "--rates", EXAMPLES / "tariffs" / "by-zone.yaml") as client:
        shirt = {"sku": "shirt", "length": 300, "width": 200, "height": 10, "folds": 1}
        mailer = {"name": "bag", "kind": "mailer", "length": 230, "width": 180}
        order = {"items": [shirt], "cartons": [mailer], "country": "US", "postcode": "02134"}
        plan = client.post("/v1/pack", json=order).json()
        (parcel,) = plan["cartons"]
        assert plan["warnings"] == ["Postage goes by weight, but SKUs without a weight count as 0: 'shirt'"]
        assert "warnings" not in client.post("/v1/pack", json=order | {"items": [shirt | {"weight": 90}]}).json()
        assert (parcel["kind"], parcel["items"][0]["folds"], parcel["postage"]) == ("mailer", 1, 10.84)
        refused = client.post("/v1/pack", json=order | {"country": "SE"})
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "zone")
        with suppress(httpx.ReadTimeout):
            client.post("/v1/pack", json=SLOW | {"zone": "2", "max_cartons": 1, "time_limit": 9}, timeout=1)
        until(lambda: '"event": "worker_lost", "lane": "long", "cause": "caller_gone"' in client.log.read_text())
        assert metric(client, "cartonist_lost_workers_total") == 1


def test_a_request_may_name_the_servers_cartons(client):
    own = {"name": "own", "length": 900, "width": 900, "height": 900}
    plan = client.post("/v1/pack", json={"items": [MUG], "cartons": ["L", {"name": "M"}, own]}).json()
    assert [carton["name"] for carton in plan["cartons"]] == ["M"]
    (error,) = client.post("/v1/pack", json={"items": [MUG], "cartons": ["M", "XLL"]}).json()["errors"]
    assert error["field"] == "cartons.1" and "did you mean 'XL'" in error["message"]
    assert client.get("/station/").status_code == 404
