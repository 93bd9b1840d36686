"""A trained policy as a solver. Its plans are its own: no heuristic steps in where it fails."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from pydantic import Field

from cartonist.kernels.learning.network import Weights
from cartonist.problem import InputError, Order, Rules
from cartonist.settings.bundled import shipped_policy
from cartonist.settings.parts import register
from cartonist.solvers.base import Budget, ParcelSolvers, Solution, Solver, SolverSettings
from cartonist.solvers.choosing.pacing import sampled
from cartonist.solvers.choosing.selection import Selector, drive
from cartonist.solvers.instance import Instance, InstanceOptions
from cartonist.solvers.policy.beam_search import BeamSearch, KernelPolicy
from cartonist.solvers.policy.deciders import AgentDecider, NetworkDecider, Scorer
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.online import online_solver
from cartonist.solvers.policy.parts import Constraints
from cartonist.solvers.policy.reordering import nudge_and_pack
from cartonist.solvers.policy.rollouts import ORDERS_AT_ONCE, Rollouts
from cartonist.solvers.policy.view import NudgeView, OnlineView, View


@register("policy")
class PolicySettings(SolverSettings):
    """One pass of the shipped policy, or of an exported file that is given in place of the name."""

    rollouts: int = Field(1, ge=1, le=4096, description="Rollouts per carton set. 1 is a single greedy pass.")
    decoding: Literal["beam", "sample"] = Field(
        "beam", description="Keep the likeliest rollouts, or draw them independently. A nudging policy always samples."
    )
    constraints: Constraints = Field([], description="Constraints that every move must keep, beside the policy's own.")

    def build(self, name: str) -> Solver:
        policy = PolicyFile(shipped_policy() if name == "policy" else name)
        return solver_of(policy.view, policy, policy.weights, self)


def solver_of(view: View, scorer: Scorer, weights: Weights | None, settings: PolicySettings) -> Solver:
    """`weights` are the scorer's, if the kernel can run it. The budget is rollouts, so a time limit is ignored."""
    if isinstance(view, NudgeView):
        if settings.constraints:
            raise InputError("constraints: a nudging policy places no units, so it cannot keep any")
        return NudgeSolver(view, scorer, settings.rollouts)
    if isinstance(view, OnlineView):
        if settings.rollouts > 1:
            raise InputError("rollouts: an online policy places each unit for good, so it has only one")
        return online_solver(view, settings.constraints, scorer, weights)
    if weights and not settings.constraints:
        return KernelSolver(KernelPolicy(view, weights), settings)
    decider = NetworkDecider(view.changed(constraints=[*view.constraints, *settings.constraints]), scorer)
    return OfflineSolver(Rollouts(decider, settings.rollouts, sample=settings.decoding == "sample"))


class OfflineSolver(Solver):
    """Plays the trials of many orders at once, with one call of its decider for each step."""

    batch_size = ORDERS_AT_ONCE

    def __init__(self, rollouts: Rollouts) -> None:
        self._rollouts, self._decider = rollouts, rollouts.decider
        self._reads_state = isinstance(self._decider, AgentDecider) or self._decider.view.reads_state

    def instance_options(self, order: Order, rules: Rules) -> InstanceOptions:
        return InstanceOptions(keeps_weights_apart=self._reads_state)

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return self.solve_batch([instance], [budget])[0]

    def solve_batch(self, instances: Sequence[Instance], budgets: Sequence[Budget]) -> list[Solution]:
        return self._rollouts.solve(instances, budgets)

    def parcel_solvers(self) -> ParcelSolvers | None:
        """The search for parcels hides weights from its solvers, and also places units by itself."""
        return None if self._reads_state else ParcelSolvers(self)

    def for_warming(self) -> Solver:
        return OfflineSolver(replace(self._rollouts, decider=self._decider.for_warming()))


class KernelSolver(Solver):
    """The fast path: a whole pass or beam search in one kernel call."""

    def __init__(self, policy: KernelPolicy, settings: PolicySettings) -> None:
        self._policy = policy
        self._width, self._passes = (1, settings.rollouts) if settings.decoding == "sample" else (settings.rollouts, 1)

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        search = BeamSearch(self._policy, instance, seed=budget.seed)
        answer = partial(search.answer, width=self._width, passes=self._passes)
        return Solution(drive(Selector(instance, sampled).choose(), answer))

    def parcel_solvers(self) -> ParcelSolvers | None:
        return ParcelSolvers(self)


class NudgeSolver(Solver):
    def __init__(self, view: NudgeView, scorer: Scorer, rollouts: int) -> None:
        self._view, self._scorer, self._rollouts = view, scorer, rollouts

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return Solution(nudge_and_pack(self._view, self._scorer, instance, self._rollouts, budget.seed))

    def parcel_solvers(self) -> ParcelSolvers | None:
        return ParcelSolvers(self)
