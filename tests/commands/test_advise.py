import itertools
import random
import re
import time
from pathlib import Path

import pytest

from cartonist import Carton, Order, pack_all, read_cartons, read_orders, read_rates
from cartonist.advisor.bound import gap_of
from cartonist.advisor.pricing import Pricer
from cartonist.advisor.relaxation import Group
from cartonist.advisor.search import CatalogueSearch
from cartonist.advisor.sizes import SupplierSizes
from cartonist.datasets.splits import split_orders
from cartonist.problem.notices import no_progress
from cartonist.solvers.running.terms import Terms
from helpers import EXAMPLES

ORDERS, TODAY = read_orders(EXAMPLES / "orders.csv"), read_cartons(EXAMPLES / "cartons.csv")


@pytest.fixture
def advise(cli):
    def advise(*arguments):
        history = [EXAMPLES / "orders.csv", "--cartons", EXAMPLES / "cartons.csv", "--solver", "best-fit"]
        code, out, error = cli("advise", *history, "--time-budget", 5, "-o", "new.csv", *arguments)
        assert code == 0, error
        cartons = read_cartons("new.csv")
        assert not any(plan.unpacked for plan in pack_all(ORDERS, cartons, solver="best-fit"))
        return cartons, out

    return advise


def test_free_sizes_keep_their_limits_and_save_what_is_reported(advise, page):
    cartons, out = advise("--sizes", 8, "--step", 20, "--max-size", "600x400x300", "--max-weight", 12_000)
    assert len(cartons) == 8
    for carton in cartons:
        sides = sorted((carton.length, carton.width, carton.height))
        assert all(side % 20 == 0 and side <= most for side, most in zip(sides, (300, 400, 600), strict=True))
        assert carton.max_weight <= 12_000
    held_out = split_orders(ORDERS, 0.25)[1][: int(re.search(r"On (\d+) held-out", out)[1])]
    old, new = (sum(plan.volume for plan in pack_all(held_out, own, solver="best-fit")) for own in (TODAY, cartons))
    assert new < old and f"{100 * (1 - new / old):.1f}% less volume" in out

    page.goto(Path("new.html").absolute().as_uri())
    assert page.inner_text("#headline") in out
    assert (page.locator("#sizes tr").count(), page.locator(".js-plotly-plot").count()) == (9, 2)


@pytest.mark.parametrize(("flag", "total", "kept"), [("--add", 10, 8), ("--replace", 8, 6)])
def test_todays_sizes_can_be_kept(advise, flag, total, kept):
    cartons, _ = advise(flag, 2)
    assert (len(cartons), len(set(cartons) & set(TODAY))) == (total, kept)


def test_sizes_can_come_from_a_supplier(advise, write):
    lines = [f"{x}-{z},{x},{x - 100},{z}\n" for x in range(200, 700, 50) for z in range(100, 400, 50)]
    supplier = write("supplier.csv", "name,length,width,height\n" + "".join(lines))
    cartons, out = advise("--sizes", 4, "--supplier", supplier)
    assert float(re.search(r"is more than ([\d.]+)% better", out)[1]) < 5
    assert len(cartons) == 4 and set(cartons) <= set(read_cartons(supplier))


def test_new_sizes_keep_their_proportions(advise):
    for carton in advise("--sizes", 4, "--max-aspect", 2, "--max-depth", 0.8)[0]:
        sides = carton.length, carton.width, carton.height
        assert max(sides) <= 2 * min(sides) and carton.height <= 0.8 * min(sides[:2])


def test_with_rates_it_saves_the_money_that_it_reports(advise):
    cartons, out = advise("--add", 2, "--rates", EXAMPLES / "rates.yaml")
    held_out = split_orders(ORDERS, 0.25)[1][: int(re.search(r"On (\d+) held-out", out)[1])]
    terms = {"solver": "best-fit", "rates": read_rates(EXAMPLES / "rates.yaml")}
    old, new = (sum(plan.cost for plan in pack_all(held_out, own, **terms)) for own in (TODAY, cartons))
    assert new < old and f"{100 * (1 - new / old):.1f}% less cost" in out


def test_a_slow_machine_gives_the_same_sizes_and_the_same_saving(cli, monkeypatch):
    """The orders are large enough for `auto` to end most of them by its limit."""
    flags = "--products", EXAMPLES / "products.csv", "--sizes", 3, "--time-budget", 1, "-o", "new.csv"
    job = "advise", EXAMPLES / "trade-orders.csv", "--time-limit", 0.005, *flags
    usual, clock = cli(*job)[:2], time.perf_counter
    monkeypatch.setattr("time.perf_counter", lambda: 100 * clock())
    assert cli(*job)[:2] == usual and usual[0] == 0


def test_changed_packaging_saves_what_simulate_says(cli, write):
    scenarios = EXAMPLES / "scenarios"
    write("orders.csv", "".join((scenarios / "orders.csv").read_text().splitlines(keepends=True)[:100]))
    write("today.yaml", f"start_from: {scenarios / 'today.yaml'}\nvoid_fill_cost:\n")
    write("cut.yaml", "start_from: today.yaml\ncartons: {cut_to_height: 50}\n")
    advised = cli("advise", "orders.csv", "--shop", "today.yaml", "--cut-to-height", 50, "-o", "new.csv")[1]
    simulated = cli("simulate", "orders.csv", "today.yaml", "cut.yaml", "--jobs", 1, "--out", "out")[1]
    assert re.search(r"([\d.]+)% less cost", advised)[1] == re.search(r"That is ([\d.]+)%", simulated)[1] != "0.0"


@pytest.mark.parametrize("seed", range(6))
def test_no_choice_from_a_list_beats_the_bound_and_a_poor_choice_has_a_gap(seed):
    rng, terms = random.Random(seed), Terms(rates=read_rates(EXAMPLES / "rates.yaml") if seed % 2 else None)
    listed = [Carton(str(n), *(rng.randrange(150, 450, 10) for _ in range(3))) for n in range(8)]
    listed.append(Carton("roomy", 600, 500, 500))
    products = [item.with_quantity(1) for order in ORDERS[:20] for item in order.items]
    orders = [Order(str(n), rng.choices(products, k=rng.randint(1, 4))) for n in range(60)]
    pricer, costs = Pricer(orders, [], terms), {}
    for choice in itertools.combinations(listed, 3):
        priced = pricer.price(list(choice))
        if (priced.chosen[:, 0] >= 0).all():
            costs[choice] = priced.score.cost
    best, worst = min(costs, key=costs.get), max(costs, key=costs.get)
    gaps = {}
    for choice in (best, worst):
        search = CatalogueSearch(orders, [], choice, SupplierSizes(listed), terms, aims_at_cap=False)
        gaps[choice] = gap_of(search, listed, [Group(range(len(listed)), 3)], 1, no_progress).percent
    true_gap = 100 * (1 - costs[best] / costs[worst])
    assert gaps[best] <= 1 and 1 < true_gap - 1e-6 <= gaps[worst] <= true_gap + 1


def test_the_fewest_sizes_bring_a_share_of_parcels_within_the_cap(advise):
    def share_within_cap(cartons):
        fills = [carton.fill_rate for plan in pack_all(ORDERS, cartons, solver="best-fit") for carton in plan.cartons]
        return sum(fill >= 0.5 for fill in fills) / len(fills)

    (few, _), (more, out) = advise("--within-cap", 0.3), advise("--within-cap", 0.7)
    assert share_within_cap(TODAY) < 0.7 <= share_within_cap(more) and share_within_cap(few) >= 0.3
    assert len(few) < len(more) < 20 and "at most half empty" in out
    assert set(advise("--within-cap", 0.1, "--add", 3)[0]) == set(TODAY)


def test_a_share_that_is_out_of_reach_is_refused_with_the_share_reached(cli):
    job = "advise", EXAMPLES / "orders.csv", "--solver", "best-fit", "--time-budget", 1, "-o", "new.csv"
    code, _, error = cli(*job, "--within-cap", 0.99, "--sizes", 2)
    assert code == 2 and re.search(r"2 sizes bring [\d.]+%", error) and not list(Path().iterdir())
    assert "such as 0.8" in cli(*job, "--within-cap", 80)[2]


def test_limits_that_strand_an_order_are_refused_and_nothing_is_written(cli):
    code, _, error = cli(
        "advise",
        EXAMPLES / "orders.csv",
        "--sizes",
        2,
        "--max-size",
        "200x200x200",
        "--time-budget",
        1,
        "-o",
        "new.csv",
    )
    assert code == 2 and "ships every order that ships today" in error and not list(Path().iterdir())


def test_a_pallet_stays_and_no_new_carton_is_modelled_on_it(cli, write):
    header, pallet = "name,kind,length,width,height,empty_weight\n", "P,pallet,600,400,500,9000\n"
    write("both.csv", f"{header}{pallet}B,carton,200,200,200,100\n"), write("only.csv", header + pallet)
    job = ["advise", EXAMPLES / "orders.csv", "--solver", "best-fit", "--sizes", 2, "--time-budget", 1, "-o", "new.csv"]
    assert cli(*job, "--cartons", "both.csv")[0] == 0
    assert {(carton.kind, carton.empty_weight) for carton in read_cartons("new.csv")} == {
        ("pallet", 9000),
        ("carton", 100),
    }
    code, _, error = cli(*job, "--cartons", "only.csv")
    assert code == 2 and "need a carton that a new size could stand in for" in error


@pytest.mark.parametrize("flags", [("--add", 1), ("--replace", 1), ("--sizes", 2, "--objective", "fewest")])
def test_the_bound_knows_which_sizes_must_stay_and_which_unit_must_fit(cli, write, flags):
    """One order needs `long`. Without that need, or with a size more, `flat` and `cube` would halve the volume."""
    sides = ["100,100,100", "200,200,25"] * 20 + ["500,50,50"]
    write("o.csv", "order,sku,length,width,height\n" + "".join(f"{n},{n},{size}\n" for n, size in enumerate(sides)))
    write("today.csv", "name,length,width,height\nlong,500,200,100\n" + "spare,300,300,300\n" * ("--replace" in flags))
    write("list.csv", "name,length,width,height\ncube,100,100,100\nflat,200,200,25\nlonger,510,200,100\n")
    job = "advise", "o.csv", "--cartons", "today.csv", "--supplier", "list.csv", "--time-budget", 1, "-o", "new.csv"
    out = cli(*job, *flags)[1]
    assert float(re.search(r"more than ([\d.]+)% better", out)[1]) <= 0.8
    assert ("keeps whole" in out) == ("fewest" in flags)
    assert "better" not in cli(*job, *flags, "--cut-to-height", 20)[1]
