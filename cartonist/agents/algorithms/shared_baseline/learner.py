"""REINFORCE with a shared baseline, as in POMO (Kwon et al., 2020).

Orders differ far more than moves do. Comparing each rollout with others of the same task removes that noise, and
needs no value head. The optimiser and the curriculum are the same whichever source plays the rollouts.
"""

from collections.abc import Callable
from contextlib import closing
from typing import Literal

import numpy as np
import torch
from pydantic import Field
from stable_baselines3.common.logger import Logger

from cartonist.agents.algorithms.shared_baseline.batched_source import BatchedSource
from cartonist.agents.algorithms.shared_baseline.kernel_source import KernelSource
from cartonist.agents.algorithms.shared_baseline.rollout_source import Batch, BatchSize, RolloutSource
from cartonist.agents.learner import Algorithm, Learner, Setup
from cartonist.agents.networks.base import SetNetwork
from cartonist.agents.soap import Soap, warm_up_share
from cartonist.envs.rewards import Outcome
from cartonist.kernels.learning.curriculum import Curriculum
from cartonist.kernels.learning.tasks import FINISHED
from cartonist.settings.parts import register
from cartonist.solvers.policy.tasks import largest_task

LOG_EVERY = 20
LEAST_STD = 1e-7
"""Returns that differ by less than this are equal but for rounding."""


@register("shared-baseline")
class SharedBaselineSettings(Algorithm):
    """REINFORCE against the other rollouts of the same task."""

    name: Literal["shared-baseline"] = "shared-baseline"
    learning_rate: float = Field(7e-3, gt=0, le=1, description="The optimiser's step size at the start.")
    anneal: bool = Field(True, description="Let the learning rate fall linearly to zero.")
    max_grad_norm: float = Field(1.0, gt=0, description="Gradients are clipped to this norm.")
    batch_size: int = Field(2048, ge=1, le=2**17, description="Steps between updates, rounded up to whole groups.")
    rollouts: int = Field(8, ge=2, le=256, description="Rollouts of one task, whose mean is the baseline.")
    ent_coef: float = Field(0.03, ge=0, description="The weight of the entropy bonus.")
    frontier: int = Field(
        3, ge=0, le=64, description="Tasks are the set that the policy reaches, and this many cheaper."
    )
    support_share: float = Field(
        0, ge=0, le=1, description="The share of orders played under a random minimum support."
    )
    overfull_share: float = Field(
        0,
        ge=0,
        le=1,
        description="The share of two-carton tasks played as one carton, to be filled as full as it goes.",
    )
    unbuffered_share: float = Field(0, ge=0, le=1, description="Online: the share of sequences played with no buffer.")
    new_orders_every: int | None = Field(
        None, ge=1, description="Draw the generated orders anew after this many steps, so that none is learnt by heart."
    )
    workers: int = Field(0, ge=0, le=1024, description="Threads that play in the kernel; 0 for one per core, up to 4.")

    def build(self, setup: Setup) -> Learner:
        return SharedBaseline(self, setup)


def advantages_of(returns: np.ndarray, group: int) -> np.ndarray:
    """Each return's standard score in its group, or NaN in a group of equal returns, which teaches nothing."""
    groups = returns.reshape(-1, group)
    std = groups.std(axis=1, keepdims=True)
    scores = (groups - groups.mean(axis=1, keepdims=True)) / np.maximum(std, LEAST_STD)
    return np.where(std > LEAST_STD, scores, np.nan).astype(np.float32).ravel()


class SharedBaseline:
    """Unless `trains_policy`, it only fits the value network to the policy as that is."""

    def __init__(self, settings: SharedBaselineSettings, setup: Setup, trains_policy: bool = True) -> None:
        self.settings, self.network, self.steps = settings, setup.network.to(setup.device), 0
        self._setup, self._trains_policy = setup, trains_policy
        policy_layers, value_layers = self.network.layers_by_role()
        self._trained_layers = [policy_layers, value_layers] if trains_policy else [value_layers]
        self.optimizer = Soap([layer for layers in self._trained_layers for layer in layers], settings.learning_rate)
        size = BatchSize(settings.batch_size, settings.rollouts)
        self.source: RolloutSource
        if isinstance(self.network, SetNetwork) and self.network.kernel_weights():
            self.source = KernelSource(self.network, size, setup.seed, settings.workers)
        else:
            self.source = BatchedSource(self.network, size, setup.seed)
        self._draw: int | None = None
        self._curriculum: Curriculum

    def curriculum(self) -> Curriculum:
        """On the training orders that are due at this step."""
        settings = self.settings
        draw = self.steps // settings.new_orders_every if settings.new_orders_every else 0
        if draw != self._draw:
            tasks, level_ranges = self._setup.pool(draw).level_ranges
            self._draw = draw
            self._curriculum = Curriculum(
                tasks,
                level_ranges,
                most_items=largest_task(tasks)[0],
                is_online=self.network.view.kind == "online",
                levels_below_frontier=settings.frontier,
                support_share=float(settings.support_share),
                overfull_share=float(settings.overfull_share),
                unbuffered_share=float(settings.unbuffered_share),
            )
        return self._curriculum

    def learn(self, total: int, logger: Logger, between_updates: Callable[[], None]) -> None:
        updates = 0
        with closing(self.source.batches(self.curriculum)) as batches:
            while self.steps < total:
                between_updates()
                batch = next(batches)
                returns = self._setup.environment.reward.earned(Outcome(*batch.outcomes))
                rate = self._learning_rate(total)
                value_loss = self._update(batch, returns, rate)
                self.steps += batch.steps
                updates += 1
                logger.record_mean("rollout/ep_rew_mean", returns.mean())
                logger.record_mean("rollout/ep_len_mean", batch.steps / len(returns))
                logger.record_mean("rollout/success_rate", batch.outcomes[FINISHED].mean())
                logger.record_mean("train/entropy", batch.mean_entropy)
                if value_loss is not None:
                    logger.record_mean("train/value_loss", value_loss)
                if updates % LOG_EVERY == 0 or self.steps >= total:
                    logger.record("train/learning_rate", rate)
                    logger.dump(self.steps)

    def _learning_rate(self, total: int) -> float:
        settings = self.settings
        annealed = max(0.0, 1 - self.steps / total) if settings.anneal else 1.0
        return settings.learning_rate * annealed * warm_up_share(self.steps / settings.batch_size)

    def _update(self, batch: Batch, returns: np.ndarray, rate: float) -> float | None:
        """Take one step for the policy and the value network, and return the value loss if there is one."""
        settings = self.settings
        self.optimizer.zero_grad()
        if self._trains_policy:
            for objective in batch.objectives(advantages_of(returns, settings.rollouts), settings.ent_coef):
                (objective / -settings.batch_size).backward()
        if (value_loss := batch.value_loss()) is not None:
            value_loss.backward()
        for layers in filter(None, self._trained_layers):
            torch.nn.utils.clip_grad_norm_([tensor for layer in layers for tensor in layer], settings.max_grad_norm)
        self.optimizer.set_rate(rate)
        self.optimizer.step()
        return None if value_loss is None else value_loss.item()
