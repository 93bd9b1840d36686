"""The search for orders that are not rigid: its prices, its stages, its limits, and that more choice never loses."""

import json
import logging
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from cartonist import Carton, Item, Order, Rules, pack, read_rates
from cartonist.problem.order import checked_catalogue
from cartonist.problem.units import LENGTH_TICKS
from cartonist.solvers.flexible import search
from cartonist.solvers.flexible.assortment import Assortment
from cartonist.solvers.flexible.stages.first_plan import FirstPlan
from flexible import flexible_order, sizes_of
from helpers import ROOT, plan_rank
from tariffs import addressed, postage_by_the_book, random_tariff

NO_HURRY = {"time_limit": 600, "settings": {"stopping.work_limit": 1}}
"""The search ends after its first round, however slow the machine is."""


def test_size_classes_price_every_size_as_the_tariff_does(write):
    """The search never asks the tariff itself, so its bounds and proofs rest on this."""
    packagings = Carton("bag", 8, 7, kind="mailer"), Carton("cut", 6, 5, 6, min_length=1, min_width=1, min_height=1)
    priced = 0
    for seed in range(40):
        rng, carton, order = (
            random.Random(seed),
            packagings[seed % 2],
            addressed(Order("o", [Item("a", 1, 1, 1)]), seed),
        )
        tariff = random_tariff(seed)
        for service in tariff["services"]:
            service.pop("min_sides", None)  # a class takes a parcel to be grown to these, as the book does not
        rates = read_rates(write("rates.yaml", json.dumps(tariff)))
        assortment = Assortment(checked_catalogue([carton]), Rules(), rates, rates.zone_of(order))
        classes, _ = assortment.size_classes([Item("a", 1, 1, 1, weight=12)])
        for size in rng.sample(sizes_of(carton), 30):
            load = rng.randint(0, 24) / 2
            volumes = classes.volumes_around(np.array([size]), np.array([[0, 1]]), LENGTH_TICKS)
            price = classes.prices(volumes, np.array([load])).min(initial=math.inf)
            wanted = postage_by_the_book(tariff, size, load, carton.name, order)
            assert price == pytest.approx(math.inf if wanted is None else wanted), (seed, size, load)
            priced += wanted is not None
    assert priced > 500


def test_goods_are_laid_out_to_meet_a_cheap_service_limit():
    items = [Item("a", 197, 108, 21, weight=251), Item("b", 169, 105, 42, weight=106)]
    bags = [Carton("S", 330, 250, kind="mailer"), Carton("M", 430, 330, kind="mailer")]
    plan = pack(items, bags, objective="cost", rates=read_rates(ROOT / "examples" / "rates.yaml"))
    assert (plan.cost, plan.status) == (2.9, "optimal")


@pytest.mark.parametrize("settings", [{}, {"exact": False}])
def test_many_nested_units_are_planned_well_under_every_seed(settings):
    items = [Item("cup", 90, 90, 120, 12, nest_height=16), Item("jar", 75, 75, 105, 3, upright=True)]
    cartons = [Carton("bag", 600, 480, kind="mailer"), Carton("s", 200, 150, 115, min_height=50)]
    cartons.append(Carton("m", 300, 250, 200, min_height=75))
    costs = {pack(items, cartons, seed=seed, settings=settings).cost for seed in range(12)}
    assert costs == {90 * 90 * (120 + 11 * 16) + 200 * 150 * 105}


def with_less_choice(order):
    rigid = dict.fromkeys(("min_length", "min_width", "min_height", "step"))
    yield replace(order, cartons=[replace(carton, **rigid) for carton in order.cartons])
    yield replace(order, cartons=order.cartons[:1])
    yield replace(order, items=[replace(item, folds=0, nest_height=None) for item in order.items])
    yield replace(order, items=[replace(item, upright=not item.fixed) for item in order.items])


def test_more_choice_is_never_dearer_and_a_plan_is_the_same_on_every_run():
    cheaper = 0
    for seed in range(60):
        order = flexible_order(seed, units=7)
        order = replace(order, items=[replace(item, only_in=None) for item in order.items])
        plan = pack(order, **NO_HURRY)
        assert pack(order, **NO_HURRY).cartons == plan.cartons and not plan.timed_out
        for narrow in with_less_choice(order):
            if rank := plan_rank(narrow, pack(narrow, **NO_HURRY)):
                assert plan_rank(order, plan) <= rank, seed
                cheaper += plan_rank(order, plan) < rank
    assert cheaper > 30


def test_an_order_that_its_stock_just_holds_is_packed_whole():
    """Each carton is filled to the brim by the pieces that were cut from it."""
    for seed in range(20):
        rng, items, cartons = random.Random(seed), [], []
        for name in "abc":
            length, width, height = (rng.randint(100, 300) for _ in range(3))
            cartons.append(Carton(name, length, width, height, min_height=50, stock=1, cost=rng.randint(1, 9)))
            left, lower = rng.randint(30, length - 30), rng.randint(30, height - 30)
            pieces = [(left, width, height), (length - left, width, lower), (length - left, width, height - lower)]
            items += [Item(f"{name}{n}", *sides) for n, sides in enumerate(pieces)]
        assert not pack(items, cartons, **NO_HURRY).unpacked, seed


def random_goods(count, seed=0, low=30, high=160):
    rng = random.Random(seed)
    return [Item(str(n), *(rng.randint(low, high) for _ in range(3)), weight=rng.randint(1, 9)) for n in range(count)]


CUT = [Carton(name, *sides, min_height=40) for name, sides in {"s": (250, 200, 200), "m": (400, 300, 300)}.items()]
ANY_SIZE = [Carton("any", 600, 500, 400, min_length=10, min_width=10, min_height=10)]
CUT_FROM_A_BLOCK = [
    (70, 110, 130),
    (120, 50, 130),
    (120, 60, 45),
    (85, 60, 55),
    (60, 85, 65),
    (40, 190, 130),
    (190, 150, 31),
]
BAGS = [Carton("bag", 420, 350, kind="mailer"), Carton("large bag", 700, 560, kind="mailer")]
ORDERS_BY_STAGE = {
    "refitting": Order("o", random_goods(30), BAGS),
    "exact_fits": Order("o", [Item(str(n), *sides) for n, sides in enumerate(CUT_FROM_A_BLOCK)], ANY_SIZE),
    "annealed_partitions": Order("o", random_goods(9), CUT),
    "exact_partitions": Order("o", random_goods(7), CUT),
    "whole_cartons": Order("o", random_goods(18), [replace(c, min_height=None, max_units=30) for c in CUT]),
    "listed_sizes": Order("o", random_goods(40), [Carton("tall", 400, 300, 900, min_height=40)], max_cartons=1),
    "regrouping": Order("o", random_goods(40), [replace(CUT[0], max_units=6)]),
}


@pytest.mark.parametrize("stage", search.LARGE_STAGES[1:], ids=lambda stage: stage.name)
def test_each_stage_alone_improves_on_the_first_plan(monkeypatch, stage):
    limit = {"time_limit": 2} if stage.name == "listed_sizes" else {}  # only the clock ends that one
    costs = []
    for stages in ((FirstPlan,), (FirstPlan, stage)):
        for name in ("SMALL_STAGES", "LARGE_STAGES"):
            monkeypatch.setattr(search, name, stages)
        plan = pack(ORDERS_BY_STAGE[stage.name], **NO_HURRY | limit)
        costs.append(plan.cost)
    assert costs[1] < costs[0] and plan.statistics[stage.name].saving > 0


@pytest.mark.parametrize(("switch", "stage"), [("exact", "exact_partitions"), ("search", "annealed_partitions")])
def test_a_method_can_be_switched_off(switch, stage):
    order = Order("o", random_goods(8), CUT)
    on, off = (pack(order, settings={switch: value}) for value in (True, False))
    assert stage in on.statistics and stage not in off.statistics and not off.unpacked


def test_a_retired_key_is_accepted_with_a_notice(caplog):
    with caplog.at_level(logging.WARNING, "cartonist"):
        assert pack(random_goods(2), CUT, solver="auto:flexible.stall_seconds=0.5").status == "optimal"
    assert "stall_seconds" in caplog.text


def test_a_long_order_is_packed_whole_even_when_there_is_no_time():
    items = [replace(item, fragile=not n % 7, folds=n % 2) for n, item in enumerate(random_goods(1500))]
    plan = pack(items, [*CUT, *BAGS], time_limit=0.001)
    assert plan.timed_out and not plan.unpacked and plan.fill_rate > 0.3


@pytest.mark.parametrize("rules", [Rules(), Rules(min_support=0.7)])
def test_with_no_time_an_order_is_packed_as_tightly_as_in_rigid_cartons(rules):
    items, rigid = random_goods(600), Carton("m", 600, 400, 400)
    count = len(pack(items, [rigid], rules=rules, time_limit=1e-6).cartons)
    assert not pack(items, [replace(rigid, min_height=40, stock=count)], rules=rules, time_limit=1e-6).unpacked


def test_loose_goods_fill_the_parcels_that_others_need():
    items = [Item("leaflet", quantity=500, loose=True, weight=1), Item("pin", 1, 1, 1)]
    assert len(pack(items, [Carton("c", 9, 9, 9, max_weight=10)], **NO_HURRY).cartons) == 50


def test_more_effort_is_more_rounds():
    plans = [pack(random_goods(11), CUT, settings={"flexible.effort": effort}) for effort in (0, 1)]
    assert [plan.statistics["annealed_partitions"].turns for plan in plans] == [1, 2]
    assert plans[1].cost <= plans[0].cost


def test_nothing_is_proven_under_a_tariff_whose_size_classes_are_not_all_listed(monkeypatch, write):
    fees = [{"price": 1, "side_over": 150}, {"price": 2, "second_side_over": 120}]
    tariff = {"unit": "mm", "weight_unit": "g", "services": [{"name": "a", "prices": {9000: 4}, "surcharges": fees}]}
    statuses = []
    for most_classes in (256, 1):
        monkeypatch.setattr("cartonist.problem.price_classes.MOST_CLASSES", most_classes)
        bag = Carton(f"bag {most_classes}", 420, 350, kind="mailer")
        rates = read_rates(write("rates.yaml", json.dumps(tariff)))
        statuses.append(pack([Item("a", 140, 100, 60, 2)], [bag], rates=rates).status)
    assert statuses == ["optimal", "feasible"]
