"""The benchmark's tasks as environments, with ids such as `cartonist/gopt-v1`."""

import functools
from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv

from cartonist.datasets.task_orders import draw_orders
from cartonist.datasets.tasks import GROUPS, TASKS
from cartonist.envs.base import PackingEnv
from cartonist.envs.vector import ENVIRONMENTS, vector_env
from cartonist.problem import Order, Rules

OFFLINE_TASKS = ("jumanji", "perfect-fit", "near-fit", "perfect-fit-k5", *(task.name for task in GROUPS["strip"]))
"""These need no outside data, and an order of theirs is one episode. The others have too many units or cartons."""
TRAINING_ORDERS = 1000
"""As many as an online task is scored on. More would make `gymnasium.make` slow, and `orders` takes any number."""


def register_tasks() -> None:
    """No order is drawn until an environment is made."""
    for name in (*(task.name for task in GROUPS["online"]), *OFFLINE_TASKS):
        gymnasium.register(
            f"cartonist/{name}-v1",
            f"{__name__}:task_env",
            vector_entry_point=f"{__name__}:task_vector_env",
            kwargs={"task": name, "items_key": "item_rows"},
        )


def task_env(task: str, **keywords: Any) -> PackingEnv:
    return ENVIRONMENTS[_environment_of(task)](**_with_defaults(task, keywords))


def task_vector_env(task: str, num_envs: int = 1, **keywords: Any) -> VectorEnv:
    return vector_env(_environment_of(task), num_envs, **_with_defaults(task, keywords))


def _environment_of(task: str) -> str:
    return "Online-v0" if TASKS[task].buffer else "Placement-v0"


def _with_defaults(task: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """The caller's keywords, over the task's orders, rules and buffer."""
    (first_order,) = draw_orders(TASKS[task], 1, seed=0, stream="train")
    defaults: dict[str, Any] = {"rules": Rules(stability=first_order.stability)}
    if buffer := TASKS[task].buffer:
        defaults["buffer"] = buffer
    if "orders" not in keywords:
        defaults["orders"] = _training_orders(task)
    return defaults | keywords


@functools.lru_cache(maxsize=1)  # copies of an environment are made one after the other
def _training_orders(task: str) -> list[Order]:
    return draw_orders(TASKS[task], TRAINING_ORDERS, seed=0, stream="train")
