"""The `-v1` environments with stock Gymnasium and Stable-Baselines3."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import SyncVectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from sb3_contrib import MaskablePPO

from cartonist.agents.algorithms.dqn import random_legal
from cartonist.datasets.generators import PerfectFit, generate
from cartonist.envs import PackingVectorEnv
from cartonist.formats.catalogues import built_in_cartons

ORDERS = list(generate(PerfectFit(built_in_cartons()), 30, 0, "test"))
BATCHED = [
    ("Placement-v1", {"item_rows": 3}),
    ("VoxelPlacement-v1", {"resolution": 2, "item_rows": 2}),
    ("Reorder-v1", {"mode": "pick"}),
    ("Online-v1", {}),
]


@pytest.mark.parametrize(("name", "settings"), [*BATCHED, ("Reorder-v1", {})])
def test_stock_maskable_ppo_trains(name, settings):
    env = gymnasium.make(f"cartonist/{name}", orders=ORDERS, **settings)
    assert MaskablePPO("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1).learn(16).num_timesteps == 16


@pytest.mark.parametrize(("name", "settings"), BATCHED)
def test_make_vec_is_batched_and_gives_what_single_environments_give(name, settings):
    batched, singles = (
        gymnasium.make_vec(f"cartonist/{name}", 5, mode, orders=ORDERS, **settings) for mode in (None, "sync")
    )
    assert isinstance(batched, PackingVectorEnv) and batched.observation_space == singles.observation_space
    batched, singles = RecordEpisodeStatistics(batched), RecordEpisodeStatistics(singles)
    seen, expected = (env.reset(seed=3)[0] for env in (batched, singles))
    for step in range(60):
        np.testing.assert_equal(seen, dict(expected))
        actions = random_legal(seen["mask"])
        (seen, *outcome, infos), (expected, *expected_outcome, expected_infos) = (
            batched.step(actions),
            singles.step(actions),
        )
        np.testing.assert_equal(outcome, expected_outcome)
        np.testing.assert_equal(infos.get("is_success"), expected_infos.get("is_success"))
        if step == 30:
            chosen = np.arange(5) % 2 == 0
            seen, expected = (env.unwrapped.reset(options={"reset_mask": chosen})[0] for env in (batched, singles))
    assert batched.episode_count > 5


def test_nudging_steps_its_copies_one_by_one():
    envs = gymnasium.make_vec("cartonist/Reorder-v1", 2, orders=ORDERS)
    assert isinstance(envs, SyncVectorEnv) and set(envs.reset(seed=0)[0]) == {"item_rows", "cartons", "mask"}


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_the_first_versions_keep_their_key_and_their_wrappers():
    envs = gymnasium.make_vec("cartonist/Placement-v0", 2, wrappers=[gymnasium.Wrapper], orders=ORDERS, item_rows=2)
    assert "items" in envs.reset(seed=0)[0]
