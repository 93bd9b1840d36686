"""Orders that reach the bounds for special kinds of order, and brute force to judge them. Stock is unlimited."""

import functools
import itertools
import math
import random

from cartonist import Carton, Item, Order
from cartonist.kernels.proof.scales import ANY_WAY, MARGIN
from cartonist.solvers.auto.contest import Contest, Stages
from cartonist.solvers.auto.first_packing import shelved
from cartonist.solvers.auto.patterns import Patterns
from cartonist.solvers.auto.prover import Prover
from cartonist.solvers.auto.splits import Splits
from cartonist.solvers.choosing.carton_sets import rival_sets
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import cartons_of
from helpers import fits_by_brute_force, rank


def best_rank(order):
    """The rank of the best plan, from the cheapest carton for every cartonful."""
    whole, cheapest = tuple(item.quantity for item in order.items), {}
    cartons = sorted(order.cartons, key=lambda carton: carton.volume)
    for counts in list(itertools.product(*(range(count + 1) for count in whole)))[1:]:
        fewer = [(*counts[:at], count - 1, *counts[at + 1 :]) for at, count in enumerate(counts) if count]
        if all(own in cheapest or not any(own) for own in fewer):
            units = tuple(item for item, count in zip(order.items, counts, strict=True) for _ in range(count))
            if carton := next((own for own in cartons if fits_by_brute_force(units, own)), None):
                cheapest[counts] = carton.volume

    @functools.cache
    def least(left, count):
        if not count or not any(left):
            return math.inf if count or any(left) else 0
        rests = ((tuple(a - b for a, b in zip(left, own, strict=True)), cost) for own, cost in cheapest.items())
        return min((cost + least(rest, count - 1) for rest, cost in rests if min(rest) >= 0), default=math.inf)

    counts = range(1, (order.max_cartons or sum(whole)) + 1)
    return min(rank(order, least(whole, n), n) for n in counts if least(whole, n) < math.inf)


def verdict(kind, order):
    """Whether the stage, run alone from a poor plan, proves it or a better one; and whether it told the truth."""
    instance, clock = Instance(order, order.cartons, order.max_cartons), Clock(None)
    contest = Contest(Stages(True, True, None), instance, shelved(instance, []), "", clock, 0)
    if instance.rejected or not kind.suits(instance, contest.rivals):
        return "not reached", True
    for packing in kind(contest.tools).run(1e9):
        contest.offer(packing, "")
    contest.rivals.refill()
    found = rank(order, sum(instance.catalogue[own].volume for own in cartons_of(contest.best)), len(contest.best))
    if contest.rivals.open:
        return "open", min(map(len, contest.rivals.open)) <= best_rank(order)[2] and found >= best_rank(order)
    return "proven", found == best_rank(order)


def cartonfuls(seed):
    """Many units of a few items, in one size of carton."""
    rng = random.Random(seed)
    carton = Carton("c", *(rng.randint(4, 5) for _ in range(3)), max_weight=rng.choice((None, None, 12)))
    items = [
        Item(
            str(n),
            rng.randint(2, 4),
            rng.randint(2, 4),
            3,
            rng.randint(3, 9),
            weight=rng.randint(1, 6),
            upright=seed % 3 == 0,
        )
        for n in range(rng.randint(2, 3))
    ]
    return verdict(Patterns, Order("o", items, [carton]))


def splits(seed):
    """A few units, and a long catalogue."""
    rng = random.Random(seed)
    sides = rng.sample(list(itertools.combinations_with_replacement(range(1, 8), 3)), 50)
    cartons = [Carton(str(own), *rng.sample(own, 3), max_weight=rng.choice((None, 9))) for own in {*sides, (8, 8, 8)}]
    items = [
        Item(
            str(n),
            *(rng.randint(1, 4) for _ in range(3)),
            1 + (n == seed % 8),
            weight=rng.randint(0, 2),
            upright=seed % 3 == n,
        )
        for n in range(rng.randint(3, 4))
    ]
    return verdict(Splits, Order("o", items, cartons, max_cartons=rng.choice((None, 1, 2))))


def weights(seed):
    """Heavy units, of which the listing of carton sets must not pass over the best."""
    rng = random.Random(seed)
    payload = rng.randint(6, 24)
    items = [Item(str(n), 1, 1, 1, rng.randint(1, 4), weight=rng.randint(payload // 5, payload)) for n in range(3)]
    order = Order("o", items, [Carton("c", 2, 2, 2, empty_weight=1, max_weight=payload + 1)])
    first, best = len(next(rival_sets(Instance(order, order.cartons), None))), best_rank(order)[2]
    return "proven" if first == best else "open", first <= best


def scales(seed):
    """A carton cut into pieces, which no scale may make larger than the carton."""
    rng = random.Random(seed)
    pieces = [walls := [rng.randint(6, 90) for _ in range(3)]]
    for _ in range(rng.randint(3, 14)):
        piece, axis = pieces.pop(rng.randrange(len(pieces))), rng.randrange(3)
        cut = rng.randint(1, piece[axis])
        pieces += [[*piece[:axis], side, *piece[axis + 1 :]] for side in (cut, piece[axis] - cut) if side]
    # Loose extras are what makes the sharpening look for new scales.
    extras = [Item(f"x{n}", *(rng.randint(1, wall) for wall in walls)) for n in range(4)]
    items = [Item(str(n), *piece, upright=seed % 3 == 0) for n, piece in enumerate(pieces)]
    instance = Instance(Order("o", items + extras), [Carton("c", *walls)])
    counts = [sum(item.sku.isdigit() for item in lines) for lines in instance.lines]
    prover = Prover(instance, Clock(None))
    plain, sharp = prover.scales_of(0).shares, prover.scales_of(0, sharp=True).shares
    return "open" if (plain == sharp).all() else "proven", bool((counts @ sharp[:, ANY_WAY]).max() <= 1 + MARGIN)


CHECKS = (cartonfuls, splits, weights, scales)
"""Each takes a seed, and gives how far the bound got and whether it was right."""
