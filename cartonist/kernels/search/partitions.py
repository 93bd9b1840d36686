"""The cheapest partition of some goods into parcels, by dynamic programming over their subsets.

The goods are chunks, each with some copies. A subset is numbered in mixed radix by its copies of each chunk, so taking
one subset out of another subtracts their numbers.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import inlined, kernel
from cartonist.kernels.clock import spend

# Columns of a partition, which has a row for each parcel. LEFT is the subset that it and the later parcels share.
SUBSET, CLASS, LEFT = range(3)
STEP_WORK = 8


class Subsets(NamedTuple):
    copies: np.ndarray  # int64 (subsets, chunks)
    strides: np.ndarray  # int64 (chunks,): what one more copy adds to a subset's number


class Costs(NamedTuple):
    prices: np.ndarray  # float64 (subsets, classes): of a subset as one parcel
    cheapest: np.ndarray  # float64 (subsets,): the least over the classes, plus `per_parcel`
    per_parcel: float  # a tiny amount, so that fewer parcels win a tie
    totals: np.ndarray  # float64 (layers, subsets): row k has the least in up to k parcels, and the last in any more


class Stock(NamedTuple):
    packaging_of: np.ndarray  # int64 (classes,)
    left: np.ndarray  # float64 (packagings,)


@kernel
def raise_bounds(subsets: Subsets, bounds: np.ndarray) -> None:
    """Raise each row of `bounds`, float64 (subsets, classes), to those of the subsets inside it."""
    for subset in range(1, len(bounds)):
        for chunk in range(len(subsets.strides)):
            if subsets.copies[subset, chunk]:
                smaller = subset - subsets.strides[chunk]
                for index in range(bounds.shape[1]):
                    bounds[subset, index] = max(bounds[subset, index], bounds[smaller, index])


@kernel
def add_parcel(subsets: Subsets, cheapest: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """From each subset's least cost in up to k parcels, that in up to k + 1.

    If `before` and `after` are one array, it gets the least cost in any number of parcels.
    """
    after[0] = 0.0
    for whole in range(1, len(cheapest)):
        least, part = np.inf, _first_part(subsets, whole)
        while part:
            least = min(least, cheapest[part] + before[whole - part])
            part = _next_part(subsets, whole, part)
        after[whole] = least


@inlined
def _first_part(subsets: Subsets, whole: int) -> int:
    """Parts are listed that have a copy of the whole's last chunk, since some parcel must take that."""
    chunk = len(subsets.strides) - 1
    while not subsets.copies[whole, chunk]:
        chunk -= 1
    return subsets.strides[chunk]


@inlined
def _next_part(subsets: Subsets, whole: int, part: int) -> int:
    """The next subset inside the whole, or 0 after the last."""
    following = part
    for chunk in range(len(subsets.strides)):
        if subsets.copies[part, chunk] < subsets.copies[whole, chunk]:
            return following + subsets.strides[chunk]
        following -= subsets.copies[part, chunk] * subsets.strides[chunk]
    return 0


@kernel
def cheapest_partition(
    subsets: Subsets,
    costs: Costs,
    stock: Stock,
    whole: int,
    most_parcels: int,
    ceiling: float,
    trail: np.ndarray,
    spent: np.ndarray,
    best: np.ndarray,
    allowed: np.ndarray,
) -> tuple[int, bool]:
    """The cheapest partition of a subset that keeps to the stock and costs less than `ceiling`, by branch and bound.

    `costs.totals` ignores the stock, and is the bound. Returns the number of parcels, which are then in `best`, or 0
    if there is none; and whether the search ran to its end. `trail` and `best` are int64 (most parcels + 1, 3), and
    `spent` is as long.
    """
    classes, last_layer = costs.prices.shape[1], len(costs.totals) - 1
    depth = count = 0
    trail[0, LEFT], trail[0, SUBSET], trail[0, CLASS], spent[0] = whole, _first_part(subsets, whole), -1, 0.0
    while depth >= 0:
        if not spend(allowed, STEP_WORK):
            return count, False
        left, part, index = trail[depth, LEFT], trail[depth, SUBSET], trail[depth, CLASS] + 1
        if not part:
            depth -= 1
            if depth >= 0:
                stock.left[stock.packaging_of[trail[depth, CLASS]]] += 1
            continue
        rest = costs.totals[min(most_parcels - depth - 1, last_layer), left - part]
        if index == classes or not spent[depth] + costs.cheapest[part] + rest < ceiling:
            trail[depth, SUBSET], trail[depth, CLASS] = _next_part(subsets, left, part), -1
            continue
        trail[depth, CLASS] = index
        cost = spent[depth] + (costs.prices[part, index] + costs.per_parcel)
        if not cost + rest < ceiling or stock.left[stock.packaging_of[index]] < 1:
            continue
        if part == left:
            count, ceiling = depth + 1, cost - costs.per_parcel / 2
            for parcel in range(count):
                best[parcel, SUBSET], best[parcel, CLASS] = trail[parcel, SUBSET], trail[parcel, CLASS]
            continue
        stock.left[stock.packaging_of[index]] -= 1
        depth += 1
        trail[depth, LEFT], trail[depth, SUBSET], trail[depth, CLASS] = (
            left - part,
            _first_part(subsets, left - part),
            -1,
        )
        spent[depth] = cost
    return count, True
