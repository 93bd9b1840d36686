"""From a batch of episodes to what its agent is offered and shown. The view's constraints and observation act here."""

import functools
from collections.abc import Callable

import numpy as np

from cartonist.kernels.learning.episodes import DROPPED
from cartonist.problem.notices import log
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.parts import allowed_by, observed
from cartonist.solvers.policy.samples import check_shapes
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import PlacementView

SeenArrays = dict[str, np.ndarray]
"""A batch of observations: float32 arrays with the episode first."""


def list_allowed_moves(view: PlacementView, batch: EpisodeBatch, indices: np.ndarray) -> None:
    """List the moves of episodes that have just begun or moved. Constraints act first, and then the cap."""
    batch.list_moves(indices)
    if not batch.listing.caps_last:
        return
    had_moves = live_among(batch, indices)
    _constrain(view, batch, had_moves)
    if view.constraints and view.offers_only_largest_items:
        blocked = had_moves[batch.move_counts[had_moves] == 0]
        batch.list_every_item(blocked)
        _constrain(view, batch, blocked)
    batch.keep(indices, np.ones((len(indices), batch.move_counts.max(initial=0)), bool), is_capped=True)
    if view.grid and batch.arrays.status[indices, DROPPED].any():
        warn_of_cap(view.max_candidates)


def _constrain(view: PlacementView, batch: EpisodeBatch, indices: np.ndarray) -> None:
    for constraint in view.constraints:
        if len(live := live_among(batch, indices)):
            batch.keep(live, allowed_by(constraint, State(batch, live)), is_capped=False)


@functools.cache
def warn_of_cap(cap: int) -> None:
    """Once per process. It is for agents, grids and sessions, whose users expect every move."""
    log.warning("Some steps have more legal moves than max_candidates, which is %s, so the rest are dropped.", cap)


def live_among(batch: EpisodeBatch, indices: np.ndarray) -> np.ndarray:
    return indices[batch.move_counts[indices] > 0]


def offer_and_observe(view: PlacementView, batch: EpisodeBatch, indices: np.ndarray) -> SeenArrays:
    """A row for each given episode, which is zeros if it is over. With no Python part, this is one kernel call."""
    if view.observation or batch.listing.caps_last:
        list_allowed_moves(view, batch, indices)
    return observe_offered(view, batch, indices)


def play_to_end(
    view: PlacementView, batch: EpisodeBatch, choose: Callable[[np.ndarray, SeenArrays], np.ndarray]
) -> np.ndarray:
    """Play episodes that have just begun, and return their outcomes, as `EpisodeBatch.act` does.

    `choose` is given the indices of those that are still live and their observations, and returns an action for each.
    """
    live = np.arange(len(batch))
    while True:
        seen = offer_and_observe(view, batch, live)
        has_move = batch.move_counts[live] > 0
        live, actions = live[has_move], np.full(len(batch), -1)
        if len(live):
            actions[live] = choose(live, {name: array[has_move] for name, array in seen.items()})
        outcomes = batch.act(actions)
        if not len(live):
            return outcomes


def observe_offered(view: PlacementView, batch: EpisodeBatch, indices: np.ndarray) -> SeenArrays:
    """The second half of `offer_and_observe`, for episodes that `list_allowed_moves` has seen."""
    seen: SeenArrays = {}
    if not view.observation or view.item_rows or view.resolution:
        described = view.blank(len(indices))
        batch.list_moves(indices, described)
        seen = {name: getattr(described, name) for name in view.shapes if name not in view.extra_keys}
    return seen | _observe_live(view, batch, indices) if view.observation else seen


def _observe_live(view: PlacementView, batch: EpisodeBatch, indices: np.ndarray) -> SeenArrays:
    """The observation never sees an episode that is over."""
    assert view.observation is not None
    shapes = {name: view.shapes[name] for name in ("candidates", "mask", *view.extra_keys)}
    is_live = batch.move_counts[indices] > 0
    live_parts: SeenArrays = {}
    if is_live.any():
        state = State(batch, indices[is_live], view.actions)
        live_parts = observed(view.observation, state) | {"mask": state.mask.astype(np.float32)}
        check_shapes(view.observation, live_parts, shapes)
        if is_live.all():
            return {name: np.ascontiguousarray(live_parts[name]) for name in shapes}
    seen = {name: np.zeros((len(indices), *shape), np.float32) for name, shape in shapes.items()}
    for name, part in live_parts.items():
        seen[name][is_live] = part
    return seen
