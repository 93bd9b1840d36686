"""`cartonist calibrate`, on a small simulated warehouse."""

import csv
import functools
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cartonist import Carton, Item, Rules, pack
from cartonist.calibration.history import CHOSE, History, Record, SizeTester, Tightness
from cartonist.formats.products.corrected import corrected_table
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport

CARTONS = [
    Carton(f"c{n}", *sides)
    for n, sides in enumerate(
        [(120, 100, 60), (160, 120, 100), (220, 160, 110), (260, 200, 160), (350, 250, 200), (450, 350, 300)]
    )
]
MAILER = Carton("bag", 240, 180, kind="mailer", height=30)
RNG = random.Random(0)
TRUE = {
    f"p{n}": Item(f"p{n}", RNG.randint(60, 200), RNG.randint(50, 120), RNG.randint(10, 90), weight=100 + 40 * n)
    for n in range(16)
}
TRUE |= {"large": Item("large", 240, 150, 100, weight=900), "small": Item("small", 110, 90, 50, weight=200)}
WRONG = {"large": Item("large", 150, 110, 70, weight=900), "small": Item("small", 250, 190, 120, weight=200)}


@functools.cache
def holds(items, carton):
    return not pack(items, [carton], solver="best-fit", max_cartons=1).unpacked


def basket(rng, sizes):
    return tuple(sizes[sku] for sku in sorted(rng.sample(list(TRUE), rng.choice((1, 1, 2, 3)))))


@pytest.fixture
def calibrate(cli, write):
    def calibrate(listed, *flags, follows_plans=False):
        rng, orders, shipped = random.Random(1), ["order,sku"], ["order,carton,scale weight (kg)"]
        for order in range(1200):
            items = basket(rng, TRUE)
            orders += [f"{order},{item.sku}" for item in items]
            seen = tuple(listed[item.sku] for item in items) if follows_plans else items
            holding = [own for own in (MAILER, *CARTONS) if holds(items, own) and holds(seen, own)]
            used = [own for own in holding if follows_plans or rng.random() < 0.8][:1] or CARTONS[-2:]
            used = [rng.choice(CARTONS)] if rng.random() < 0.03 else used
            kilos = (sum(item.weight for item in items) + rng.gauss(30, 5)) / 1000 / len(used)
            shipped += [f"{order},{carton.name},{kilos:.3f}" for carton in used]
        products = [
            f"{o.sku};=A{n};{o.length / 10};{o.width / 10};{o.height / 10};{o.weight}".replace(".", ",")
            for n, o in enumerate(listed.values())
        ]
        cartons = [f"{own.name},{own.kind},{own.length},{own.width},{own.height}" for own in (MAILER, *CARTONS)]
        files = {
            "--products": write(
                "p.csv", "\n".join(["Artikelnummer;Lager;Länge (cm);Breite (cm);Höhe (cm);Gewicht (g)", *products])
            ),
            "--cartons": write("c.csv", "\n".join(["name,kind,length,width,height", *cartons])),
            "--shipped": write("s.csv", "\n".join(shipped)),
        }
        words = [word for pair in files.items() for word in pair]
        output = [] if "-o" in flags else ["-o", "new.csv"]
        return cli("calibrate", write("o.csv", "\n".join(orders)), *words, *output, *flags)

    return calibrate


def new_table():
    rows = list(csv.DictReader(Path("new.csv").read_text().splitlines()))
    assert [row["Lager"] for row in rows] == [f"'=A{n}" for n in range(len(TRUE))]
    sides = ("length", "width", "height")
    return {
        row["sku"]: Item(row["sku"], *(float(row[side]) for side in sides), weight=float(row["weight"])) for row in rows
    }


def test_wrong_sizes_and_weights_are_corrected_and_right_ones_kept(calibrate):
    code, out, err = calibrate(TRUE | WRONG | {"p3": replace(TRUE["p3"], weight=150)})
    new = new_table()
    assert code == 0 and {sku for sku in TRUE if new[sku] != TRUE[sku]} <= {"large", "small", "p3"}
    assert new["p3"].weight == pytest.approx(220, abs=4) and new["p3"].volume == TRUE["p3"].volume
    for sku in WRONG:
        assert [holds((new[sku],), own) for own in CARTONS] == [holds((TRUE[sku],), own) for own in CARTONS]
    assert {line.split()[0] for line in out.splitlines()[1:3]} == WRONG.keys() and "kept back from" in err
    assert "shipped in a carton that should have been too small" in Path("new.html").read_text()


def test_a_table_that_is_right_stays_as_it_is(calibrate):
    assert calibrate(TRUE)[0] == 0 and new_table() == TRUE


def test_a_planned_carton_shows_only_that_the_goods_fit(calibrate):
    listed = TRUE | {"small": WRONG["small"]}
    assert calibrate(listed, "--followed-plans", follows_plans=True)[0] == 0 and new_table() == listed


def test_the_users_own_table_is_never_written_over(calibrate):
    code, _, err = calibrate(TRUE, "-o", "p.csv")
    assert code == 2 and "p.csv is already an input" in err


@pytest.mark.parametrize("rows", ["1,c0\n1,c0\n", "1,c0\n"])
def test_a_history_with_next_to_nothing_in_it_changes_nothing(cli, write, rows):
    products = write("p.csv", "sku,length,width,height\na,50,50,50\nb,,3,4\n")
    files = "--products", products, "--cartons", write("c.csv", "name,length,width,height\nc0,90,90,90")
    for quantity in (2, 50):
        orders = write("o.csv", f"order,sku,quantity\n1,a,{quantity}\n")
        assert (
            cli("calibrate", orders, *files, "--shipped", write("s.csv", "order,carton\n" + rows), "-o", "n.csv")[0]
            == 0
        )
        assert Path("n.csv").read_text() == products.read_text()


@pytest.mark.parametrize(
    "table",
    [
        "Handle,Title,Variant SKU,Variant Grams,Variant Weight Unit,Length,Width,Height\nm,Mug,a,420,lb,90,80,70",
        "sku,length,width,height,unit,weight,weight unit\na,9,8,7,cm,0.42,kg",
        "sku,package dimensions (cm),length,width,height,weight (kg),unit\na,9 x 8 x 7,1,1,1,0.42,pcs",
        '[{"sku": "a", "length": 90, "width": 80, "height": 70, "weight": 420}, {"sku": "b", "loose": true}]',
    ],
)
def test_a_rewritten_table_reads_as_the_original_did(write, table):
    before = Products(write("p.txt", table), ReadOptions(), ReadReport())
    after = Products(write("new.csv", corrected_table(before, {}, ReadOptions())), ReadOptions(), ReadReport())
    assert after.items() == before.items() and (after.items()[0].length, after.items()[0].weight) == (90, 420)


def test_remembered_results_are_those_of_fresh_tests():
    rng = random.Random(2)
    records = [Record(str(n), basket(rng, TRUE), rng.choice([MAILER, *CARTONS]), CHOSE) for n in range(200)]
    history, tightness = History(records, TRUE, Rules(item_padding=1)), Tightness(10, 0.7)
    places = history.records_with[0]
    sizes = history.ranked_as_listed(0, np.random.default_rng(0).uniform(20, 250, (40, 3)))
    tried = SizeTester(history, 0, places, tightness).fits(sizes)
    for number, size in enumerate(sizes):
        history.resize(0, size)
        fresh = history.fits(places, tightness)
        assert (tried.holds[number] == fresh.holds).all() and (tried.is_tight[number] == fresh.is_tight).all()
    assert 0.02 < tried.holds.mean() < 0.9
