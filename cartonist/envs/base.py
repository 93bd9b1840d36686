"""What the environments share: their orders, their spaces, masks, plans and pictures."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import gymnasium
import numpy as np

from cartonist.envs.batch import BatchedEnv, Observation, observation_space
from cartonist.envs.games import Game, NudgeGame, PlacementGame
from cartonist.envs.pool import OrderPool, pool_for
from cartonist.envs.settings import EnvironmentSettings
from cartonist.problem import Carton, InputError, Order, Plan, Rules
from cartonist.problem.errors import shown
from cartonist.problem.rules import NO_RULES
from cartonist.settings.checked import validated
from cartonist.solvers.policy.view import NudgeView
from cartonist.views.picture import draw_plan


class PackingEnv(gymnasium.Env[Observation, np.int64]):
    """Draws an order from `orders` for each episode; by default from 500 Perfect Fit orders.

    `cartons` serves the orders that have none of their own. Other keywords are the environment's settings.
    `reset(options={"order": order})` plays a given order, and `"cartons": [names]` beside it a given carton set.
    The last step's info has `is_success`: whether every unit is packed.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 2}
    settings_class: ClassVar[type[EnvironmentSettings]]

    def __init__(
        self,
        orders: Iterable[Order] | OrderPool | None = None,
        cartons: Sequence[Carton] | None = None,
        *,
        rules: Rules = NO_RULES,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is 'rgb_array' or None, not {shown(render_mode)}")
        self.render_mode = render_mode
        self.settings = validated(self.settings_class, settings, type(self).__name__)
        self.view = self.settings.view
        self.observation_space = observation_space(self.view)
        self.action_space = gymnasium.spaces.Discrete(self.view.actions)
        self._pool = orders if isinstance(orders, OrderPool) else pool_for(self.view, orders, cartons, rules)
        self._game: Game = (
            NudgeGame(self.view, self.settings.reward, self._pool)
            if isinstance(self.view, NudgeView)
            else PlacementGame(self.view, self.settings.reward, self._pool)
        )
        self._seen: Observation | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._seen = self._game.start(seed, options)
        return self._seen, {}

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._started()
        self._seen, reward, ended, cut_off, complete = self._game.play(int(action))
        return self._seen, reward, ended, cut_off, {"is_success": complete} if ended or cut_off else {}

    def action_masks(self) -> np.ndarray:
        """bool (actions,): the legal actions, as MaskablePPO asks for them."""
        return self._started()["mask"] > 0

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
        return BatchedEnv(self.view, self.settings.reward, self._pool, count)

    def _started(self) -> Observation:
        if self._seen is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._seen
