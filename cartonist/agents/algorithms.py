"""Stable-Baselines3 models from a run's settings."""

from collections.abc import Callable
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from cartonist.agents.buffer import PackedRolloutBuffer
from cartonist.agents.dqn import LOGITS_PER_VALUE, MaskedDQN
from cartonist.agents.networks import Network
from cartonist.agents.policies import ActorCritic, QPolicy
from cartonist.agents.settings import AlgorithmSettings


def build_model(settings: AlgorithmSettings, env: VecEnv, network: Network, seed: int, device: str) -> BaseAlgorithm:
    arguments: dict[str, Any] = settings.model_dump(exclude={"name", "n_envs", "anneal"})
    arguments |= {"env": env, "seed": seed, "device": device, "policy_kwargs": {"network": network}}
    arguments["learning_rate"] = _schedule(settings.learning_rate, settings.anneal)
    if settings.name == "dqn":
        return MaskedDQN(QPolicy, **arguments)  # type: ignore[arg-type]
    if settings.name == "ppo":
        return PPO(ActorCritic, **arguments)  # type: ignore[arg-type]
    buffer = PackedRolloutBuffer if "candidates" in network.view.shapes else None
    return MaskablePPO(ActorCritic, rollout_buffer_class=buffer, **arguments)


def logit_scale(settings: AlgorithmSettings) -> float:
    """What turns the network's outputs into logits."""
    return LOGITS_PER_VALUE if settings.name == "dqn" else 1.0


def _schedule(rate: float, anneal: bool) -> Callable[[float], float]:
    return lambda remaining: rate * max(remaining, 0.0) if anneal else rate
