"""The example shop's mailers and soft goods, through the commands and the environments."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from cartonist import Carton, InputError, Item, read_cartons, read_orders, validate
from cartonist.envs import OnlineEnv, PlacementEnv, ReorderEnv
from flexible import flexible_order
from helpers import EXAMPLES, TINY_RUN, sets

FILES = [EXAMPLES / "soft-orders.csv", "--products", EXAMPLES / "soft-products.csv"]
PACKAGING = read_cartons(EXAMPLES / "packaging.csv")
ORDERS = read_orders(EXAMPLES / "soft-orders.csv", products=EXAMPLES / "soft-products.csv")


def test_the_new_columns_have_synonyms_and_units(write):
    cartons = "Box,Package type,L (cm),W (cm),H (cm),Min. height (cm),Max items,Max fill\n"
    cartons += "A,Poly mailer,35,28,,,,\nB,Box,40,30,20,5,12,80%\n"
    assert list(read_cartons(write("c.csv", cartons))) == [
        Carton("A", 350, 280, kind="mailer"),
        Carton("B", 400, 300, 200, min_height=50, max_units=12, max_fill=0.8),
    ]
    lines = "order,sku,length_cm,width_cm,height_cm,Nesting height (cm),Allowed packaging,Declared value,Loose\n"
    (order,) = read_orders(write("o.csv", lines + "1,bowl,15,15,7,1.4,B | carton,9.5,\n1,card,,,,,,,yes\n"))
    assert order.items == (
        Item("bowl", 150, 150, 70, nest_height=14, only_in="B|carton", value=9.5),
        Item("card", loose=True),
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,mailr,35,28,,,", "it is carton, mailer or pallet"),
        ("A,carton,35,28,,,", "height"),
        ("A,carton,35,28,20,30,", "more than the height"),
        ("A,carton,35,28,20,,5", "needs a side that may be cut"),
    ],
)
def test_a_contradiction_in_a_catalogue_names_its_row(write, row, cause):
    with pytest.raises(InputError, match=rf"c\.csv, (row|line) 2.*{cause}"):
        read_cartons(write("c.csv", f"name,kind,length,width,height,min_height,step\n{row}\n"))


def test_the_slip_says_how_to_fold_stack_and_cut(cli, write, page):
    write("o.csv", "order,sku,quantity\nA,tablecloth,1\nA,recipe-card,1\nB,bowl,6\n")
    write("c.csv", "name,kind,length,width,height,min_height\nBag,mailer,345,275,,\nBox,carton,150,150,300,50\n")
    assert cli("pack", "o.csv", *FILES[1:], "--cartons", "c.csv", "--html", "plans.html")[0] == 0
    page.goto(Path("plans.html").absolute().as_uri())
    assert page.inner_text("#take h2") == "Take mailer Bag" and "fold in half once each way" in page.inner_text("#slip")
    assert "1 × Recipe card" in page.inner_text("#take")
    page.keyboard.type("B\n")
    assert page.inner_text("#take h2") == "Take carton Box, cut to 140 mm"
    assert "6 × Cereal bowl, nest six in one another" in page.inner_text("#slip")


@pytest.mark.parametrize(
    ("flags", "added"),
    [
        (["--mailers", EXAMPLES / "mailers.csv"], 5),
        (["--cut-to-height", 30], 0),
        (["--made-to-measure", "100x100x20:600x400x400"], 1),
    ],
)
def test_the_advisor_says_what_other_packaging_would_save(cli, flags, added):
    today = ["--cartons", EXAMPLES / "cartons.csv", "--solver", "best-fit", "--time-budget", 3]
    code, out, error = cli("advise", *FILES, *today, *flags, "-o", "new.csv")
    assert code == 0, error
    assert float(re.search(r"([\d.]+)% less volume", out)[1]) > 5
    cartons = read_cartons("new.csv")
    assert len(cartons) == 8 + added and sum(carton.changes_shape for carton in cartons) == (added or 8)


def test_the_advisor_keeps_the_mailers(cli):
    today = ["--cartons", EXAMPLES / "packaging.csv", "--solver", "best-fit", "--time-budget", 3]
    code, _, error = cli("advise", *FILES, *today, "--sizes", 2, "-o", "new.csv")
    assert code == 0, error
    cartons = read_cartons("new.csv")
    assert cartons[2:] == PACKAGING[:3] and all(carton.min_height for carton in cartons[:2])


def test_a_shipped_mailer_counts_as_closed_around_its_goods(cli, write):
    write("o.csv", "order,sku,quantity\nA,napkins,2\n")
    write("shipped.csv", "order,carton\nA,Bag L\n")
    job = ["o.csv", *FILES[1:], "--cartons", EXAMPLES / "packaging.csv", "--solvers", "best-fit"]
    assert cli("evaluate", *job, "--shipped", "shipped.csv", "--out", ".")[0] == 0
    assert [float(row["fill_rate"]) for row in csv.DictReader(Path("results.csv").read_text().splitlines())] == [1, 1]


@pytest.mark.parametrize("make", [PlacementEnv, ReorderEnv])
def test_an_episode_gives_a_valid_plan_of_the_whole_order(make):
    env, rng, complete = make(ORDERS, PACKAGING), np.random.default_rng(0), 0
    for order in [*ORDERS[:15], *(flexible_order(seed, units=6) for seed in range(30))]:
        try:
            env.reset(options={"order": order})
        except InputError as error:
            assert "fits a carton" in str(error)
            continue
        is_over = False
        while not is_over:
            _, _, ended, cut_off, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))
            is_over = ended or cut_off
        validate(order, plan := env.plan(), PACKAGING)
        complete += not plan.unpacked
    assert complete > 10


def test_the_online_environment_refuses_them():
    with pytest.raises(InputError, match="online, goods and cartons are rigid"):
        OnlineEnv(ORDERS, PACKAGING)


def test_training_takes_them(cli):
    source = f"[{{kind: file, path: {FILES[0]}, products: {FILES[2]}}}]"
    settings = TINY_RUN | {"data.cartons": EXAMPLES / "packaging.csv", "data.sources": source}
    code, _, error = cli("train", "quickstart", "--out", "run", *sets(settings))
    assert code == 0, error
