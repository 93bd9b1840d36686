"""One carton that is being filled online, and a search over the units that may come."""

from typing import NamedTuple

import numpy as np

from cartonist.kernels.learning.afterstate.board import MOST_SPACES
from cartonist.kernels.learning.network import Net, net_of
from cartonist.kernels.learning.online.skyline import ARRIVED, replay
from cartonist.kernels.learning.online_rollouts import pack_sequence
from cartonist.kernels.learning.policy import new_actor
from cartonist.kernels.learning.tasks import TASK_CELLS, TASK_RULE
from cartonist.kernels.tables import ITEM, UNLIMITED, Load, new_load
from cartonist.solvers.packing import placed_in
from cartonist.solvers.policy.parts import Constraint
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.tasks import Task, stack_tasks
from cartonist.solvers.policy.view import OnlineView

NO_FORCED_MOVE = -1
FUTURE_UNITS = 64
"""The length of a sampled sequence, which is more than a carton usually takes."""
SEARCHED_FROM = 8
"""Futures are drawn from the units seen so far, so the search waits until there are this many."""
COMPARED_MOVES, MOST_LOGIT_GAP = 3, 2.5
"""The search compares this many of the best moves, of those whose logits are this close to the best."""
LEAST_Z_SCORE = 1.0
"""It overrules the policy only for a gain of this many standard errors."""
_NO_NET = net_of([(np.zeros((1, 1)), np.zeros(1))])


class _Units(NamedTuple):
    """A row for each, as they arrive."""

    items: np.ndarray
    left: np.ndarray
    masses: np.ndarray


class NotFirstAtOrigin(Constraint):
    """In an empty carton, the first unit is not offered the origin in its given rotation, unless it has no other move.

    Policies that run in the kernel keep this rule, since the plans of stored policies depend on it. One that leaves
    the kernel for a user's constraint keeps it too, so that a constraint which forbids nothing changes nothing.
    """

    def allows(self, state: State) -> np.ndarray:
        is_first_unit = state.mask & (state.move_items == 0) & ~state.placed_mask.any(axis=1, keepdims=True)
        as_given = np.pad(state.items[:, :1], ((0, 0), (0, 0), (3, 0)))
        is_skipped = is_first_unit & (state.moves == as_given).all(axis=2)
        return ~is_skipped | (state.mask.sum(axis=1, keepdims=True) == 1)


class SequencePacker:
    """Fills a carton that holds the `placed` units. With no `net`, each unit goes deepest, bottom, left."""

    def __init__(self, view: OnlineView, net: Net | None, task: Task, placed: np.ndarray) -> None:
        tasks, room = stack_tasks([task]), len(task.counts) + FUTURE_UNITS
        self._buffer, self._is_learnt = view.buffer, net is not None
        self._actor = new_actor(net or _NO_NET, net or _NO_NET, view.buffer, view.actions)
        self._skyline = view.feature_set.new_skyline(room, view.max_candidates)
        self._skyline.statics.terms[:] = tasks.facts[0, [TASK_RULE, TASK_CELLS]]
        self._load = new_load(room, 1, task.instance.support, MOST_SPACES)
        self._load.cartons[0] = tasks.cartons[0, 0]
        self._units = _Units(tasks.items, tasks.counts, tasks.masses)
        replay(self._load, self._units.items, self._units.left, placed)

    def pack(self, futures: int, seed: int, most_steps: int = UNLIMITED) -> np.ndarray:
        """All placements. With `futures`, the policy's best moves are each tried on that many sampled sequences."""
        if self._is_learnt and not len(placed_in(self._load)):
            # This keeps `NotFirstAtOrigin`: with a salt of 0 that move's fingerprint is 0, as an empty entry's is.
            self._skyline.fingerprints[0] = 0
            self._play(self._load, self._units, NO_FORCED_MOVE, 1 if futures else most_steps)
            if len(placed_in(self._load)) and not futures:
                return placed_in(self._load)
            most_steps -= len(placed_in(self._load))
        if futures:
            self._search(futures, seed, most_steps)
        else:
            self._play(self._load, self._units, NO_FORCED_MOVE, most_steps)
        return placed_in(self._load)

    def _search(self, futures: int, seed: int, most_steps: int) -> None:
        rng, steps = np.random.default_rng(seed), 0
        count = self._play(self._load, self._units, NO_FORCED_MOVE, most_steps=0)
        while count and steps < most_steps:
            count = self._play(self._load, self._units, self._searched_move(count, futures, rng), most_steps=1)
            steps += 1

    def _play(self, load: Load, units: _Units, first_move: int, most_steps: int) -> int:
        self._skyline.statics.masses[: len(units.masses)] = units.masses
        state = self._actor, self._skyline, load, units.items, units.left
        return pack_sequence(*state, self._buffer, self._is_learnt, first_move, most_steps)

    def _searched_move(self, count: int, futures: int, rng: np.random.Generator) -> int:
        """Every move meets the same futures, so that their differences are mostly the moves' own."""
        scores, seen = self._actor.scores.ravel()[:count], int(self._skyline.sizes[ARRIVED])
        best_first = np.argsort(-scores, kind="stable")[:COMPARED_MOVES].tolist()
        moves = [move for move in best_first if scores[move] > scores.max() - MOST_LOGIT_GAP]
        if len(moves) == 1 or seen < SEARCHED_FROM or self._units.left[:seen].sum() < self._buffer:
            return moves[0]
        volumes = np.empty((futures, len(moves)))
        for future in range(futures):
            rows = np.concatenate([np.arange(seen), rng.integers(seen, size=FUTURE_UNITS)])
            volumes[future] = [self._volume_after(move, rows, seen) for move in moves]
        gains = volumes - volumes[:, :1]
        least_gains = gains.mean(axis=0) - LEAST_Z_SCORE * gains.std(axis=0) / np.sqrt(futures)
        return moves[int(least_gains.argmax())]

    def _volume_after(self, move: int, rows: np.ndarray, seen: int) -> float:
        units, load = _Units(*(array[rows] for array in self._units)), Load(*(array.copy() for array in self._load))
        units.left[seen:] = 1
        self._play(load, units, move, UNLIMITED)
        return float(units.items[placed_in(load)[:, ITEM], :3].prod(axis=1, dtype=np.float64).sum())
