"""A scan, a load and a correction at the station, with few orders and with many. Give --database for PostgreSQL."""

import random
import statistics
import time
from tempfile import TemporaryDirectory

import httpx
import sqlalchemy as sql

import cartonist
from cartonist.station.storage.database import Database
from cartonist.station.storage.tables import events
from common import EXAMPLES, OURS, run_parts, serving, table

SCANS = 500
CORRECTED = {"sku": "mug", "length": 165, "width": 145, "height": 155}
FLAGS = "--station", "--cartons", EXAMPLES / "cartons.csv", "--products", EXAMPLES / "products.csv"
SOLVER = "best-fit"
"""It plans 100,000 orders in minutes. A scan of a planned order asks no solver."""


def scans(args) -> None:
    """The orders are those of the example shop, over and over. The scans begin once all of them are planned."""
    baskets = [order.items for order in cartonist.read_orders(EXAMPLES / "orders.csv")]
    show, stored = table("Orders stored", "Load, s", "Planning, s", "Median scan, ms"), 0
    with TemporaryDirectory() as folder:
        where = args.database or f"{folder}/station.db"
        with (
            serving(OURS, *FLAGS, "--solver", SOLVER, "--database", where) as (_, port),
            httpx.Client(base_url=f"http://127.0.0.1:{port}/station/v1/", trust_env=False, timeout=600) as client,
        ):
            for total in (1000, 100_000):
                lines = (
                    f"{n},{item.sku},{item.quantity}\n"
                    for n in range(stored, total)
                    for item in baskets[n % len(baskets)]
                )
                _, loading = _timed(client.post, "uploads", content="order,sku,quantity\n" + "".join(lines))
                planning, stored = _seconds_until_planned(client), total
                seconds = [_scan(client, order)[1] for order in random.Random(0).sample(range(total), SCANS)]
                show(f"{total:,}", f"{loading:.1f}", f"{planning:.0f}", f"{1e3 * statistics.median(seconds):.1f}")
            with_product = [
                n for n in range(stored) if any(item.sku == CORRECTED["sku"] for item in baskets[n % len(baskets)])
            ]
            _correct(client, Database(where, "mm", "g"), with_product)


def _correct(client: httpx.Client, database: Database, with_product: list[int]) -> None:
    """The order that is scanned is the last that the background would come to."""
    started = time.time()
    answer, correcting = _timed(client.post, "products", json={"products": [CORRECTED]})
    view, scanning = _scan(client, with_product[-1])
    is_new = all(parcel["shop"] == answer["shop"] for parcel in view["parcels"])
    planning = _seconds_until_planned(client)
    ((replanned,),) = database.rows(
        sql.select(sql.func.count(events.c.order.distinct())).where(events.c.time >= started)
    )
    print()
    show = table(
        "Orders with the product", "Planned again", "Correction, s", "Next scan, ms", "New plan", "Planning, s"
    )
    show(
        f"{len(with_product):,}",
        f"{replanned:,}",
        f"{correcting:.2f}",
        f"{1e3 * scanning:.0f}",
        str(is_new),
        f"{planning:.0f}",
    )


def _scan(client: httpx.Client, order: int) -> tuple[dict, float]:
    return _timed(client.post, "scan", json={"order": str(order), "bench": "one"})


def _timed(send, path: str, **request) -> tuple[dict, float]:
    started = time.perf_counter()
    answer = send(path, **request).raise_for_status()
    return answer.json(), time.perf_counter() - started


def _seconds_until_planned(client: httpx.Client) -> float:
    started = time.perf_counter()
    while client.get("shop").json()["waiting"]:
        time.sleep(1)
    return time.perf_counter() - started


if __name__ == "__main__":
    run_parts(__doc__, scans, database="")
