"""How a run's environment limits the moves that its policy is offered, on the held-out orders."""

from typing import NamedTuple

import numpy as np

from cartonist.envs.pool import pool_for
from cartonist.kernels.learning.tasks import Tasks
from cartonist.problem import InputError
from cartonist.solvers.policy.deciders import Scorer
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.observing import offer_and_observe
from cartonist.solvers.policy.view import PlacementView
from cartonist.training.data import HeldOut

ORDERS_PER_SOURCE = 8
"""A few hundred steps are enough for a share, and take a few milliseconds."""


class Capping(NamedTuple):
    share: float
    """Of the steps, those at which `max_candidates` dropped a legal move."""
    most_moves: int
    """The most that any step would have offered without the cap."""


class MoveCounter:
    def __init__(self, view: PlacementView, tasks: Tasks) -> None:
        self._view, self._tasks = view, tasks

    def capping(self, scorer: Scorer) -> Capping:
        """Over greedy episodes of this policy."""
        every = np.arange(len(self._tasks.facts))
        episodes = EpisodeBatch(self._view.listing, self._tasks, len(every))
        episodes.begin(every, every)
        seen = offer_and_observe(self._view, episodes, every)
        if self._view.constraints and not episodes.move_counts.any():
            raise InputError("environment.constraints: they allow no first move in any of the orders that were tried")
        steps = capped_steps = most_moves = 0
        while (is_live := episodes.move_counts > 0).any():
            dropped = episodes.dropped_moves()[is_live]
            steps += len(dropped)
            capped_steps += int(np.count_nonzero(dropped))
            most_moves = max(most_moves, int((episodes.move_counts[is_live] + dropped).max()))
            actions = np.full(len(every), -1)
            actions[is_live] = scorer({name: part[is_live] for name, part in seen.items()}).argmax(axis=1)
            episodes.act(actions)
            seen = offer_and_observe(self._view, episodes, every)
        return Capping(capped_steps / max(steps, 1), most_moves)


def move_counter(view: PlacementView, held_out: HeldOut) -> MoveCounter | None:
    """None if the first few held-out orders give no episode, as when nothing in them fits a carton."""
    orders = [order for drawn in held_out.orders.values() for order in drawn[:ORDERS_PER_SOURCE]]
    try:
        return MoveCounter(view, pool_for(view, orders, held_out.terms.cartons, held_out.terms.rules).stacked)
    except InputError:
        return None
