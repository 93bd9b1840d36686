"""The finishing step: layouts that a packer would follow, weight shared evenly, and ties between cartons."""

import itertools
import random
from dataclasses import replace

import pytest

from cartonist import Carton, Item, pack

BOX, BAG = Carton("box", 500, 380, 320, cost=1), Carton("bag", 800, 600, kind="mailer", cost=1)
PACKAGINGS = {"rigid": BOX, "cut": replace(BOX, min_height=20), "mailer": BAG}


def spans(unit):
    return [(start, start + side) for start, side in zip(unit[1:4], unit[4:7], strict=True)]


def touch(a, b):
    overlaps = [min(p[1], q[1]) - max(p[0], q[0]) for p, q in zip(spans(a), spans(b), strict=True)]
    return sorted(overlaps)[0] == 0 < sorted(overlaps)[1]


def lie_together(units):
    reached = [units[0]]
    for unit in reached:
        reached += [other for other in units if other not in reached and touch(unit, other)]
    return len(reached) == len(units)


@pytest.mark.parametrize("kind", PACKAGINGS)
def test_goods_with_room_lie_flat_together_and_steady(kind):
    for seed in range(40):
        rng = random.Random(seed)
        sides = [rng.sample([rng.randint(90, 170), rng.randint(60, 110), rng.randint(10, 45)], 3) for _ in range(3)]
        items = [Item(str(n), *own, rng.randint(1, 2), weight=rng.randint(1, 900)) for n, own in enumerate(sides)]
        plan = pack(items, [PACKAGINGS[kind]])
        (parcel,) = plan.cartons
        assert plan.steady and lie_together(parcel.items), seed
        assert all(unit.height <= 1.2 * min(unit.length, unit.width) for unit in parcel.items), seed
        assert kind != "mailer" or parcel.height <= min(parcel.length, parcel.width), seed


def test_alike_units_lie_side_by_side_and_are_turned_alike():
    items = [Item("bottle", 90, 70, 300, 4, weight=950, upright=True), Item("cable", 110, 80, 18, weight=40)]
    units = pack(items, [BOX]).cartons[0].items
    bottles = [unit for unit in units if unit.sku == "bottle"]
    assert lie_together(bottles) and len({unit[4:7] for unit in bottles}) == 1
    assert {unit.z for unit in units} == {0}


def test_a_heavy_unit_goes_below_a_light_one_that_is_a_little_larger():
    items = [Item("crisps", 280, 190, 70, weight=150), Item("book", 240, 165, 35, 2, weight=700)]
    units = pack(items, [Carton("c", 290, 200, 150)]).cartons[0].items
    assert [unit.sku for unit in units] == ["book", "book", "crisps"]


@pytest.mark.parametrize("kind", PACKAGINGS)
def test_units_nest_as_deep_as_fits(kind):
    bowls = Item("bowl", 160, 160, 70, 4, nest_height=15)
    assert [unit.units for unit in pack([bowls], [PACKAGINGS[kind]]).cartons[0].items] == [4]


@pytest.mark.parametrize(
    ("item", "carton"),
    [
        ({"weight": 1}, {"max_weight": 40}),
        ({"weight": 1}, {"max_weight": 40, "min_height": 20}),
        ({"weight": 1, "max_per_carton": 40}, {}),
        ({"weight": 1}, {"max_units": 40}),
    ],
)
def test_weight_is_shared_evenly(item, carton):
    plan = pack([Item("tin", 60, 50, 40, 151, **item)], [replace(BOX, **carton)], time_limit=5)
    assert sorted(parcel.weight for parcel in plan.cartons) == [37, 38, 38, 38]


@pytest.mark.parametrize("soft", [{}, {"folds": 1}])
def test_at_one_price_the_smaller_and_then_the_squarer_carton_is_taken(soft):
    sizes = {"large": (300, 300, 300), "long": (400, 200, 100), "square": (200, 200, 200)}
    for names in itertools.permutations(sizes):
        cartons = [Carton(name, *sizes[name], cost=2) for name in names]
        assert [parcel.name for parcel in pack([Item("a", 190, 90, 90, 3, **soft)], cartons).cartons] == ["square"]


@pytest.mark.parametrize("soft", [{}, {"folds": 1}])
@pytest.mark.parametrize("way", [1, -1])
def test_the_smallest_of_many_cartons_at_one_price_is_taken(soft, way):
    """Two such cubes need a side of 200, which their volume alone does not show."""
    cartons = [Carton(str(side), side, side, side, cost=1) for side in range(130, 400, 5)][::way]
    items = [Item("cube", 100, 100, 100, 2), Item("cloth", 20, 20, 2, **soft)]
    assert [parcel.name for parcel in pack(items, cartons).cartons] == ["200"]
