"""`online`: each unit is placed for good as it arrives."""

import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from cartonist.kernels.learning.batched_beam import BEST_PLACED
from cartonist.kernels.learning.network import Weights, net_of
from cartonist.kernels.tables import ITEM
from cartonist.problem import InputError, Order, Rules
from cartonist.settings.bundled import shipped_policy_of
from cartonist.settings.checked import DataPath
from cartonist.settings.parts import register
from cartonist.solvers.base import Budget, Solution, Solver, SolverSettings
from cartonist.solvers.instance import ONLINE, Instance, InstanceOptions
from cartonist.solvers.policy.arrivals import NOTHING_PLACED, filling, online_task
from cartonist.solvers.policy.deciders import (
    AgentDecider,
    Decider,
    NetworkDecider,
    Scorer,
    deepest_bottom_left,
    greedy_actions,
)
from cartonist.solvers.policy.episodes import EpisodeBatch
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.observing import list_allowed_moves, warn_of_cap
from cartonist.solvers.policy.parts import Constraint, Constraints
from cartonist.solvers.policy.rollouts import MOST_BATCH_UNITS, ORDERS_AT_ONCE, Rollouts
from cartonist.solvers.policy.sequence import NotFirstAtOrigin, SequencePacker
from cartonist.solvers.policy.tasks import Task, stack_tasks
from cartonist.solvers.policy.view import MOST_BUFFER, OnlineView

RULE_CANDIDATES = 512
"""A fixed rule or an agent is offered this many moves for each unit, which is nearly always all of them."""
SHIPPED_POLICIES = ("any-shape", "online", "corners")
COARSE_SIDES = 30
"""A carton whose sides are whole numbers up to this is a coarse grid, on which units often fit together exactly. The
policy of the synthetic tasks is the better one there."""


@register("online")
class OnlineSolverSettings(SolverSettings):
    """Each unit is lowered for good, as it arrives, into the first carton or onto pallet after pallet."""

    buffer: int = Field(1, ge=1, le=MOST_BUFFER, description="It may choose among this many of the next units.")
    policy: Literal["shipped", "dblf"] | DataPath = Field(
        "shipped", union_mode="left_to_right", description="`shipped`, a policy file, or `dblf`: deepest, bottom, left."
    )
    futures: int = Field(
        0, ge=0, le=4096, description="Try the best few moves on this many sequences drawn from the units seen so far."
    )
    constraints: Constraints = Field([], description="Constraints that every move must keep, beside the policy's own.")

    def build(self, name: str) -> Solver:
        if self.policy == "dblf":
            if self.futures:
                raise InputError("futures: the search compares a policy's best moves, so it cannot use dblf")
            return online_solver(OnlineView(max_candidates=RULE_CANDIDATES, buffer=self.buffer), self.constraints)
        if isinstance(self.policy, Path):
            return self._solver_of(PolicyFile(self.policy))
        policies = {name: PolicyFile(shipped_policy_of(name)) for name in SHIPPED_POLICIES}
        return ShippedOnlineSolver({name: self._solver_of(policy) for name, policy in policies.items()})

    def _solver_of(self, policy: PolicyFile) -> "OnlineSolver":
        if not isinstance(policy.view, OnlineView):
            raise InputError(f"{policy.path} was not trained on Online-v0, so it cannot pack online")
        if self.futures and self.constraints:
            raise InputError("futures: the search runs in the kernel, so it cannot keep constraints")
        if not policy.weights and self.futures:
            raise InputError(f"{policy.path} does not run in the kernel, so it cannot search futures; distil it first")
        if not policy.weights and self.buffer != policy.view.buffer:
            raise InputError(
                f"{policy.path} does not run in the kernel, so it needs the buffer={policy.view.buffer} that it trained"
                f" with. For a buffer of {self.buffer}, train it with environment.buffer={self.buffer}"
            )
        view = policy.view.changed(buffer=self.buffer)
        return online_solver(view, self.constraints, policy, policy.weights, self.futures)


def online_solver(
    view: OnlineView,
    constraints: Sequence[Constraint],
    scorer: Scorer | None = None,
    weights: Weights | None = None,
    futures: int = 0,
) -> "OnlineSolver":
    """With no `scorer` it is deepest-bottom-left. `weights` are the scorer's, if the kernel can run it."""
    suits_kernel = bool(weights) or not scorer
    if constraints:
        kernels_rule = [NotFirstAtOrigin()] if weights else []
        view = view.changed(constraints=[*view.constraints, *constraints, *kernels_rule])
    decider = NetworkDecider(view, scorer) if scorer else AgentDecider(view, deepest_bottom_left)
    return KernelOnlineSolver(decider, weights, futures) if suits_kernel and not constraints else OnlineSolver(decider)


class OnlineSolver(Solver):
    """Plays many sequences at once, with one call of its decider for each step."""

    online = True
    batch_size = ORDERS_AT_ONCE

    def __init__(self, decider: Decider) -> None:
        assert isinstance(decider.view, OnlineView)
        self.decider, self.view = decider, decider.view

    def instance_options(self, order: Order, rules: Rules) -> InstanceOptions:
        return self.view.instance_options

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return self.solve_batch([instance], [budget])[0]

    def solve_batch(self, instances: Sequence[Instance], budgets: Sequence[Budget]) -> list[Solution]:
        fillings = [filling(instance, self.view.buffer, self.view.grid) for instance in instances]
        solutions, seconds = [Solution([])] * len(instances), np.zeros(len(instances))
        answers: dict[int, Any] = dict.fromkeys(range(len(instances)))
        while answers:
            tasks = {}
            for at, placed in answers.items():
                try:
                    tasks[at] = fillings[at].send(placed)
                except StopIteration as end:
                    solutions[at] = end.value
            started = time.perf_counter()
            filled = self.fill(list(tasks.values()), [budgets[at].seed for at in tasks])
            answers = dict(zip(tasks, filled, strict=True))
            steps = np.array([1 + len(placed) for placed in answers.values()])
            seconds[list(answers)] += (time.perf_counter() - started) * steps / max(steps.sum(), 1)
        for solution, spent in zip(solutions, seconds.tolist(), strict=True):
            solution.seconds = spent
        return solutions

    def fill(self, tasks: Sequence[Task], seeds: Sequence[int]) -> Iterator[np.ndarray]:
        """The placements in each task's carton."""
        at_once = max(1, MOST_BATCH_UNITS // max((len(task.counts) for task in tasks), default=1))
        for first in range(0, len(tasks), at_once):
            beams = Rollouts(self.decider).play(stack_tasks(tasks[first : first + at_once]))
            for placed, outcome in zip(beams.best_placed, beams.outcomes, strict=True):
                yield placed[: outcome[BEST_PLACED]]

    def next_move(self, task: Task, placed: np.ndarray, seed: int) -> np.ndarray | None:
        """The placement that follows these, or None if no unit in the buffer has a legal place."""
        batch = self._resumed(task, placed)
        logits = self.decider.logits(batch, np.arange(1))
        if not len(logits):
            return None
        action = greedy_actions(logits[0, : batch.move_counts[0]])
        return batch.arrays.moves[0, action, : ITEM + 1]

    def moves(self, task: Task, placed: np.ndarray) -> np.ndarray:
        """Every placement that it would choose from after these."""
        batch = self._resumed(task, placed)
        list_allowed_moves(self.view, batch, np.arange(1))
        if batch.move_counts[0] >= self.view.max_candidates and batch.dropped_moves().any():
            warn_of_cap(self.view.max_candidates)
        return batch.arrays.moves[0, : batch.move_counts[0], : ITEM + 1]

    def _resumed(self, task: Task, placed: np.ndarray) -> EpisodeBatch:
        batch = self.decider.new_batch(stack_tasks([task]), 1)
        batch.begin(np.arange(1), np.arange(1))
        batch.replay(0, placed)
        return batch

    def for_warming(self) -> Solver:
        return OnlineSolver(self.decider.for_warming())

    def warm_up(self, instance: Instance) -> None:
        roomy = Instance(instance.order, instance.catalogue[::-1], options=ONLINE)
        super().warm_up(roomy)
        if task := online_task(roomy, self.view.buffer):
            self.next_move(task, NOTHING_PLACED, 0)


class KernelOnlineSolver(OnlineSolver):
    """The fast path: a whole sequence in one kernel call, by an MLP's `weights` or else by deepest-bottom-left."""

    batch_size = 1

    def __init__(self, decider: Decider, weights: Weights | None, futures: int) -> None:
        super().__init__(decider)
        self._net, self._futures = net_of(weights.policy) if weights else None, futures

    def fill(self, tasks: Sequence[Task], seeds: Sequence[int]) -> Iterator[np.ndarray]:
        for task, seed in zip(tasks, seeds, strict=True):
            yield SequencePacker(self.view, self._net, task, NOTHING_PLACED).pack(self._futures, seed)

    def next_move(self, task: Task, placed: np.ndarray, seed: int) -> np.ndarray | None:
        after = SequencePacker(self.view, self._net, task, placed).pack(self._futures, seed, most_steps=1)
        return after[-1, : ITEM + 1] if len(after) > len(placed) else None

    def for_warming(self) -> Solver:
        return self


class ShippedOnlineSolver(OnlineSolver):
    """Gives each task to the shipped policy that was trained on its kind. `solvers` has one for each, by its name."""

    def __init__(self, solvers: Mapping[str, OnlineSolver]) -> None:
        super().__init__(solvers["any-shape"].decider)
        self._solvers, self.batch_size = solvers, solvers["any-shape"].batch_size

    def _solver_for(self, task: Task) -> OnlineSolver:
        """The bins of the field's synthetic tasks are cubes or coarse grids, and only they have the rule `hull`."""
        carton, stability = task.instance.catalogue[task.carton_set[0]], task.instance.rules.stability
        if stability == "corners":
            return self._solvers["corners"]
        sides = {carton.length, carton.width, carton.height}
        is_cube, is_coarse = len(sides) == 1, all(side <= COARSE_SIDES and side % 1 == 0 for side in sides)
        is_synthetic = stability == "hull" or ((is_cube or is_coarse) and not carton.is_pallet)
        return self._solvers["online" if is_synthetic else "any-shape"]

    def fill(self, tasks: Sequence[Task], seeds: Sequence[int]) -> Iterator[np.ndarray]:
        chosen, filled = [self._solver_for(task) for task in tasks], {}
        for solver in self._solvers.values():
            picked = [each is solver for each in chosen]
            filled[solver] = solver.fill(list(compress(tasks, picked)), list(compress(seeds, picked)))
        return (next(filled[solver]) for solver in chosen)

    def next_move(self, task: Task, placed: np.ndarray, seed: int) -> np.ndarray | None:
        return self._solver_for(task).next_move(task, placed, seed)

    def moves(self, task: Task, placed: np.ndarray) -> np.ndarray:
        return self._solver_for(task).moves(task, placed)

    def for_warming(self) -> Solver:
        """They all use the same kernels."""
        return self._solvers["online"].for_warming()
