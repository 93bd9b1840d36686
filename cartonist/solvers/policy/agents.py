"""Agents: solvers that pick each move from the state, in plain NumPy or torch."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from cartonist.problem import InputError, Order, Rules, limits
from cartonist.solvers.base import Budget, Solution, Solver, SolverSettings
from cartonist.solvers.instance import Instance, InstanceOptions
from cartonist.solvers.policy.deciders import AgentDecider
from cartonist.solvers.policy.feature_sets import FEATURE_SETS, OfflineFeatures, OnlineFeatures
from cartonist.solvers.policy.online import RULE_CANDIDATES, OnlineSolver
from cartonist.solvers.policy.parts import Constraints, as_array
from cartonist.solvers.policy.rollouts import ORDERS_AT_ONCE, Rollouts
from cartonist.solvers.policy.solver import OfflineSolver
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import MOST_BUFFER, MOST_CANDIDATES, OnlineView, PlacementView


class Agent(SolverSettings):
    """A solver that picks each move from the state. Its fields are its settings."""

    online: bool | None = Field(
        None, description="Take units as they arrive. By default, only an online task or setting asks for that."
    )
    buffer: int | None = Field(None, ge=1, le=MOST_BUFFER, description="Online: choose among this many next units.")
    grid: float | None = Field(
        None, ge=limits.MIN_SIDE, le=limits.MAX_SIDE, description="Online: moves lie at every multiple of this length."
    )
    constraints: Constraints = Field([], description="Constraints that every move must keep.")
    features: Literal[OfflineFeatures, OnlineFeatures] | None = Field(
        None, description="What `state.features` holds. By default `basic`, or online `online`."
    )
    max_candidates: int = Field(
        RULE_CANDIDATES, ge=1, le=MOST_CANDIDATES, description="The most moves on offer; online, for each unit."
    )

    def choose(self, state: State) -> Any:
        """The index of a legal move, for each episode. Every episode has one."""
        raise NotImplementedError("it needs a method choose(self, state)")

    def build(self, name: str) -> Solver:
        has_online_features = self.features is not None and FEATURE_SETS[self.features].is_online
        has_offline_features = self.features is not None and not has_online_features
        must_be_online = bool(self.online or self.buffer or self.grid or has_online_features)
        must_be_offline = self.online is False or has_offline_features
        if must_be_online and must_be_offline:
            raise InputError(f"the settings of solver {name!r} mix online ones with offline ones")
        if must_be_online:
            return self._online_solver()
        if must_be_offline:
            return self._offline_solver()
        return _OnlineOrOffline(self._online_solver(), self._offline_solver())

    def _online_solver(self) -> Solver:
        view = OnlineView(buffer=self.buffer or 1, grid=self.grid, **self._view_settings())
        return OnlineSolver(AgentDecider(view, self._checked_choice))

    def _offline_solver(self) -> Solver:
        view = PlacementView(offered_items="all", **self._view_settings())
        return OfflineSolver(Rollouts(AgentDecider(view, self._checked_choice)))

    def _view_settings(self) -> dict[str, Any]:
        features = {"features": self.features} if self.features else {}
        return {"constraints": self.constraints, "max_candidates": self.max_candidates, **features}

    def _checked_choice(self, state: State) -> np.ndarray:
        with self.errors_attributed():
            chosen = as_array(self.choose(state), "what choose returns")
            if chosen.shape != (len(state),) or chosen.dtype.kind not in "iu":
                given = f"{chosen.dtype} of shape {chosen.shape}"
                raise InputError(
                    f"choose must return a whole number for each of the {len(state)} episodes, not {given}"
                )
            is_legal = (chosen >= 0) & (chosen < state.mask.sum(axis=1))
            if not is_legal.all():
                raise InputError(f"choose returned move {chosen[~is_legal][0]}, which state.mask does not allow")
        return chosen


class _OnlineOrOffline(Solver):
    """Packs an order online if that has a stability rule, since such a rule is on units as they arrive."""

    batch_size = ORDERS_AT_ONCE

    def __init__(self, online: Solver, offline: Solver) -> None:
        self._online, self._offline = online, offline

    def instance_options(self, order: Order, rules: Rules) -> InstanceOptions:
        return (self._online if order.stability or rules.stability else self._offline).instance_options(order, rules)

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        return self.solve_batch([instance], [budget])[0]

    def solve_batch(self, instances: Sequence[Instance], budgets: Sequence[Budget]) -> list[Solution]:
        solutions: dict[int, Solution] = {}
        for solver in (self._online, self._offline):
            positions = [at for at, instance in enumerate(instances) if instance.online == solver.online]
            solved = solver.solve_batch([instances[at] for at in positions], [budgets[at] for at in positions])
            solutions.update(zip(positions, solved, strict=True))
        return [solutions[at] for at in range(len(instances))]

    def for_warming(self) -> Solver:
        return _OnlineOrOffline(self._online.for_warming(), self._offline.for_warming())

    def warm_up(self, instance: Instance) -> None:
        self._online.warm_up(instance)
        self._offline.warm_up(instance)

    def as_online(self) -> Solver:
        return self._online
