"""What all solvers promise. `pack` validates each plan, so any fault in one raises."""

from dataclasses import replace

import pytest

from cartonist import Carton, InputError, Item, Order, Rules, Unpacked, pack
from helpers import HEURISTICS, random_rules, small_order

QUICK_GA = "ga:generations=3:population=12:elites=2"
RULE_ABIDING = [*HEURISTICS, "dblf:blocks=true", QUICK_GA, "policy", "search", "auto"]
ALL = [*RULE_ABIDING, "cpsat:threads=1", "scip"]
CUBE = Item("cube", 10, 10, 10)


def names(plan):
    return [carton.name for carton in plan.cartons]


def quick(solver):
    return {"solver": solver, "time_limit": 0.05 if solver in ("auto", "search") else None}


@pytest.mark.parametrize("solver", ALL)
class TestRules:
    def test_a_tie_goes_to_fewer_cartons(self, solver):
        cartons = [Carton("one", 10, 10, 10), Carton("two", 20, 10, 10)]
        plan = pack([replace(CUBE, quantity=2)], cartons, solver=solver)
        assert (names(plan), plan.status, plan.fill_rate) == (["two"], "optimal", 1)

    def test_two_cartons_at_most_unless_the_cap_says_otherwise(self, solver):
        cartons, items = [Carton("small", 10, 10, 10), Carton("large", 40, 20, 10)], [replace(CUBE, quantity=3)]
        assert names(pack(items, cartons, solver=solver)) == ["large"]
        assert names(pack(items, cartons[:1], solver=solver)) == ["small"] * 3

    def test_a_cap_is_hard_and_the_rest_is_still_packed(self, solver):
        plan = pack([replace(CUBE, quantity=3)], [Carton("small", 10, 10, 10)], solver=solver, max_cartons=2)
        assert (names(plan), plan.unpacked, plan.fill_rate) == (["small"] * 2, (Unpacked("cube", 1, "no_room"),), 0)

    def test_cost_wins_over_volume(self, solver):
        plan = pack(
            [CUBE], [Carton("snug", 10, 10, 10, cost=0.3), Carton("cheap", 30, 30, 30, cost=0.2)], solver=solver
        )
        assert (names(plan), plan.cost, plan.lower_bound) == (["cheap"], 0.2, 0.2)

    def test_stock_and_gross_weight_limit_a_size(self, solver):
        cartons = [
            Carton("rare", 20, 10, 10, stock=1, empty_weight=0.1, max_weight=0.3),
            Carton("big", 50, 10, 10, max_weight=0.2),
        ]
        plan = pack([replace(CUBE, quantity=2, weight=0.2)], cartons, solver=solver)
        assert [(carton.name, carton.weight) for carton in plan.cartons] == [("big", 0.2), ("rare", 0.3)]

    def test_an_upright_item_does_not_lie_down(self, solver):
        cartons = [Carton("flat", 30, 10, 10), Carton("tall", 12, 12, 30)]
        assert names(pack([Item("bottle", 10, 10, 30, upright=True)], cartons, solver=solver)) == ["tall"]

    def test_each_unpacked_item_has_its_reason(self, solver):
        cartons = [Carton("c", 10, 10, 10, max_weight=5), Carton("gone", 20, 20, 20, max_weight=5, stock=0)]
        items = [CUBE, Item("pole", 1, 1, 21, 2), Item("lead", 1, 1, 1, weight=6), Item("ball", 15, 15, 15)]
        plan = pack(items, cartons, solver=solver)
        assert (names(plan), plan.status) == (["c"], "incomplete")
        assert {(u.sku, u.quantity, u.reason) for u in plan.unpacked} == {
            ("pole", 2, "too_large"),
            ("lead", 1, "too_heavy"),
            ("ball", 1, "no_room"),
        }

    def test_decimals_are_exact(self, solver):
        plan = pack([Item("a", 0.1, 0.7, 0.7), Item("b", 0.2, 0.7, 0.7)], [Carton("c", 0.3, 0.7, 0.7)], solver=solver)
        assert len(plan.cartons) == 1
        assert pack([Item("a", 0.30000001, 1, 1)], [Carton("c", 0.3, 1, 1)], solver=solver).unpacked

    def test_padding_takes_room(self, solver):
        cartons = [Carton("short", 27.9, 16, 16), Carton("right", 28, 16, 16)]
        rules = Rules(item_padding=1, wall_padding=2)
        plan = pack([replace(CUBE, quantity=2)], cartons, solver=solver, rules=rules)
        assert names(plan) == ["right"]
        assert [unit[1:] for unit in plan.cartons[0].items] == [(3, 3, 3, 10, 10, 10), (15, 3, 3, 10, 10, 10)]

    def test_a_handling_cost_buys_fewer_cartons(self, solver):
        cartons, items = [Carton("small", 10, 10, 10), Carton("large", 25, 10, 10)], [CUBE, Item("less", 9, 9, 9)]
        assert names(pack(items, cartons, solver=solver, rules=Rules(handling_cost=499))) == ["small"] * 2
        assert names(pack(items, cartons, solver=solver, rules=Rules(handling_cost=501))) == ["large"]


@pytest.mark.parametrize("solver", [*RULE_ABIDING, "policy:rollouts=5", "policy:rollouts=5:decoding=sample"])
def test_random_orders_under_random_rules_get_valid_plans(solver):
    orders = [small_order(seed, units=25, side=9, fragile=seed % 2) for seed in range(50)]
    orders = [
        replace(o, cartons=[*o.cartons, replace(o.cartons[0], name="deep", length=16, width=12, height=20)])
        for o in orders
    ]
    plans = [pack(order, rules=random_rules(seed), **quick(solver)) for seed, order in enumerate(orders)]
    assert sum(not plan.unpacked for plan in plans) > 20
    assert all(plan.lower_bound <= plan.cost for plan in plans if not plan.unpacked)


@pytest.mark.parametrize("solver", RULE_ABIDING)
def test_nothing_is_stacked_on_a_fragile_item(solver):
    cartons = [Carton("tall", 10, 10, 20), Carton("wide", 21, 10, 10)]
    plan = pack([replace(CUBE, quantity=2, fragile=True)], cartons, max_cartons=1, **quick(solver))
    assert (names(plan), plan.status) == (["wide"], "feasible")


@pytest.mark.parametrize("solver", [*HEURISTICS, "dblf:blocks=true", "policy", "auto"])
@pytest.mark.parametrize("rules", [Rules(), Rules(min_support=0.7)])
def test_a_thousand_units_are_all_packed(solver, rules):
    items = [
        Item(f"i{n}", 20 + 7 * n, 90 - 3 * n, 15 + n * n % 40, 50, fragile=bool(rules.min_support and n == 3))
        for n in range(20)
    ]
    assert not pack(
        items, [Carton("c", 600, 400, 400), Carton("d", 300, 200, 200)], rules=rules, **quick(solver)
    ).unpacked


@pytest.mark.parametrize("solver", ["dblf", "auto", "cpsat:threads=1", "scip"])
def test_sides_finer_than_the_grid_come_back_as_given(solver):
    items = [Item("a", 100 / 3, 20 / 7, 1e-3 / 3, 2), Item("b", 700_000.1234567, 1, 1)]
    plan = pack(items, [Carton("c", 999_999.9999999, 50, 50)], solver=solver)
    assert sorted(sorted(unit[4:]) for unit in plan.cartons[0].items)[0] == [1e-3 / 3, 20 / 7, 100 / 3]


@pytest.mark.parametrize("solver", ["cpsat", "scip"])
def test_a_solver_refuses_rules_that_it_cannot_honour(solver):
    with pytest.raises(InputError, match="cannot honour fragile"):
        pack([replace(CUBE, fragile=True)], solver=solver)
    with pytest.raises(InputError, match="cannot honour a minimum support"):
        pack([CUBE], solver=solver, rules=Rules(min_support=0.5))


def test_an_order_may_be_a_dict_and_its_own_cartons_win():
    order = {"order": "o1", "cartons": [{"name": "own", "length": 9, "width": 9, "height": 9}]}
    order["items"] = [{"sku": "a", "length": 1.5, "width": 2, "height": 3}]
    assert names(pack(order, [Carton("given", 3, 3, 3)], solver="dblf")) == ["own"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "best_fit"}, "did you mean 'best-fit'"),
        ({"solver": "ga", "settings": {"populaton": 5}}, "did you mean 'population'"),
        ({"solver": "ga:population=1"}, "population: should be greater than or equal to 2"),
        ({"solver": "missing.onnx"}, "missing.onnx: cannot be read"),
        ({"time_limit": 0}, "time_limit must be greater than zero"),
        ({"max_cartons": 0}, "max_cartons must be at least 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        pack(Order("o", [CUBE]), **arguments)
