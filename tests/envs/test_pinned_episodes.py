"""Seeded episodes stay as they were released, since stored policies and published curves rest on them."""

import json
import zlib

import gymnasium
import numpy as np
import pytest

from cartonist.datasets.field import ONLINE_TASKS
from cartonist.datasets.generators import generate
from helpers import ROOT

PINS = ROOT / "tests" / "data" / "pinned-episodes.json"
CASES = {
    "basic": ("Placement-v1", None, {}),
    "lookahead": ("Placement-v1", None, {"features": "lookahead", "offered_items": "all", "item_rows": 4}),
    "afterstate": ("Placement-v1", None, {"features": "afterstate", "offered_items": 3, "max_candidates": 48}),
    "voxels": ("VoxelPlacement-v1", None, {"resolution": 3}),
    "pick": ("Reorder-v1", None, {"mode": "pick"}),
    "online": ("Online-v1", "pct-2", {"buffer": 3}),
    "online-stable": ("Online-v1", "pct-3c", {"features": "online-stable"}),
    "online-sizes": ("Online-v1", "pct-3c", {"features": "online-sizes"}),
}


def play(name, task, settings):
    """A checksum of the plans of random legal play, the sum of its rewards, and the sum of each part that it saw."""
    orders = list(generate(ONLINE_TASKS[task], 20, 0, "test")) if task else None
    env = gymnasium.make_vec(f"cartonist.envs:cartonist/{name}", 4, orders=orders, **settings)
    rng, checksum, sums = np.random.default_rng(0), 0, {"rewards": 0.0}
    seen, _ = env.reset(seed=3)
    for _ in range(60):
        seen, rewards, *_ = env.step(((1 + rng.random(seen["mask"].shape)) * seen["mask"]).argmax(1))
        checksum = zlib.crc32(
            repr([[carton.items for carton in plan.cartons] for plan in env.plans()]).encode(), checksum
        )
        for key, part in {"rewards": rewards, **seen}.items():
            sums[key] = sums.get(key, 0.0) + float(part.sum(dtype=np.float64))
    return {"plans": checksum, "sums": sums}


@pytest.mark.parametrize("case", CASES)
def test_random_play_is_as_pinned(case):
    pinned, played = json.loads(PINS.read_text())[case], play(*CASES[case])
    assert played["plans"] == pinned["plans"]
    assert played["sums"] == pytest.approx(pinned["sums"], rel=1e-5)
