"""Placement episodes stepped together."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from cartonist.envs.copying import deep_copy_sharing
from cartonist.envs.parcels import episode_plan
from cartonist.envs.pool import Options, OrderPool
from cartonist.envs.rewards import Outcome, Reward
from cartonist.kernels.learning.episodes import draw_tasks
from cartonist.kernels.learning.tasks import FINISHED, OUTCOMES
from cartonist.kernels.tables import ITEM
from cartonist.problem import InputError, Plan
from cartonist.solvers.finishing.plans import plan_of
from cartonist.solvers.packing import packing_of
from cartonist.solvers.policy.arrivals import online_solution
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.observing import SeenArrays, list_allowed_moves, observe_offered, offer_and_observe
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.tasks import Task, joined, stack_tasks
from cartonist.solvers.policy.view import PlacementView, View

FlatObservation = dict[str, np.ndarray]
"""What the environments give: each part of the view as a flat array."""

DRAW, GO_ON = -1, -2
"""In place of the task that a copy is to start on: draw one, or leave the copy as it is."""
UNBOUNDED = 1e30
"""The bound of what an observation may give. Gymnasium's checker warns of an infinite one."""
_MOVE_HASH = np.random.default_rng(0).integers(2**63, size=ITEM + 1)


def observation_keys(view: View, items_key: str) -> dict[str, str]:
    """The key of each part of the view."""
    return {name: items_key if name == "items" else name for name in view.shapes}


def observation_space(view: View, items_key: str = "items") -> spaces.Space:
    """Every part is flat, as Stable-Baselines3 prefers; `view.shapes` gives its real shape."""
    bounds = dict.fromkeys(view.shapes, (0.0, 1.0))
    if view.resolution:
        bounds["cells"] = (0.0, float(math.prod(view.shapes["voxels"])))
    if view.observation:
        bounds |= dict.fromkeys(("candidates", *view.extra_keys), (-UNBOUNDED, UNBOUNDED))
    boxes: dict[str, spaces.Space] = {}
    for name, key in observation_keys(view, items_key).items():
        boxes[key] = spaces.Box(*bounds[name], (math.prod(view.shapes[name]),), np.float32)
    return spaces.Dict(boxes)


class BatchedEnv:
    """`count` copies of a placement environment. Get one from an environment's `batched` method.

    An episode that ends starts anew in the same step, so `step` returns the next episode's first observation.
    Copy i, reset with seed s, plays what the single environment plays after `reset(seed=s + i)`.
    """

    def __init__(
        self, view: PlacementView, reward: Reward, pool: OrderPool, count: int, items_key: str = "items"
    ) -> None:
        self.view, self.count, self._pool, self._reward = view, count, pool, reward
        self.tasks: Sequence[Task] = pool.tasks
        """The pool's, and after them any that were given to `reset`."""
        self._episodes = EpisodeBatch(view.listing, pool.stacked, count)
        self._every, self._keys = np.arange(count), observation_keys(view, items_key)
        self._streams = np.random.default_rng().integers(2**63, size=(count, 1), dtype=np.uint64)
        self._return_at_start = reward.earned(Outcome(*np.zeros((OUTCOMES, count))))
        self._return_paid, self._steps_taken = self._return_at_start, np.zeros(count, np.int64)
        # As of the last step. Unlike the two above, these outlast a restart.
        self._return, self._lengths = self._return_paid, self._steps_taken
        self._is_complete = np.zeros(count, bool)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return deep_copy_sharing(self, memo, self.view, self.tasks, self._reward)

    def reset(self, seed: int | None = None, options: Sequence[Options | None] = ()) -> FlatObservation:
        """`options` are, for each copy, those of the single environment's `reset`. They hold for one episode."""
        given = self.tasks_for(dict.fromkeys(range(self.count)) | dict(enumerate(options)))
        if seed is not None:
            self.seed(range(seed, seed + self.count))
        return self.restart(given)

    def tasks_for(self, options: dict[int, Options | None]) -> np.ndarray:
        """What `restart` takes, so that these copies start as their options say, and the others go on."""
        given = np.full(self.count, GO_ON)
        given[list(options)] = DRAW
        asked = {index: task for index, one in options.items() if (task := self._pool.task_for(one))}
        if asked:
            pooled, playing = len(self._pool.tasks), self._episodes.task_indices
            going_on = np.flatnonzero((given == GO_ON) & (playing >= pooled))
            extra = [*(self.tasks[task] for task in playing[going_on]), *asked.values()]
            self.tasks = [*self._pool.tasks, *extra]
            self._episodes = self._episodes.with_tasks(joined(self._pool.stacked, stack_tasks(extra)))
            self._episodes.task_indices[going_on] = pooled + np.arange(len(going_on))
            given[list(asked)] = pooled + len(going_on) + np.arange(len(asked))
        return given

    def seed(self, seeds: Iterable[int | None]) -> None:
        """One for each copy. With None, a copy's draws go on."""
        for stream, seed in zip(self._streams, seeds, strict=True):
            if seed is not None:
                stream[0] = np.random.default_rng(seed).integers(2**63)

    def restart(self, given: np.ndarray, current: FlatObservation | None = None) -> FlatObservation:
        """Start each copy on the task of that index, or DRAW one. A copy that is to GO_ON keeps its `current` rows."""
        chosen = self._begin(given)
        seen = self._flattened(offer_and_observe(self.view, self._episodes, chosen))
        if current is None:
            return seen
        for key, part in seen.items():
            current[key][chosen] = part
        return current

    def step(self, actions: np.ndarray, restart: bool = True) -> tuple[FlatObservation, np.ndarray, np.ndarray]:
        """Observations, float32 rewards and bool ends, for one action per copy."""
        actions = np.ascontiguousarray(actions, np.int64)
        if actions.shape != (self.count,):
            raise InputError(f"expected {self.count} actions, one per environment, but got shape {actions.shape}")
        outcomes = self._episodes.act(actions)
        if restart and self.view.observation:
            # A call into NumPy costs nearly as much for a few episodes as for all, so the new ones join the rest.
            list_allowed_moves(self.view, self._episodes, self._every)
            rewards, ended = self._rewards_and_ends(outcomes)
            if ended.any():
                list_allowed_moves(self.view, self._episodes, self._begin(np.where(ended, DRAW, GO_ON)))
            return self._flattened(observe_offered(self.view, self._episodes, self._every)), rewards, ended
        seen = self._flattened(offer_and_observe(self.view, self._episodes, self._every))
        rewards, ended = self._rewards_and_ends(outcomes)
        if restart and ended.any():
            seen = self.restart(np.where(ended, DRAW, GO_ON), seen)
        return seen, rewards, ended

    def outcomes(self, ended: np.ndarray) -> list[tuple[float, int, bool]]:
        """The return, the length and whether all was packed, for copies whose episode ended in the last step."""
        columns = self._return - self._return_at_start, self._lengths, self._is_complete
        return list(zip(*(column[ended].tolist() for column in columns), strict=True))

    def state(self, index: int | None = None) -> State:
        """Every copy as it stands, or one of them. Move i of the state is action i."""
        return State(self._episodes, self._every if index is None else np.array([index]), self.view.actions)

    def move_keys(self) -> np.ndarray:
        """int64 (count, actions): the same for the same unit in the same place, whatever the view."""
        return self._episodes.arrays.moves[:, : self.view.actions, : ITEM + 1] @ _MOVE_HASH

    def plan(self, index: int) -> Plan:
        """What copy `index` has packed so far."""
        task, placed = self.tasks[self._episodes.task_indices[index]], self._episodes.placed(index)
        if task.arrivals is not None:
            return plan_of(task.instance, online_solution(task, placed), "environment")
        return episode_plan(task.instance, packing_of(placed, task.carton_set))

    def _begin(self, given: np.ndarray) -> np.ndarray:
        """Begin the episodes that `restart` describes, and return the indices of their copies."""
        starts = given != GO_ON
        chosen = np.flatnonzero(starts)
        drawn = np.empty_like(chosen)
        draw_tasks(self._streams, chosen, len(self._pool.tasks), drawn)
        self._episodes.begin(chosen, np.where(given[chosen] == DRAW, drawn, given[chosen]))
        self._steps_taken = np.where(starts, 0, self._steps_taken)
        self._return_paid = np.where(starts, self._return_at_start, self._return_paid)
        return chosen

    def _rewards_and_ends(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rewards and the ends of a step, once its next moves are listed."""
        self._is_complete = outcomes[FINISHED] == 1
        self._return = self._reward.earned(Outcome(*outcomes))
        rewards = (self._return - self._return_paid).astype(np.float32)
        self._return_paid = self._return
        self._steps_taken = self._steps_taken + 1
        self._lengths = self._steps_taken
        return rewards, self._episodes.move_counts == 0

    def _flattened(self, seen: SeenArrays) -> FlatObservation:
        return {key: _flat(seen[name]) for name, key in self._keys.items()}


def _flat(part: np.ndarray) -> np.ndarray:
    return part.reshape(len(part), math.prod(part.shape[1:]))
