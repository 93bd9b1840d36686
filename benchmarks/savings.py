"""`cartonist simulate` on a long history, and `POST /v1/options` for a checkout. Orders have 1 to 5 real products."""

import csv
import http.client
import json
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from cartonist.cli.simulate import DEFAULT_SAMPLE
from cartonist.evaluation.history import sample_of
from cartonist.evaluation.statistics import bootstrap
from cartonist.formats.orders.writing import item_record
from common import EXAMPLES, OURS, packed, run_command, run_parts, serving, small_orders, table

SCENARIOS = EXAMPLES / "scenarios"
NAMES = ("today", "mailers", "cutting", "other-carrier")
ORDERS, SEEDS, CARTS = 100_000, 20, 1000
FIVE_SERVICES = {
    "unit": "cm",
    "weight_unit": "kg",
    "services": [
        *yaml.safe_load((EXAMPLES / "rates.yaml").read_text())["services"],
        *yaml.safe_load((SCENARIOS / "other-rates.yaml").read_text())["services"],
        {"name": "small parcel", "max_sides": [45, 35, 16], "prices": {2: 4.4, 10: 6.6}},
        {"name": "express", "divisor": 4000, "prices": {kg / 2: round(9 + 0.45 * kg, 2) for kg in range(1, 61)}},
    ],
}


def write_history(data: Path, folder: Path, count: int) -> list[Path]:
    """A year of orders, and the example's four scenarios with the orders' own sizes in place of its products."""
    with (folder / "orders.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["order", "order date", "sku", "quantity", "length", "width", "height", "weight"])
        for number, order in enumerate(small_orders(data, count, most_units=5)):
            day = date(2026, 1, 1) + timedelta(365 * number // count)
            for item in order.items:
                rows.writerow(
                    [order.id, day, item.sku, item.quantity, item.length, item.width, item.height, item.weight]
                )
    for name in NAMES:
        (folder / f"{name}.yaml").write_text(f"start_from: {SCENARIOS / name}.yaml\nproducts:\n")
    return [folder / "orders.csv", *(folder / f"{name}.yaml" for name in NAMES)]


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def totals(data: Path) -> None:
    with TemporaryDirectory() as folder:
        orders, *shops = write_history(data, Path(folder), 2000)
        run_command("simulate", orders, *shops, "--out", folder)
        show = table("2,000 orders", "`simulate`: postage and packaging", "The sum of `pack`'s plans")
        for row, shop in zip(rows_of(Path(folder, "scenarios.csv")), shops, strict=True):
            plans = [plan for plan in packed(OURS, orders, "--shop", shop, "--jobs", 2) if not plan.unpacked]
            simulated = float(row["postage"]) + float(row["packaging"])
            show(row["scenario"], f"{simulated:,.2f}", f"{sum(plan.cost for plan in plans):,.2f}")


def long_history(data: Path) -> None:
    with TemporaryDirectory() as folder:
        seconds, megabytes = run_command("simulate", *write_history(data, Path(folder), ORDERS), "--out", folder)
        print(f"\n{ORDERS:,} orders by four scenarios: {seconds:.0f} s, {megabytes:.0f} MB")


def intervals(data: Path) -> None:
    """The whole history is replayed once. A plan does not depend on the sample, so each seed's is drawn from that."""
    with TemporaryDirectory() as folder:
        files = write_history(data, Path(folder), ORDERS)
        run_command("simulate", *files, "--sample", ORDERS, "--out", folder)
        costs: dict[str, dict[str, float]] = {name: {} for name in NAMES}
        for row in rows_of(Path(folder, "by-order.csv")):
            if not row["left_out"]:
                costs[row["scenario"]][row["order"]] = sum(
                    float(row[part]) for part in ("postage", "packaging", "void_fill")
                )
    keys = [(str(number), 0) for number in range(ORDERS)]
    samples = [[int(order) for order, _ in sample_of(keys, DEFAULT_SAMPLE, seed)] for seed in range(SEEDS)]
    show = table(
        "Over `today`", "Saving of the whole history", f"Intervals that hold it, of {SEEDS}", "Their mean reach, %"
    )
    for name in NAMES[1:]:
        before, after = costs["today"], costs[name]
        saved = np.array(
            [before[order] - after[order] if order in before and order in after else 0 for order, _ in keys]
        )
        estimates = [bootstrap(saved[sample]) for sample in samples]
        holding = sum(estimate.low <= saved.mean() <= estimate.high for estimate in estimates)
        reach = np.mean([estimate.high - estimate.low for estimate in estimates]) / 2 / abs(saved.mean())
        show(name, f"{saved.sum():,.0f}", holding, f"{100 * reach:.1f}")


def options(data: Path) -> None:
    """One client sends carts one after another, each to `/v1/options` and then to `/v1/pack`."""
    carts = [{"order": cart.id, "items": list(map(item_record, cart.items))} for cart in small_orders(data, CARTS, 5)]
    show = table(
        "Packaging", "Median ms", "99th percentile ms", "Options a cart", "First is `/v1/pack`'s cost", "Mixed"
    )
    with TemporaryDirectory() as folder:
        (rates := Path(folder, "rates.yaml")).write_text(yaml.safe_dump(FIVE_SERVICES))
        for name in NAMES[:3]:
            with serving(OURS, "--shop", SCENARIOS / f"{name}.yaml", "--rates", rates) as (_, port):
                connection = http.client.HTTPConnection("127.0.0.1", port)

                def post(route: str, cart: dict, connection: http.client.HTTPConnection = connection) -> dict:
                    connection.request("POST", route, json.dumps(cart), {"Content-Type": "application/json"})
                    return json.loads(connection.getresponse().read())

                times, counts, equal, mixed = [], [], 0, 0
                for cart in carts:
                    started = time.perf_counter()
                    offered = post("/v1/options", cart)["options"]
                    times.append(1e3 * (time.perf_counter() - started))
                    plan = post("/v1/pack", cart)
                    equal += offered[0]["cost"] == plan["cost"] if offered else bool(plan["unpacked"])
                    mixed += bool(offered) and len(offered[0]["services"]) > 1
                    counts.append(len(offered))
            median, slowest = np.percentile(times, [50, 99])
            show(name, f"{median:.1f}", f"{slowest:.0f}", f"{np.mean(counts):.1f}", f"{equal} of {CARTS}", mixed)


if __name__ == "__main__":
    run_parts(__doc__, totals, long_history, intervals, options)
