"""Making any agent a guide for `auto`: a plain MLP that runs in the kernel, with a value network beside it."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import torch
from stable_baselines3.common.logger import Logger

from cartonist.agents.algorithms.shared_baseline.learner import SharedBaseline, SharedBaselineSettings
from cartonist.agents.distilling import EPISODES_AT_ONCE, distil
from cartonist.agents.learner import Setup
from cartonist.agents.networks.base import Mlp, Network, SetNetwork, scorer_of
from cartonist.envs.pool import OrderPool
from cartonist.envs.settings import EnvironmentSettings, OnlineSettings, PlacementSettings
from cartonist.problem import InputError
from cartonist.problem.notices import Progress
from cartonist.solvers.policy.view import NudgeView
from cartonist.training.config import RunConfig
from cartonist.training.data import HeldOut, mean_fill, packer_of, training_pool

VALUE_STEPS, DISTILLING_STEPS = 1_000_000, 400_000
"""About half a minute each. Neither takes more steps than the run itself did."""
VALUE_FITTING = SharedBaselineSettings(support_share=0.15, overfull_share=0.05)
STUDENT = Mlp(hidden=[48, 32])
STUDENT_CANDIDATES = 48


class Distillation(NamedTuple):
    """What was lost: the held-out fill before and after, and the share of steps at which the two choose alike."""

    teacher_fill: float
    student_fill: float
    agreement: float


class GuideMaker:
    """Fits value networks and distils policies, on a run's training orders."""

    def __init__(self, config: RunConfig, steps: int, progress: Progress) -> None:
        self._config, self._steps, self._progress = config, max(steps, 1), progress
        self._pools: Callable[[int], OrderPool] = lru_cache(1)(partial(training_pool, config))
        torch.set_num_threads(config.threads)
        torch.manual_seed(config.seed)

    def fit_values(self, network: Network) -> None:
        """Fit the value network to the policy's own rollouts. The policy stays as it is."""
        setup = Setup(self._config.environment, network, self._config.seed, "cpu", self._pools)
        learner, total = SharedBaseline(VALUE_FITTING, setup, trains_policy=False), min(self._steps, VALUE_STEPS)
        learner.learn(total, Logger(None, []), lambda: self._progress("Fitting values", learner.steps, total))

    def distilled(self, teacher: Network, scale: float) -> tuple[SetNetwork, Distillation]:
        config = self._config
        environment = _student_environment(config.environment)
        student = SetNetwork(environment.view, STUDENT)
        teacher_env, student_env = (
            Setup(settings, student, config.seed, "cpu", self._pools).make_env().batched(EPISODES_AT_ONCE)
            for settings in (config.environment, environment)
        )
        steps = min(self._steps, DISTILLING_STEPS)
        scorer = scorer_of(teacher, scale)
        agreement = distil(scorer, teacher_env, student, student_env, steps, config.seed, self._progress)
        if student.has_value_network:
            self.fit_values(student)
        held_out = HeldOut.of(config)
        packers = packer_of(teacher, scale), packer_of(student)
        before, after = (mean_fill(packer, *held_out.plans(packer).values()) for packer in packers)
        return student, Distillation(before, after, agreement)


def _student_environment(teachers: EnvironmentSettings) -> EnvironmentSettings:
    """An environment that offers the teacher's moves, as far as the kernel's features can."""
    view = teachers.view
    if isinstance(view, NudgeView):
        raise InputError("a nudging policy cannot be distilled, since it places no units")
    if view.constraints or view.grid:
        raise InputError("a policy with constraints or a grid cannot be distilled, since the kernel keeps neither")
    if isinstance(teachers, OnlineSettings):
        return teachers.model_copy(update={"observation": None})
    candidates = view.max_candidates if view.feature_set.uses_board else max(view.max_candidates, STUDENT_CANDIDATES)
    return PlacementSettings(features="afterstate", offered_items=view.offered_items, max_candidates=candidates)
