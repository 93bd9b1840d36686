"""A Cartonist network as a Stable-Baselines3 policy. Masks come from the observation, so none can be forgotten."""

import copy
from collections.abc import Callable
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor

from cartonist.agents.networks.base import Network, masked_logits, masked_outputs
from cartonist.kernels.learning.policy import TIE


def greedy(logits: Tensor) -> Tensor:
    """The first action within TIE of the best, as an exported policy chooses."""
    return (logits >= logits.amax(1, keepdim=True) - TIE).byte().argmax(1)


def _adam(network: Network, rate: float) -> torch.optim.Adam:
    return torch.optim.Adam(network.parameters(), lr=rate, eps=1e-5, fused=True)


class ActorCritic(MaskableActorCriticPolicy):
    """For PPO and MaskablePPO. It builds none of the layers that its base class would."""

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Callable[[float], float],
        network: Network,
        use_sde: bool = False,
    ) -> None:
        BasePolicy.__init__(self, observation_space, action_space)
        self.network = network
        self.optimizer = _adam(network, lr_schedule(1))

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = masked_outputs(self.network, self.network.shaped(obs))
        actions = _choose(logits, deterministic)
        return actions, values.unsqueeze(1), logits.log_softmax(1).gather(1, actions.unsqueeze(1)).squeeze(1)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = masked_outputs(self.network, self.network.shaped(obs))
        log_policy = logits.log_softmax(1)
        entropy = -(log_policy * logits.softmax(1)).sum(1)
        return values.unsqueeze(1), log_policy.gather(1, actions.long().view(-1, 1)).squeeze(1), entropy

    def predict_values(self, obs: Any) -> Tensor:
        return self.network(self.network.shaped(obs))[1].unsqueeze(1)

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        return _choose(masked_logits(self.network, self.network.shaped(observation)), deterministic)


def _choose(logits: Tensor, deterministic: bool) -> Tensor:
    return greedy(logits) if deterministic else torch.multinomial(logits.softmax(1), 1).squeeze(1)


class QPolicy(BasePolicy):
    """For masked DQN: the network's logits are action values."""

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Callable[[float], float],
        network: Network,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.q_net = network
        self.q_net_target = copy.deepcopy(network).requires_grad_(False)
        self.optimizer = _adam(network, lr_schedule(1))

    def _predict(self, observation: Any, deterministic: bool = True) -> Tensor:
        return masked_logits(self.q_net, self.q_net.shaped(observation)).argmax(1)
