import hashlib
import http.server
import json
import math
import random
import threading
from collections import Counter

import pytest

from cartonist import read_orders
from cartonist.datasets import olist
from cartonist.datasets.task_orders import orders_of
from cartonist.datasets.tasks import GROUPS, TASKS
from cartonist.settings.bundled import shipped_online_policy
from helpers import TINY_RUN, sets

SIDES = [[random.Random(3 * n + side).randint(4, 14) for side in range(3)] for n in range(60)]
PRODUCTS = "product_id,product_length_cm,product_height_cm,product_width_cm\n" + "".join(
    f"p{n},{a},{b},{c}\n" for n, (a, b, c) in enumerate(SIDES)
)


def scores(cli, *words):
    code, out, error = cli("benchmark", "--format", "jsonl", *words)
    assert code == 0, error
    return {line["task"]: line for line in map(json.loads, out.splitlines())}


def test_the_shipped_policy_beats_the_fixed_rule_on_every_online_task(cli):
    learnt, fixed = (scores(cli, "online", "-n", 20, "--solver", own) for own in ("online", "online:policy=dblf"))
    assert len(learnt) == 10 and all(learnt[name]["mean"] > fixed[name]["high"] for name in learnt)
    assert learnt["sar-buffer"]["mean"] > learnt["sar"]["high"]


def test_a_policy_file_gets_the_buffer_of_the_task_and_not_its_own(cli):
    shipped, by_file = (scores(cli, "sar", "-n", 5, *own) for own in ([], ["--solver", shipped_online_policy()]))
    assert shipped["sar"]["mean"] == by_file["sar"]["mean"]


def test_the_table_has_the_published_figure_its_source_and_the_differences(cli):
    out = cli("benchmark", "gopt", "strip-small-20", "mpv", "-n", 2, "--time-limit", 0.02)[1]
    for text in ("76.1", "2409.05344", "stricter than", "no win", "the paper took 0.6", "our own draws"):
        assert text in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pct-2", "--solver", "auto"], "would see the units to come"),
        (["pct-2", "--solver", "online:buffer=3"], "has a buffer of 1"),
        (["pct1"], "did you mean 'pct-1'"),
        (["ivancic"], "thpack9.txt of the OR-Library"),
        (["br", "--data", "nowhere"], "there is no nowhere"),
        (["jumanji", "--time-limit", 0], "--time-limit"),
    ],
)
def test_what_cannot_be_run_fairly_is_refused_before_anything_runs(cli, words, message):
    code, out, error = cli("benchmark", *words)
    assert (code, out) == (2, "") and message in error


def test_the_tasks_keep_their_papers_rules():
    def drawn(name, count=1):
        return orders_of(TASKS[name], None, count, 0).orders

    def sides(order):
        return {side for item in order.items for side in (item.length, item.width, item.height)}

    assert sides(*drawn("zhao-rs")) == {2, 3, 4, 5} and all(item.fixed for item in drawn("zhao-rs")[0].items)
    assert {item.height for item in drawn("pct-1c")[0].items} == {0.1, 0.2, 0.3, 0.4, 0.5}
    assert all(0 < item.weight <= item.volume and item.upright for item in drawn("pct-3")[0].items)
    for order in drawn("jumanji", 20):
        assert (order.units, order.volume) == (19, order.cartons[0].volume)
    problems = Counter((order.units, order.cartons[0].length) for order in drawn("mpv", 32))
    assert problems == {(n, side): 6 if side == 100 else 1 for n in (50, 100, 150, 200) for side in (10, 40, 100)}
    (strip,) = drawn("strip-30")
    assert strip.units == 30 and strip.cartons[0].height == math.ceil(strip.volume / 100**2)
    assert drawn("gopt", 3)[:2] == drawn("gopt", 2)


@pytest.mark.parametrize("name", [task.name for task in (*GROUPS["online"], TASKS["jumanji"], TASKS["strip-20"])])
def test_a_task_is_generated_with_its_rules(cli, name):
    assert cli("generate", name, "-n", 2, "-o", "orders.jsonl")[0] == 0
    first = orders_of(TASKS[name], None, 1, 0).orders[0]
    assert read_orders("orders.jsonl")[0].stability == first.stability


@pytest.mark.parametrize(("config", "task"), [("online", "zhao-rs"), ("quickstart", "mpv"), ("quickstart", "strip-20")])
def test_a_task_is_trained_on(cli, config, task):
    tiny = TINY_RUN | {"data.orders": 3, "data.held_out": 1, "data.sources": f"[{{kind: {task}}}]"}
    assert cli("train", config, "--out", "run", *sets(tiny))[0] == 0


def test_published_problems_are_read_as_they_are_published(cli, write, tmp_path):
    write("thpack9.txt", "2\n1\n10 6 16\n1\n1 5 1 6 1 8 1 9\n2 77\n10 6 16\n1\n1 10 0 16 0 6 1 1\n")
    (tmp_path / "Martello2000" / "1_050").mkdir(parents=True)
    cube = {"Length": 10, "Height": 10, "Depth": 10}
    items = [cube | {"Length": 5, "Demand": 1}, cube | {"Height": 5, "Demand": 1}]
    write("Martello2000/1_050/1.json", json.dumps({"Objects": [cube], "Items": items}))
    found = scores(cli, "ivancic", "mpv", "--data", tmp_path)
    assert (found["ivancic"]["mean"], found["mpv"]["mean"]) == (3 + 1, 2), "a unit left out counts as a carton"
    assert any("1 plans leave units out" in note for note in found["ivancic"]["notes"])
    write("thpack9.txt", "1\n1\n10 6\n")
    assert "thpack9.txt, line 3: this is not a thpack file" in cli("benchmark", "ivancic", "--data", "thpack9.txt")[2]


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A server on loopback that stands in for Olist's repository. It lists the requests that it gets."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(404 if self.path == "/missing" else 200)
            self.end_headers()
            self.wfile.write(PRODUCTS.encode() + b"x" * (self.path == "/changed"))

        def log_message(self, *_):
            pass

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(olist, "SHA256", hashlib.sha256(PRODUCTS.encode()).hexdigest())
    monkeypatch.setattr(olist, "cached_path", lambda: tmp_path / "cache" / olist.FILE_NAME)

    def serve(path):
        monkeypatch.setenv("CARTONIST_OLIST_URL", f"http://127.0.0.1:{server.server_port}{path}")
        return requests

    yield serve
    server.shutdown()
    server.server_close()


def test_products_are_downloaded_only_on_request_and_only_once(cli, mirror):
    requests, words = mirror("/products.csv"), ["baskets", "-n", 3, "--solver", "dblf"]
    assert "--download" in cli("benchmark", *words)[2] and not requests
    first, *later = (scores(cli, *words, *more)["baskets"] for more in (["--download"], ["--download"], []))
    assert first["mean"] > 0 and {own["mean"] for own in later} == {first["mean"]} and len(requests) == 1


@pytest.mark.parametrize(("path", "message"), [("/changed", "not the expected file"), ("/missing", "404")])
def test_a_bad_download_is_not_kept(cli, mirror, path, message):
    mirror(path)
    code, _, error = cli("benchmark", "large", "--download")
    assert code == 2 and message in error and not olist.cached_path().exists()
