"""The benchmark's tasks as environments."""

import gymnasium
import pytest

import cartonist
from cartonist.envs import PackingVectorEnv, tasks

NAMES = [
    spec.kwargs["task"] for spec in gymnasium.registry.values() if spec.entry_point == f"{tasks.__name__}:task_env"
]


@pytest.fixture(autouse=True)
def few_orders(monkeypatch):
    monkeypatch.setattr(tasks, "TRAINING_ORDERS", 3)
    yield
    tasks._training_orders.cache_clear()


@pytest.mark.parametrize("name", NAMES)
def test_an_episode_is_a_training_order_under_the_rules_of_the_task(name):
    env = gymnasium.make(f"cartonist/{name}-v1")
    seen, ended = env.reset(seed=0)[0], False
    while not ended:
        seen, _, ended, _, _ = env.step(seen["mask"].argmax())
    plan = env.unwrapped.plan()
    orders = {order.id: order for order in cartonist.generate(f"task:{name}", 3, stream="train")}
    assert plan.used > 0 and plan.rules.stability == orders[plan.order].stability


def test_keywords_pass_through_to_single_and_batched_environments():
    assert gymnasium.make("cartonist/sar-buffer-v1", max_candidates=7).action_space.n == 5 * 7
    envs = gymnasium.make_vec("cartonist/sar-buffer-v1", 2, max_candidates=7)
    assert isinstance(envs, PackingVectorEnv) and envs.reset(seed=0)[0]["mask"].shape == (2, 5 * 7)


def test_other_orders_keep_the_rule_of_the_task():
    env = gymnasium.make("cartonist/gopt-v1", orders=cartonist.generate("conveyor", 1))
    env.reset(seed=0)
    plan = env.unwrapped.plan()
    assert (plan.order, plan.rules.stability) == ("test-0-0", "hull")
