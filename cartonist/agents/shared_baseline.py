"""REINFORCE with a shared baseline, as in POMO (Kwon et al., 2020).

Orders differ far more than moves do. Judging each rollout against others of the same task removes that noise, and
needs no value head. Rollouts run in the kernel on several threads, while torch learns from the batch before.
"""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor
from torch.nn import functional

from cartonist.agents.networks.base import SetNetwork
from cartonist.agents.settings import SharedBaselineSettings
from cartonist.agents.soap import Soap
from cartonist.compiler.jit import usable_cores
from cartonist.envs.pool import MOST_UNITS, OrderPool
from cartonist.envs.rewards import Outcome, Reward
from cartonist.kernels.online.play import play_sequences
from cartonist.kernels.online.skyline import new_skyline
from cartonist.kernels.policy.episodes import END_ITEM, FIRST_ITEM
from cartonist.kernels.scorer.board import MOST_SPACES
from cartonist.kernels.scorer.groups import (
    CHOICES,
    ENTROPY,
    EPISODES,
    FOR_ENTROPY,
    FOR_RETURN,
    PEERS,
    ROWS_END,
    STEPS,
    TARGET,
    WINS,
    Course,
    Tape,
    new_tape,
    play_groups,
)
from cartonist.kernels.scorer.network import Net, net_of
from cartonist.kernels.scorer.play import new_player
from cartonist.kernels.tables import FREE, new_load
from cartonist.solvers.policy.view import OnlineView, PlacementView

PARTS = 4
"""A batch is played in this many parts, each with its own seed, so that the weights do not depend on the threads."""
WARM_UP_UPDATES = 10
LOG_EVERY = 20
ROWS_AT_ONCE = 1024
ABSOLUTE_WEIGHT = 0.1

Pools = Callable[[int], OrderPool]
"""The training orders, as drawn for the first time, the second, and so on."""


class SharedBaseline:
    def __init__(
        self,
        settings: SharedBaselineSettings,
        reward: Reward,
        pools: Pools,
        network: SetNetwork,
        seed: int,
        device: str,
    ) -> None:
        self.settings, self.network, self.steps = settings, network.to(device), 0
        self.optimizer = Soap([layer for part in network.linear_layers() for layer in part], settings.learning_rate)
        self._device, self._rng, self._part = device, np.random.default_rng(seed), -(-settings.batch_size // PARTS)
        assert isinstance(network.view, PlacementView)  # the config refuses other views
        self._view = network.view
        # One batch is played while the one before is learnt from.
        sizes = self._part, settings.rollouts, MOST_UNITS, *self._view.shapes["candidates"]
        tapes = [new_tape(*sizes) for _ in range(2 * PARTS)]
        self._tapes = itertools.cycle(tapes)
        self._pools, self._reward, self._round = pools, reward, -1
        self._course: Course

    def _course_of(self, pool: OrderPool) -> Course:
        own = self.settings
        shares = own.frontier, float(own.support_share), float(own.overfull_share), float(own.unbuffered_share)
        tasks, ladders = pool.ladders
        most_items = int((tasks.facts[:, END_ITEM] - tasks.facts[:, FIRST_ITEM]).max())
        return Course(tasks, ladders, most_items, *shares)

    def learn(self, total: int, logger: Logger, between_updates: Callable[[], None]) -> None:
        sums, updates = np.zeros(ENTROPY + 1), 0
        with ThreadPoolExecutor(self.settings.workers or min(PARTS, usable_cores())) as threads:
            playing = self._start_batch(threads)
            while self.steps < total:
                between_updates()
                waited, playing = playing, self._start_batch(threads)
                tapes = [future.result() for future in waited]
                rate, loss = self._update(tapes, max(0.0, 1 - self.steps / total))
                self.steps += sum(int(tape.sums[STEPS]) for tape in tapes)
                sums, updates = sums + sum(tape.sums for tape in tapes), updates + 1
                if updates % LOG_EVERY == 0 or self.steps >= total:
                    logger.record("rollout/ep_rew_mean", np.concatenate([*map(self._returns, tapes)]).mean())
                    logger.record("rollout/ep_len_mean", sums[STEPS] / sums[EPISODES])
                    logger.record("rollout/success_rate", sums[WINS] / sums[EPISODES])
                    logger.record("train/entropy", sums[ENTROPY] / max(sums[CHOICES], 1))
                    if len(self.network.judge):
                        logger.record("train/judge_loss", loss)
                    logger.record("train/learning_rate", rate)
                    logger.dump(self.steps)
                    sums[:] = 0

    def _start_batch(self, threads: ThreadPoolExecutor) -> list[Future[Tape]]:
        due = self.steps // self.settings.new_orders_every if self.settings.new_orders_every else 0
        if due != self._round:
            self._round, self._course = due, self._course_of(self._pools(due))
        policy, judging = self.network.kernel_weights() or ((), ())
        net, judge = net_of(policy), net_of(judging or policy)
        seeds = self._rng.integers(2**63, size=PARTS).tolist()
        return [threads.submit(self._play, self._course, net, judge, seed, next(self._tapes)) for seed in seeds]

    def _play(self, course: Course, net: Net, judge: Net, seed: int, tape: Tape) -> Tape:
        player = new_player(net, judge, self._view.offered, self._view.actions)
        player.stream[0], tape.sums[:] = seed, 0
        load, items = new_load(MOST_UNITS, 2, FREE, MOST_SPACES), course.most_items
        if isinstance(self._view, OnlineView):
            skyline = new_skyline(MOST_UNITS, self._view.max_candidates)
            play_sequences(player, skyline, load, np.empty(items, np.int64), course, self._part, tape)
        else:
            play_groups(player, load, np.empty(items, np.int64), np.empty(items), course, self._part, tape)
        return tape

    def _update(self, tapes: list[Tape], remaining: float) -> tuple[float, float]:
        """Take one step for the policy and the judge, and return its learning rate and the judge's loss."""
        settings = self.settings
        rate = settings.learning_rate * (remaining if settings.anneal else 1.0)
        rate *= min(1.0, (1 + self.steps / settings.batch_size) / WARM_UP_UPDATES)
        self.optimizer.zero_grad()
        for features, weights in self._policy_rows(tapes):
            (self.network.scores(features) @ weights / -settings.batch_size).backward()
        loss = torch.zeros(())
        if len(self.network.judge):
            (loss := self._judges_loss(tapes)).backward()
        for part in filter(None, self.network.linear_layers()):
            torch.nn.utils.clip_grad_norm_(
                [own for layer in part for own in layer.parameters()], settings.max_grad_norm
            )
        for group in self.optimizer.param_groups:
            group["lr"] = rate
        self.optimizer.step()
        return rate, loss.item()

    def _policy_rows(self, tapes: list[Tape]) -> Iterator[tuple[Tensor, Tensor]]:
        """Each move counts by its return's standard score in its group. A group of equal returns teaches nothing."""
        for tape in tapes:
            groups = self._returns(tape).reshape(-1, tape.group)
            spread = groups.std(axis=1, keepdims=True)
            standings = np.where(
                spread > 1e-7, (groups - groups.mean(axis=1, keepdims=True)) / (spread + 1e-30), np.nan
            )
            ends = tape.rollouts[: groups.size, ROWS_END].astype(np.int64)
            standings = np.repeat(standings.astype(np.float32), np.diff(ends, prepend=0))
            rows = np.flatnonzero(~np.isnan(standings))
            weights = (
                tape.weights[rows, FOR_RETURN] * standings[rows]
                + self.settings.ent_coef * tape.weights[rows, FOR_ENTROPY]
            )
            features = self._tensor(tape.features[rows])
            yield from zip(features.split(ROWS_AT_ONCE), self._tensor(weights).split(ROWS_AT_ONCE), strict=True)

    def _returns(self, tape: Tape) -> np.ndarray:
        return self._reward.earned(Outcome(*tape.rollouts[: int(tape.sums[EPISODES]), :ROWS_END].T.copy()))

    def _judges_loss(self, tapes: list[Tape]) -> Tensor:
        """A search compares states of one task and depth, so most of the loss is on the differences among those."""
        counts = [int(tape.sums[STEPS]) for tape in tapes]
        cases = np.concatenate([tape.cases[:count] for tape, count in zip(tapes, counts, strict=True)])
        notes = np.concatenate([tape.notes[:count] for tape, count in zip(tapes, counts, strict=True)])
        peers = self._tensor(notes[:, PEERS].astype(np.int64) + np.repeat(np.cumsum([0, *counts[:-1]]), counts))
        errors = self.network.verdicts(self._tensor(cases)) - self._tensor(notes[:, TARGET].astype(np.float32))
        shared = torch.zeros_like(errors).index_add(0, peers, errors)[peers] / torch.bincount(peers)[peers]
        zeros = torch.zeros_like(errors)
        return functional.huber_loss(errors - shared, zeros) + ABSOLUTE_WEIGHT * functional.huber_loss(errors, zeros)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._device)
