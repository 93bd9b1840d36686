"""`cartonist advise`: beside k-means on unseen orders, with a supplier's list, and for empty space."""

import re
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import cartonist
from cartonist import Carton, Order
from cartonist.advisor.sizes import CarrierLimits, FreeSizes, Proportions
from cartonist.datasets.sections import ReadSettings
from cartonist.datasets.splits import split_orders
from cartonist.datasets.task_orders import source_of
from cartonist.datasets.tasks import TASKS
from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.orders.writing import write_orders
from common import EXAMPLES, OURS, orders_of, outside, run_command, run_parts, small_orders, table


def k_means_catalogues(orders: list[Order], today: list[Carton], count: int) -> list[list[Carton]]:
    """Cluster the boxes around today's packings. A size is its cluster's 50th, 80th or 100th percentile."""
    boxes = np.sort(
        [
            np.max([np.add(unit[1:4], unit[4:7]) for unit in carton.items], axis=0)
            for plan in cartonist.pack_all(orders[:3000], today, solver="bounding-box")
            for carton in plan.cartons
        ]
    ).astype(float)
    rng, best = np.random.default_rng(0), (np.inf, None)
    for _ in range(10):
        centres = rng.choice(np.unique(boxes, axis=0), count, replace=False)
        for _ in range(50):
            distances = ((boxes[:, None] - centres) ** 2).sum(axis=2)
            labels = distances.argmin(axis=1)
            centres = np.array([boxes[labels == k].mean(axis=0) if k in labels else centres[k] for k in range(count)])
        best = min(best, (distances.min(axis=1).sum(), labels), key=lambda found: found[0])
    clusters = sorted((boxes[best[1] == k] for k in np.unique(best[1])), key=lambda own: own.prod(axis=1).mean())
    sizes = FreeSizes(today, 10, CarrierLimits(), Proportions.given(None, None, today, free=True), sorted_sides=3)
    catalogues = []
    for percentile in (50, 80, 100):
        # The largest size covers every box, or some orders would not ship at all.
        sides = [np.percentile(own, percentile, axis=0) for own in clusters[:-1]] + [boxes.max(axis=0)]
        catalogues.append(list(dict.fromkeys(sizes.near(np.ceil(own / 10) * 10) for own in sides)))
    return catalogues


def compare(history: list[Order], test: list[Order], today_file: Path, count: int) -> None:
    today = list(cartonist.read_cartons(today_file))
    with TemporaryDirectory() as folder:
        orders, suggested = Path(folder, "orders.jsonl"), Path(folder, "new.csv")
        with orders.open("w") as file:
            write_orders(file, history)
        seconds, megabytes = run_command("advise", orders, "--cartons", today_file, "--sizes", count, "-o", suggested)
        catalogues = {"today": [today], "`advise`": [cartonist.read_cartons(suggested)]}
    catalogues["k-means, the best of three"] = k_means_catalogues(history, today, count)
    print(f"\nadvise on {len(history):,} orders: {seconds:.0f} s, {megabytes:.0f} MB")
    show = table(f"{count} sizes, {len(test):,} test orders", "Volume saved %", "Cartons per order", "Unpacked")
    before = None
    for label, options in catalogues.items():
        runs = [list(cartonist.pack_all(test, cartons, time_limit=0.02, jobs=2)) for cartons in options]
        plans = min(runs, key=lambda own: (sum(bool(plan.unpacked) for plan in own), sum(plan.volume for plan in own)))
        before = before or sum(plan.volume for plan in plans)
        saved = 100 * (1 - sum(plan.volume for plan in plans) / before)
        cartons = np.mean([len(plan.cartons) for plan in plans])
        show(label, f"{saved:.1f}", f"{cartons:.2f}", sum(bool(plan.unpacked) for plan in plans))


def baskets(data: Path) -> None:
    """The history is 10,000 baskets of the task's training stream."""
    drawn = source_of(TASKS["baskets"], data).orders(ReadSettings(), 10_000, 0, "train")
    history, test = ([replace(order, cartons=None) for order in own] for own in (drawn, orders_of(data, "baskets")))
    with TemporaryDirectory() as folder:
        rows = [f"{own.name},{own.length},{own.width},{own.height}\n" for own in built_in_cartons()]
        (today := Path(folder, "cartons.csv")).write_text("".join(["name,length,width,height\n", *rows]))
        compare(history, test, today, 15)


def boxpacker(data: Path) -> None:
    orders = cartonist.read_orders(outside(data, "boxpacker-orders.csv"))
    history, test = split_orders([replace(order, id=f"split-{order.id}") for order in orders], 0.25)
    compare(
        [replace(order, id=order.id.removeprefix("split-")) for order in history],
        test,
        outside(data, "boxpacker-cartons.csv"),
        4,
    )


def write_supplier(path: Path, count: int) -> None:
    """The built-in sizes, and others from 160 to 800 mm long in random proportions."""
    rng, sizes = np.random.default_rng(0), {(one.length, one.width, one.height) for one in built_in_cartons()}
    while len(sizes) < count:
        length = 160 * 5 ** rng.random()
        width = length * rng.uniform(0.5, 1)
        sizes.add(tuple(10 * round(side / 10) for side in (length, width, width * rng.uniform(0.2, 1))))
    path.write_text(
        "name,length,width,height\n" + "".join("{0}x{1}x{2},{0},{1},{2}\n".format(*size) for size in sorted(sizes))
    )


def advised(orders: list[Order], *flags: object) -> tuple[str, float]:
    """What the command prints, and its seconds."""
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "orders.jsonl")).open("w") as file:
            write_orders(file, orders)
        started, command = time.perf_counter(), [OURS, "advise", path, "-o", f"{folder}/new.csv", *flags]
        printed = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout
    return printed, time.perf_counter() - started


def supplier(data: Path) -> None:
    """10 of 100 sizes. Today's cartons are the built-in ones."""
    small = small_orders(data, 5000, most_units=5)
    drawn = source_of(TASKS["baskets"], data).orders(ReadSettings(), 5000, 0, "train")
    cases = {
        "5,000 of 1 to 5 units, by postage": (small, "--rates", EXAMPLES / "rates.yaml"),
        "The same, fewest cartons": (small, "--objective", "fewest"),
        "The same, by volume": (small,),
        "5,000 baskets, by volume": ([replace(order, cartons=None) for order in drawn],),
        "BoxPacker's 4,288, by volume": (cartonist.read_orders(outside(data, "boxpacker-orders.csv")),),
    }
    show = table("Orders", "Gap to the bound %", "Seconds")
    with TemporaryDirectory() as folder:
        write_supplier(listed := Path(folder, "supplier.csv"), 100)
        for label, (orders, *flags) in cases.items():
            printed, seconds = advised(orders, "--sizes", 10, "--supplier", listed, *flags)
            show(label, re.search(r"more than ([\d.]+)% better", printed)[1], f"{seconds:.0f}")


def empty_space(data: Path) -> None:
    orders, today = cartonist.read_orders(outside(data, "boxpacker-orders.csv")), outside(data, "boxpacker-cartons.csv")
    show = table("`--within-cap`", "Sizes", "Held-out parcels within the cap: today %", "With those sizes %", "Seconds")
    for share in (0.6, 0.8):
        printed, seconds = advised(orders, "--cartons", today, "--within-cap", share)
        shares = re.search(r"estimated ([\d.]+)% to ([\d.]+)%", printed).groups()
        show(share, re.search(r"With (\d+) size", printed)[1], *shares, f"{seconds:.0f}")


if __name__ == "__main__":
    run_parts(__doc__, baskets, boxpacker, supplier, empty_space)
