import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartonist import Carton, InputError, Item, Order, Rules
from cartonist.problem.units import GRAMS, LENGTH_TICKS, plain, ticks_down, ticks_up, weight_grid


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Item("a", 0, 1, 1), "length must be greater than zero"),
        (lambda: Item("a", 1, -2, 1), "width must be greater than zero"),
        (lambda: Item("a", 1, 1, "3"), "height must be a number"),
        (lambda: Item("a", 1, 1, float("nan")), "finite"),
        (lambda: Item("a", 1, 1, True), "must be a number"),
        (lambda: Item("a", 1, 1, 1e9), "past the limit"),
        (lambda: Item("a", 1, 1, 1, 1.5), "whole number"),
        (lambda: Item("a", 1, 1, 1, upright="no"), "true or false"),
        (lambda: Item(" ", 1, 1, 1), "sku is empty"),
        (lambda: Carton("c", 1, 1, 1, empty_weight=5, max_weight=4), "less than the empty"),
        (lambda: Order("o", []), "items is empty"),
        (lambda: Order("o", [Item("a", 1, 1, 1), Item("a", 2, 1, 1)]), "different sizes"),
        (lambda: Order("o", [Item("a", 1, 1, 1, 60_000), Item("b", 1, 1, 1, 60_000)]), "120,000 units"),
        (lambda: Order("o", [Item("a", 1, 1, 1)], [Carton("c", 1, 1, 1)] * 2), "more than once"),
        (lambda: Order("o", [Item("a", 1, 1, 1)], [Carton("c", 1, 1, 1, cost=1), Carton("d", 1, 1, 1)]), "no cost"),
        (lambda: Rules(min_support=80), "past the limit of 1"),
    ],
)
def test_a_bad_value_names_its_field(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_any_kind_of_number_becomes_a_plain_one():
    item = Item("a", Decimal("1.5"), np.int32(2), Fraction(6, 2), np.int64(4))
    assert [(value, type(value)) for value in (item.length, item.width, item.height, item.quantity)] == [
        (1.5, float),
        (2, int),
        (3, int),
        (4, int),
    ]


def test_repeated_lines_add_up():
    assert Order("o", [Item("a", 1, 2, 3, 2), Item("a", 1, 2, 3, 5)]).items == (Item("a", 1, 2, 3, 7),)


@given(st.integers(10, 10**12))
def test_seven_decimals_are_exact(parts):
    assert ticks_up(parts / 10**7) == ticks_down(parts / 10**7) == parts * LENGTH_TICKS // 10**7


@given(st.lists(st.integers(1, 50_000), min_size=1, max_size=8), st.sampled_from(list(GRAMS)))
def test_weights_get_the_same_steps_in_every_unit(grams, unit):
    converted = [plain(weight / GRAMS[unit]) for weight in grams]
    assert weight_grid(converted, [3] * len(grams))[1] == [weight // math.gcd(*grams) for weight in grams]


@given(st.floats(1e-6, 1e6))
def test_finer_numbers_round_outwards(value):
    assert ticks_down(value) / LENGTH_TICKS <= value <= ticks_up(value) / LENGTH_TICKS
    assert ticks_up(value) - ticks_down(value) <= 1
