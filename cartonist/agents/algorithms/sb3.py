"""PPO and DQN: their settings, and Stable-Baselines3's models as learners."""

from collections.abc import Callable
from typing import Any, Literal, Self

import torch
from pydantic import Field, model_validator
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from cartonist.agents.algorithms.buffer import PackedRolloutBuffer
from cartonist.agents.algorithms.dqn import MaskedDQN
from cartonist.agents.learner import Algorithm, Learner, Setup
from cartonist.agents.networks.base import Network
from cartonist.agents.policies import ActorCritic, QPolicy
from cartonist.agents.vec_env import BatchedVecEnv
from cartonist.settings.parts import register
from cartonist.solvers.policy.view import PlacementView

DQN_LOG_EPISODES = 500
"""Stable-Baselines3 logs DQN by episodes, which are short here, and PPO by updates."""


class Sb3Settings(Algorithm):
    learning_rate: float = Field(1e-3, gt=0, le=1, description="Adam's step size at the start.")
    anneal: bool = Field(True, description="Let the learning rate fall linearly to zero.")
    gamma: float = Field(1.0, ge=0, le=1, description="The discount.")
    max_grad_norm: float = Field(0.5, gt=0, description="Gradients are clipped to this norm.")
    n_envs: int

    def build(self, setup: Setup) -> Learner:
        pool = setup.pool()
        if isinstance(setup.environment.view, PlacementView):
            env: VecEnv = BatchedVecEnv(setup.make_env(pool), self.n_envs)
        else:
            env = DummyVecEnv([lambda: Monitor(setup.make_env(pool))] * self.n_envs)
        return _Sb3Learner(build_model(self, env, setup.network, setup.seed, setup.device))


@register("maskable-ppo", "ppo")
class PpoSettings(Sb3Settings):
    """Stable-Baselines3's PPO, with masks or without."""

    name: Literal["maskable-ppo", "ppo"] = "maskable-ppo"
    n_envs: int = Field(128, ge=1, le=65_536, description="Environments stepped together.")
    n_steps: int = Field(32, ge=2, le=65_536, description="Steps of each environment between updates.")
    batch_size: int = Field(512, ge=2, description="Steps in a minibatch.")
    n_epochs: int = Field(3, ge=1, description="Passes over each rollout.")
    gae_lambda: float = Field(0.9, ge=0, le=1, description="The advantage's trade of bias against variance.")
    clip_range: float = Field(0.2, gt=0, description="How far an update may move an action's probability.")
    ent_coef: float = Field(0.01, ge=0, description="The weight of the entropy bonus.")
    vf_coef: float = Field(0.5, ge=0, description="The weight of the value loss.")

    @model_validator(mode="after")
    def _batches_divide_rollout(self) -> Self:
        if self.n_envs * self.n_steps % self.batch_size:
            rollout = self.n_envs * self.n_steps
            raise ValueError(f"batch_size {self.batch_size} does not divide n_envs × n_steps, which is {rollout}")
        return self


@register("dqn")
class DqnSettings(Sb3Settings):
    """Double DQN that never takes or values a masked action."""

    logit_scale = 50.0
    """Action values differ by hundredths. Scaled by this, they make a sensible distribution for sampled rollouts."""

    name: Literal["dqn"] = "dqn"
    n_envs: int = Field(64, ge=1, le=65_536, description="Environments stepped together.")
    batch_size: int = Field(256, ge=1, description="Transitions in a minibatch.")
    buffer_size: int = Field(50_000, ge=1, le=10**8, description="Transitions kept for replay.")
    learning_starts: int = Field(5_000, ge=0, description="Steps gathered before the first update.")
    train_freq: int = Field(1, ge=1, description="Steps of each environment between updates.")
    gradient_steps: int = Field(1, ge=1, description="Minibatches in an update.")
    target_update_interval: int = Field(8_000, ge=1, description="Steps between copies to the target network.")
    exploration_fraction: float = Field(0.2, gt=0, le=1, description="The share of the run over which epsilon falls.")
    exploration_final_eps: float = Field(0.03, ge=0, le=1, description="Where epsilon ends.")


class _Sb3Learner:
    def __init__(self, model: BaseAlgorithm) -> None:
        self._model = model

    @property
    def steps(self) -> int:
        return self._model.num_timesteps

    @steps.setter
    def steps(self, steps: int) -> None:
        self._model.num_timesteps = steps

    @property
    def optimizer(self) -> torch.optim.Optimizer:
        return self._model.policy.optimizer

    def learn(self, total: int, logger: Logger, between_updates: Callable[[], None]) -> None:
        self._model.set_logger(logger)
        if isinstance(self._model, OnPolicyAlgorithm):
            # An update comes after its rollout, when none of the run may remain. It takes the rate from before that.
            schedule, share = self._model.learning_rate, self._model.n_steps * self._model.n_envs / max(total, 1)
            self._model.lr_schedule = lambda remaining: schedule(min(1.0, remaining + share))  # type: ignore[operator]
        self._model.learn(
            max(0, total - self.steps),
            _BetweenUpdates(between_updates),
            log_interval=DQN_LOG_EPISODES if isinstance(self._model, MaskedDQN) else 1,
            reset_num_timesteps=False,
        )
        logger.dump(self.steps)  # the last update's figures


class _BetweenUpdates(BaseCallback):
    """Calls back after an update, and before the next rollout."""

    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True


def build_model(settings: Sb3Settings, env: VecEnv, network: Network, seed: int, device: str) -> BaseAlgorithm:
    arguments: dict[str, Any] = settings.model_dump(exclude={"name", "n_envs", "anneal"})
    arguments |= {"env": env, "seed": seed, "device": device, "policy_kwargs": {"network": network}}
    arguments["learning_rate"] = _schedule(settings.learning_rate, settings.anneal)
    if settings.name == "dqn":
        return MaskedDQN(QPolicy, **arguments)  # type: ignore[arg-type]
    if settings.name == "ppo":
        return PPO(ActorCritic, **arguments)  # type: ignore[arg-type]
    buffer = PackedRolloutBuffer if "candidates" in network.view.shapes else None
    return MaskablePPO(ActorCritic, rollout_buffer_class=buffer, **arguments)


def _schedule(rate: float, anneal: bool) -> Callable[[float], float]:
    return lambda remaining: rate * max(remaining, 0.0) if anneal else rate
