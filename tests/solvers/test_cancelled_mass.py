"""The rule `stack`, where a negative share of a load cancels the mass of the unit beneath.

A plank lies on three posts, which stand on a slab:

    plank  ========
    posts  []  [][]
    slab   ========

The least-squares fit of the lever rule gives the left post -1/3 of the plank's mass. If the post weighs a third as much
as the plank, the two add up to nothing, and the post has no centre of mass. Both forces act at the middle of the post,
so their moments cancel too, and the test of the centre against the hull cannot be what refuses the plank.
"""

import pytest

from cartonist import Carton, InvalidPlanError, Item, Order, Rules, validate
from cartonist.kernels.stability.statics import STACK, new_statics
from cartonist.kernels.tables import new_load
from cartonist.problem import PackedCarton, Placement, Plan
from cartonist.problem.stability import Rectangle, _Stacks
from cartonist.problem.units import LENGTH_TICKS
from piles import try_to_add

LENGTH, WIDTH, HEIGHT = 4, 2, 3
POST_XS = (0, 2, 3)
PLANK_WEIGHT = 3.0
PILE = (
    Placement("slab", 0, 0, 0, LENGTH, WIDTH, 1),
    *(Placement(f"post at {x}", x, 0, 1, 1, WIDTH, 1) for x in POST_XS),
    Placement("plank", 0, 0, 2, LENGTH, WIDTH, 1),
)


@pytest.fixture
def cancelled_weight():
    """What the plank takes off the left post: 1, but rounded as the validator rounds it, so that nothing is left."""
    tops = [Rectangle(x * LENGTH_TICKS, 0, (x + 1) * LENGTH_TICKS, WIDTH * LENGTH_TICKS) for x in POST_XS]
    plank = Rectangle(0, 0, LENGTH * LENGTH_TICKS, WIDTH * LENGTH_TICKS)
    (share, _), *_ = _Stacks(plank.right)._shares(plank.middle, tops)
    assert share == pytest.approx(-1 / 3)
    return -share * PLANK_WEIGHT


def weights_with(left_post):
    return 10.0, left_post, 1.0, 1.0, PLANK_WEIGHT


def refused_by_the_solver(weights):
    statics, load = new_statics(len(PILE)), new_load(len(PILE), 1, 0)
    statics.terms[:] = STACK, 1
    statics.masses[:] = weights
    load.cartons[0, :3] = LENGTH, WIDTH, HEIGHT
    for sku, x, y, z, length, width, height in PILE:
        if not try_to_add(statics, load, (x, y, z, x + length, y + width, z + height)):
            return sku
    return None


def validate_pile(weights):
    items = [
        Item(unit.sku, unit.length, unit.width, unit.height, weight=weight)
        for unit, weight in zip(PILE, weights, strict=True)
    ]
    order = Order("order", items, [Carton("bin", LENGTH, WIDTH, HEIGHT)])
    carton = PackedCarton("bin", LENGTH, WIDTH, HEIGHT, PILE)
    validate(order, Plan("order", "feasible", (carton,), rules=Rules(stability="stack")))


def test_the_solver_refuses_a_unit_that_cancels_the_mass_beneath(cancelled_weight):
    assert refused_by_the_solver(weights_with(left_post=cancelled_weight)) == "plank"


def test_the_validator_refuses_a_unit_that_cancels_the_mass_beneath(cancelled_weight):
    with pytest.raises(InvalidPlanError, match=r"'plank' \(step 5\) breaks the stability rule stack"):
        validate_pile(weights_with(left_post=cancelled_weight))


def test_both_accept_the_pile_when_the_post_is_a_little_heavier():
    weights = weights_with(left_post=1.01)
    assert refused_by_the_solver(weights) is None
    validate_pile(weights)
