"""The stages of `auto`, one at a time, and how they are scheduled."""

import random
from dataclasses import replace

import pytest

from cartonist import Carton, InputError, Item, Order, pack
from cartonist.datasets.generators import Realistic, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.solvers.auto.portfolio import STAGES
from cartonist.solvers.auto.rows import shelved
from cartonist.solvers.auto.solver import Auto, AutoSettings
from cartonist.solvers.auto.stage import Turn
from cartonist.solvers.auto.stages.downsizing import Downsizing, DownsizingSettings
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled
from helpers import by_work


def random_units(count, low, high, seed=0, **rules):
    rng = random.Random(seed)
    return [Item(str(n), *(rng.randint(low, high) for _ in range(3)), **rules) for n in range(count)]


def strip(count, heights=900):
    """Many different units, for one carton of any of many heights."""
    items = random_units(count, 10, 50)
    least = int(sum(item.volume for item in items) / 100**2)
    return Order("strip", items, [Carton(str(h), 100, 100, h) for h in range(least, least + heights)], max_cartons=1)


def bins(count, seed=0):
    return Order("bins", random_units(count, 1, 100, seed, fixed=True), [Carton("bin", 100, 100, 100)])


BASKETS = list(generate(Realistic(built_in_cartons(), order_sizes={12: 1}), 4, 0, "test"))
ORDERS = [
    *BASKETS,
    strip(80, 60),
    bins(40),
    Order("patterns", random_units(3, 35, 70, seed=1, quantity=12), [Carton("c", 100, 90, 80)]),
    Order(
        "grids",
        random_units(2, 15, 40, seed=1, quantity=25),
        [Carton(str(h), 100, 90, h) for h in range(40, 400, 10)],
        max_cartons=1,
    ),
    Order("bulky", random_units(3, 52, 60), [Carton("s", 100, 100, 100), Carton("l", 180, 100, 100)], max_cartons=1),
    Order("copies", random_units(4, 25, 60, quantity=20), [Carton("c", 120, 100, 90)]),
    Order("overfull", random_units(4, 25, 60, quantity=20), [Carton("c", 120, 100, 90)], max_cartons=1),
    Order(
        "heavy",
        [replace(item, weight=item.length * 7 % 61) for item in random_units(30, 10, 60)],
        [Carton(str(side), side, side, side, max_weight=200) for side in (70, 80, 90, 120)],
    ),
    Order(
        "sizes",
        random_units(6, 40, 200),
        [Carton(c.sku, c.length, c.width, c.height) for c in random_units(200, 100, 500)],
    ),
]


def merit(plan):
    """Higher is better: more volume packed, then fewer cartons past two, and then a lower cost."""
    return round(plan.used * plan.volume), -max(2, len(plan.cartons)), -plan.cost


@pytest.mark.parametrize("name", [stage.name for stage in STAGES[1:] if stage is not Downsizing])
def test_a_stage_alone_gains_on_some_order_and_spoils_none(name):
    """A gain is a better plan than the first, or a proof that the first stage did not have."""
    gains = 0
    for order in ORDERS:
        first, plan = (pack(order, **by_work(5e6, stages=[stage])) for stage in ("heuristic", name))
        assert set(plan.statistics) <= {"heuristic", name}
        assert merit(plan) >= merit(first)
        gains += merit(plan) > merit(first) or (plan.status == "optimal" and first.status != "optimal")
    assert gains


def test_downsizing_moves_a_load_into_the_lowest_carton_that_holds_it():
    """It packs nothing itself, so it is given a load in the highest carton."""
    instance = Instance(
        Order("o", [Item("a", 90, 90, 55, fixed=True)]), [Carton(str(h), 100, 100, h) for h in range(10, 500, 10)]
    )
    state = Auto(AutoSettings()).new_state(instance, Clock(None), seed=0)
    ((_, placed),) = shelved(instance, [])
    state.offer([Filled(len(instance.cartons) - 1, placed)], "heuristic")
    Downsizing(state, DownsizingSettings()).run(Turn(work=0))
    assert [instance.catalogue[filled.carton].name for filled in state.incumbent.packing] == ["60"]


def test_a_stage_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match=r"no stage 'anealing'.*annealing"):
        pack(BASKETS[0], solver="auto:stages=anealing")


def test_a_thousand_units_under_a_cap_get_a_whole_plan_from_the_first_stage():
    plan = pack(strip(1000), **by_work(1, stages=["heuristic"]))
    assert not plan.unpacked and plan.fill_rate > 0.8


def test_slabs_fill_a_load_of_many_different_units():
    assert pack(strip(200), **by_work(3e7, stages="slabs+downsizing")).fill_rate > 0.925


def test_ruin_and_recreate_saves_cartons():
    first, later = (
        sum(len(pack(bins(100, seed), **by_work(1e7, stages=[name])).cartons) for seed in range(4))
        for name in ("heuristic", "ruin_recreate")
    )
    assert later < first


def test_statistics_add_up_to_what_was_saved():
    for order in BASKETS:
        first, plan = pack(order, **by_work(1, stages=["heuristic"])), pack(order, **by_work(2e7))
        assert sum(stage.saving for stage in plan.statistics.values()) == first.cost - plan.cost


def test_a_small_order_that_has_stalled_stops_early_unless_told_not_to():
    """With no stage but the heuristic, nothing can make progress."""
    settings = {"stages": ["heuristic"], "stopping.least_seconds": 0, "stopping.stall_share": 0.01}
    early, late = (pack(BASKETS[0], time_limit=1, settings=settings | {"stopping.early": on}) for on in (True, False))
    assert early.timed_out and early.status == "feasible"
    assert early.seconds < late.seconds / 2
