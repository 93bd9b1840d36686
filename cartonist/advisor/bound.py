"""How far a choice from a supplier's list can be from the best one, by cutting and branching on its relaxation.

Orders are priced as the search prices them: by best fit, in one or two cartons. The rival choices are those that also
hold each order in one or two, and that have a size for each unit of the guards. Where the fewest cartons
win, they also keep whole every order that the present choice does.
"""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cartonist.advisor.pricing import Pricer
from cartonist.advisor.relaxation import NO_CARTON, Choices, Group, Relaxation
from cartonist.advisor.search import CatalogueSearch
from cartonist.problem import Carton
from cartonist.problem.notices import Progress

CLOSE_ENOUGH = 0.008
"""Branching stops at this gap. Pricing by best fit, on a sample, is no more exact than that."""
# The next three are for each second of the time budget. Together they take about half of that second.
PRICING_WORK = 4e5
"""The search's units of work, for packing the orders in every set."""
CHOICES = 2500
"""Pairs of an order and a set, each of which is a variable of the program."""
SOLVING_WORK = 4.4e7
"""The program's nonzero coefficients times the solver's iterations."""
DEARER = 1.15
FEWEST_CHOICES, MOST_CHOICES = 20, 400
"""An order keeps its sets up to `DEARER` times its present cost, within these counts. The others share one price, the
least of theirs, which keeps the program small and its bound valid."""
CUT_ROUNDS = 2
"""Later ones gain less than branching does in the same time."""
WHOLE = 0.01
"""A size that is stocked within this of 0 or 1 is not branched on."""


class Gap(NamedTuple):
    """On this many orders, no rival choice is cheaper by more than this percentage."""

    percent: float
    orders: int
    wants_fewest: bool


class PricedOrder(NamedTuple):
    choices: Choices
    present_cost: float


def gap_of(
    search: CatalogueSearch, listed: list[Carton], groups: Sequence[Group], seconds: float, progress: Progress
) -> Gap | None:
    """For the catalogue that a search has ended with. `listed` has all the sizes, and `groups` divides them.

    None if it holds none of the orders in two cartons.
    """
    is_stocked = np.array([*(carton in search.cartons for carton in listed), True])  # the last is for NO_CARTON
    orders = _priced_orders(search, listed, is_stocked, seconds, progress)
    if not orders:
        return None
    mean_cost = sum(order.present_cost for order in orders) / len(orders)
    wants_fewest = any((order.objective or search.terms.objective) == "fewest" for order in search.sample)
    if not mean_cost:
        return Gap(0.0, len(orders), wants_fewest)
    rows = [Choices(sets, costs / mean_cost, otherwise / mean_cost) for (sets, costs, otherwise), _ in orders]
    relaxation = Relaxation([*rows, *_covering_rows(search, listed, is_stocked)], groups)
    bound = _cut_and_branch(relaxation, (1 - CLOSE_ENOUGH) * len(orders), SOLVING_WORK * seconds, progress)
    return Gap(100 * float(np.clip(1 - bound / len(orders), 0, 1)), len(orders), wants_fewest)


def _priced_orders(
    search: CatalogueSearch, listed: list[Carton], is_stocked: np.ndarray, seconds: float, progress: Progress
) -> list[PricedOrder]:
    """As many of the sample as the budget allows, less those that the present sizes do not hold in two cartons."""
    pricer, sample = Pricer(search.sample, [], search.terms), search.sample
    priced, choices = [], 0
    for done, (order, (sets, costs)) in enumerate(zip(sample, pricer.every_set(listed), strict=True)):
        progress("Pricing the supplier's sizes", done, len(sample))
        is_single, is_open = sets[:, 1] == NO_CARTON, is_stocked[sets].all(axis=1)
        wants_fewest = (order.objective or search.terms.objective) == "fewest"
        if order.max_cartons == 1 or (wants_fewest and (is_single & is_open).any()):
            sets, costs, is_open = sets[is_single], costs[is_single], is_open[is_single]
        if is_open.any():
            present_cost = float(costs[is_open].min())
            priced.append(PricedOrder(_cheapest_choices(sets, costs, present_cost), present_cost))
            choices += len(priced[-1].choices.costs)
        if pricer.work > PRICING_WORK * seconds or choices > CHOICES * seconds:
            break
    return priced


def _cheapest_choices(sets: np.ndarray, costs: np.ndarray, present_cost: float) -> Choices:
    by_cost = np.argsort(costs, kind="stable")
    count = int(np.clip((costs < DEARER * present_cost).sum(), FEWEST_CHOICES, MOST_CHOICES))
    otherwise = float(costs[by_cost[count]]) if count < len(costs) else np.inf
    return Choices(sets[by_cost[:count]], costs[by_cost[:count]], otherwise)


def _covering_rows(search: CatalogueSearch, listed: list[Carton], is_stocked: np.ndarray) -> list[Choices]:
    """Each unit of the guards as an order that costs nothing, so that some size must hold it."""
    units = [replace(guard, items=[item.with_quantity(1)]) for guard in search.guards for item in guard.items]
    rows = {}
    for sets, _ in Pricer(units, [], search.terms).every_set(listed, with_pairs=False) if units else ():
        if is_stocked[sets[:, 0]].any():
            rows[sets.tobytes()] = Choices(sets, np.zeros(len(sets)), np.inf)
    return list(rows.values())


def _cut_and_branch(relaxation: Relaxation, good_enough: float, most_work: float, progress: Progress) -> float:
    """A lower bound. After the cuts, the node with the lowest one is branched on first, at its most fractional size."""
    progress("Bounding the best choice", 0, 100)
    root, numbers = relaxation.solve({}), itertools.count()
    bound, work = root.bound, root.work
    for _ in range(CUT_ROUNDS):
        if bound >= good_enough or work >= most_work or not relaxation.add_cuts(root):
            break
        root = relaxation.solve({})
        bound, work = max(bound, root.bound), work + root.work
    nodes: list[tuple[float, int, dict[int, bool], np.ndarray]] = [(bound, next(numbers), {}, root.stocked)]
    while nodes[0][0] < good_enough and work < most_work:
        progress("Bounding the best choice", round(100 * work / most_work), 100)
        bound, _, fixed, stocked = nodes[0]
        size = int(np.abs(stocked - 0.5).argmin())
        if not WHOLE < stocked[size] < 1 - WHOLE:
            break
        heapq.heappop(nodes)
        for is_stocked in (False, True):
            branch = fixed | {size: is_stocked}
            solved = relaxation.solve(branch)
            work += solved.work
            heapq.heappush(nodes, (max(bound, solved.bound), next(numbers), branch, solved.stocked))
    return nodes[0][0]
