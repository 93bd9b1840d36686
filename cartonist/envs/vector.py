"""The batched environment as a Gymnasium `VectorEnv`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from cartonist.envs.base import PackingEnv
from cartonist.envs.batch import DRAW, GO_ON, FlatObservation
from cartonist.envs.copying import deep_copy_sharing
from cartonist.envs.online import OnlineEnv
from cartonist.envs.placement import PlacementEnv, VoxelPlacementEnv
from cartonist.envs.reorder import ReorderEnv
from cartonist.problem import InputError, Plan
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import NudgeView
from cartonist.views.picture import draw_plan

ENVIRONMENTS: dict[str, type[PackingEnv]] = {
    "Placement-v0": PlacementEnv,
    "VoxelPlacement-v0": VoxelPlacementEnv,
    "Reorder-v0": ReorderEnv,
    "Online-v0": OnlineEnv,
}


class PackingVectorEnv(VectorEnv):
    """Copies that step in one kernel call. It gives what `SyncVectorEnv` gives, step for step."""

    def __init__(self, env: PackingEnv, num_envs: int) -> None:
        self.metadata = {**env.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs, self.render_mode, self._batch = num_envs, env.render_mode, env.batched(num_envs)
        self.single_observation_space, self.single_action_space = env.observation_space, env.action_space
        self.observation_space = batch_space(env.observation_space, num_envs)
        self.action_space = batch_space(env.action_space, num_envs)
        self._env = env
        self._seen: FlatObservation | None = None
        self._ended = np.zeros(num_envs, bool)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return deep_copy_sharing(
            self, memo, self._env, self.spec, self.observation_space, self.single_observation_space
        )

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FlatObservation, dict[str, Any]]:
        """`options` are the single environment's, for each copy that is reset. A `reset_mask` says which those are."""
        options = dict(options or {})
        chosen = self._chosen(options.pop("reset_mask", None))
        given = self._batch.tasks_for(dict.fromkeys(np.flatnonzero(chosen).tolist(), options))
        if isinstance(seed, int):
            super().reset(seed=seed)
            seed = range(seed, seed + self.num_envs)
        if seed is not None:
            self._batch.seed(
                copy_seed if is_chosen else None for copy_seed, is_chosen in zip(seed, chosen, strict=True)
            )
        current = {key: part.copy() for key, part in self._seen.items()} if self._seen else None
        self._seen, self._ended = self._batch.restart(given, current), self._ended & ~chosen
        return self._seen, {}

    def _chosen(self, reset_mask: Any) -> np.ndarray:
        """The first reset starts every copy."""
        if reset_mask is None or self._seen is None:
            return np.ones(self.num_envs, bool)
        chosen = np.asarray(reset_mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype.kind not in "biu":
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {chosen.dtype} of shape {chosen.shape}")
        return chosen.astype(bool)

    def step(self, actions: np.ndarray) -> tuple[FlatObservation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """A copy that ended at the last step ignores its action, and starts anew."""
        self._started()
        seen, rewards, ended = self._batch.step(actions, restart=False)
        ended &= ~self._ended
        infos = {}
        if ended.any():
            is_success = np.zeros(self.num_envs, bool)
            is_success[ended] = [complete for *_, complete in self._batch.outcomes(ended)]
            infos = {"is_success": is_success, "_is_success": ended.copy()}
        if self._ended.any():
            seen = self._batch.restart(np.where(self._ended, DRAW, GO_ON), seen)
        self._seen, self._ended = seen, ended.copy()
        return seen, rewards.astype(np.float64), ended, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> np.ndarray:
        """bool (num_envs, actions)."""
        return self._started()["mask"] > 0

    def plans(self) -> list[Plan]:
        """What each copy has packed so far."""
        self._started()
        return [self._batch.plan(index) for index in range(self.num_envs)]

    def state(self) -> State:
        """Every copy as it stands. Move i of the state is action i."""
        self._started()
        return self._batch.state()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """What a method or an attribute of the single environment gives, for each copy."""
        answers: dict[str, Callable[[], Iterable[Any]]] = {
            "action_masks": self.action_masks,
            "plan": self.plans,
            "state": lambda: (self._batch.state(index) for index in range(self.num_envs)),
            "render": lambda: self.render() or [None] * self.num_envs,
        }
        if name in answers:
            return tuple(answers[name](*args, **kwargs))
        if callable(attribute := getattr(self._env, name)):
            raise AttributeError(f"a batched environment answers {', '.join(answers)} and attributes, not {name!r}")
        return (attribute,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def render(self) -> Any:
        return tuple(map(draw_plan, self.plans())) if self.render_mode else None

    def _started(self) -> FlatObservation:
        if self._seen is None:
            raise ResetNeeded("call reset() first")
        return self._seen


def vector_env(name: str, num_envs: int = 1, **keywords: Any) -> VectorEnv:
    """Copies of the environment of that name. Nudging has no batched form, so its copies step one by one."""
    env = ENVIRONMENTS[name](**keywords)
    if not isinstance(env.view, NudgeView):
        return PackingVectorEnv(env, num_envs)
    keywords["orders"] = env.pool
    return SyncVectorEnv([lambda: ENVIRONMENTS[name](**keywords)] * num_envs)
