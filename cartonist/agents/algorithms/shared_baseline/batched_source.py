"""Rollouts of any network, on any observation and under any constraints, played in a batch of episodes."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from cartonist.agents.algorithms.shared_baseline.rollout_source import Batch, BatchSize
from cartonist.agents.networks.base import Network, masked_logits, scorer_of
from cartonist.kernels.chance import new_stream
from cartonist.kernels.learning.batched_beam import COMPLETE, RESULT
from cartonist.kernels.learning.curriculum import (
    Curriculum,
    EpisodeSpec,
    Levels,
    draw_episode,
    draw_levels,
    group_count,
)
from cartonist.kernels.learning.tasks import PARTIAL, SLOTS, TASK_SUPPORT, UNBUFFERED, Tasks
from cartonist.solvers.policy.deciders import NetworkDecider
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.observing import SeenArrays, play_to_end
from cartonist.solvers.policy.rollouts import Rollouts
from cartonist.solvers.policy.tasks import selected
from cartonist.solvers.policy.view import PlacementView

FIRST_LENGTH = 16
"""The steps that a rollout is expected to take, until some have been played."""
LENGTH_SMOOTHING = 0.2
"""How far each batch moves that expectation."""
PROBED_ORDERS = 32
"""Frontiers are found for this many orders together, which is a few batches' worth."""


@dataclass
class PlayedBatch:
    """It holds, for each rollout, the sums over its steps with their autograd graph."""

    outcomes: np.ndarray
    steps: int
    mean_entropy: float
    log_probabilities: Tensor
    entropies: Tensor

    def objectives(self, advantages: np.ndarray, entropy_weight: float) -> Iterator[Tensor]:
        weights = torch.from_numpy(advantages).to(self.entropies.device)
        if self.log_probabilities.requires_grad:  # it has no graph if no rollout had a legal move
            objective = self.log_probabilities * weights.nan_to_num() + entropy_weight * self.entropies
            yield objective[~weights.isnan()].sum()

    def value_loss(self) -> None:
        return None


class BatchedSource:
    def __init__(self, network: Network, size: BatchSize, seed: int) -> None:
        assert isinstance(network.view, PlacementView)  # the config refuses nudging
        self._network, self._view, self._size = network, network.view, size
        self._device = next(network.parameters()).device
        self._stream, self._generator = new_stream(seed), torch.Generator(self._device).manual_seed(seed)

    def batches(self, curriculum: Callable[[], Curriculum]) -> Generator[Batch, None, None]:
        waiting: list[EpisodeSpec] = []
        drawn_from, mean_length = None, float(FIRST_LENGTH)
        while True:
            current = curriculum()
            if current is not drawn_from:
                waiting, drawn_from = [], current
            groups = int(np.ceil(self._size.steps / (mean_length * self._size.group)))
            while len(waiting) < groups:
                waiting += self._drawn_episodes(current)
            batch = self._play(tasks_of(current.tasks, waiting[:groups]))
            del waiting[:groups]
            mean_length += LENGTH_SMOOTHING * (batch.steps / batch.outcomes.shape[1] - mean_length)
            yield batch

    def _drawn_episodes(self, curriculum: Curriculum) -> list[EpisodeSpec]:
        orders = [draw_levels(curriculum, self._stream) for _ in range(PROBED_ORDERS)]
        return [
            draw_episode(curriculum, levels, frontier, self._stream)
            for levels, frontier in zip(orders, self.frontiers(curriculum.tasks, orders), strict=True)
            for _ in range(group_count(curriculum, levels, frontier))
        ]

    def frontiers(self, tasks: Tasks, orders: Sequence[Levels]) -> list[int]:
        """For each order, the first level that the greedy policy completes, or else the last."""
        probes: list[EpisodeSpec] = []
        probe_ranges, stops_up_to = [], []
        for first, last, support in orders:
            start = len(probes)
            probes += [
                EpisodeSpec(task, support, SLOTS, is_partial=False, is_unbuffered=False) for task in range(first, last)
            ]
            probe_ranges.append(range(start, len(probes)))
            stops_up_to += [len(probes)] * (last - first)
        is_complete = np.zeros(0, bool)
        if probes:
            greedy = Rollouts(NetworkDecider(self._view, scorer_of(self._network)))
            is_complete = greedy.play(tasks_of(tasks, probes), stops_up_to=stops_up_to).outcomes[:, RESULT] == COMPLETE
        return [
            next((probes[at].task for at in probe_range if is_complete[at]), levels.last)
            for levels, probe_range in zip(orders, probe_ranges, strict=True)
        ]

    def _play(self, tasks: Tasks) -> PlayedBatch:
        """A group of rollouts for each task."""
        count = len(tasks.facts) * self._size.group
        episodes, every = EpisodeBatch(self._view.listing, tasks, count), np.arange(count)
        episodes.begin(every, every // self._size.group)
        log_probabilities, entropies = (torch.zeros(count, device=self._device) for _ in range(2))
        steps = 0

        def sample(live: np.ndarray, seen: SeenArrays) -> np.ndarray:
            nonlocal steps
            tensors = {name: torch.from_numpy(array).to(self._device) for name, array in seen.items()}
            log_policy = masked_logits(self._network, tensors).log_softmax(1)
            policy, rows = log_policy.exp(), torch.from_numpy(live).to(self._device)
            actions = torch.multinomial(policy.detach(), 1, generator=self._generator)
            log_probabilities.index_add_(0, rows, log_policy.gather(1, actions).squeeze(1))
            entropies.index_add_(0, rows, -(policy * log_policy).sum(1))
            steps += len(live)
            return actions.squeeze(1).numpy(force=True)

        outcomes = play_to_end(self._view, episodes, sample)
        steps = max(steps, count)  # a rollout with no move counts as a step, so that a run always ends
        return PlayedBatch(outcomes, steps, entropies.sum().item() / steps, log_probabilities, entropies)


def tasks_of(tasks: Tasks, episodes: Sequence[EpisodeSpec]) -> Tasks:
    """A task for each episode, with the episode's changes written into it."""
    indices, supports, most_slots, are_partial, are_unbuffered = map(np.array, zip(*episodes, strict=True))
    changed = selected(tasks, indices)
    changed.facts[:, TASK_SUPPORT] = supports
    changed.facts[:, PARTIAL] = are_partial
    changed.facts[:, UNBUFFERED] = are_unbuffered
    changed.cartons[most_slots == 1, 1] = 0
    changed.walls[most_slots == 1, 1] = 0
    return changed
