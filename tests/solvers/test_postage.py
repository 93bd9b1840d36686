"""Objectives and rates."""

import json
from dataclasses import replace

import pytest

from cartonist import Carton, InputError, Item, Order, Rules, Unpacked, pack, read_plans, read_rates, write_plans
from helpers import (
    best_rank_by_brute_force,
    plan_rank,
    postage_by_the_book,
    random_tariff,
    ruled_order,
)

GROUND = """
unit: in
weight_unit: lb
services:
  - name: ground
    round_sides_to: 1
    divisor: 139
    round_weight_to: 1
    prices: {1: 9.1, 2: 9.8, 5: 11.4, 20: 19, 70: 48}
    max_sides: [108, 108, 108]
    surcharges:
      - {name: long, price: 28, side_over: 48}
"""
CUBE = Item("cube", 10, 10, 10)
SOLVERS = ["auto", "best-fit", "policy", "cpsat:threads=1"]


@pytest.fixture
def rates(write):
    return lambda text, **units: read_rates(
        write("rates.yaml", text if isinstance(text, str) else json.dumps(text)), **units
    )


def flat(prices):
    return {"unit": "mm", "weight_unit": "g", "services": [{"name": "post", "prices": prices}]}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("units", "terms", "cost"),
    [
        (2, {}, 10),
        (3, {}, 60),
        (2, {"objective": "fewest"}, 60),
        (3, {"objective": "cost"}, 15),
        (7, {"objective": "cost"}, 35),
        (3, {"objective": "cost", "max_cartons": 2}, 60),
        (3, {"objective": "fewest", "max_cartons": 3}, 60),
    ],
)
def test_each_objective_chooses_by_its_rule(solver, units, terms, cost):
    cartons = [Carton("cheap", 15, 15, 15, cost=5), Carton("dear", 60, 60, 60, cost=60)]
    assert pack([replace(CUBE, quantity=units)], cartons, solver=solver, **terms).cost == cost


def test_an_orders_own_objective_wins():
    order = Order("o", [replace(CUBE, quantity=2)], objective="fewest")
    plan = pack(order, [Carton("s", 10, 10, 10), Carton("l", 30, 30, 30)], objective="cost")
    assert (len(plan.cartons), plan.objective) == (1, "fewest")


@pytest.mark.parametrize(
    ("sides_mm", "grams", "postage", "pounds"),
    [
        ((127, 127, 127), 453.59237, 9.1, 1),  # exactly 5 in and 1 lb
        ((127, 127, 127), 453.6, 9.8, 2),
        ((127.1, 127, 127), 10, 9.8, 2),  # 6 × 5 × 5 over 139
        ((1219.2, 25, 25), 10, 9.1, 1),
        ((1220, 25, 25), 10, 37.1, 1),
    ],
)
def test_a_parcel_is_priced_in_the_tariffs_units(rates, sides_mm, grams, postage, pounds):
    plan = pack([Item("a", 9, 9, 9, weight=grams)], [Carton("c", *sides_mm, cost=0.25)], rates=rates(GROUND))
    (carton,) = plan.cartons
    assert (carton.service, carton.postage, plan.cost) == ("ground", postage, round(postage + 0.25, 2))
    assert carton.billable_weight == pytest.approx(pounds * 453.59237)


@pytest.mark.parametrize("solver", ["auto", "cpsat:threads=1"])
def test_weight_is_shared_out_to_meet_the_bands(rates, solver):
    items = [replace(CUBE, sku=str(n), weight=grams) for n, grams in enumerate((7, 6, 4, 3))]
    plan = pack(items, [Carton("c", 20, 20, 10)], rates=rates(flat({10: 5, 30: 12})), solver=solver)
    assert ([carton.weight for carton in plan.cartons], plan.cost, plan.status) == ([10, 10], 10, "optimal")


def test_the_outer_sides_and_the_zone_set_the_price(rates, tmp_path):
    tariff = flat({"near": {2: 1, 9: 3}, 8: {2: 2, 9: 6}})
    tariff["services"][0]["divisor"] = 1000
    carton = Carton("c", 10, 10, 10, outer_length=14, outer_width=14, outer_height=14)
    plans = [pack(Order("o", [CUBE], zone=zone), [carton], rates=rates(tariff)) for zone in ("near", 8)]
    assert [plan.cost for plan in plans] == [3, 6]
    write_plans(tmp_path / "p.jsonl", plans := [replace(plan, seconds=0) for plan in plans])
    assert read_plans(tmp_path / "p.jsonl") == plans
    for zone, message in ((None, "zone is missing"), ("naer", "did you mean 'near'")):
        with pytest.raises(InputError, match=message):
            pack(Order("o", [CUBE], zone=zone), [carton], rates=rates(tariff))


def test_an_own_box_pays_postage_and_handling_and_counts_toward_no_cap(rates):
    items = [CUBE, Item("chair", 50, 40, 90, 2, weight=5, own_box=True), Item("safe", 9, 9, 9, weight=99, own_box=True)]
    terms = {"rates": rates(flat({1: 2, 10: 7})), "rules": Rules(handling_cost=0.5), "max_cartons": 1}
    plan = pack(items, [Carton("c", 10, 10, 10, cost=1)], **terms)
    assert [(c.name, c.own_box, c.postage) for c in plan.cartons] == [("c", False, 2), *[("chair", True, 7)] * 2]
    assert (plan.cost, plan.unpacked) == (18.5, (Unpacked("safe", 1, "too_heavy"),))
    alone = pack(items[1:2], [Carton("c", 10, 10, 10)])
    assert (alone.status, alone.cost, alone.fill_rate, alone.steady) == ("optimal", 0, 1, True)


def test_what_no_service_takes_is_unpacked(rates):
    cartons = [Carton("c", 100, 100, 100), Carton("tube", 3000, 50, 50)]
    items = [CUBE, Item("pole", 2900, 9, 9), Item("anvil", 9, 9, 9, weight=40_000)]
    plan = pack(items, cartons, rates=rates(GROUND))
    assert {(left.sku, left.reason) for left in plan.unpacked} == {("pole", "too_large"), ("anvil", "too_heavy")}
    assert pack([CUBE], cartons[1:], rates=rates(GROUND)).unpacked == (Unpacked("cube", 1, "too_large"),)


@pytest.mark.parametrize(("solver", "count"), [("auto", 400), ("best-fit", 200), ("cpsat:threads=1", 40)])
def test_costs_bounds_and_proofs_agree_with_brute_force(rates, solver, count):
    proven = 0
    for seed in range(count):
        order, tariff = ruled_order(seed, standing=False, side=4), random_tariff(seed) if seed % 3 else None
        order = replace(
            order,
            cartons=[*order.cartons, replace(order.cartons[0], name="big", length=4, width=3, height=4, stock=None)],
        )
        best = best_rank_by_brute_force(order, tariff)
        plan = pack(order, solver=solver, rates=tariff and rates(tariff), time_limit=5 if best else 0.005)
        for carton in plan.cartons if tariff else ():
            assert carton.postage == pytest.approx(
                postage_by_the_book(tariff, (carton.length, carton.width, carton.height), carton.weight)
            )
        if not plan.unpacked:
            assert plan_rank(order, plan) >= best and plan.lower_bound <= best[1] + 1e-9, seed
        if plan.status == "optimal" or (solver != "best-fit" and best):
            assert (plan_rank(order, plan), plan.status) == (best, "optimal"), seed
            proven += 1
    assert proven > count / 5


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("divisor: 139", "divisor: 0", "services.0.divisor: should be greater"),
        ("divisor:", "devisor:", "did you mean 'divisor'"),
        ("2: 9.8", "2: cheap", "services.0.prices: the price up to 2 must be a number"),
        ("2: 9.8", "2: 8.9", "prices must not fall"),
        ("2: 9.8", "1.0: 9.8", "key '1.0' is given twice"),
        ("2: 9.8", "far: {2: 9.8}", "services.0.prices: 1: should be 1 to 2,000 entries"),
        ("[108, 108, 108]", "[108, 108]", "services.0.max_sides"),
        (", side_over: 48", "", "services.0.surcharges.0: give side_over"),
        ("price: 28", "price: -28", "services.0.surcharges.0.price"),
        ("unit: in", "unit: cubit", "unit: should be"),
        ("unit: in", "format: 2", "rates format 2 is newer"),
    ],
)
def test_a_bad_rates_file_names_its_key(rates, before, after, message):
    with pytest.raises(InputError, match=f"rates.yaml.*({message})"):
        rates(GROUND.replace(before, after, 1))
