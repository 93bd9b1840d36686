"""The public state against plans and slow twins, and the parts that read it in the environments."""

import copy
import itertools
import logging
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env

import cartonist
from cartonist import Carton, InputError, Item, Order, Rules, plugins, validate
from cartonist.agents.algorithms.dqn import random_legal
from cartonist.envs import OnlineEnv, PlacementEnv, ReorderEnv
from cartonist.solvers.policy.feature_sets import FEATURE_SETS
from cartonist.solvers.policy.observing import warn_of_cap
from helpers import rotations, small_order

BIN = Carton("bin", 10, 10, 10)
SEQUENCES = cartonist.generate("pct-3c", 6)
ORDERS = [small_order(seed, units=12, side=8) for seed in range(30)]
CUBES = Order("o", [Item(str(n), n, n, n, weight=99 - n) for n in range(1, 41)], [Carton("c", 300, 300, 300)])
ARRAYS = [
    name for name in dir(plugins.State) if not name.startswith("_") and name not in ("height_map", "feature_names")
]


@plugins.register("test-features")
class Features(plugins.Observation):
    def observe(self, state):
        return {"candidates": torch.tensor(state.features), "units": state.placed_mask.sum(axis=1)}


@plugins.register("test-below")
class Below(plugins.Constraint):
    top: float = 4

    def allows(self, state):
        return state.moves[:, :, 2] + state.moves[:, :, 5] <= self.top


def states(env, episodes=6):
    """The state and the observation before each step of random legal play."""
    rng = np.random.default_rng(0)
    for seed in range(episodes):
        seen, _ = env.reset(seed=seed)
        while seen["mask"].any():
            yield env.state(), seen
            seen, *_ = env.step(rng.integers(seen["mask"].sum()))


def boxes(plan):
    return sorted(unit[1:] for carton in plan.cartons for unit in carton.items)


@pytest.mark.parametrize(
    "env",
    [
        OnlineEnv(SEQUENCES, buffer=3),
        PlacementEnv(ORDERS, rules=Rules(min_support=0.1), offered_items="all", observation="geometry"),
    ],
    ids=["online", "offline"],
)
def test_the_state_agrees_with_the_plan_in_the_orders_units(env):
    orders, steps = {order.id: order for order in [*SEQUENCES, *ORDERS]}, 0
    for state, seen in states(env, episodes=12):
        plan, steps = env.plan(), steps + 1
        order = orders[plan.order]
        assert sorted(map(tuple, state.placed[0])) == boxes(plan)
        assert (state.mask[0] == seen["mask"]).all() and not state.moves[~state.mask].any()
        walls = {(carton.length, carton.width, carton.height) for carton in order.cartons}
        assert set(map(tuple, state.cartons[0].tolist())) <= {*walls, (0, 0, 0)}
        weights = {item.sku: item.weight for item in order.items}
        assert sorted(state.placed_weights[0]) == sorted(weights[unit.sku] for c in plan.cartons for unit in c.items)
        for box, item, carton in zip(
            *(a[state.mask] for a in (state.moves, state.move_items, state.move_cartons)), strict=True
        ):
            assert sorted(box[3:]) == sorted(state.items[0, item]) and state.item_counts[0, item] > 0
            spaces = state.spaces[0, state.space_mask[0] & (state.space_cartons[0] == carton)]
            ends = spaces[:, :3] + spaces[:, 3:] + 1e-9
            assert ((spaces[:, :3] <= box[:3]) & (box[:3] + box[3:] <= ends)).all(axis=1).any()
    assert steps > 20


@pytest.mark.parametrize("cells", [10, (3, 7)])
def test_the_height_map_has_the_highest_top_over_each_cell(cells):
    along = np.broadcast_to(cells, 2)
    for state, _ in states(OnlineEnv(SEQUENCES), episodes=2):
        expected = np.zeros(along)
        for cell, (x, y, z, length, width, height) in itertools.product(np.ndindex(*along), state.placed[0]):
            low, high = np.array(cell) / along, (np.array(cell) + 1) / along
            if (np.minimum(high, (x + length, y + width)) - np.maximum(low, (x, y)) > 1e-9).all():
                expected[cell] = max(expected[cell], z + height)
        np.testing.assert_allclose(state.height_map(cells)[0, 0], expected)


def test_a_state_cannot_be_written_to_and_outlives_its_step():
    env = OnlineEnv(SEQUENCES)
    env.reset(seed=0)
    env.step(0)
    read_at_once, read_later = env.state(), env.state()
    arrays = {name: getattr(read_at_once, name) for name in ARRAYS}
    env.step(0)
    assert len(arrays) >= 17 and not any(array.flags.writeable for array in arrays.values())
    np.testing.assert_equal({name: getattr(read_later, name) for name in ARRAYS}, arrays)


def test_online_the_state_tells_nothing_of_units_beyond_the_buffer():
    start, played = [Item(f"u{n}", 2, 4, 2 + 2 * (n % 2), weight=n) for n in range(5)], []
    for later in ([Item("next", 2, 2, 2)], [Item("odd", 0.7, 9, 3, 40, weight=99)]):
        env = OnlineEnv([Order("o", [*start, *later], [BIN])], buffer=2)
        env.reset()
        for _ in range(3):
            env.step(0)
        played.append({name: getattr(env.state(), name) for name in ARRAYS})
    assert played[0]["item_weights"].tolist() == [[3, 4]]
    for name in ARRAYS:
        np.testing.assert_allclose(played[0][name], played[1][name], atol=1e-5, err_msg=name)


@pytest.mark.parametrize("features", FEATURE_SETS)
def test_a_feature_set_is_an_observation_whose_fast_path_gives_what_the_state_does(features):
    kind, orders = (OnlineEnv, SEQUENCES) if FEATURE_SETS[features].is_online else (PlacementEnv, ORDERS)
    fused, in_python = kind(orders, observation=features), kind(orders, features=features, observation=Features())
    assert fused.view == kind(orders, features=features).view
    assert len(set(fused.view.columns["candidates"])) == fused.view.shapes["candidates"][1]
    for (state, expected), (_, seen) in zip(states(fused), states(in_python), strict=True):
        np.testing.assert_equal(seen, expected | {"units": [state.placed_mask.sum()]})


@pytest.mark.parametrize("observation", ["geometry", "height-map"])
@pytest.mark.parametrize("name", ["Online-v1", "Placement-v1"])
def test_gymnasiums_checker_passes_on_an_observation(name, observation):
    env = gymnasium.make(f"cartonist.envs:cartonist/{name}", observation=observation, constraints="test-below")
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped, skip_render_check=True)


def test_geometry_shows_the_latest_units_as_shares_of_the_carton():
    order = Order("o", [Item("a", 10, 4, 1, fixed=True), Item("b", 5, 4, 2, 2, fixed=True)], [Carton("c", 10, 4, 5)])
    env = OnlineEnv([order], observation={"name": "geometry", "placed_rows": 1})
    env.reset()
    env.step(0)
    np.testing.assert_allclose(env.step(0)[0]["placed"], [0, 0, 0.2, 0.5, 1, 0.4, 0])


@pytest.mark.parametrize("kind", [OnlineEnv, PlacementEnv, lambda *a, **k: ReorderEnv(*a, mode="pick", **k)])
def test_a_constraint_holds_in_the_plan_and_ends_the_episode_when_it_allows_nothing(kind):
    order = Order("o", [Item("cube", 2, 2, 2, 5)], [Carton("tube", 2, 2, 10)])
    env = kind([order], constraints=[{"name": "test-below", "top": 4}])
    assert len(list(states(env, episodes=1))) == 2
    assert boxes(env.plan()) == [(0, 0, 0, 2, 2, 2), (0, 0, 2, 2, 2, 2)]


def test_a_constraint_sees_the_moves_that_the_cap_would_drop():
    @plugins.register("test-far-corner")
    class FarCorner(plugins.Constraint):
        def allows(self, state):
            return (state.moves[:, :, :2] == 8).all(axis=2)

    env = OnlineEnv([Order("o", [Item("cube", 2, 2, 2, 9)], [BIN])], max_candidates=1, constraints=FarCorner())
    assert [state.moves[0, 0, :3].tolist() for state, _ in states(env, 1)] == [[8, 8, z] for z in range(0, 10, 2)]


@pytest.mark.parametrize("offered_items", [2, "all"])
@pytest.mark.parametrize("features", ["basic", "afterstate"])
def test_a_constraint_that_forbids_the_largest_items_gets_the_others(features, offered_items):
    @plugins.register("test-heaviest-first")
    class HeaviestFirst(plugins.Constraint):
        def allows(self, state):
            weights = np.take_along_axis(state.item_weights, state.move_items, axis=1)
            return weights == state.item_weights.max(axis=1, keepdims=True)

    env = PlacementEnv([CUBES], features=features, offered_items=offered_items, constraints=HeaviestFirst())
    assert [state.moves[0, 0, 3] for state, _ in states(env, 1)] == list(range(1, 41))


def test_weights_are_true_or_else_nan_and_soft_goods_are_refused():
    order = Order("o", [Item("light", 2, 2, 2, weight=1), Item("heavy", 2, 2, 2, weight=50)], [BIN])
    for settings, weights in (({}, [np.nan]), ({"constraints": "test-below"}, [1, 50])):
        np.testing.assert_equal(next(states(PlacementEnv([order], **settings)))[0].item_weights, [weights])
    with pytest.raises(InputError, match="take only rigid goods"):
        PlacementEnv([Order("o", [Item("shirt", 4, 4, 1, 2, folds=1)], [BIN])], constraints="test-below")


def test_a_constraint_sees_every_cell_of_a_fine_grid():
    order = Order("o", [Item("brick", 1, 2, 3, 2)], [Carton("c", 32, 32, 9)])
    state, _ = next(states(OnlineEnv([order], grid=1, constraints={"name": "test-below", "top": 3})))
    assert state.dropped_moves[0] + state.mask.sum() == 2 * (32 * 31 + 32 * 30 + 31 * 30)


def test_grid_moves_are_every_cell_where_the_unit_can_be_lowered():
    """The sides are all even, so that the order's own grid is coarser than the one asked for."""
    order = Order("o", [Item(str(n), 2 + 2 * (n % 2), 4, 2 + 2 * (n % 3), upright=True) for n in range(30)], [BIN])
    env = OnlineEnv([order], grid=1, max_candidates=200)
    for state, _ in states(env, episodes=2):
        heights, item = state.height_map(10)[0, 0], order.lines[state.placed_mask.sum()]
        expected = {
            (x, y, heights[x : x + length, y : y + width].max(), length, width, height)
            for length, width, height in rotations(item)
            for x, y in np.ndindex(11 - length, 11 - width)
        }
        assert sorted(map(tuple, state.moves[state.mask])) == sorted(box for box in expected if box[2] + box[5] <= 10)
    validate(order, env.plan())
    with pytest.raises(InputError, match=r"grid of 0\.01 cuts the floor of carton 'bin' into 1,000,000 cells"):
        OnlineEnv([order], grid=0.01)


def test_a_cap_that_drops_moves_is_reported(caplog):
    cube = [Order("o", [Item("cube", 2, 2, 2, 2)], [BIN])]
    warn_of_cap.cache_clear()
    for settings, dropped in (({"max_candidates": 4}, 0), ({"max_candidates": 3}, 1), ({"grid": 1}, 81 - 48)):
        env = OnlineEnv(cube, **settings)
        with caplog.at_level(logging.WARNING, "cartonist"):
            env.reset()
        assert env.state().dropped_moves.tolist() == [dropped]
    assert caplog.messages == [
        "Some steps have more legal moves than max_candidates, which is 48, so the rest are dropped."
    ]
    offline = PlacementEnv([Order("o", [Item("brick", 1, 2, 3, 2)], [BIN])], max_candidates=4)
    offline.reset()
    assert offline.state().dropped_moves.tolist() == [2]


def test_dropped_moves_count_items_past_the_cap_and_can_be_read_after_any_reset():
    env = PlacementEnv([Order("o", CUBES.items[:2], CUBES.cartons)], offered_items="all", max_candidates=32)
    for order, dropped in ((CUBES, 40 - 32), (Order("few", CUBES.items[:3], CUBES.cartons), 0)):
        env.reset(options={"order": order})
        assert env.state().dropped_moves.tolist() == [dropped]


def test_a_constraint_is_told_of_no_dropped_moves_since_it_sees_them_all():
    told = []

    @plugins.register("test-told")
    class Told(plugins.Constraint):
        def allows(self, state):
            told.extend(state.dropped_moves)
            return state.mask

    env = OnlineEnv(SEQUENCES, max_candidates=1, constraints=Told())
    assert all(state.dropped_moves[0] for state, _ in itertools.islice(states(env), 3)) and told == [0, 0, 0]


@pytest.mark.parametrize("name", ["Online-v1", "Placement-v1", "Reorder-v1"])
def test_a_copy_plays_on_by_itself_and_shares_the_orders(name):
    env = gymnasium.make(f"cartonist.envs:cartonist/{name}", orders=SEQUENCES if "Online" in name else ORDERS[3:])
    env.reset(seed=1)
    env.step(0)
    orders = env.spec.kwargs["orders"]  # reading it makes the wrappers keep a copy of the spec
    twin, plan = copy.deepcopy(env), env.unwrapped.plan()
    assert twin.spec.kwargs["orders"] is orders
    assert twin.unwrapped.pool is env.unwrapped.pool and twin.unwrapped.spec is env.unwrapped.spec
    ahead = [twin.step(1), twin.step(0), twin.reset()]
    assert env.unwrapped.plan() == plan
    np.testing.assert_equal([env.step(1), env.step(0), env.reset()], ahead)


@pytest.mark.parametrize("kind", [OnlineEnv, PlacementEnv, ReorderEnv])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ordr": ORDERS[0]}, "reset has no option 'ordr'; did you mean 'order'"),
        ({"cartons": ["c0"]}, "needs the option order"),
        ({"order": "o1"}, "must be an Order"),
    ],
)
def test_a_reset_refuses_options_that_it_does_not_know(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind([Order("o", [Item("cube", 2, 2, 2, 2)], [BIN])]).reset(options=options)


def test_the_vector_environment_resets_some_copies_on_a_given_order_and_answers_calls():
    batched, singles = (
        gymnasium.make_vec("cartonist.envs:cartonist/Online-v1", 3, mode, orders=SEQUENCES) for mode in (None, "sync")
    )
    longer = [Order(name, [Item(name, 1, 1, side, 300)], [BIN]) for name, side in (("first", 1), ("second", 2))]
    seen, _ = batched.reset(seed=0)
    singles.reset(seed=0)
    for chosen, order in zip(([True, False, False], [False, False, True]), longer, strict=True):
        actions = random_legal(seen["mask"])
        for env in (singles, batched):
            env.step(actions)
            seen, _ = env.reset(options={"reset_mask": np.array(chosen), "order": order})
        np.testing.assert_equal(batched.call("action_masks"), singles.call("action_masks"))
    np.testing.assert_equal(batched.step(actions * 0)[0], dict(singles.step(actions * 0)[0]))
    assert batched.call("plan") == singles.call("plan")
    assert [plan.order for plan in batched.call("plan")][::2] == ["first", "second"]
    batched.reset(options={"reset_mask": np.array([1, 0, 0])})
    assert [plan.order == "second" for plan in batched.call("plan")] == [False, False, True]
    assert batched.get_attr("view") == singles.get_attr("view") and len(batched.state()) == 3


@pytest.mark.parametrize(
    ("observe", "message"),
    [
        (lambda state: state.moves, 'must return a dict that has the key "candidates"'),
        (lambda state: {"candidates": state.mask}, r"must have the shape \(episodes, moves, features\)"),
        (lambda state: {"candidates": state.moves, "placed": state.placed}, "plugins.fixed_rows pads"),
        (lambda state: {"candidates": state.moves, "mask": state.mask}, "is not mask or logits"),
        (lambda state: {"candidates": state.moves / 0}, "holds NaN or infinity"),
        (lambda state: state.move, r"test_state.py, line \d+: the observation 'test-faulty' failed: AttributeError"),
    ],
)
def test_a_faulty_observation_is_explained(observe, message):
    @plugins.register("test-faulty")
    class Faulty(plugins.Observation):
        def observe(self, state):
            return observe(state)

    with pytest.raises(InputError, match=message):
        OnlineEnv(SEQUENCES, observation="test-faulty")
