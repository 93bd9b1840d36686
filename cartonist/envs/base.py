"""What the environments share: their orders, their spaces, masks, plans and pictures."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from cartonist.envs.batch import BatchedEnv, FlatObservation, observation_keys, observation_space
from cartonist.envs.copying import SharedTuple, deep_copy_sharing
from cartonist.envs.games import Game, NudgeGame, PlacementGame
from cartonist.envs.pool import OrderPool, pool_for
from cartonist.envs.settings import EnvironmentSettings
from cartonist.problem import Carton, InputError, Order, Plan, Rules
from cartonist.problem.errors import shown
from cartonist.problem.rules import NO_RULES
from cartonist.settings.checked import validated
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.view import NudgeView
from cartonist.views.picture import draw_plan


class PackingEnv(gymnasium.Env[FlatObservation, np.int64]):
    """Draws an order from `orders` for each episode; by default from 500 Perfect Fit orders.

    `cartons` serves the orders that have none of their own. Other keywords are the environment's settings.
    `reset(options={"order": order})` plays a given order, and `"cartons": [names]` beside it a given carton set.
    `items_key` is the observation's key for its rows of items. The `-v1` ids make it `item_rows`.
    The last step's info has `is_success`: whether every unit is packed.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 2}
    settings_class: ClassVar[type[EnvironmentSettings]]
    _spec: EnvSpec | None = None

    def __init__(
        self,
        orders: Iterable[Order] | OrderPool | None = None,
        cartons: Sequence[Carton] | None = None,
        *,
        rules: Rules = NO_RULES,
        render_mode: str | None = None,
        items_key: str = "items",
        **settings: Any,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is 'rgb_array' or None, not {shown(render_mode)}")
        self.render_mode = render_mode
        self.settings = validated(self.settings_class, settings, type(self).__name__)
        self.view = self.settings.view
        self.observation_space = observation_space(self.view, items_key)
        self._items_key, self._keys = items_key, observation_keys(self.view, items_key)
        self.action_space = gymnasium.spaces.Discrete(self.view.actions)
        self.pool = orders if isinstance(orders, OrderPool) else pool_for(self.view, orders, cartons, rules)
        self._game: Game = (
            NudgeGame(self.view, self.settings.reward, self.pool)
            if isinstance(self.view, NudgeView)
            else PlacementGame(self.view, self.settings.reward, self.pool)
        )
        self._seen: FlatObservation | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The copy plays on by itself, and shares the orders."""
        return deep_copy_sharing(self, memo, self.settings, self.view, self.spec, self.observation_space)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """`make` keeps its keywords here, orders and all, and each of Gymnasium's wrappers takes a deep copy."""
        if spec and isinstance(spec.kwargs.get("orders"), list | tuple):
            spec = replace(spec, kwargs=spec.kwargs | {"orders": SharedTuple(spec.kwargs["orders"])})
        self._spec = spec

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FlatObservation, dict[str, Any]]:
        super().reset(seed=seed)
        self._seen = self._game.start(seed, options)
        return self._keyed(self._seen), {}

    def step(self, action: np.int64 | int) -> tuple[FlatObservation, float, bool, bool, dict[str, Any]]:
        self._started()
        self._seen, reward, ended, cut_off, complete = self._game.play(int(np.asarray(action).item()))
        return self._keyed(self._seen), reward, ended, cut_off, {"is_success": complete} if ended or cut_off else {}

    def action_masks(self) -> np.ndarray:
        """bool (actions,): the legal actions, as MaskablePPO asks for them."""
        return self._started()["mask"] > 0

    def state(self) -> State:
        """The episode as it stands, as a batch of one. Move i of the state is action i."""
        self._started()
        return self._game.state()

    def plan(self) -> Plan:
        """The episode so far as a plan. Units not yet placed are listed as unpacked."""
        self._started()
        return self._game.plan()

    def render(self) -> Any:
        return draw_plan(self.plan()) if self.render_mode else None

    def batched(self, count: int) -> BatchedEnv:
        """`count` copies of this environment that step in one kernel call."""
        if isinstance(self.view, NudgeView):
            raise InputError("the nudge mode has no batched form; use DummyVecEnv")
        return BatchedEnv(self.view, self.settings.reward, self.pool, count, self._items_key)

    def _keyed(self, seen: FlatObservation) -> FlatObservation:
        return {self._keys[name]: part for name, part in seen.items()}

    def _started(self) -> FlatObservation:
        if self._seen is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._seen
