"""Mailers and cut cartons: proofs, time, cutting against listing every height, and what they save."""

import json
import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import cartonist
from cartonist import Carton, Item, Order, Plan, Rules
from cartonist.formats.catalogues import load_mailers
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.problem.packaging_changes import PackagingChanges
from common import EXAMPLES, fill, milliseconds, orders_of, outside, proven, run_parts, table, timed
from more_choice import random_item, random_packaging

Change = Callable[[Sequence[Carton]], list[Carton]]
MAILERS = [replace(own, max_weight=None) for own in load_mailers(EXAMPLES / "mailers.csv", ReadOptions(), ReadReport())]
LEAST_HEIGHT = 10
CHANGES: dict[str, Change] = {
    "Rigid cartons": list,
    "Five mailers added": PackagingChanges(mailers=MAILERS).applied_to,
    "Cut to height": PackagingChanges(least_height=LEAST_HEIGHT).applied_to,
    "Made to measure": PackagingChanges(machine=((100, 80, LEAST_HEIGHT), (1000, 600, 500))).applied_to,
}
SMALL_UNITS = 6
LISTED_STEPS = (4, 10)
"""In millimetres. A finer step would pass the limit on the sizes in a catalogue."""


def packed(orders: Sequence[Order], change: Change, **terms) -> list[Plan]:
    cartons = change(orders[0].cartons)
    return list(cartonist.pack_all([replace(order, cartons=None) for order in orders], cartons, **terms))


def median_ms(plans: Sequence[Plan]) -> float:
    return 1e3 * statistics.median(plan.seconds for plan in plans)


def baskets(data) -> None:
    orders = orders_of(data, "baskets")
    show = table("Baskets", "Fill %", "Proven %", f"Proven of up to {SMALL_UNITS} units, %", "Median ms", "Mean ms")
    for label, change in CHANGES.items():
        plans = packed(orders, change)
        small = [plan for order, plan in zip(orders, plans, strict=True) if order.units <= SMALL_UNITS]
        figures = fill(plans), proven(plans), proven(small), median_ms(plans), milliseconds(plans)
        show(label, *(f"{own:.1f}" for own in figures))


def listing(data) -> None:
    def every_height(step: int) -> Change:
        return lambda cartons: [
            replace(carton, name=f"{carton.name}-{height}", height=height)
            for carton in cartons
            for height in range(carton.height, LEAST_HEIGHT - 1, -step)
        ]

    orders = orders_of(data, "baskets")[:100]
    ways = {"Cut to height": CHANGES["Cut to height"]} | {
        f"Listed by {own} mm": every_height(own) for own in LISTED_STEPS
    }
    show = table("100 baskets", "Limit, ms", "Fill %", "Mean ms")
    for limit in (0.03, 0.2):
        for label, change in ways.items():
            plans = packed(orders, change, time_limit=limit)
            show(label, f"{1e3 * limit:g}", f"{fill(plans):.2f}", f"{milliseconds(plans):.1f}")


def tall_loads(data) -> None:
    """Each order of grocery cases goes on one base of 1200 × 800 mm, as low as it can."""
    records = map(json.loads, outside(data, "pallets.jsonl").read_text().splitlines())
    orders = [Order(record["order"], [Item(**item) for item in record["items"]]) for record in records]
    ways = {
        "Cut to height": [Carton("load", 1200, 800, 2400, min_height=100)],
        "Listed by 20 mm": [Carton(str(height), 1200, 800, height) for height in range(100, 2401, 20)],
    }
    show = table(f"{len(orders)} loads, 85% support", "Limit, s", "Fill %", "Mean s")
    for limit in (0.5, 2):
        for label, cartons in ways.items():
            terms = {"max_cartons": 1, "rules": Rules(min_support=0.85), "time_limit": limit}
            plans = list(cartonist.pack_all(orders, cartons, **terms))
            show(label, limit, f"{fill(plans):.2f}", f"{milliseconds(plans) / 1e3:.2f}")


def mixed_shop(data) -> None:
    path = outside(data, "mixed-shop/orders.csv")
    orders = cartonist.read_orders(path, products=path.with_name("products.csv"))
    cartons, rates = (
        cartonist.read_cartons(path.with_name("cartons.csv")),
        cartonist.read_rates(path.with_name("rates.yaml")),
    )
    show = table(f"The mixed shop's {len(orders)} orders", "Cost", "Proven %", "Mean ms")
    ways = {"Best fit": {"solver": "best-fit"}, "By default": {}, "With a limit of 2 s": {"time_limit": 2}}
    for label, terms in ways.items():
        plans = list(cartonist.pack_all(orders, cartons, rates=rates, **terms))
        show(label, f"{sum(plan.cost for plan in plans):.2f}", f"{proven(plans):.1f}", f"{milliseconds(plans):.0f}")


def long_order(data) -> None:
    """10,000 SKUs and 500 packagings, at a limit of 1 s."""
    rng = random.Random(0)
    items = [replace(random_item(rng, str(number)), quantity=1) for number in range(10_000)]
    cartons = [random_packaging(rng, str(number)) for number in range(500)]
    show = table("10,000 SKUs", "Seconds", "Parcels", "Units left out")
    for label, rates in {"By volume": None, "Under rates": cartonist.read_rates(EXAMPLES / "rates.yaml")}.items():
        cartonist.pack(items[:3], cartons[:3], rates=rates)
        (plan,), wall_ms = timed(partial(cartonist.pack, rates=rates, time_limit=1), [Order("long", items, cartons)])
        show(label, f"{wall_ms / 1e3:.2f}", len(plan.cartons), sum(left.quantity for left in plan.unpacked))


def savings(data) -> None:
    """Volume is saved under the default objective, and postage under the example rates."""
    rates = cartonist.read_rates(EXAMPLES / "rates.yaml")
    cartons = cartonist.read_cartons(outside(data, "boxpacker-cartons.csv"))
    boxpacker = [replace(own, cartons=cartons) for own in cartonist.read_orders(outside(data, "boxpacker-orders.csv"))]
    show = table("Orders", "Packaging", "Volume saved, %", "Postage saved, %")
    for name, orders in {"BoxPacker": boxpacker[::4], "Baskets": orders_of(data, "baskets")[:150]}.items():
        totals = []
        for change in CHANGES.values():
            by_volume, by_postage = (packed(orders, change, time_limit=0.05, rates=own) for own in (None, rates))
            volumes = [np.nan if plan.unpacked else plan.volume for plan in by_volume]
            totals.append([volumes, [np.nan if plan.unpacked else plan.cost for plan in by_postage]])
        is_shipped = ~np.isnan(totals).any(axis=(0, 1))
        today, *others = np.array(totals)[:, :, is_shipped].sum(axis=2)
        for label, own in zip(list(CHANGES)[1:], others, strict=True):
            show(f"{name}, {is_shipped.sum():,}", label, *(f"{saved:.1f}" for saved in 100 * (1 - own / today)))


if __name__ == "__main__":
    run_parts(__doc__, baskets, listing, tall_loads, mixed_shop, long_order, savings)
