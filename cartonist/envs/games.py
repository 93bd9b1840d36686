"""The two kinds of episode behind the Gymnasium environments, each played one order at a time."""

from typing import Any, Protocol, Self

import numpy as np

from cartonist.envs.batch import BatchedEnv, FlatObservation
from cartonist.envs.copying import deep_copy_sharing
from cartonist.envs.parcels import episode_plan
from cartonist.envs.pool import Options, OrderPool
from cartonist.envs.rewards import Reward
from cartonist.problem import InputError, Plan
from cartonist.solvers.packing import cartons_of, is_complete
from cartonist.solvers.policy.reordering import Reordering
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import NudgeView, PlacementView


class Game(Protocol):
    def start(self, seed: int | None, options: Options | None) -> FlatObservation:
        """Begin an episode: on the `order` and in the `cartons` of the options, else on a draw from the pool."""

    def play(self, action: int) -> tuple[FlatObservation, float, bool, bool, bool]:
        """The observation, the reward, whether the episode ended or was cut off, and whether all is packed."""

    def plan(self) -> Plan: ...

    def state(self) -> State: ...


class PlacementGame:
    """A batch of one, so that the single and the batched environment cannot drift apart."""

    def __init__(self, view: PlacementView, reward: Reward, pool: OrderPool) -> None:
        self._batch = BatchedEnv(view, reward, pool, 1)

    def start(self, seed: int | None, options: Options | None) -> FlatObservation:
        return {name: part[0] for name, part in self._batch.reset(seed, [options]).items()}

    def play(self, action: int) -> tuple[FlatObservation, float, bool, bool, bool]:
        seen, rewards, ended = self._batch.step(np.array([action]), restart=False)
        complete = bool(ended[0]) and self._batch.outcomes(ended)[0][2]
        return {name: part[0] for name, part in seen.items()}, float(rewards[0]), bool(ended[0]), False, complete

    def plan(self) -> Plan:
        return self._batch.plan(0)

    def state(self) -> State:
        return self._batch.state()


class NudgeGame:
    """After each nudge DBLF packs the order, and the reward is the fall in waste."""

    def __init__(self, view: NudgeView, reward: Reward, pool: OrderPool) -> None:
        self._view, self._reward, self._pool = view, reward.name, pool
        self._rng = np.random.default_rng()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        instances = [self._state.instance] if hasattr(self, "_state") else []
        return deep_copy_sharing(self, memo, self._view, *instances)

    def start(self, seed: int | None, options: Options | None) -> FlatObservation:
        instance = self._pool.instance_for(options)
        if options and options.get("cartons"):
            raise InputError("when nudging, DBLF chooses the cartons")
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        instance = instance or self._pool.instances[self._rng.integers(len(self._pool.instances))]
        self._state = Reordering(self._view, instance)
        self._packing = self._state.pack()
        self._first_cost = self._cost()
        self._rewarded = 1.0
        return self._observe()

    def play(self, action: int) -> tuple[FlatObservation, float, bool, bool, bool]:
        state, before = self._state, self._state.sequence()
        state.act(action)
        if not np.array_equal(before, state.sequence()):
            self._packing = state.pack()
        reward = 0.0
        if self._reward == "waste" or state.over:
            # Item volume is fixed, so the fall in waste is the fall in carton volume. It is scaled by the first plan's.
            share = self._cost() / self._first_cost
            reward, self._rewarded = self._rewarded - share, share
        # A step that pays the terminal reward ends the episode. Were it a cut-off, a learner would add a value to it.
        ended = state.stopped or (state.over and self._reward == "terminal")
        return self._observe(), reward, ended, state.over and not ended, is_complete(state.instance, self._packing)

    def plan(self) -> Plan:
        return episode_plan(self._state.instance, self._packing)

    def state(self) -> State:
        raise InputError("the nudge mode places no units, so it has no state; use the mode pick")

    def _cost(self) -> float:
        """A plan that leaves units out is charged one more of the dearest carton."""
        instance = self._state.instance
        penalty = 0.0 if is_complete(instance, self._packing) else float(instance.costs.max())
        return max(1.0, instance.cost(cartons_of(self._packing)) + penalty)

    def _observe(self) -> FlatObservation:
        return {name: part.ravel() for name, part in self._state.observe().items()}
