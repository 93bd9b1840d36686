"""Whether more packaging, or a looser rule, ever makes a plan dearer; and whether two runs give the same plan."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import cartonist
from cartonist import Carton, Item, Order, Plan
from cartonist.solvers.instance import USUAL_CARTONS
from common import EXAMPLES, arguments, table

RATES = cartonist.read_rates(EXAMPLES / "rates.yaml")
ROUNDING = 1e-9
"""A cost that is higher by less than this share is the same."""


def random_item(rng: random.Random, sku: str) -> Item:
    sides = [rng.randint(40, 240), rng.randint(40, 160), rng.randint(15, 110)]
    rule = rng.choice([{}] * 5 + [{"folds": 2}, {"nest_height": 14}, {"upright": True}, {"fragile": True}])
    if "folds" in rule:
        sides = [rng.randint(180, 380), rng.randint(160, 300), rng.randint(8, 25)]
    return Item(sku, *sides, rng.choice((1, 1, 1, 2, 3)), weight=rng.randint(30, 900), **rule)


def random_packaging(rng: random.Random, name: str) -> Carton:
    length, width, height = rng.randint(200, 560), rng.randint(160, 420), rng.randint(90, 340)
    kind = rng.choice(("rigid", "cut", "mailer"))
    if kind == "mailer":
        return Carton(name, length + 80, width + 60, kind="mailer", empty_weight=15)
    cut = {"min_height": height // 3, "step": rng.choice((None, 20))} if kind == "cut" else {}
    return Carton(name, length, width, height, empty_weight=200, **cut)


def pairs(seed: int, fewest_units: int, most_units: int) -> Iterator[tuple[str, Order, Order]]:
    """Each has its name, an order, and the same order with more choice."""
    rng, items = random.Random(seed), list[Item]()
    units = rng.randint(fewest_units, most_units)
    while left := units - sum(item.quantity for item in items):
        item = random_item(rng, f"s{len(items)}")
        items.append(replace(item, quantity=min(left, item.quantity)))
    cartons = [random_packaging(rng, f"c{number}") for number in range(14)]
    cartons[0] = Carton("large", 450, 330, 300, min_height=100, empty_weight=400)
    if seed % 3 == 1:
        cartons = [replace(carton, cost=rng.randint(20, 200) / 100) for carton in cartons]
    order = Order(f"o{seed}", items, cartons[:4])
    uncut = [replace(carton, min_height=None, step=None) for carton in order.cartons]
    stiff = [replace(item, folds=0, nest_height=None) for item in items]
    free = [replace(item, upright=False, fragile=False) for item in items]
    yield "Cartons may be cut", replace(order, cartons=uncut), order
    yield "Goods may fold or nest", replace(order, items=stiff), order
    yield "Ten more packagings", order, replace(order, cartons=cartons)
    yield "No goods are upright or fragile", order, replace(order, items=free)


def share_dearer(narrow: Plan, wide: Plan) -> float:
    """By how much the plan with more choice is worse."""
    if narrow.unpacked or wide.unpacked:
        return float("inf") if wide.unpacked and not narrow.unpacked else 0
    extra = [max(USUAL_CARTONS, len(plan.cartons)) for plan in (narrow, wide)]
    if wide.objective != "cost" and extra[0] != extra[1]:
        return float("inf") if extra[1] > extra[0] else 0
    return wide.cost / narrow.cost - 1


def main() -> None:
    args = arguments(__doc__, orders=1000, first=0, fewest=2, most=10)
    counts, dearer, worst, differing = Counter[str](), Counter[str](), dict[str, float](), 0
    for seed in range(args.first, args.first + args.orders):
        terms, plans = (
            {"objective": "cost" if seed % 2 else "two-cartons", "rates": RATES if seed % 3 == 2 else None},
            {},
        )
        for name, *orders in pairs(seed, args.fewest, args.most):
            plans |= {order: cartonist.pack(order, **terms) for order in orders if order not in plans}
            share = share_dearer(*(plans[order] for order in orders))
            counts[name] += 1
            dearer[name] += share > ROUNDING
            worst[name] = max(worst.get(name, 0), share)
        first, plan = next(iter(plans.items()))
        differing += cartonist.pack(first, **terms).cartons != plan.cartons
    show = table(f"Orders of {args.fewest} to {args.most} units", "Pairs", "Dearer", "By at most, %")
    for name, count in counts.items():
        show(name, count, dearer[name], f"{100 * worst[name]:.1f}")
    print(f"\nOf {args.orders} orders that were packed twice, {differing} got two different plans.")


if __name__ == "__main__":
    main()
