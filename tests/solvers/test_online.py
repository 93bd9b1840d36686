import random
from dataclasses import replace

import pytest

from cartonist import Carton, InputError, Item, Order, Rules, pack, pack_all
from cartonist.datasets.generators import Conveyor, generate
from cartonist.settings.bundled import shipped_policy, shipped_policy_of

BIN = Carton("bin", 10, 10, 10)
SEQUENCES = list(generate(Conveyor(BIN, (1, 5)), 40, 7, "test"))
BOTH = ["online", "online:policy=dblf"]


def placed(plan):
    return [unit for carton in plan.cartons for unit in carton.items]


def arrivals(order):
    return [line for line in order.lines for _ in range(line.quantity)]


def overlap(a, b):
    return max(0, min(a.x + a.length, b.x + b.length) - max(a.x, b.x)) * max(
        0, min(a.y + a.width, b.y + b.width) - max(a.y, b.y)
    )


def random_order(seed):
    rng = random.Random(seed)
    items = [
        Item(
            str(n),
            *(rng.randint(400, 2400) / 10 for _ in range(3)),
            rng.randint(1, 2),
            weight=rng.randint(0, 900),
            vertical=rng.choice((None, None, "h", "lw")),
            fragile=rng.random() < 0.05,
        )
        for n in range(50)
    ]
    return Order(str(seed), items, [Carton("first", 600, 400, 350, max_weight=9000), Carton("other", 900, 900, 900)])


@pytest.mark.parametrize("solver", BOTH)
@pytest.mark.parametrize("support", [0, 0.7])
def test_units_come_down_from_above_in_the_order_listed(solver, support):
    for order in [*SEQUENCES[:10], *map(random_order, range(20))]:
        plan = pack(order, solver=solver, rules=Rules(min_support=support))
        units = placed(plan)
        assert [carton.name for carton in plan.cartons] == [order.cartons[0].name]
        assert [unit.sku for unit in units] == [item.sku for item in arrivals(order)[: len(units)]]
        assert {own.reason for own in plan.unpacked} == {"no_room"}
        for at, unit in enumerate(units):
            below = [own.z + own.height for own in units[:at] if overlap(unit, own) > 1e-6]
            assert unit.z == pytest.approx(max(below, default=0))


@pytest.mark.parametrize("solver", [*BOTH, "online:buffer=3", "online:futures=2"])
def test_no_choice_depends_on_the_units_to_come(solver):
    """What comes later also changes the grid's step here."""
    count = 4 if "futures" in solver else 10
    for order in [*SEQUENCES[:count], *map(random_order, range(count))]:
        start, late = order.lines[:12], Item("late", 0.37, 0.11, 0.23, 30, weight=1)
        known = sum(item.quantity for item in start) - (2 if "buffer" in solver else 0)
        whole, other = (pack(Order("o", own, order.cartons), solver=solver) for own in (order.lines, [*start, late]))
        assert placed(whole)[:known] == placed(other)[:known]


@pytest.mark.parametrize("solver", BOTH)
def test_it_stops_at_the_first_unit_that_does_not_fit(solver):
    small, slab = Item("small", 1, 1, 1), Item("slab", 10, 10, 6)
    plan = pack([small, slab, small, replace(slab, sku="second"), replace(small, sku="last")], [BIN], solver=solver)
    assert [unit.sku for unit in placed(plan)] == ["small", "slab", "small"]
    assert [(own.sku, own.reason) for own in plan.unpacked] == [("second", "no_room"), ("last", "no_room")]


def test_the_policy_beats_the_fixed_rule_and_a_buffer_helps():
    fixed, learnt, buffered = (
        sum(plan.used for plan in pack_all(SEQUENCES, solver=solver)) / len(SEQUENCES)
        for solver in ("online:policy=dblf", "online", "online:buffer=5")
    )
    assert 0.7 < fixed < 0.8 and 0.87 < learnt < buffered


def test_a_policy_for_whole_orders_is_refused():
    with pytest.raises(InputError, match="not trained on Online-v0"):
        pack(SEQUENCES[0], solver="online", settings={"policy": shipped_policy()})


def test_each_order_of_a_batch_goes_to_the_shipped_policy_of_its_kind():
    oblong = replace(BIN, length=100)
    kinds = [
        ("online", {}),
        ("any-shape", {"cartons": [oblong]}),
        ("online", {"cartons": [replace(BIN, length=12)]}),
        ("any-shape", {"cartons": [replace(BIN, length=12.5)]}),
        ("corners", {"stability": "corners"}),
        ("any-shape", {"cartons": [replace(BIN, kind="pallet")]}),
        ("online", {"cartons": [oblong], "stability": "hull"}),
    ]
    orders = [replace(order, **changes) for order, (_, changes) in zip(SEQUENCES, kinds, strict=False)]
    for order, plan, (name, _) in zip(orders, pack_all(orders, solver="online"), kinds, strict=True):
        assert plan.cartons == pack(order, solver="online", settings={"policy": shipped_policy_of(name)}).cartons
