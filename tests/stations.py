"""A station in this process, with no workers and no background planning, and a client that speaks its routes."""

import asyncio
import csv
import io
import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import httpx
from fastapi.testclient import TestClient

from cartonist.formats.plans import plan_record
from cartonist.formats.shop.shop_file import as_shop
from cartonist.service.admission import Limits
from cartonist.service.app import create_app
from cartonist.service.metrics import Metrics
from cartonist.service.request_parser import RequestParser
from cartonist.service.worker import Answer
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.station.routes.extension import StationExtension, solving_by
from cartonist.station.station import Station
from cartonist.station.storage.database import Database
from helpers import EXAMPLES

API = "/station/v1"
CARTONS = "name,length,width,height\nS,120,120,120\nM,200,130,130\nL,300,200,200\n"
PRODUCTS = (
    "sku,length,width,height,weight,title,shelf\nmug,100,100,100,300,<b>Mug</b>,A1\nvase,110,110,110,500,Vase,B2\n"
)
HEADER = "order,sku,quantity,status\n"
EXAMPLE_SHOP = {
    part: EXAMPLES / name
    for part, name in {"products": "products.csv", "cartons": "cartons.csv", "rates": "rates.yaml"}.items()
}
SOFT_SHOP = EXAMPLE_SHOP | {"products": EXAMPLES / "soft-products.csv", "cartons": EXAMPLES / "packaging.csv"}


def small_shop(folder, cartons=CARTONS, products=PRODUCTS):
    (folder / "cartons.csv").write_text(cartons)
    (folder / "products.csv").write_text(products)
    return {"cartons": folder / "cartons.csv", "products": folder / "products.csv", "rates": EXAMPLES / "rates.yaml"}


def flags_of(files):
    return [word for part, path in files.items() for word in (f"--{part}", path)]


def example_orders(name, *ids):
    """The header of an example file, and the lines of some of its orders."""
    header, *lines = (EXAMPLES / name).read_text().splitlines(keepends=True)
    return header + "".join(line for line in lines if line.partition(",")[0] in ids)


def cartons_of(view):
    return [parcel["carton"] for parcel in view["parcels"]]


def message_of(response):
    assert response.status_code >= 400, response.text
    return " ".join(f"{error['field']} {error['message']}" for error in response.json()["errors"])


class Client:
    """The routes, over a real server's `httpx.Client` or a test client."""

    def __init__(self, http: httpx.Client):
        self.http = http

    def get(self, path, **query):
        return self.http.get(f"{API}/{path}", params=query).raise_for_status()

    def post(self, path, body=None, **query):
        return self.http.post(f"{API}/{path}", json=body, params=query)

    def delete(self, path, **query):
        return self.http.delete(f"{API}/{path}", params=query)

    def send(self, route, content, name="today.csv", **query):
        return self.http.post(f"{API}/{route}", params={"name": name, **query}, content=content)

    def preview(self, content, name="today.csv", **query):
        return self.send("preview", content, name, **query).raise_for_status().json()

    def load(self, content, name="today.csv", **query):
        return self.send("uploads", content, name, **query).raise_for_status().json()

    def scan(self, order, bench="one", **more):
        return self.post("scan", {"order": order, "bench": bench, **more}).json()

    def look_up(self, order, **query):
        return self.get("orders", order=order, **query).json()

    def try_to(self, action, view, bench="one", **more):
        body = {name: view[name] for name in ("order", "source", "revision")}
        return self.post("actions", body | {"bench": bench, "request": uuid.uuid4().hex, "action": action} | more)

    def act(self, action, view, bench="one", **more):
        response = self.try_to(action, view, bench, **more)
        assert response.status_code == 200, response.text
        return response.json()

    def correct(self, sku, *sides, confirmed=False, **more):
        product = {"sku": sku, **dict(zip(("length", "width", "height"), sides, strict=False)), **more}
        return self.post("products", {"products": [product], "confirmed": confirmed})

    def replace(self, part, files, settings=None, **query):
        sent = [("files", named) for named in files.items()]
        form = {"settings": json.dumps(settings or {})}
        return self.http.post(f"{API}/shop", params={"part": part, **query}, files=sent, data=form)

    def rows(self, path, **query):
        return list(csv.DictReader(io.StringIO(self.get(path, **query).text)))

    def figures(self):
        return self.get("figures").json()


class _Workers:
    width = 1

    def __init__(self):
        self.solved = []

    async def pack(self, job):
        self.solved.append(job.order.id)
        plan = packer_for(SolverSpec(job.solver)).pack(job.order, job.terms)
        return Answer(json.dumps(plan_record(plan)), plan.status, plan.fill_rate, cut_short=False)


class LocalStation(Client):
    """`shop` is a shop file, whose files are used where `files` has none."""

    def __init__(self, where, files, shop=None, solver="auto", **options):
        shop, self.workers, self.log = as_shop(shop), _Workers(), []
        database = Database(str(where), shop.settings.unit, shop.settings.weight_unit)
        self.station = Station(
            database,
            replace(shop.options(), **options),
            Terms(rules=shop.rules),
            solving_by(self.workers, solver),
            width=1,
            most_units=1000,
            log=self.log.append,
        )
        self.notices = self.station.start(
            {part: shop.settings.path_of(part) for part in ("products", "cartons")} | files
        )
        parser = RequestParser({solver: solver}, Terms(), Limits(10**7, 10, 1000, 1000, 64))
        extension = StationExtension(self.station, parser, 10**7, None, is_local=False)
        super().__init__(TestClient(create_app(parser, self.workers, Metrics(), None, lambda _: None, extension)))

    def plan(self):
        """One pass of the background planner. It gets a thread, since a browser's driver may have this one's loop."""
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, self.station.planner.plan_waiting()).result()
        assert self.log == []

    def pack(self, order, *lines):
        items = [{"sku": sku, "quantity": quantity} for sku, quantity in lines]
        return self.http.post("/v1/pack", json={"order": order, "items": items}).raise_for_status().json()

    def close(self):
        self.station.database.engine.dispose()
