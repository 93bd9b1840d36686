import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as gymnasium_check
from stable_baselines3.common.env_checker import check_env as sb3_check
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from cartonist import Carton, InputError, Item, Order, Rules, pack, validate
from cartonist.agents.algorithms.dqn import random_legal
from cartonist.agents.vec_env import BatchedVecEnv
from cartonist.datasets.generators import PerfectFit, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.choosing.carton_sets import better_sets
from cartonist.solvers.instance import Instance
from cartonist.solvers.policy.exported import PolicyFile
from helpers import small_order

MASKED = [
    ("Placement-v0", {}),
    ("Placement-v0", {"features": "lookahead", "offered_items": "all", "item_rows": 4, "max_candidates": 64}),
    ("Placement-v0", {"features": "afterstate", "offered_items": 3, "max_candidates": 40}),
    ("VoxelPlacement-v0", {"resolution": 3}),
    ("Reorder-v0", {"mode": "pick"}),
]
EIGHT_CUBES = Order("cubes", [Item("cube", 5, 5, 5, 8)], [Carton("c", 10, 10, 10)])
ORDERS = list(generate(PerfectFit(built_in_cartons()), 30, 0, "test"))


def make(name, **settings):
    return gymnasium.make(f"cartonist.envs:cartonist/{name}", **settings).unwrapped


def play(env, choose, **reset):
    seen, _ = env.reset(**reset)
    rewards = []
    while True:
        seen, reward, ended, cut_off, info = env.step(choose(seen))
        rewards.append(reward)
        assert seen in env.observation_space
        if ended or cut_off:
            return rewards, info


@pytest.mark.parametrize(("name", "settings"), [*MASKED, ("Reorder-v0", {}), ("Online-v0", {"buffer": 2})])
def test_both_checkers_pass_without_a_warning(name, settings):
    env = make(name, render_mode="rgb_array", **settings)
    with warnings.catch_warnings(action="error"):
        gymnasium_check(env)
        sb3_check(env)
    env.reset(options={"order": EIGHT_CUBES})
    env.step(0)
    assert len(np.unique(env.render().reshape(-1, 3), axis=0)) > 6


@pytest.mark.parametrize(("name", "settings"), MASKED)
def test_the_batched_environment_matches_single_ones_step_for_step(name, settings):
    batched = BatchedVecEnv(make(name, orders=ORDERS, **settings), 5)
    singles = DummyVecEnv([lambda: Monitor(make(name, orders=ORDERS, **settings))] * 5)
    batched.seed(7)
    singles.seed(7)
    for env in (batched, singles):
        env.set_options([{}, {"order": EIGHT_CUBES}, {}, {"order": ORDERS[3]}, {}])
    seen, expected = batched.reset(), singles.reset()
    for _ in range(60):
        np.testing.assert_equal(seen, dict(expected))
        np.testing.assert_equal(batched.env_method("action_masks"), singles.env_method("action_masks"))
        actions = random_legal(seen["mask"])
        (seen, *outcome, infos), (expected, *expected_outcome, expected_infos) = (
            batched.step(actions),
            singles.step(actions),
        )
        np.testing.assert_equal(outcome, expected_outcome)
        for info, other in zip(infos, expected_infos, strict=True):
            assert info["TimeLimit.truncated"] == other["TimeLimit.truncated"]
            assert info.get("is_success") == other.get("is_success")
            assert info.get("episode", {}).get("r") == pytest.approx(other.get("episode", {}).get("r"), abs=1e-5)
            np.testing.assert_equal(info.get("terminal_observation"), other.get("terminal_observation"))


@pytest.mark.parametrize(
    ("reward", "rewards"), [("volume", [1 / 16] * 7 + [17 / 16]), ("waste", [1 / 8] * 8), ("terminal", [0] * 7 + [1])]
)
def test_an_optimal_policy_earns_the_whole_reward(reward, rewards):
    env = make("Placement-v0", orders=[EIGHT_CUBES], reward=reward)
    assert play(env, lambda seen: 0) == (rewards, {"is_success": True})
    assert env.plan().fill_rate == 1


def test_a_masked_action_ends_the_episode_with_nothing():
    assert play(make("Placement-v0", orders=[EIGHT_CUBES]), lambda seen: 31) == ([0], {"is_success": False})


@pytest.mark.parametrize(("name", "settings"), MASKED)
def test_random_legal_play_keeps_every_rule(name, settings):
    orders = [small_order(seed, units=14, side=8, fragile=True) for seed in range(40)]
    env = make(name, orders=orders, rules=Rules(min_support=0.6, item_padding=0.1), **settings)
    for seed in range(60):
        play(env, lambda seen: random_legal(seen["mask"]), seed=seed)
        plan = env.plan()
        validate(next(order for order in orders if order.id == plan.order), plan)
        assert plan.cartons


def test_every_item_can_be_offered():
    order = Order("o", [Item(str(side), side, side, side) for side in range(1, 6)], [Carton("c", 20, 20, 20)])
    counts = [make("Placement-v0", orders=[order], offered_items=n).reset()[0]["mask"].sum() for n in (2, "all")]
    assert counts == [2, 5]


def test_voxels_hold_the_exact_volume_at_any_resolution():
    env = make("VoxelPlacement-v0", orders=[EIGHT_CUBES], resolution=3)
    env.reset()
    first, missing = env.step(0)[0]["voxels"].reshape(env.view.shapes["voxels"])
    assert (first.mean(), first[0, 0, 0], first[1, 1, 1], missing.min()) == pytest.approx((1 / 8, 1, 1 / 8, 1))


def test_the_environment_shows_a_policy_what_the_solver_shows_it():
    policy = PolicyFile(shipped_policy(former=True))
    env = make("Placement-v0", **policy.view.model_dump(include={"features", "offered_items", "max_candidates"}))

    def greedy(seen):
        logits = policy({name: seen[name].reshape(1, *shape) for name, shape in policy.view.shapes.items()})[0]
        return np.argmax(logits >= logits.max() - 1e-4)

    for order in ORDERS:
        instance = Instance(order, order.cartons, 2)
        for carton_set in better_sets(instance, None):
            names = [instance.catalogue[carton].name for carton in carton_set]
            if play(env, greedy, options={"order": order, "cartons": names})[1]["is_success"]:
                break
        assert env.plan().cartons == pack(order, solver=policy.path).cartons


def test_stopping_at_once_gives_the_plan_of_dblf():
    env = make("Reorder-v0")
    for order in ORDERS:
        assert play(env, lambda seen: 40, options={"order": order})[0] == [0]
        assert env.plan().cartons == pack(order, solver="dblf").cartons


@pytest.mark.parametrize("reward", ["waste", "terminal"])
def test_nudges_are_paid_the_fall_in_waste(reward):
    env, rng, changed = make("Reorder-v0", reward=reward), np.random.default_rng(0), 0
    for order in ORDERS:
        rewards, _ = play(env, lambda seen: rng.integers(seen["mask"].sum() - 1), options={"order": order})
        before, after = pack(order, solver="dblf"), env.plan()
        if not (before.unpacked or after.unpacked):
            assert sum(rewards) == pytest.approx(1 - after.volume / before.volume)
            changed += after.volume != before.volume
        assert reward == "waste" or not any(rewards[:-1])
    assert changed


@pytest.mark.parametrize(
    ("reward", "action", "flags"),
    [("waste", 0, (False, True)), ("waste", 40, (True, False)), ("terminal", 0, (True, False))],
)
def test_the_last_nudge_ends_the_episode_or_cuts_it_off_but_never_both(reward, action, flags):
    env = make("Reorder-v0", reward=reward, max_steps=1)
    env.reset(seed=0)
    assert env.step(action)[2:4] == flags


def test_a_misspelt_setting_is_refused():
    with pytest.raises(InputError, match="did you mean 'resolution'"):
        make("VoxelPlacement-v0", resoluton=4)
