"""What picks the moves of episodes that are played outside the fused kernels: a network, or a function of the state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cartonist.kernels.learning.episodes import DROPPED
from cartonist.kernels.learning.policy import TIE
from cartonist.kernels.learning.tasks import Tasks
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.feature_sets import FeatureSet
from cartonist.solvers.policy.observing import (
    SeenArrays,
    list_allowed_moves,
    live_among,
    offer_and_observe,
    warn_of_cap,
)
from cartonist.solvers.policy.parts import Constraint
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import PlacementView

Scorer = Callable[[SeenArrays], np.ndarray]
"""From a batch of observations to float32 logits (batch, actions). It may be shown fewer candidates than the most."""

FIT_WEIGHT, SIZE_WEIGHT = 4, 2
"""In the logits of best fit as a policy. One side that fits exactly outweighs any difference in size."""
_NO_LOGITS = np.empty((0, 0), np.float32)


class Decider(Protocol):
    @property
    def view(self) -> PlacementView: ...

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch: ...

    def logits(self, batch: EpisodeBatch, indices: np.ndarray) -> np.ndarray:
        """List the moves of episodes that have just begun or moved, and give a float32 row for each that has any."""

    def for_warming(self) -> "Decider":
        """One that uses the same kernels, and shows no made-up order to a user's constraint or agent."""


@dataclass(frozen=True)
class NetworkDecider:
    view: PlacementView
    scorer: Scorer

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch:
        return EpisodeBatch(self.view.listing, tasks, count)

    def logits(self, batch: EpisodeBatch, indices: np.ndarray) -> np.ndarray:
        seen = offer_and_observe(self.view, batch, indices)
        counts = batch.move_counts[indices]
        if not counts.any():
            return _NO_LOGITS
        live = slice(None) if counts.all() else counts > 0  # a slice copies nothing
        widest = counts.max()
        per_move = self.view.per_move_parts
        shown = {name: part[live, :widest] if name in per_move else part[live] for name, part in seen.items()}
        return np.ascontiguousarray(self.scorer(shown))

    def for_warming(self) -> Decider:
        return NetworkDecider(_without_constraints(self.view), self.scorer)


@dataclass(frozen=True)
class AgentDecider:
    """`choose` gives the index of a legal move for each episode of a state."""

    view: PlacementView
    choose: Callable[[State], np.ndarray]

    def new_batch(self, tasks: Tasks, count: int) -> EpisodeBatch:
        """An agent is offered every move, and each unit stays where the agent put it."""
        listing = self.view.listing
        return EpisodeBatch(
            listing._replace(caps_last=True, needs_gravity=not listing.features.is_online), tasks, count
        )

    def logits(self, batch: EpisodeBatch, indices: np.ndarray) -> np.ndarray:
        list_allowed_moves(self.view, batch, indices)
        if not len(live := live_among(batch, indices)):
            return _NO_LOGITS
        if batch.arrays.status[live, DROPPED].any():
            warn_of_cap(self.view.max_candidates)
        state = State(batch, live)
        logits = np.zeros(state.mask.shape, np.float32)
        logits[np.arange(len(live)), self.choose(state)] = 1
        return logits

    def for_warming(self) -> Decider:
        return AgentDecider(_without_constraints(self.view), deepest_bottom_left)


class _AnyMove(Constraint):
    def allows(self, state: State) -> np.ndarray:
        return state.mask


def _without_constraints(view: PlacementView) -> PlacementView:
    """It has no grid either, but its moves still go through the kernel that constraints and grids need."""
    return view.changed(constraints=[_AnyMove()] if view.listing.caps_last else [], grid=None)


def greedy_actions(logits: np.ndarray) -> np.ndarray:
    """Along the last axis, the first within TIE of the best, as the kernels choose."""
    return np.argmax(logits >= logits.max(axis=-1, keepdims=True) - TIE, axis=-1)


def deepest_bottom_left(state: State) -> np.ndarray:
    """The lowest move, then the furthest to the front, then to the left. The kernel has a twin of this."""
    x, y, z = state.moves[:, :, :3].transpose(2, 0, 1)
    return np.lexsort((x, y, z, ~state.mask))[:, 0]


def best_fit_scorer(features: FeatureSet) -> Scorer:
    """Best fit as a policy, with nothing learnt: large units first, where their sides come nearest the space's."""
    near_fit = [features.column(f"near_fit_{axis}") for axis in range(3)]
    largeness = features.column("share_of_largest")
    return lambda seen: (
        FIT_WEIGHT * seen["candidates"][:, :, near_fit].sum(axis=2) + SIZE_WEIGHT * seen["candidates"][:, :, largeness]
    )
