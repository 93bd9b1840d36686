"""The finishing step for a pile. It stays as high as it was, or gets lower."""

import numpy as np

from cartonist.kernels.clock import allowance
from cartonist.kernels.search.piling import exchange_units, stands_throughout
from cartonist.kernels.tables import ITEM, LEAN, MASS, X0, X1, Y0, Z0, Z1, new_load
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.pallets.stacker import MOST_SEARCHED

EXCHANGING_WORK = 2e7
"""Enough for a pile of 50 units to gain all that it can."""


def finished_pile(instance: Instance, pile: np.ndarray, clock: Clock) -> np.ndarray:
    """Heavy units go low, the weight goes to the middle of the deck, and the lowest units are loaded first."""
    pallet, pile = instance.cartons[:1].copy(), pile.copy()
    pallet[0, 2] = pile[:, Z1].max()
    load = new_load(len(pile), 1, instance.support, capacity=1)
    if len(pile) <= MOST_SEARCHED:
        exchange_units(load, pallet, instance.items, pile, pile.copy(), allowance(EXCHANGING_WORK, clock.deadline))
    pile = _centred(pile, instance.items[pile[:, ITEM], MASS], pallet[0, :2])
    if len(pile) > MOST_SEARCHED and (np.diff(pile[:, Z0]) >= 0).all():  # it was laid in layers, and a check is slow
        return pile
    by_level = pile[np.lexsort((pile[:, X0], pile[:, Y0], pile[:, Z0]))]
    pallet[0, LEAN] = 1  # the whole pile is known to bear the tilt, and its parts need only stand upright
    return by_level if stands_throughout(load, pallet, instance.items, by_level) else pile


def _centred(pile: np.ndarray, masses: np.ndarray, deck: np.ndarray) -> np.ndarray:
    """Moved as one, as far as the deck allows."""
    low, high = pile[:, X0:Z0], pile[:, X1:Z1]
    centre = np.average((low + high) / 2, axis=0, weights=masses)
    shift = np.rint(deck / 2 - centre).astype(np.int64).clip(-low.min(axis=0), deck - high.max(axis=0))
    pile[:, X0:Z0] += shift
    pile[:, X1:Z1] += shift
    return pile
