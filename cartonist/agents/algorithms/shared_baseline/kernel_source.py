"""Rollouts of a plain MLP, played in the kernel on several threads while torch learns from the batch before."""

import itertools
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from cartonist.agents.algorithms.shared_baseline.rollout_source import Batch, BatchSize
from cartonist.agents.networks.base import SetNetwork
from cartonist.compiler.jit import usable_cores
from cartonist.envs.pool import MOST_UNITS
from cartonist.kernels.learning.afterstate.board import MOST_SPACES
from cartonist.kernels.learning.curriculum import Curriculum
from cartonist.kernels.learning.network import Net, net_of
from cartonist.kernels.learning.online_rollouts import play_sequences
from cartonist.kernels.learning.policy import new_actor
from cartonist.kernels.learning.rollouts import (
    CHOICES,
    ENTROPY,
    EPISODES,
    FOR_ENTROPY,
    FOR_RETURN,
    PEER_GROUP,
    ROWS_END,
    STEPS,
    TARGET,
    RolloutBuffer,
    new_rollout_buffer,
    play_groups,
)
from cartonist.kernels.learning.tasks import SLOTS
from cartonist.kernels.tables import FREE, new_load
from cartonist.solvers.policy.view import PlacementView

SHARDS = 4
"""A batch is played in this many shards, each with its own seed, so that the weights do not depend on the threads."""
ROWS_AT_ONCE = 1024
"""This many rows of features stay in the processor's cache through a forward and a backward pass."""
ABSOLUTE_WEIGHT = 0.1
"""The weight in the value loss of the plain error, beside that of the error relative to a sample's peers."""


class KernelSource:
    """`workers` is the number of threads, or 0 for one per core."""

    def __init__(self, network: SetNetwork, size: BatchSize, seed: int, workers: int) -> None:
        assert isinstance(network.view, PlacementView)  # no other runs in the kernel
        self._network, self._view, self._workers = network, network.view, workers
        self._rng, self._shard_steps = np.random.default_rng(seed), -(-size.steps // SHARDS)
        sizes = self._shard_steps, size.group, MOST_UNITS, *self._view.shapes["candidates"]
        # One batch is played while the one before is learnt from.
        self._buffers = itertools.cycle([new_rollout_buffer(*sizes) for _ in range(2 * SHARDS)])

    def batches(self, curriculum: Callable[[], Curriculum]) -> Generator[Batch, None, None]:
        with ThreadPoolExecutor(self._workers or min(SHARDS, usable_cores())) as threads:
            playing = self._start(threads, curriculum())
            while True:
                played, playing = playing, self._start(threads, curriculum())
                yield KernelBatch(self._network, [future.result() for future in played])

    def _start(self, threads: ThreadPoolExecutor, curriculum: Curriculum) -> list[Future[RolloutBuffer]]:
        policy, value = self._network.kernel_weights() or ((), ())
        net, value_net = net_of(policy), net_of(value or policy)
        seeds = self._rng.integers(2**63, size=SHARDS).tolist()
        return [threads.submit(self._play, curriculum, net, value_net, seed, next(self._buffers)) for seed in seeds]

    def _play(
        self, curriculum: Curriculum, net: Net, value_net: Net, seed: int, buffer: RolloutBuffer
    ) -> RolloutBuffer:
        view = self._view
        actor = new_actor(net, value_net, view.offered, view.actions)
        actor.stream[0] = seed
        buffer.sums[:] = 0
        load, left = new_load(MOST_UNITS, SLOTS, FREE, MOST_SPACES), np.empty(curriculum.most_items, np.int64)
        if curriculum.is_online:
            skyline = view.feature_set.new_skyline(MOST_UNITS, view.max_candidates)
            play_sequences(actor, skyline, load, left, curriculum, self._shard_steps, buffer)
        else:
            play_groups(actor, load, left, np.empty(len(left)), curriculum, self._shard_steps, buffer)
        return buffer


class KernelBatch:
    """It holds the features of the moves made and of a few sampled others, with their weights in the gradient."""

    def __init__(self, network: SetNetwork, buffers: list[RolloutBuffer]) -> None:
        self._network, self._buffers = network, buffers
        self._device = network.policy_head.weight.device
        self._rollouts = [buffer.rollouts[: int(buffer.sums[EPISODES])] for buffer in buffers]
        sums = np.sum([buffer.sums for buffer in buffers], axis=0)
        self.outcomes = np.concatenate(self._rollouts)[:, :ROWS_END].T.copy()
        self.steps = int(sums[STEPS])
        self.mean_entropy = sums[ENTROPY] / max(sums[CHOICES], 1)

    def objectives(self, advantages: np.ndarray, entropy_weight: float) -> Iterator[Tensor]:
        first = 0
        for buffer, rollouts in zip(self._buffers, self._rollouts, strict=True):
            row_counts = np.diff(rollouts[:, ROWS_END], prepend=0).astype(np.int64)
            row_advantages = np.repeat(advantages[first : first + len(rollouts)], row_counts)
            first += len(rollouts)
            rows = np.flatnonzero(~np.isnan(row_advantages))
            for_return = buffer.weights[rows, FOR_RETURN] * row_advantages[rows]
            weights = self._tensor(for_return + entropy_weight * buffer.weights[rows, FOR_ENTROPY])
            features = self._tensor(buffer.features[rows])
            for some_features, some_weights in zip(
                features.split(ROWS_AT_ONCE), weights.split(ROWS_AT_ONCE), strict=True
            ):
                yield self._network.scores(some_features) @ some_weights

    def value_loss(self) -> Tensor | None:
        """A search compares states of one task and depth, so most of the loss is on the differences among those."""
        if not self._network.has_value_network:
            return None
        counts = [int(buffer.sums[STEPS]) for buffer in self._buffers]
        used = list(zip(self._buffers, counts, strict=True))
        value_inputs = np.concatenate([buffer.value_inputs[:count] for buffer, count in used])
        value_samples = np.concatenate([buffer.value_samples[:count] for buffer, count in used])
        first_samples = np.repeat(np.cumsum([0, *counts[:-1]]), counts)
        peers = self._tensor(value_samples[:, PEER_GROUP].astype(np.int64) + first_samples)
        targets = self._tensor(value_samples[:, TARGET].astype(np.float32))
        errors = self._network.values(self._tensor(value_inputs)) - targets
        peer_means = torch.zeros_like(errors).index_add(0, peers, errors)[peers] / torch.bincount(peers)[peers]
        zeros = torch.zeros_like(errors)
        relative_loss = functional.huber_loss(errors - peer_means, zeros)
        return relative_loss + ABSOLUTE_WEIGHT * functional.huber_loss(errors, zeros)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._device)
