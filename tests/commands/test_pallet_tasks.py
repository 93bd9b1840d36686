"""The tasks on real goods, with made-up files in their forms, and the check of physics."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from cartonist import Carton, InputError, Item, Order, Rules, benchmark, generate, pack
from cartonist.benchmarking.physics import piles_stand
from cartonist.datasets import robobpp
from cartonist.datasets.sections import ReadSettings
from cartonist.datasets.sources import RobobppSource


def workbook(headers, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["note", *headers], *(["x", *row] for row in rows)):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.fixture
def wheel(tmp_path):
    picks, office = robobpp.SETS["repetitive"].headers, robobpp.SETS["diverse"].headers
    files = {
        "time_series/pg.xlsx": workbook(picks, [(66.5, 62, 50)] * 100),
        "time_series/pg_train.xlsx": workbook(picks, [(30, 20, str(10 + row / 100)) for row in range(1000)]),
        "time_series/pg_test.xlsx": workbook(picks, [(40, 30, 20)] * 90),
        "occupancy/deli.xlsx": workbook(office, [(60, 50, 85, 0.7), (130, 10, 10, 0.3), (10, 10, 10, 0), (0, 0, 0, 1)]),
        "flat_long/opai.txt": "250 120 10\r\n273 26 6\r\n",
    }
    with zipfile.ZipFile(path := tmp_path / "packsim-0.0.4-py3-none-any.whl", "w") as archive:
        for name, content in files.items():
            archive.writestr(f"packsim/data/{name}", content)
    return path


def test_robobpp_scores_the_true_volume_of_what_fits(wheel):
    for data in (wheel, wheel.parent):
        rows = benchmark(["robobpp", "robobpp-boards-pallet"], "online:policy=dblf", count=2, data=data)
        assert [row["mean"] for row in rows] == pytest.approx([100 * 8 * 66.5 * 62 * 50 / 1_675_000, 100, 100, 100])


def test_robobpp_trains_on_its_training_rows_and_holds_the_last_out(wheel):
    def heights(stream, **settings):
        orders = RobobppSource(kind="robobpp-repetitive", path=wheel, **settings).orders(ReadSettings(), 50, 0, stream)
        return [item.height for order in orders for item in order.items]

    assert min(heights("train")) >= 10 and max(heights("train")) < 19 <= min(heights("validation"))
    assert (set(heights("test")), set(heights("test", unseen=True))) == ({50}, {20})


def test_robobpp_says_what_it_needs(write):
    with pytest.raises(InputError, match="pip download"):
        benchmark("robobpp-boards")
    with pytest.raises(InputError, match=r"other\.whl has no packsim/data/flat_long/opai\.txt"):
        benchmark("robobpp-boards", data=write("other.whl", "text"))


def bed_order(target, sizes):
    names = "length/mm", "width/mm", "height/mm", "weight/kg"
    cases = {
        str(n): {"id": f"c{n}", "sequence": n, **dict(zip(names, size, strict=True))} for n, size in enumerate(sizes, 1)
    }
    return {"properties": {"target": target}, "item_sequence": cases}


def test_bed_bpp_plans_are_written_in_its_own_form(cli, write):
    orders = {
        "001": bed_order("euro-pallet", [(800, 400, 300, 6.5)] * 11),
        "002": bed_order("rollcontainer", [(600, 400, 200, 2), (900, 400, 100, 2)]),
    }
    write("bed-bpp_v1.json", json.dumps(orders))
    code, out, _ = cli("benchmark", "bed", "--data", ".", "--out", "out", "--format", "jsonl")
    assert code == 0 and [json.loads(line)["mean"] for line in out.splitlines()] == [75, 75]
    offline, online = (json.loads(Path(f"out/plans/bed-bpp-{n}.json").read_text()) for n in ("auto", "online-online"))
    assert [action["item"] for action in online["001"]] == list(orders["001"]["item_sequence"].values())
    on_deck = [action for action in offline["001"] if action["flb_coordinates"][2] == 0]
    assert sorted((action["orientation"], *action["flb_coordinates"]) for action in on_deck) == [
        (1, x, 0, 0) for x in (0, 400, 800)
    ]


def test_a_bed_bpp_file_of_another_form_is_refused(write):
    with pytest.raises(InputError, match=r"order '7' is not one of BED-BPP's: 'item_sequence' is missing"):
        benchmark("bed-bpp", data=write("orders.json", '{"7": {"properties": {"target": "euro-pallet"}}}'))
    with pytest.raises(InputError, match="is not BED-BPP's order file"):
        benchmark("bed-bpp", data=write("list.json", "[]"))


def test_the_simulator_agrees_with_the_rule_on_both_sides_of_its_limit():
    column = Order("o", [Item("a", 400, 200, 390, 4, fixed=True)], [Carton("p", 400, 200, 1600, kind="pallet")])
    plan = pack(column)
    assert piles_stand(0.001, (column, plan)) == [True]
    assert piles_stand(0.001, (column, replace(plan, rules=Rules(tilt=8)))) == [False]
    for order in generate("grocery", 3):
        assert piles_stand(0.001, (order, pack(order, solver="online"))) == [True]


def test_physics_adds_a_column_where_there_are_pallets(cli):
    code, out, _ = cli("benchmark", "grocery-online", "-n", 2, "--physics")
    assert code == 0 and out.splitlines()[0].endswith("Stand %") and out.splitlines()[1].endswith("100.0")
    code, _, said = cli("benchmark", "gopt", "-n", 2, "--physics")
    assert code == 2 and "none of these tasks has pallets" in said
