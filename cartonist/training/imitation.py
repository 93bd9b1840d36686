"""Imitation: before any reward, the network learns the moves by which a wide beam search completed its episodes."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from cartonist.agents.algorithms.buffer import PackedSteps
from cartonist.agents.networks.base import Network, masked_logits
from cartonist.envs.pool import OrderPool
from cartonist.kernels.learning.batched_beam import COMPLETE, RESULT
from cartonist.problem import InputError
from cartonist.problem.notices import Progress
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.policy.deciders import NetworkDecider, best_fit_scorer
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.observing import SeenArrays, play_to_end
from cartonist.solvers.policy.rollouts import MOST_EPISODES, Rollouts
from cartonist.solvers.policy.tasks import Task, stack_tasks
from cartonist.solvers.policy.view import PlacementView
from cartonist.training.config import ImitationSettings

BATCH_SIZE = 512


def teacher_for(view: PlacementView, settings: ImitationSettings) -> Rollouts:
    """The teacher is offered the student's moves, and keeps the student's constraints."""
    if settings.teacher == "best-fit":
        decider = NetworkDecider(view.changed(observation=None), best_fit_scorer(view.feature_set))
        return Rollouts(decider, settings.rollouts)
    shipped = shipped_policy(former=not view.feature_set.uses_board)
    policy = PolicyFile(shipped if settings.teacher == "policy" else settings.teacher)
    if policy.view.kind != "placement" or _moves_on_offer(policy.view) != _moves_on_offer(view):
        raise InputError(f"imitation.teacher: {settings.teacher} chooses among other candidates than this environment")
    return Rollouts(NetworkDecider(policy.view.changed(constraints=view.constraints), policy), settings.rollouts)


def _moves_on_offer(view: PlacementView) -> tuple:
    """All that decides which moves are listed."""
    return view.offered_items, view.max_candidates, view.placed_by_dblf, view.feature_set.uses_board


def imitate(
    network: Network, teacher: Rollouts, pool: OrderPool, settings: ImitationSettings, seed: int, progress: Progress
) -> None:
    view = network.view
    assert isinstance(view, PlacementView)  # the config refuses imitation otherwise
    rng = np.random.default_rng(seed)
    tasks = [pool.tasks[index] for index in rng.permutation(len(pool.tasks))[: settings.episodes]]
    steps, moves = PackedSteps(), []
    together = max(1, MOST_EPISODES // teacher.width)
    for first in range(0, len(tasks), together):
        moves += _demonstrate(teacher, view, tasks[first : first + together], steps)
        progress("Teacher's plans", first, len(tasks))
    if not moves:
        raise InputError("imitation: the teacher completed none of its episodes; give it more episodes or rollouts")

    labels, device = torch.tensor(moves), next(network.parameters()).device
    updates = settings.epochs * math.ceil(len(moves) / BATCH_SIZE)
    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)
    for epoch in range(settings.epochs):
        progress("Imitating", epoch, settings.epochs)
        for batch in torch.from_numpy(rng.permutation(len(moves))).split(BATCH_SIZE):
            logits = masked_logits(network, network.shaped(steps.batch(batch, device)))
            optimizer.zero_grad()
            functional.cross_entropy(logits, labels[batch].to(device)).backward()
            optimizer.step()
            schedule.step()


def _demonstrate(teacher: Rollouts, view: PlacementView, tasks: Sequence[Task], steps: PackedSteps) -> list[int]:
    """Let the teacher search, and replay the episodes that it completed. `steps` gets what `view` shows of each step.

    Returns the teacher's action at each of those steps.
    """
    stacked = stack_tasks(tasks)
    beams = teacher.play(stacked)
    completed = np.flatnonzero(beams.outcomes[:, RESULT] == COMPLETE)
    actions_by_step = iter(beams.best_actions[completed].T)
    episodes = EpisodeBatch(view.listing, stacked, len(completed))
    episodes.begin(np.arange(len(completed)), completed)
    labels: list[int] = []

    def record(live: np.ndarray, seen: SeenArrays) -> np.ndarray:
        steps.add({name: array.reshape(len(live), -1) for name, array in seen.items()})
        actions = next(actions_by_step)[live]
        labels.extend(actions.tolist())
        return actions

    if len(completed):
        play_to_end(view, episodes, record)
    return labels
