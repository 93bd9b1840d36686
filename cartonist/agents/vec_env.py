"""The batched environment behind Stable-Baselines3's `VecEnv` interface."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from cartonist.envs.base import PackingEnv
from cartonist.views.picture import draw_plan


class BatchedVecEnv(VecEnv):
    """`count` copies of a placement environment, stepped in one kernel call.

    It gives what `DummyVecEnv` gives over `Monitor`ed copies, step for step.
    """

    def __init__(self, env: Any, count: int) -> None:
        self._env: PackingEnv = env.unwrapped
        self._batch = self._env.batched(count)
        super().__init__(count, self._env.observation_space, self._env.action_space)
        # An episode's last observation has no candidates, so all of them are the same zeros.
        self._last = {name: part[0] * 0 for name, part in self._batch.reset().items()}

    def reset(self) -> dict[str, np.ndarray]:
        self._seen = self._batch.reset(self._seeds[0], self._options)
        self._reset_seeds()
        self._reset_options()
        return self._seen

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray, list[dict]]:
        self._seen, rewards, ended = self._batch.step(self._actions)
        infos: list[dict] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for index, (total, length, complete) in zip(
            ended.nonzero()[0].tolist(), self._batch.outcomes(ended), strict=True
        ):
            infos[index] |= {
                "episode": {"r": total, "l": length},
                "is_success": complete,
                "terminal_observation": self._last,
            }
        return self._seen, rewards, ended, infos

    def action_masks(self) -> np.ndarray:
        return self._seen["mask"] > 0

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        if method_name == "plan":
            return [self._batch.plan(index) for index in self._get_indices(indices)]
        raise AttributeError(f"a batched environment answers action_masks and plan, not {method_name!r}")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError("the copies in a batched environment have no attributes of their own")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[np.ndarray]:
        return [draw_plan(plan) for plan in self.env_method("plan")]

    def close(self) -> None:
        """It holds nothing but arrays."""
