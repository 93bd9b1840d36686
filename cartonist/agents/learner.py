"""What an algorithm is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

import torch
from gymnasium.vector import VectorEnv
from stable_baselines3.common.logger import Logger

from cartonist.agents.networks.base import Network
from cartonist.envs import ENVIRONMENTS
from cartonist.envs.base import PackingEnv
from cartonist.envs.pool import OrderPool
from cartonist.envs.settings import EnvironmentSettings
from cartonist.envs.vector import vector_env
from cartonist.settings.parts import Part


@dataclass(frozen=True)
class Setup:
    """All that a run has prepared for its algorithm."""

    environment: EnvironmentSettings
    network: Network
    seed: int
    device: str
    _pools: Callable[[int], OrderPool]

    def pool(self, draw: int = 0) -> OrderPool:
        """The training orders, as drawn for the first time, the second, and so on."""
        return self._pools(draw)

    def make_env(self, pool: OrderPool | None = None) -> PackingEnv:
        return ENVIRONMENTS[self.environment.id](pool or self.pool(), **self.environment.model_dump())

    def make_vector_env(self, count: int) -> VectorEnv:
        """Copies of the environment on the training orders. One that ends starts anew at the next step."""
        return vector_env(self.environment.id, count, orders=self.pool(), **self.environment.model_dump())


class Learner(Protocol):
    """It trains the setup's network in place. A resumed run sets `steps`, and loads the optimiser's state."""

    steps: int

    @property
    def optimizer(self) -> torch.optim.Optimizer: ...

    def learn(self, total: int, logger: Logger, between_updates: Callable[[], None]) -> None:
        """Train until `steps` reaches `total`. Call back whenever the weights and `steps` agree."""


class Algorithm(Part):
    """A learning algorithm. Its fields are its settings."""

    noun = "algorithm"
    home = "cartonist.agents.algorithms"

    name: str = ""
    logit_scale: ClassVar[float] = 1.0
    """What turns the network's outputs into logits."""

    def build(self, setup: Setup) -> Learner:
        raise NotImplementedError
