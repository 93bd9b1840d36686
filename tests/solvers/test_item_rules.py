"""Rules on items, and plans that stand up. `pack` validates each plan, so a broken rule raises."""

from dataclasses import replace

import pytest

from cartonist import Carton, InputError, Item, Rules, Unpacked, pack, pack_all
from cartonist.datasets.generators import Realistic, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.solvers.finishing.layouts import Layout
from helpers import HEURISTICS, ruled_order

SOLVERS = [*HEURISTICS, "dblf:blocks=true", "ga:generations=2:population=8:elites=2", "policy", "auto"]
CUBE = Item("cube", 10, 10, 10)
TOWER = Carton("tower", 10, 10, 30)


@pytest.mark.parametrize("solver", SOLVERS)
def test_random_orders_under_every_rule_get_valid_plans(solver):
    whole = 0
    for seed in range(40):
        order = ruled_order(seed, units=25, side=9)
        deep = replace(order.cartons[0], name="deep", length=12, width=9, height=24, stock=None, max_weight=None)
        rules = Rules(min_support=0.6 * (seed % 4 == 0))
        whole += not pack(
            replace(order, cartons=[*order.cartons, deep]), solver=solver, rules=rules, time_limit=0.02
        ).unpacked
    assert whole > 20


@pytest.mark.parametrize("time_limit", [1e-6, 0.2])
def test_grids_and_shelves_keep_every_rule(time_limit):
    for seed in range(6):
        items = [
            replace(item, quantity=40, max_per_carton=item.max_per_carton and 25)
            for item in ruled_order(seed, units=20, side=9).items
        ]
        assert not pack(items, [Carton("c", 40, 30, 30)], time_limit=time_limit).unpacked


@pytest.mark.parametrize("solver", ["auto", "best-fit", "policy"])
@pytest.mark.parametrize(
    ("items", "cartons"),
    [
        ([replace(CUBE, quantity=3, weight=0.1, max_load=0.2)], 1),
        ([replace(CUBE, quantity=3, weight=0.1, max_load=0.19)], 2),
        ([replace(CUBE, quantity=3, max_per_carton=2)], 2),
        ([replace(CUBE, quantity=2, max_per_carton=1), replace(CUBE, sku="twin", quantity=2, max_per_carton=1)], 2),
        ([replace(CUBE, sku=str(group), group=group) for group in ("food", "soap", None)], 2),
        ([replace(CUBE, sku=str(group), group=group) for group in ("food", None)], 1),
    ],
)
def test_a_rule_costs_a_carton_only_when_it_binds(solver, items, cartons):
    assert len(pack(items, [TOWER], solver=solver, time_limit=0.05).cartons) == cartons


def test_a_load_is_shared_by_the_areas_of_contact():
    def cartons(max_load):
        items = [
            replace(CUBE, quantity=2, weight=1, max_load=max_load),
            Item("slab", 20, 10, 2, weight=6, fragile=True, upright=True),
        ]
        return len(pack(items, [Carton("c", 20, 10, 12)], time_limit=0.1).cartons)

    assert (cartons(3), cartons(2.9)) == (1, 2)


@pytest.mark.parametrize("solver", ["auto", "dblf", "policy", "cpsat:threads=1"])
def test_an_item_that_may_not_lie_down_is_left_and_the_rest_ships(solver):
    items = [CUBE, Item("flat", 30, 9, 8, vertical="wh"), Item("rod", 20, 9, 8, vertical="lw")]
    plan = pack(items, [TOWER], solver=solver)
    assert (plan.unpacked, len(plan.cartons[0].items)) == ((Unpacked("flat", 1, "too_large"),), 2)


def test_a_solver_refuses_a_rule_that_it_cannot_honour():
    with pytest.raises(InputError, match="cannot honour max_load"):
        pack([replace(CUBE, max_load=0)], solver="cpsat")


def test_auto_steadies_nearly_every_plan():
    orders = list(generate(Realistic(built_in_cartons(), order_sizes={6: 1, 9: 1}), 40, 0, "test"))
    steady, plain = (
        [plan.steady for plan in pack_all(orders, solver=own, time_limit=30)] for own in ("auto", "policy")
    )
    assert sum(steady) >= 38 and sum(plain) < 34


@pytest.mark.parametrize("solver", ["auto", "auto:policy=false"])
def test_a_carton_that_shifting_does_not_steady_is_packed_afresh(monkeypatch, solver):
    def unchanged(room, placed, units, *_):
        return Layout(placed, list(units), is_steady=False)

    orders = list(generate(Realistic(built_in_cartons(), order_sizes={7: 1}), 30, 1, "test"))
    monkeypatch.setattr("cartonist.solvers.finishing.arranging.rearranged", unchanged)
    afresh = list(pack_all(orders, solver=solver, time_limit=30))
    monkeypatch.setattr("cartonist.solvers.auto.solver.restacked", lambda *_: [])
    as_found = list(pack_all(orders, solver=solver, time_limit=30))
    assert [plan.cost for plan in afresh] == [plan.cost for plan in as_found]
    assert sum(plan.steady for plan in afresh) >= 28 and sum(plan.steady for plan in as_found) < 24


def test_heavy_units_go_low_and_fragile_ones_on_top():
    items = [
        Item("sponge", 10, 10, 11, weight=1),
        Item("eggs", 10, 10, 12, weight=2, fragile=True),
        Item("iron", 10, 10, 7, weight=90),
    ]
    assert [unit.sku for unit in pack(items, [TOWER]).cartons[0].items] == ["iron", "sponge", "eggs"]


def test_nothing_hangs_over_a_fragile_unit_where_there_is_room():
    items = [
        Item("post", 10, 14, 10, upright=True),
        Item("glass", 10, 6, 5, fragile=True, upright=True),
        Item("lid", 10, 19, 2, upright=True),
    ]
    assert pack(items, [Carton("c", 10, 20, 12)]).cartons[0].items[0].sku == "lid"


def test_weight_is_shared_evenly_between_cartons():
    items = [replace(CUBE, sku="lead", quantity=2, weight=50), replace(CUBE, sku="cork", quantity=2, weight=1)]
    assert [carton.weight for carton in pack(items, [Carton("c", 10, 10, 20)]).cartons] == [51, 51]
