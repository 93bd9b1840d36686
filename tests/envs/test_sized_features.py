"""The features of `online-sizes`, against their meanings worked out in NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from cartonist import generate
from cartonist.envs import OnlineEnv
from cartonist.solvers.policy.feature_sets import FEATURE_SETS

COLUMNS = FEATURE_SETS["online-sizes"].columns


def steps_of(order):
    """Along random play, the units that have arrived, the state, and the features of each move."""
    env, rng = OnlineEnv([order], features="online-sizes"), np.random.default_rng(0)
    units = [line for line in order.lines for _ in range(line.quantity)]
    seen, _ = env.reset()
    for count in range(1, len(units) + 1):
        if not (legal := int(seen["mask"].sum())):
            return
        yield units[:count], env.state(), seen["candidates"].reshape(len(seen["mask"]), -1)[:legal]
        seen, *_ = env.step(rng.integers(legal))


def expected(units, state, pallet, moves):
    sides = np.array([(*sorted((unit.length, unit.width)), unit.height) for unit in units])
    narrow, wide, height = sides.mean(axis=0)
    footprints, heights = sides[:, 0] * sides[:, 1], sides[:, 2]
    boxes = state.moves[0, :moves]
    _, _, z, length, width, own_height = boxes.T
    headroom = (pallet.height - z - own_height) / height
    return {
        "mean_wide_side": wide / pallet.length,
        "mean_narrow_side": narrow / pallet.width,
        "mean_height": 2 * height / pallet.height,
        "flatness": height / (height + narrow),
        "footprint_spread": np.abs(footprints / footprints.mean() - 1).mean(),
        "shared_heights": 1 - len(set(heights)) / len(units),
        "side_along": length / pallet.length,
        "side_across": width / pallet.width,
        "footprint": length * width / (length * width + footprints.mean()),
        "height_in_units": own_height / (own_height + height),
        "headroom_in_units": headroom / (headroom + 2),
    }


@pytest.mark.parametrize("order", generate("grocery", 3), ids=lambda order: order.id)
def test_features_measure_a_move_against_the_units_that_have_arrived(order):
    for units, state, features in steps_of(order):
        for name, value in expected(units, state, order.cartons[0], len(features)).items():
            np.testing.assert_allclose(features[:, COLUMNS.index(name)], value, atol=1e-4, err_msg=name)


def test_features_do_not_depend_on_the_unit_of_length():
    (order,) = generate("grocery", 1)

    def in_cm(box):
        return replace(box, length=box.length / 10, width=box.width / 10, height=box.height / 10)

    scaled = replace(order, items=list(map(in_cm, order.lines)), cartons=list(map(in_cm, order.cartons)))
    for (_, _, first), (_, _, second) in zip(steps_of(order), steps_of(scaled), strict=True):
        np.testing.assert_allclose(first, second, atol=1e-4)
