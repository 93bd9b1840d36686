"""From a batch of episodes to what its agent is offered and shown. The view's constraints and observation act here."""

import functools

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


def offer_moves(view: PlacementView, batch: EpisodeBatch, chosen: np.ndarray) -> None:
    """List the moves of episodes that have just begun or moved. Constraints act first, and then the cap."""
    batch.list_moves(chosen)
    if not batch.listing.lists_all:
        return
    had_moves = live_among(batch, chosen)
    _constrain(view, batch, had_moves)
    if view.constraints and view.offers_only_largest_items:
        blocked = had_moves[batch.move_counts[had_moves] == 0]
        batch.list_every_item(blocked)
        _constrain(view, batch, blocked)
    batch.keep(chosen, np.ones((len(chosen), batch.move_counts.max(initial=0)), bool), is_capped=True)
    if view.grid and batch.arrays.status[chosen, DROPPED].any():
        warn_of_cap(view.max_candidates)


def _constrain(view: PlacementView, batch: EpisodeBatch, chosen: np.ndarray) -> None:
    for constraint in view.constraints:
        if len(live := live_among(batch, chosen)):
            batch.keep(live, allowed_by(constraint, State(batch, live)), is_capped=False)


@functools.cache
def warn_of_cap(cap: int) -> None:
    """It is said once, to those who asked for every move."""
    log.warning("Some steps have more legal moves than max_candidates, which is %s, so the rest are dropped.", cap)


def live_among(batch: EpisodeBatch, chosen: np.ndarray) -> np.ndarray:
    return chosen[batch.move_counts[chosen] > 0]


def offer_and_observe(view: PlacementView, batch: EpisodeBatch, chosen: np.ndarray) -> SeenArrays:
    """A row for each chosen episode, which is zeros if it is over. With no Python part, this is one kernel call."""
    if view.observation or batch.listing.lists_all:
        offer_moves(view, batch, chosen)
    return observe_offered(view, batch, chosen)


def observe_offered(view: PlacementView, batch: EpisodeBatch, chosen: np.ndarray) -> SeenArrays:
    """The second half of `offer_and_observe`, for episodes that `offer_moves` has seen."""
    seen: SeenArrays = {}
    if not view.observation or view.item_rows or view.resolution:
        described = view.blank(len(chosen))
        batch.list_moves(chosen, described)
        seen = {name: getattr(described, name) for name in view.shapes if name not in view.extra_keys}
    return seen | _observe_live(view, batch, chosen) if view.observation else seen


def _observe_live(view: PlacementView, batch: EpisodeBatch, chosen: np.ndarray) -> SeenArrays:
    """The observation never sees an episode that is over."""
    assert view.observation is not None
    shapes = {name: view.shapes[name] for name in ("candidates", "mask", *view.extra_keys)}
    is_live = batch.move_counts[chosen] > 0
    live_parts: SeenArrays = {}
    if is_live.any():
        state = State(batch, chosen[is_live], view.actions)
        live_parts = observed(view.observation, state) | {"mask": state.mask.astype(np.float32)}
        check_shapes(view.observation, live_parts, shapes)
        if is_live.all():
            return {name: np.ascontiguousarray(live_parts[name]) for name in shapes}
    seen = {name: np.zeros((len(chosen), *shape), np.float32) for name, shape in shapes.items()}
    for name, part in live_parts.items():
        seen[name][is_live] = part
    return seen
