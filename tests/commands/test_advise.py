import re
from pathlib import Path

import pytest

from cartonist import pack_all, read_cartons, read_orders, read_rates
from cartonist.datasets.splits import split_orders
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
    cartons, _ = advise("--sizes", 4, "--supplier", supplier)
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


def test_a_seed_gives_one_catalogue(advise, monkeypatch):
    monkeypatch.setattr("cartonist.solvers.clock.Clock.expired", lambda clock: False)
    assert advise("--sizes", 3, "--seed", 1) == advise("--sizes", 3, "--seed", 1)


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
