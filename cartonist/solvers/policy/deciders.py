"""What picks the moves of episodes that are played outside the fused kernels: a network, or a function of the state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cartonist.kernels.learning.episodes import DROPPED
from cartonist.kernels.learning.tasks import Tasks
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.feature_sets import FeatureSet
from cartonist.solvers.policy.observing import SeenArrays, live_among, offer_and_observe, offer_moves, warn_of_cap
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import PlacementView

Scorer = Callable[[SeenArrays], np.ndarray]
"""From a batch of observations to float32 logits (batch, actions). It may be shown fewer candidates than the most."""

_NO_LOGITS = np.empty((0, 0), np.float32)


class Decider(Protocol):
    @property
    def view(self) -> PlacementView: ...

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch: ...

    def logits(self, batch: EpisodeBatch, chosen: np.ndarray) -> np.ndarray:
        """List the moves of episodes that have just begun or moved, and give a float32 row for each that has any."""


@dataclass(frozen=True)
class NetworkDecider:
    view: PlacementView
    scorer: Scorer

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch:
        return EpisodeBatch(self.view.listing, tasks, count)

    def logits(self, batch: EpisodeBatch, chosen: np.ndarray) -> np.ndarray:
        seen = offer_and_observe(self.view, batch, chosen)
        counts = batch.move_counts[chosen]
        if not counts.any():
            return _NO_LOGITS
        live, widest = slice(None) if counts.all() else counts > 0, counts.max()
        per_move = self.view.per_move_parts
        shown = {name: part[live, :widest] if name in per_move else part[live] for name, part in seen.items()}
        return np.ascontiguousarray(self.scorer(shown))


@dataclass(frozen=True)
class AgentDecider:
    """`choose` gives the index of a legal move for each episode of a state."""

    view: PlacementView
    choose: Callable[[State], np.ndarray]

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch:
        """An agent is offered every move, and each unit stays where the agent put it."""
        listing = self.view.listing
        return EpisodeBatch(
            listing._replace(lists_all=True, needs_gravity=not listing.features.is_online), tasks, count
        )

    def logits(self, batch: EpisodeBatch, chosen: np.ndarray) -> np.ndarray:
        offer_moves(self.view, batch, chosen)
        if not len(live := live_among(batch, chosen)):
            return _NO_LOGITS
        if batch.arrays.status[live, DROPPED].any():
            warn_of_cap(self.view.max_candidates)
        state = State(batch, live)
        logits = np.zeros(state.mask.shape, np.float32)
        logits[np.arange(len(live)), self.choose(state)] = 1
        return logits


def deepest_bottom_left(state: State) -> np.ndarray:
    """The lowest move, then the furthest to the front, then to the left. The kernel has a twin of this."""
    x, y, z = state.moves[:, :, :3].transpose(2, 0, 1)
    return np.lexsort((x, y, z, ~state.mask))[:, 0]


def best_fit_scorer(features: FeatureSet) -> Scorer:
    """Best fit as a policy, with nothing learnt: large units first, where their sides come nearest the space's."""
    near_fit = [features.column(f"near_fit_{axis}") for axis in range(3)]
    largeness = features.column("share_of_largest")
    return lambda seen: 4 * seen["candidates"][:, :, near_fit].sum(axis=2) + 2 * seen["candidates"][:, :, largeness]
