"""How a run's environment limits the moves that its policy is offered, on the held-out orders."""

from typing import NamedTuple

import numpy as np

from cartonist.envs.pool import pool_for
from cartonist.kernels.learning.tasks import Tasks
from cartonist.problem import InputError
from cartonist.solvers.policy.deciders import Scorer, greedy_actions
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.observing import SeenArrays, play_to_end
from cartonist.solvers.policy.view import PlacementView
from cartonist.training.data import HeldOut

ORDERS_PER_SOURCE = 8
"""A few hundred steps are enough for a share, and take a few milliseconds."""


class CapStatistics(NamedTuple):
    share: float
    """Of the steps, those at which `max_candidates` dropped a legal move."""
    most_moves: int
    """The most that any step would have offered without the cap."""


class MoveCounter:
    def __init__(self, view: PlacementView, tasks: Tasks) -> None:
        self._view, self._tasks = view, tasks

    def cap_statistics(self, scorer: Scorer) -> CapStatistics:
        """Over greedy episodes of this policy."""
        every = np.arange(len(self._tasks.facts))
        episodes = EpisodeBatch(self._view.listing, self._tasks, len(every))
        episodes.begin(every, every)
        offered: list[int] = []
        dropped: list[int] = []

        def count_and_choose(live: np.ndarray, seen: SeenArrays) -> np.ndarray:
            offered.extend(episodes.move_counts[live].tolist())
            dropped.extend(episodes.dropped_moves()[live].tolist())
            return greedy_actions(scorer(seen))

        play_to_end(self._view, episodes, count_and_choose)
        if offered:
            return CapStatistics(float(np.mean(np.array(dropped) > 0)), int(np.add(offered, dropped).max()))
        if self._view.constraints:
            raise InputError("environment.constraints: they allow no first move in any of the orders that were tried")
        return CapStatistics(share=0.0, most_moves=0)


def move_counter(view: PlacementView, held_out: HeldOut) -> MoveCounter | None:
    """None if the first few held-out orders give no episode, as when nothing in them fits a carton."""
    orders = [order for drawn in held_out.orders.values() for order in drawn[:ORDERS_PER_SOURCE]]
    try:
        return MoveCounter(view, pool_for(view, orders, held_out.terms.cartons, held_out.terms.rules).stacked)
    except InputError:
        return None
