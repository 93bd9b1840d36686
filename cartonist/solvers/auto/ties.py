"""Where price and count tie, the smaller carton wins, and then the squarer."""

import numpy as np

from cartonist.kernels.proof.exact import FITS, UNKNOWN
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.choosing.carton_sets import carton_set_pages
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.arranging import mended
from cartonist.solvers.finishing.bisection import first_success
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.offers import squareness_rank
from cartonist.solvers.packing import Packing, cartons_of, counts_in, stock_left

MOST_LISTED = 256
"""Of the sets at the same price."""
MOST_REPACKED = 16
"""Of an order's cartons, the last this many are looked at. They are the emptiest."""
TRIAL_WORK = 3e5
"""For one set. A tie is worth only a fraction of a millisecond."""


def smallest_at_the_price(state: SearchState, packing: Packing, clock: Clock) -> Packing:
    """One or two cartons are exchanged as a set, and more one at a time."""
    costs = state.instance.costs
    if not packing or not (costs[1:] == costs[:-1]).any():
        return packing
    if len(packing) <= USUAL_CARTONS:
        return _in_smaller_set(state, packing, [], clock)
    packing = list(packing)
    for place in range(len(packing))[-MOST_REPACKED:]:
        others = packing[:place] + packing[place + 1 :]
        (packing[place],) = _in_smaller_set(state, [packing[place]], others, clock)
    return packing


def _in_smaller_set(state: SearchState, packing: Packing, others: Packing, clock: Clock) -> Packing:
    instance, count = state.instance, len(packing)
    counts, cost = counts_in(instance, packing), instance.cost(cartons_of(packing))
    above, cartons = float(np.nextafter(float(cost), -np.inf)), stock_left(instance, others)
    pages = carton_set_pages(
        instance, counts=counts, cartons=cartons, fewest=count, most=count, above=above, ceiling=cost, size=MOST_LISTED
    )
    listed = [tuple(row) for page in [next(pages, None)] if page for row in page.sets.tolist()]
    to_beat = _size_rank(instance, tuple(cartons_of(packing)))
    ranked = sorted((_size_rank(instance, tied), tied) for tied in listed if instance.cost(tied) == cost)

    def packed_in(carton_set: tuple[int, ...]) -> Packing | None:
        found = [] if clock.expired() else _packed(state, counts, carton_set, clock)
        return found if len(found) == count else None

    return first_success([tied for rank, tied in ranked if rank < to_beat], packed_in) or packing


def _size_rank(instance: Instance, carton_set: tuple[int, ...]) -> tuple[float, float]:
    cartons = [instance.catalogue[carton] for carton in carton_set]
    surfaces = [squareness_rank((carton.length, carton.width, carton.height)) for carton in cartons]
    return sum([carton.volume for carton in cartons]), sum(surfaces)


def _packed(state: SearchState, counts: np.ndarray, carton_set: tuple[int, ...], clock: Clock) -> Packing:
    """Or [] if neither the exact search nor annealing finds a packing."""
    if state.has_exact_search and state.prover.is_provable:
        verdict, packing = state.prover.check(carton_set, TRIAL_WORK, counts)
        if verdict == FITS and (packing := mended(state.instance, packing, TRIAL_WORK, clock, 0)):
            return packing
        if verdict not in (FITS, UNKNOWN):
            return []
    attempt = state.searcher.fill(counts, carton_set, TRIAL_WORK)
    return attempt.packing if attempt.missing == 0 else []
