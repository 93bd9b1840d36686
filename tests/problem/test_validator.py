import itertools
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartonist import (
    Carton,
    InputError,
    InvalidPlanError,
    Item,
    Order,
    PackedCarton,
    Placement,
    Plan,
    Rules,
    Unpacked,
    validate,
)
from cartonist.problem.validator import checked_steadiness

BASE, TOP = Item("base", 4, 4, 2, weight=3), Item("top", 2, 3, 1, weight=2, upright=True)
CARTON = Carton("c", 6, 6, 4, empty_weight=1, max_weight=6)
ON_FLOOR, STACKED = Placement("base", 0, 0, 0, 4, 4, 2), Placement("top", 0, 0, 2, 2, 3, 1)


def check(*units, items=(BASE, TOP), carton=CARTON, copies=1, cap=None, **plan):
    packed = PackedCarton("c", 6, 6, 4, units)
    validate(Order("o", items, [carton], max_cartons=cap), Plan("o", "feasible", (packed,) * copies, **plan))


@pytest.mark.parametrize(
    ("units", "changes", "fault"),
    [
        ([ON_FLOOR, STACKED._replace(z=1)], {}, "overlaps"),
        ([ON_FLOOR, STACKED._replace(z=2.000001)], {}, "floats"),
        ([ON_FLOOR, STACKED._replace(x=4)], {}, "floats"),
        ([STACKED, ON_FLOOR], {}, "floats"),
        ([ON_FLOOR, STACKED._replace(y=3.5)], {}, "sticks out"),
        ([ON_FLOOR._replace(x=-1), STACKED], {}, "sticks out"),
        ([ON_FLOOR._replace(x=float("nan")), STACKED], {}, "sticks out"),
        ([ON_FLOOR, STACKED._replace(width=2)], {}, "changed size, from 2 × 3 × 1 to 2 × 2 × 1"),
        ([ON_FLOOR, STACKED._replace(height=2)], {}, "changed size"),
        ([ON_FLOOR, STACKED._replace(length=1, height=2)], {}, "not upright"),
        ([ON_FLOOR], {}, "lost or invented"),
        ([ON_FLOOR, STACKED, STACKED._replace(z=3)], {}, "lost or invented"),
        ([ON_FLOOR], {"unpacked": (Unpacked("top", 1, "no_room"),)}, "status disagrees"),
        ([ON_FLOOR, STACKED], {"carton": replace(CARTON, max_weight=5.9)}, "weighs 6"),
        ([ON_FLOOR, STACKED], {"carton": replace(CARTON, height=5)}, "not the size on offer"),
        ([ON_FLOOR, STACKED], {"carton": replace(CARTON, name="d")}, "not in the catalogue"),
        ([ON_FLOOR, STACKED], {"carton": replace(CARTON, stock=0)}, "in stock"),
        ([ON_FLOOR], {"items": [replace(BASE, quantity=2)], "copies": 2, "cap": 1}, "cap of 1"),
        ([ON_FLOOR, STACKED], {"items": [replace(BASE, fragile=True), TOP]}, "rests on a fragile"),
        ([ON_FLOOR, STACKED], {"items": [replace(BASE, max_load=1.99), TOP]}, "more than its max_load"),
        ([ON_FLOOR, STACKED], {"items": [replace(BASE, vertical="lw"), TOP]}, "side that it may not"),
        ([ON_FLOOR, STACKED], {"items": [replace(BASE, group="a"), replace(TOP, group="b")]}, "mixes the groups"),
        ([ON_FLOOR, STACKED], {"items": [replace(BASE, own_box=True), TOP]}, "ships in its own box"),
        (
            [ON_FLOOR, ON_FLOOR._replace(z=2)],
            {"items": [replace(BASE, quantity=2, weight=0, max_per_carton=1)]},
            "past its max_per_carton",
        ),
        ([ON_FLOOR, STACKED._replace(x=3.1)], {"steady": True}, "says steady is True"),
        ([ON_FLOOR, STACKED._replace(x=3)], {"steady": False}, "says steady is False"),
        ([ON_FLOOR, STACKED._replace(x=3)], {"rules": Rules(min_support=0.51)}, "too little"),
        ([ON_FLOOR, STACKED], {"rules": Rules(wall_padding=0.1)}, "sticks out"),
        (
            [ON_FLOOR._replace(x=0.1, y=0.1, z=0.1), STACKED._replace(x=0.1, y=0.1, z=2.2)],
            {"rules": Rules(item_padding=0.1)},
            "overlaps",
        ),
    ],
)
def test_each_fault_is_caught(units, changes, fault):
    with pytest.raises(InvalidPlanError, match=fault):
        check(*units, **changes)


@pytest.mark.parametrize(
    ("units", "rules"),
    [
        ([ON_FLOOR, STACKED], Rules(min_support=1)),
        ([ON_FLOOR, STACKED._replace(x=3)], Rules(min_support=0.5)),
        (
            [ON_FLOOR._replace(x=0.3, y=0.3, z=0.3), STACKED._replace(x=1, y=1, z=2.5)],
            Rules(item_padding=0.1, wall_padding=0.2),
        ),
    ],
)
def test_a_plan_right_at_its_limits_passes(units, rules):
    assert check(*units, rules=rules) is None


@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3, *[st.integers(1, 2)] * 3), min_size=1, max_size=4), st.booleans())
def test_it_agrees_with_dropping_boxes_onto_a_height_map(boxes, settle):
    heights, sound, units = dict.fromkeys(itertools.product(range(4), repeat=2), 0), True, []
    for index, (x, y, z, length, width, height) in enumerate(boxes):
        cells = list(itertools.product(range(x, x + length), range(y, y + width)))
        floor = max(heights[cell] for cell in cells)
        z = floor if settle else z
        sound &= z == floor and z + height <= 4
        heights |= dict.fromkeys(cells, z + height)
        units.append(Placement(str(index), x, y, z, length, width, height))
    try:
        check(*units, items=[Item(unit.sku, *unit[4:]) for unit in units])
        passed = True
    except InvalidPlanError:
        passed = False
    assert passed == sound


def test_steadiness_agrees_with_looking_for_a_line_that_parts_the_centre_from_the_contacts():
    rng, answers = random.Random(0), []
    for _ in range(300):
        posts = rng.sample(list(itertools.product(range(6), repeat=2)), rng.randint(1, 4))
        corners = [(2 * (x + a) - 6, 2 * (y + b) - 6) for x, y in posts for a in (0, 1) for b in (0, 1)]
        parted = any(all(u * x + v * y > 0 for x, y in corners) for u in range(-12, 13) for v in range(-12, 13))
        units = (*(Placement("post", x, y, 0, 1, 1, 1) for x, y in posts), Placement("slab", 0, 0, 1, 6, 6, 1))
        order = Order("o", [Item("post", 1, 1, 1, len(posts)), Item("slab", 6, 6, 1)], [CARTON])
        answers.append(
            checked_steadiness(order, Plan("o", "feasible", (PackedCarton("c", 6, 6, 4, units),)), None, None)
        )
        assert answers[-1] != parted, posts
    assert 60 < sum(answers) < 240


def test_arguments_of_another_type_are_refused():
    order, plan = Order("o", [BASE], [CARTON]), Plan("o", "feasible", ())
    with pytest.raises(InputError, match="order must be an Order"):
        validate([BASE], plan, [CARTON])
    with pytest.raises(InputError, match="plan must be a Plan"):
        validate(order, [plan])
