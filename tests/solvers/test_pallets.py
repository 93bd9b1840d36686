"""Every plan here has passed the validator's statics, so these tests are about what the plans are like."""

import math
import random
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from cartonist import (
    Carton,
    InputError,
    Item,
    Order,
    Rules,
    Session,
    generate,
    pack,
    read_plans,
    read_rates,
    validate,
    write_plans,
)
from cartonist.problem.order import rules_of
from cartonist.solvers.pallets.patterns import Rectangle, best_bond
from helpers import HEURISTICS, by_work, random_rules, ruled_order

EURO = Carton("EUR", 1200, 800, 1800, kind="pallet")
QUICK = by_work(3e7)


def case(sku, length, width, height, quantity=1, **rules):
    return Item(sku, length, width, height, quantity, upright=True, **rules)


def on_pallets(order, seed):
    """Some of its cartons become pallets, and those are taller."""
    rng = random.Random(seed)
    cartons = [
        replace(carton, kind="pallet", height=rng.choice((1, 3)) * carton.height)
        if place == 0 or rng.random() < 0.6
        else carton
        for place, carton in enumerate(order.cartons)
    ]
    return replace(order, cartons=cartons, tilt=rng.choice((None, 0, 12, 20)))


def packed_units(plan):
    return sum(carton.contents.total() for carton in plan.cartons)


@pytest.mark.parametrize("solver", ["auto", "search", "policy", "ga", "online", "online:buffer=3", *HEURISTICS])
def test_random_orders_under_every_rule_give_valid_piles(solver):
    piles = 0
    for seed in range(40):
        order = on_pallets(ruled_order(seed, units=14), seed)
        plan = pack(order, solver=solver, rules=random_rules(seed))
        validate(order, plan)
        for carton in (carton for carton in plan.cartons if carton.kind == "pallet"):
            padding = plan.rules.item_padding + plan.rules.wall_padding
            assert carton.height == max(unit.z + unit.height for unit in carton.items) + padding
            assert carton.tilt >= plan.rules.tilt == (6 if order.tilt is None else order.tilt)
            piles += len({unit.z for unit in carton.items}) > 1
    assert piles >= 5


@pytest.mark.parametrize("solver", ["rows", "cpsat"])
def test_a_solver_that_knows_no_statics_refuses_pallets(solver):
    with pytest.raises(InputError, match="cannot keep a pile standing"):
        pack([case("a", 400, 300, 200)], [EURO], solver=solver)


def test_offering_a_pallet_never_makes_a_plan_worse():
    used = 0
    for seed in range(40):
        order = replace(ruled_order(seed, units=6), objective="cost")
        pallet = Carton("p", 5, 4, 6, kind="pallet", cost=None if order.cartons[0].cost is None else 3)
        without, beside = pack(order), pack(replace(order, cartons=[*order.cartons, pallet]))
        assert packed_units(beside) >= packed_units(without) or without.unpacked
        assert beside.cost <= without.cost or without.unpacked
        assert not (beside.status == "optimal" and beside.lower_bound < beside.cost)
        used += any(carton.kind == "pallet" for carton in beside.cartons)
    assert 5 < used < 40


def test_optimal_is_claimed_only_where_a_bound_proves_it():
    layers = [case("a", 400, 400, 200, 12)]
    assert (pack(layers, [EURO], **QUICK).status, pack(layers, [EURO], **QUICK).cartons[0].height) == ("optimal", 400)
    assert pack([case("a", 500, 500, 200, 5)], [EURO], **QUICK).status == "feasible"
    priced = pack([case("a", 500, 500, 200, 5)], [replace(EURO, cost=9)], **QUICK)
    assert (priced.status, priced.cost, priced.cartons[0].height) == ("optimal", 9, 600)


@pytest.mark.parametrize("seed", range(25))
def test_layer_patterns_lie_on_the_deck_and_beat_a_plain_grid(seed):
    rng = random.Random(seed)
    deck, unit = Rectangle(1200, rng.choice((800, 1000))), Rectangle(rng.randint(90, 620), rng.randint(70, 410))
    grids = [(deck.length // length) * (deck.width // width) for length, width in (unit, unit[::-1])]
    for layer in best_bond(deck, unit, may_turn=True):
        assert len(layer) >= max(grids) and layer.min() >= 0 and (layer[:, 2:] <= deck).all()
        assert (np.sort(layer[:, 2:] - layer[:, :2]) == sorted(unit)).all()
        overlaps = (np.minimum(layer[:, None, 2:], layer[:, 2:]) > np.maximum(layer[:, None, :2], layer[:, :2])).all(2)
        assert overlaps.sum() == len(layer)


def carriers(unit, units):
    return [
        other
        for other in units
        if other.z + other.height == unit.z
        and min(other.x + other.length, unit.x + unit.length) > max(other.x, unit.x)
        and min(other.y + other.width, unit.y + unit.width) > max(other.y, unit.y)
    ]


def test_alike_cases_go_in_bonded_layers_that_bear_more_than_columns():
    plan = pack([case("a", 400, 200, 250, 84, weight=5000)], [EURO], rules=Rules(tilt=10), **QUICK)
    (pallet,) = plan.cartons
    upper = [unit for unit in pallet.items if unit.z]
    assert pallet.height == 1750 and pallet.tilt > math.degrees(math.atan(100 / 875))
    assert sum(len(carriers(unit, pallet.items)) > 1 for unit in upper) >= 0.8 * len(upper)


def test_heavy_cases_go_low_and_the_weight_goes_to_the_middle():
    weights = [1, 7, 3, 9, 2, 8, 4, 6, 5, 12, 10, 11]
    plan = pack([case(f"w{weight}", 600, 400, 200, weight=weight) for weight in weights], [EURO], **QUICK)
    assert {unit.sku: unit.z for unit in plan.cartons[0].items} == {f"w{w}": (12 - w) // 4 * 200 for w in weights}
    (unit,) = pack([case("a", 400, 200, 100)], [EURO]).cartons[0].items
    assert (unit.x + unit.length / 2, unit.y + unit.width / 2) == (600, 400)


def test_limits_on_weight_and_load_spread_an_order_over_pallets():
    by_weight = pack(
        [case("a", 600, 400, 200, 20, weight=10)], [replace(EURO, max_weight=100, empty_weight=20)], **QUICK
    )
    assert sorted(len(pallet.items) for pallet in by_weight.cartons) == [4, 8, 8]
    by_load = pack([case("a", 600, 400, 200, 24, weight=10, max_load=20)], [EURO], **QUICK)
    assert [pallet.height for pallet in by_load.cartons] == [600, 600]


@pytest.mark.parametrize("solver", ["auto", "online"])
def test_a_unit_that_would_tip_alone_is_left_with_that_reason(solver):
    items = [case("pole", 100, 100, 1500), case("a", 400, 300, 200)]
    plan = pack(items, [EURO], solver=solver)
    assert [(left.sku, left.reason) for left in plan.unpacked] == [("pole", "tips_over")] and packed_units(plan) == 1
    assert not pack(items, [EURO], solver=solver, rules=Rules(tilt=2)).unpacked


def test_the_search_lowers_a_mixed_pile_and_the_policy_helps():
    orders = generate("grocery", 4)
    first_fit, annealed, guided = (
        [pack(replace(order, cartons=[replace(EURO, height=3000)]), **options).fill_rate for order in orders]
        for options in ({"solver": "best-fit"}, by_work(1e8, policy=False), by_work(1e8))
    )
    assert sum(first_fit) + 0.2 < sum(annealed) < sum(guided)


def test_online_starts_the_next_pallet_and_keeps_the_order_of_arrival():
    lines = [line for order in generate("grocery", 1) for line in order.lines] * 3
    order = Order("line", lines, [EURO])
    plan = pack(order, solver="online")
    assert len(plan.cartons) > 2 and not plan.unpacked
    assert [unit.sku for pallet in plan.cartons for unit in pallet.items] == [line.sku for line in lines]
    assert plan.cost == plan.volume and plan.used < plan.fill_rate
    capped = pack(replace(order, max_cartons=2), solver="online")
    assert capped.cartons == plan.cartons[:2] and capped.status == "incomplete"


@pytest.mark.parametrize("kind", ["grocery", "any-goods"])
def test_a_session_that_follows_its_proposals_gives_the_solver_s_plan(kind):
    for order in generate(kind, 6):
        session = Session(order.cartons[0], rules_of(order, Rules()))
        for item in order.lines:
            if not (placement := session.propose(item)):
                break
            session.commit(item, placement)
        assert session.plan().cartons == pack(order, solver="online").cartons


def test_a_session_refuses_a_place_where_the_pile_would_fall_and_a_missing_weight():
    session, box = Session(EURO), case("a", 400, 300, 200, weight=5)
    first = session.commit(box, session.propose(box)._replace(x=0, y=0, length=400, width=300))
    with pytest.raises(InputError, match="the pile falls when it is leant by 6 degrees"):
        session.commit(box, first._replace(x=190, z=200))
    with pytest.raises(InputError, match="'a' has a weight and 'b' has none"):
        session.propose(case("b", 400, 300, 200))
    assert session.commit(box, first._replace(x=150, z=200)).x == 150


@pytest.mark.parametrize(
    "name, keywords",
    [
        ("Placement-v1", {"features": "afterstate"}),
        ("Placement-v1", {"observation": "geometry"}),
        ("Online-v1", {"features": "online-sizes"}),
        ("Online-v1", {"grid": 100, "max_candidates": 256}),
    ],
)
def test_random_play_in_an_environment_builds_piles_that_stand(name, keywords):
    orders, rng = generate("grocery", 3), np.random.default_rng(0)
    env = gymnasium.make(f"cartonist.envs:cartonist/{name}", orders=orders, rules=Rules(tilt=10), **keywords).unwrapped
    for order in orders:
        env.reset(options={"order": order})
        while not env.step(rng.choice(np.flatnonzero(env.action_masks())))[2]:
            pass
        plan = env.plan()
        validate(order, plan)
        assert plan.cartons[0].kind == "pallet" and plan.rules.tilt == 10 <= plan.cartons[0].tilt
        assert any(unit.z for unit in plan.cartons[0].items)


def test_a_plan_with_a_pallet_is_stored_with_its_tilt(tmp_path):
    plan = pack([case("a", 400, 300, 200, 3)], [replace(EURO, outer_height=1944)])
    write_plans(tmp_path / "plans.jsonl", [plan])
    (stored,) = read_plans(tmp_path / "plans.jsonl")
    assert stored.cartons == plan.cartons and '"format":3' in (tmp_path / "plans.jsonl").read_text()
    (pallet,) = stored.cartons
    assert (pallet.height, pallet.max_height, pallet.outer, pallet.tilt) == (200, 1800, (1200, 800, 344), 20)


def test_a_tilt_leaves_a_plan_of_cartons_in_its_earlier_format(tmp_path):
    plan = pack([case("a", 400, 300, 200)], [replace(EURO, kind="carton")], rules=Rules(tilt=3))
    write_plans(tmp_path / "plans.jsonl", [plan])
    assert '"format":1' in (text := (tmp_path / "plans.jsonl").read_text()) and "tilt" not in text


@pytest.mark.parametrize("misfit", [case("pole", 100, 100, 1500), case("long", 1500, 300, 200)])
def test_a_unit_that_no_pallet_takes_does_not_close_the_one_in_hand(misfit):
    order = Order("line", [case("a", 400, 300, 200), misfit] * 5, [EURO, Carton("crate", 1600, 400, 400)])
    plan = pack(order, solver="online")
    assert [pallet.contents for pallet in plan.cartons] == [{"a": 5}]


@pytest.mark.parametrize("solver", ["auto", "best-fit"])
@pytest.mark.parametrize("max_fill", [None, 0.8])
def test_loose_goods_go_on_a_pallet_only_along_with_others(solver, max_fill):
    leaflets, pallet = Item("leaflet", 100, 100, 1, 5, loose=True), replace(EURO, max_fill=max_fill)
    alone = pack([leaflets], [pallet, Carton("box", 200, 200, 200)], solver=solver)
    assert [carton.name for carton in alone.cartons] == ["box"]
    assert pack([leaflets], [pallet], solver=solver).status == "incomplete"
    (both,) = pack([leaflets, case("a", 400, 300, 200)], [pallet], solver=solver).cartons
    assert both.contents == {"leaflet": 5, "a": 1}


def test_weak_cases_go_on_top_so_that_one_pallet_is_enough():
    items = [
        case("water", 280, 190, 330, 12, weight=9400, max_load=60_000),
        case("beer", 400, 270, 240, 8, weight=14_200, max_load=120_000),
        Item("crisps", 600, 400, 300, 4, weight=2100, max_load=6000),
        case("eggs", 600, 300, 200, 2, weight=11_500, fragile=True),
        Item("flour", 380, 250, 160, 6, weight=10_300, max_load=200_000),
        Item("paper", 580, 390, 450, 2, weight=4500, max_load=15_000),
    ]
    plan = pack(items, [replace(EURO, height=1600, cost=12)], **by_work(3e8))
    assert (plan.status, len(plan.cartons)) == ("optimal", 1)


@pytest.mark.parametrize("solver", ["auto", "online"])
def test_under_rates_a_pallet_is_priced_at_the_height_of_its_load(solver, write):
    rates = read_rates(
        write(
            "rates.yaml",
            "services: [{name: freight, divisor: 0.003, prices: {300: 40, 900: 90}}]\nunit: m\nweight_unit: kg\n",
        )
    )
    pallet = replace(EURO, outer_height=1944)
    plan = pack([case("a", 400, 300, 200, 2, weight=1000)], [pallet], rates=rates, solver=solver)
    (packed,) = plan.cartons
    assert packed.outer[2] == packed.height + 144 < 1000
    assert plan.cost == packed.postage == float(rates.quote(packed.outer, packed.weight).postage)
    assert packed.postage < rates.quote(pallet.outer, packed.weight).postage
