"""A log of units, with no order column: packing it, and training on it."""

import json
import random
from pathlib import Path

import pytest

from cartonist import InputError, read_plans
from cartonist.datasets.sections import ReadSettings
from cartonist.datasets.sources import FileSource
from helpers import TINY_RUN, sets

PALLETS = "name,kind,length,width,height\nEUR,pallet,1200,800,1000\n"
SIZES = [(400, 300, 200), (600, 400, 250), (300, 200, 150), (390, 290, 300)]


def log_of(units, header="sku,length,width,height,upright", named=True):
    rng = random.Random(0)
    rows = [[*[f"u{number}"] * named, *rng.choice(SIZES), "yes"] for number in range(units)]
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.mark.parametrize("kind", ["pallet", "carton"])
def test_pack_fills_one_after_another_in_the_log_s_order(cli, write, kind):
    write("line.csv", log_of(120)), write("pallets.csv", PALLETS.replace("pallet,", f"{kind},"))
    code, _, said = cli("pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online", "-o", "plans.jsonl")
    (plan,) = read_plans("plans.jsonl")
    assert (code, plan.order, plan.status) == (0, "line", "feasible") and "in their order of arrival" in said
    assert len(plan.cartons) > 3
    assert [unit.sku for carton in plan.cartons for unit in carton.items] == [f"u{number}" for number in range(120)]


def test_units_with_no_name_go_by_their_size(cli, write):
    write("line.csv", log_of(9, "length,width,height,upright", named=False)), write("pallets.csv", PALLETS)
    _, out, _ = cli("pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online", "--format", "jsonl")
    assert {unit["sku"] for unit in json.loads(out)["cartons"][0]["items"]} <= {
        "{} x {} x {}".format(*s) for s in SIZES
    }


def test_other_solvers_take_a_log_only_when_told_to(cli, write):
    write("line.csv", log_of(9)), write("pallets.csv", PALLETS)
    code, _, said = cli("pack", "line.csv", "--cartons", "pallets.csv")
    assert code == 2 and "column 'order' is missing" in said and "--solver online" in said
    code, out, _ = cli("pack", "line.csv", "--cartons", "pallets.csv", "--columns", "order=")
    assert code == 0 and "EUR, loaded to" in out


@pytest.mark.parametrize(("hours", "warns"), [((10, 11, 12), False), ((12, 11, 10), True), ((10, 12, 11), True)])
def test_a_log_that_is_out_of_order_brings_a_warning(cli, write, hours, warns):
    rows = "".join(f"2026-03-02 {hour}:00,400,300,200\n" for hour in hours)
    write("line.csv", f"scanned,length,width,height\n{rows}"), write("pallets.csv", PALLETS)
    code, _, said = cli("pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online")
    assert code == 0 and ("the times under 'scanned' run backward" in said) == warns


def test_a_bad_row_is_named_and_can_be_skipped(cli, write):
    write("line.csv", log_of(5) + "u5,400,wide,200,yes\nu6,400,300,200,yes\n"), write("pallets.csv", PALLETS)
    arguments = "pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online", "--format", "jsonl"
    code, _, said = cli(*arguments)
    assert code == 2 and "line.csv, row 7: width" in said
    code, out, said = cli(*arguments, "--skip-bad")
    assert code == 0 and len(json.loads(out)["cartons"][0]["items"]) == 6 and "row 7" in said


def test_the_latest_part_is_held_out(write):
    source = FileSource(path=write("line.csv", log_of(500)), held_out_share=0.3)
    reading = ReadSettings(cartons=write("pallets.csv", PALLETS))
    for stream, rows in (("train", range(350)), ("validation", range(350, 500))):
        stretches = [[int(line.sku[1:]) for line in order.lines] for order in source.orders(reading, 1000, 0, stream)]
        assert all(stretch == list(range(stretch[0], stretch[-1] + 1)) for stretch in stretches)
        assert {row for stretch in stretches for row in stretch} == set(rows)
    with pytest.raises(InputError, match=r"short\.csv: its 60 units are too few"):
        FileSource(path=write("short.csv", log_of(60))).orders(reading, 10, 0, "train")


def test_a_log_trains_online_and_nothing_else(cli, write):
    write("line.csv", log_of(300)), write("pallets.csv", PALLETS)
    data = "data: {cartons: pallets.csv, sources: [{kind: file, path: line.csv}]}\nalgorithm: {name: shared-baseline}\n"
    write("online.yaml", f"start_from: any-shape\nsteps: 1\n{data}"), write("offline.yaml", f"steps: 1\n{data}")
    code, out, said = cli("train", "online.yaml", "--out", "run", *sets(TINY_RUN))
    assert code == 0 and "best held-out fill" in out + said
    code, _, said = cli("train", "offline.yaml", "--out", "other", *sets(TINY_RUN))
    assert code == 2 and "only Online-v0 takes" in said


def test_a_table_with_a_likely_order_column_is_not_taken_for_a_log(cli, write):
    rows = "".join(f"{shipment},400,300,200\n" for shipment in "AABBC")
    write("line.csv", f"shipment_ref,length,width,height\n{rows}"), write("pallets.csv", PALLETS)
    job = ["pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online"]
    code, _, said = cli(*job)
    assert code == 2 and "order=shipment_ref" in said
    assert cli(*job, "--columns", "order=")[0] == 0


def test_rows_of_one_sku_that_differ_are_named_and_can_be_kept_apart(cli, write):
    write("line.csv", "sku,length,width,height\nA,400,300,200\nA,404,303,209\n"), write("pallets.csv", PALLETS)
    job = ["pack", "line.csv", "--cartons", "pallets.csv", "--solver", "online", "-o", "plans.jsonl"]
    assert "taken at the largest: 1, such as 'A'" in cli(*job)[2]
    assert cli(*job, "--columns", "sku=")[0] == 0
    assert [unit.sku for unit in read_plans("plans.jsonl")[0].cartons[0].items] == [
        "400 x 300 x 200",
        "404 x 303 x 209",
    ]


def test_a_pallet_is_never_packed_as_a_carton_in_silence(cli, write):
    write("orders.csv", "order,sku,length,width,height,stackable\n1,A,400,300,200,no\n")
    (
        write("typed.csv", PALLETS.replace("kind", "Type")),
        write("named.csv", "name,length,width,height\nEUR pallet,900,800,900"),
    )
    _, out, said = cli("pack", "orders.csv", "--cartons", "typed.csv")
    assert "loaded to 200" in out and "'stackable' holds yes or no" in said
    said = cli("pack", "orders.csv", "--cartons", "named.csv", "--tilt", 10)[2]
    assert "packed as a carton with walls" in said and "The tilt changes nothing" in said


@pytest.mark.parametrize(("weight", "promises"), [("900", True), ("", False)])
def test_a_slip_promises_a_tilt_only_if_every_weight_is_known(cli, write, page, weight, promises):
    write("orders.csv", f"order,sku,length,width,height,weight\n1,A,400,300,200,5000\n1,B,300,200,200,{weight}\n")
    assert cli("pack", "orders.csv", "--cartons", write("pallets.csv", PALLETS), "--html", "slips.html")[0] == 0
    page.goto(Path("slips.html").absolute().as_uri())
    text = page.inner_text("body")
    assert ("bears a tilt" in text, "Some weights are missing" in text) == (promises, not promises)
