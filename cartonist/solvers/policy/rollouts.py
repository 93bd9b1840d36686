"""Plays a decider on many trials at once, with one call of it per step for all of them."""

import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartonist.kernels.learning.batched_beam import (
    BEST_PLACED,
    COMPLETE,
    PICK_COLUMNS,
    RESULT,
    STEPS,
    Beams,
    advance,
    retire,
)
from cartonist.kernels.learning.tasks import Tasks
from cartonist.kernels.tables import PLACED_COLUMNS
from cartonist.solvers.base import Budget, Solution
from cartonist.solvers.choosing.pacing import sampled_sparingly
from cartonist.solvers.choosing.selection import Selector, Trial
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, packing_of
from cartonist.solvers.policy.deciders import Decider
from cartonist.solvers.policy.tasks import Task, stack_tasks

ORDERS_AT_ONCE = 256
"""Enough that the cost of a call of a network or an agent is spread thin."""
MOST_EPISODES = 512
MOST_BATCH_UNITS = 1_000_000
"""Episodes in one batch, and the units that they have room for together."""


def share_time(started: float, solutions: Sequence[Solution], steps: Sequence[int]) -> None:
    """Add the time since `started` to orders that were played together, by the steps that each took."""
    per_step = (time.perf_counter() - started) / max(1, sum(steps))
    for solution, taken in zip(solutions, steps, strict=True):
        solution.seconds += taken * per_step


class TrialRequest(NamedTuple):
    """One order's trial."""

    instance: Instance
    trial: Trial
    seed: int


def _seed_for(task: Task, order_seed: int) -> int:
    """Each carton set gets other draws, whichever batch it is played in. Its hash goes into the high bits."""
    return order_seed + (zlib.crc32(repr(task.carton_set).encode()) << 31)


@dataclass(frozen=True)
class Rollouts:
    """`width` rollouts per carton set: a beam, or independent samples of which the first is greedy."""

    decider: Decider
    width: int = 1
    sample: bool = False

    def solve(self, instances: Sequence[Instance], budgets: Sequence[Budget]) -> list[Solution]:
        """Choose cartons for every order."""
        selections = [Selector(instance, sampled_sparingly).choose() for instance in instances]
        solutions = [Solution([]) for _ in instances]
        answers: dict[int, Packing | None] = dict.fromkeys(range(len(instances)))
        while answers:
            requests = {}
            for order, answer in answers.items():
                started = time.perf_counter()
                try:
                    trial = next(selections[order]) if answer is None else selections[order].send(answer)
                    requests[order] = TrialRequest(instances[order], trial, budgets[order].seed)
                except StopIteration as stop:
                    solutions[order].packing = stop.value
                solutions[order].seconds += time.perf_counter() - started
            started = time.perf_counter()
            packings, steps = self.answer(list(requests.values()))
            share_time(started, [solutions[order] for order in requests], steps)
            answers = dict(zip(requests, packings, strict=True))
        return solutions

    def answer(self, requests: Sequence[TrialRequest]) -> tuple[list[Packing], list[int]]:
        """The answer to each trial, and the steps that it took."""
        packings: list[Packing] = [[] for _ in requests]
        fullest, steps = [0.0] * len(requests), [0] * len(requests)
        for batch in self._batches(requests, packings):
            owners, tasks = zip(*batch, strict=True)
            ends = {owner: index + 1 for index, owner in enumerate(owners)}
            stops_up_to = [0 if task.partial else ends[owner] for owner, task in batch]
            seeds = [_seed_for(task, requests[owner].seed) for owner, task in batch]
            beams = self.play(stack_tasks(tasks), seeds, stops_up_to)
            results = zip(batch, beams.outcomes.tolist(), beams.best_volume.tolist(), strict=True)
            for index, ((owner, task), outcome, volume) in enumerate(results):
                steps[owner] += outcome[STEPS]
                is_first_complete = outcome[RESULT] == COMPLETE and not packings[owner]
                is_fullest = volume > fullest[owner]
                if is_fullest if task.partial else is_first_complete:
                    fullest[owner] = volume
                    packings[owner] = packing_of(beams.best_placed[index, : outcome[BEST_PLACED]], task.carton_set)
        return packings, steps

    def play(self, tasks: Tasks, seeds: Sequence[int] = (), stops_up_to: Sequence[int] = ()) -> Beams:
        """Run tasks to their ends. Completing task i stops the tasks after it, up to `stops_up_to[i]`."""
        count = len(tasks.facts)
        batch = self.decider.new_batch(tasks, count * self.width)
        units = batch.capacity.units
        beams = Beams(
            stepped=np.empty(count * self.width, np.int64),
            live=np.empty(count * self.width, np.int64),
            scores=np.zeros(count * self.width),
            picks=np.empty((2 * self.width + 1, PICK_COLUMNS), np.int64),
            pick_scores=np.zeros(2 * self.width + 1),
            in_use=np.empty(self.width, np.int64),
            streams=np.array([[seed % 2**64] for seed in seeds or [0] * count], np.uint64),
            stops_up_to=np.array(stops_up_to or [0] * count, np.int64),
            outcomes=np.zeros((count, BEST_PLACED + 1), np.int64),
            best_volume=np.zeros(count),
            best_placed=np.empty((count, units, PLACED_COLUMNS), np.int64),
            best_actions=np.empty((count, units), np.int64),
        )
        stepped = count
        beams.stepped[:stepped] = np.arange(count) * self.width
        batch.begin(beams.stepped[:stepped], np.arange(count))
        while stepped:
            logits = self.decider.logits(batch, beams.stepped[:stepped])
            retire(batch.arrays, beams, stepped)
            stepped = advance(tasks, batch.arrays, beams, logits, self.sample)
        return beams

    def _batches(
        self, requests: Sequence[TrialRequest], packings: Sequence[Packing]
    ) -> Iterator[list[tuple[int, Task]]]:
        """The tasks of the trials, in batches of bounded size. A trial that is answered adds no more."""
        batch: list[tuple[int, Task]] = []
        units = 0
        for owner, (instance, trial, _) in enumerate(requests):
            for carton_set in trial.carton_sets.tolist():
                episodes = (len(batch) + 1) * self.width
                if batch and (episodes > MOST_EPISODES or episodes * max(units, instance.units) > MOST_BATCH_UNITS):
                    yield batch
                    batch, units = [], 0
                if packings[owner] and not trial.partial:
                    break
                batch.append((owner, Task(instance, trial.counts, carton_set, trial.partial)))
                units = max(units, instance.units)
        if batch:
            yield batch
