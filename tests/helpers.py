"""Random orders, and slow, obvious twins of the solvers."""

import functools
import itertools
import math
import random
import sys
from collections import Counter
from pathlib import Path

from cartonist import Carton, Item, Order, Rules

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-m", "cartonist"]
HEURISTICS = ["dblf", "best-fit", "smallest-fit", "surface", "bounding-box", "extreme-points"]
TINY_RUN = {"steps": 256, "evaluations": 2, "data.orders": 30, "data.held_out": 6}
TINY_PPO = {"algorithm.n_envs": 4, "algorithm.n_steps": 16, "algorithm.batch_size": 32}


def sets(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


def small_order(seed, units=5, side=4, sizes=3, fragile=False):
    """An order on a coarse grid, with a random mix of weights, upright items, costs, stock and a cap."""
    rng = random.Random(seed)
    priced, weighed, stocked = (rng.random() < 0.4 for _ in range(3))
    cartons = [
        Carton(
            f"c{index}",
            *(rng.randint(2, side + 1) for _ in range(3)),
            empty_weight=int(weighed),
            max_weight=rng.randint(4, 3 * units) if weighed else None,
            cost=rng.randint(1, 6) if priced else None,
            stock=rng.randint(0, 2) if stocked else None,
        )
        for index in range(rng.randint(1, sizes))
    ]
    items, left = [], rng.randint(min(2, units), units)
    while left:
        quantity = min(left, rng.choice((1, 1, 1, 2, 3)))
        sides = [rng.randint(1, side - 1) for _ in range(3)]
        flags = {"upright": rng.random() < 0.25, "fragile": fragile and rng.random() < 0.3}
        items.append(Item(f"i{len(items)}", *sides, quantity, weight=rng.randint(0, 4), **flags))
        left -= quantity
    return Order(f"o{seed}", items, cartons, max_cartons=rng.choice((None, None, 1, 2, 3, 5)))


def random_rules(seed):
    rng = random.Random(seed)
    return Rules(
        item_padding=rng.choice((0, 0, 0.25)),
        wall_padding=rng.choice((0, 0, 0.5)),
        min_support=rng.choice((0, 0.3, 0.75, 1)),
        handling_cost=rng.choice((0, 0, 7)),
    )


def rotations(item):
    sides = (item.length, item.width, item.height)
    return sorted({turn for turn in itertools.permutations(sides) if turn[2] == item.height or not item.upright})


@functools.cache
def fits_by_brute_force(units, carton):
    """Try every rotation of every unit at every whole position. A box is a bit mask of its cells."""
    weight = carton.empty_weight + sum(unit.weight for unit in units)
    if sum(unit.volume for unit in units) > carton.volume or weight > (carton.max_weight or math.inf):
        return False
    walls = (carton.length, carton.width, carton.height)
    options = [
        [
            sum(1 << (x + 8 * y + 64 * z) for x, y, z in itertools.product(*map(range, low, map(sum, zip(low, turn)))))  # noqa: B905
            for turn in rotations(unit)
            for low in itertools.product(*(range(wall - side + 1) for wall, side in zip(walls, turn, strict=True)))
        ]
        for unit in sorted(units, key=lambda unit: -unit.volume)
    ]

    @functools.cache
    def place(index, taken):
        return index == len(options) or any(place(index + 1, taken | box) for box in options[index] if not taken & box)

    return place(0, 0)


def partitions(units):
    if not units:
        yield []
        return
    for rest in partitions(units[1:]):
        yield [units[:1], *rest]
        for index, part in enumerate(rest):
            yield [*rest[:index], units[:1] + part, *rest[index + 1 :]]


def rank(order, costs):
    """The carton-count rule."""
    return (0 if order.max_cartons or len(costs) <= 2 else len(costs), sum(costs), len(costs))


def plan_rank(order, plan):
    return None if plan.unpacked else (rank(order, [0] * len(plan.cartons))[0], plan.cost, len(plan.cartons))


def best_rank_by_brute_force(order):
    """The rank of the best plan that holds everything, or None."""
    ranks = []
    for parts in partitions(tuple(item for item in order.items for _ in range(item.quantity))):
        if len(parts) <= (order.max_cartons or math.inf):
            holders = [[carton for carton in order.cartons if fits_by_brute_force(part, carton)] for part in parts]
            for choice in itertools.product(*holders):
                if all(carton.stock is None or used <= carton.stock for carton, used in Counter(choice).items()):
                    ranks.append(rank(order, [c.volume if c.cost is None else c.cost for c in choice]))
    return min(ranks, default=None)
