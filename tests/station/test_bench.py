"""Parcels and their states, through the routes."""

from pathlib import Path

import pytest

from cartonist.service.worker_pool import SolverFailedError
from stations import (
    CARTONS,
    EXAMPLE_SHOP,
    HEADER,
    PRODUCTS,
    SOFT_SHOP,
    cartons_of,
    example_orders,
    flags_of,
    message_of,
    small_shop,
)


@pytest.fixture
def example(start):
    station = start(EXAMPLE_SHOP)
    station.load(example_orders("orders.csv", "A1005", "A1014"))
    station.load(example_orders("trade-orders.csv", "T0165"))
    return station


@pytest.fixture
def soft(start):
    station = start(SOFT_SHOP)
    station.load(example_orders("soft-orders.csv", "B2007", "B2016"))
    return station


def test_an_order_is_packed_when_its_last_parcel_is(example):
    view = example.act("parcel_packed", example.scan("A1005"))
    assert (view["state"], [parcel["state"] for parcel in view["parcels"]]) == ("planned", ["packed", "open"])
    assert example.figures()["packed"] == 0 and "1 of 2 parcels" in example.figures()["notices"][0]["notice"]
    assert "1 is packed already" in message_of(example.try_to("parcel_packed", view))
    assert example.act("parcel_packed", view, parcel=1)["packed"]["cartons"] == ["Long", "S"]
    assert (example.figures()["packed"], example.figures()["notices"]) == (1, [])


def test_a_stock_out_leaves_a_packed_parcel_and_its_weight_alone(example):
    view = example.scan("T0165")
    carton, weight = view["parcels"][0]["carton"], view["parcels"][0]["listed_weight"] + 40
    later = next(at for at, parcel in enumerate(view["parcels"]) if at and parcel["carton"] == carton)
    view = example.act("parcel_packed", view, weight=weight)
    packed = view["parcels"][0]
    view = example.act("out_of_stock", view, parcel=later)
    assert view["parcels"][0] == packed and (packed["carton"], packed["weight"]) == (carton, weight)
    assert carton not in cartons_of(view)[1:] and all(parcel["weight"] is None for parcel in view["parcels"][1:])
    example.act("packed", view)
    first = example.rows("parcels.csv")[0]
    assert (first["reference"], first["carton"], float(first["weight"])) == ("T0165-1", carton, weight)


def test_a_rescan_has_the_carton_and_the_weights_that_were_noted(example):
    view = example.act("parcel_packed", example.scan("A1005"), carton="xl")
    example.act("weighed", view, parcel=1, weight=1800)
    again = example.scan("A1005", "two")
    assert [(parcel["carton"], parcel["weight"]) for parcel in again["parcels"]] == [("XL", None), ("S", 1800)]
    example.act("parcel_packed", again, "two", parcel=1)
    assert example.rows("parcels.csv")[1]["weight"] == "1800"


def test_no_misfit_brings_back_a_plan_that_failed(soft):
    view, failed = soft.scan("B2007"), []
    for _ in range(8):
        parcel, carton = view["parcels"][0], view["slip"]["cartons"][0]
        failed.append((carton["name"], carton["sides"], parcel["goods"]))
        view = soft.act("misfit", view)
        if view["has_no_other_plan"]:
            break
        offered = zip(view["slip"]["cartons"], view["parcels"], strict=True)
        assert not any((carton["name"], carton["sides"], parcel["goods"]) in failed for carton, parcel in offered)
    assert len(failed) >= 4 and len(view["parcels"]) > 1


def test_undo_takes_one_step_back_at_a_time_and_keeps_the_others(station):
    station.load(HEADER + "1,mug,1,\n2,mug,1,\n")
    view = station.act("misfit", station.scan("1"))
    view = station.act("parcel_packed", station.act("out_of_stock", view))
    assert view["packed"]["cartons"] == ["L"] and station.figures()["out_of_stock"] == ["M"]
    seen = []
    for _ in range(3):
        view = station.act("undo", view)
        seen.append((cartons_of(view), station.figures()["out_of_stock"], len(station.figures()["misfits"])))
    assert seen == [(["L"], ["M"], 1), (["M"], [], 1), (["S"], [], 0)]
    assert "nothing has been done" in message_of(station.try_to("undo", view))
    history = [event["text"] for event in station.look_up("1")["history"]]
    assert "M has run out" in history and "undone: M has run out" in history


def test_a_reopened_order_keeps_its_misfits(station):
    station.load(HEADER + "1,mug,1,\n")
    packed = station.act("packed", station.act("misfit", station.scan("1")))
    assert cartons_of(station.act("reopen", packed, "manager")) == ["M"]


def test_one_stock_out_is_taken_of_two_from_the_same_slip(station):
    station.load(HEADER + "1,mug,1,\n")
    view = station.scan("1")
    assert [station.try_to("out_of_stock", view).status_code for _ in range(2)] == [200, 409]
    assert station.figures()["out_of_stock"] == ["S"]


def test_the_loser_of_a_race_cannot_undo_the_winner(station):
    station.load(HEADER + "1,mug,1,\n")
    first, second = station.scan("1", "one"), station.scan("1", "two")
    station.act("parcel_packed", first, "one")
    lost = station.try_to("parcel_packed", second, "two")
    assert (lost.status_code, lost.json()["packed"]["bench"]) == (409, "one")
    assert "cannot undo what one did" in message_of(station.try_to("undo", lost.json(), "two"))


def test_a_parcel_is_recorded_as_its_packer_saw_it_though_its_plan_was_replaced(station):
    station.load(HEADER + "1,mug,1,\n2,mug,1,\n")
    seen = station.scan("1", "one")
    station.act("out_of_stock", station.scan("2", "two"), "two")
    station.plan()
    assert cartons_of(station.look_up("1")) == ["M"]
    assert station.act("parcel_packed", seen)["packed"]["cartons"] == ["S"]


@pytest.mark.parametrize("weight", [65_300, 6.53, 1014, 13_000])
def test_a_weight_far_from_the_listed_one_is_doubted(example, weight):
    refused = example.try_to("parcel_packed", example.scan("A1014"), weight=weight)
    assert "should weigh about 6,530 g" in message_of(refused) and refused.json()["can_be_confirmed"]
    assert example.scan("A1014")["state"] == "planned"


def test_a_parcel_that_no_service_takes_is_counted_and_drops_no_other_from_the_postage(example):
    assert "no service" in message_of(example.try_to("packed", example.scan("A1014"), weights=[65_300]))
    view = example.act("parcel_packed", example.scan("A1005"), weight=65_300, confirmed=True)
    example.act("parcel_packed", view, parcel=1)
    priced = float(example.rows("parcels.csv")[1]["postage"])
    assert (example.figures()["postage"], example.figures()["unpriced_parcels"]) == (priced, 1)


@pytest.mark.parametrize(
    ("action", "fields"), [("parcel_packed", {"carton": "Bag L"}), ("packed", {"used": ["Bag L"]})]
)
def test_another_bag_is_priced_at_the_shape_of_its_goods(soft, action, fields):
    planned = soft.scan("B2016")
    soft.act(action, planned, **fields)
    (row,) = soft.rows("parcels.csv")
    assert cartons_of(planned) != ["Bag L"] and (row["carton"], row["postage"]) == ("Bag L", "2.9")


def test_an_order_is_packed_as_first_planned_only_if_nothing_came_between(station):
    station.load(HEADER + "".join(f"{n},mug,1,\n" for n in range(5)) + "5,vase,3,\n")
    station.act("packed", station.scan("0"))
    station.act("packed", station.act("undo", station.act("misfit", station.scan("1"))))
    station.act("packed", station.act("misfit", station.scan("2")))
    station.act("packed", station.scan("3"), used=["L"])
    station.act("packed", station.scan("5"), used=[None, ""])
    station.act("packed", station.act("out_of_stock", station.scan("4")))
    assert station.figures()["followed"] == pytest.approx(2 / 6)


@pytest.mark.parametrize(("reading", "on_label", "for_learning"), [(1010, "1500", ""), (1490, "1490", "1490.0")])
def test_a_parcel_that_is_not_needed_ships_in_one_that_is_packed(station, reading, on_label, for_learning):
    station.load(HEADER + "1,vase,3,\n")
    view = station.scan("1")
    small, large = cartons_of(view).index("S"), cartons_of(view).index("L")
    assert "pack the parcel that holds them" in message_of(station.try_to("not_needed", view, parcel=small))
    in_large = station.act("parcel_packed", view, parcel=large, weight=reading)
    assert station.act("not_needed", in_large, parcel=small)["packed"]["cartons"] == ["L"]
    (row,) = station.rows("parcels.csv")
    assert (row["contents"], row["weight"], row["parcels"]) == ("3 x vase", on_label, "1")
    assert station.rows("shipped.csv")[0]["scale_weight_g"] == for_learning


def test_a_carton_with_less_room_than_the_goods_is_doubted(station):
    station.load(HEADER + "1,vase,2,\n")
    view = station.scan("1")
    assert "less room" in message_of(station.try_to("parcel_packed", view, carton="S"))
    assert station.act("parcel_packed", view, carton="S", confirmed=True)["packed"]["cartons"] == ["S"]


def test_another_carton_is_taken_as_cut_to_its_goods_unless_they_have_misfit(soft):
    cut = soft.act("parcel_packed", soft.scan("B2016"), carton="M")
    assert cut["parcels"][0]["cut_to"][2] == float(soft.rows("parcels.csv")[0]["height"]) < 240
    whole = soft.act("parcel_packed", soft.act("misfit", soft.act("undo", cut)), carton="L")
    assert whole["parcels"][0]["cut_to"] is None


def test_a_weight_does_not_pass_to_another_carton(station):
    station.load(HEADER + "1,mug,1,\n")
    view = station.act("misfit", station.act("weighed", station.scan("1"), weight=310))
    assert (cartons_of(view), view["parcels"][0]["weight"]) == (["M"], None)


def test_only_a_whole_plan_of_the_solvers_is_called_optimal(station):
    station.load(HEADER + "1,mug,1,\n2,vase,3,\n")
    first, second = station.scan("1"), station.scan("2")
    assert (first["slip"]["status"], second["slip"]["status"]) == ("optimal", "optimal")
    assert station.act("misfit", first)["slip"]["status"] == "feasible"
    assert station.act("out_of_stock", station.act("parcel_packed", second), parcel=1)["slip"]["status"] == "feasible"


def test_a_misfit_rules_out_its_carton_for_more_goods_too(start, tmp_path):
    station = start(small_shop(tmp_path, products=PRODUCTS + "card,50,50,1,5,Card,C1\n"))
    station.load(HEADER + "1,mug,1,\n")
    station.act("misfit", station.scan("1"))
    station.load(HEADER + "1,mug,1,\n1,card,1,\n")
    assert cartons_of(station.scan("1")) == ["M"]


@pytest.mark.parametrize(("small", "after"), [("Small,120,120,120", "M"), ("S,125,125,125", "S")])
def test_a_misfit_is_of_the_carton_on_the_slip_though_the_catalogue_has_changed(station, small, after):
    station.load(HEADER + "1,mug,1,\n")
    seen = station.scan("1")
    station.replace("cartons", {"c.csv": CARTONS.replace("S,120,120,120", small)}).raise_for_status()
    assert cartons_of(station.act("misfit", seen)) == [after]


def test_packed_claims_goods_without_a_carton_only_just_after_their_last_one_failed(start, tmp_path):
    station = start(small_shop(tmp_path, products=PRODUCTS + "lamp,290,190,190,900,Lamp,C3\n"))
    station.load(HEADER + "1,lamp,1,\n2,lamp,1,\n2,mug,1,\n")
    without_a_plan = station.act("out_of_stock", station.scan("1"))
    assert station.act("packed", without_a_plan)["packed"]["cartons"] == ["other packaging"]
    partly = station.act("packed", station.scan("2"))
    assert partly["state"] == "planned" and "no carton is planned" in message_of(station.try_to("packed", partly))


def test_the_record_has_own_boxes_and_merged_goods_and_the_commands_read_it(start, tmp_path, cli):
    products = "sku,length,width,height,weight,own_box\nvase,110,110,110,500,no\nstool,400,300,300,2500,yes\n"
    files = small_shop(tmp_path, products=products + "pole,900,50,50,700,no\n")
    station = start(files)
    station.load(HEADER + "1,stool,1,\n1,vase,1,\n2,vase,3,\n3,pole,1,\n")
    station.act("packed", station.scan("1"))
    view = station.scan("2")
    station.act("packed", view, used=[None if name == "L" else "" for name in cartons_of(view)])
    station.act("parcel_packed", station.scan("3"), carton="other packaging")
    assert sorted((row["order"], row["carton"], row["contents"]) for row in station.rows("shipped.csv")) == [
        ("1", "S", "1 x vase"),
        ("1", "stool", "1 x stool"),
        ("2", "L", "3 x vase"),
        ("3", "other packaging", "1 x pole"),
    ]
    for name in ("orders.jsonl", "shipped.csv"):
        Path(name).write_bytes(station.get(name).content)
    code, _, error = cli("evaluate", "orders.jsonl", "--shipped", "shipped.csv", *flags_of(files), "--out", "out")
    assert code == 0 and "skipped 1 orders" in error and "mismeasured" not in error
    postage = sum(float(row["postage"]) for row in station.rows("parcels.csv") if row["postage"])
    shipped = next(line for line in Path("out/summary.csv").read_text().splitlines() if "shipped" in line)
    assert f",{postage / 2:g}" in shipped


def test_goods_that_no_carton_holds_stay_open_until_their_packaging_is_named(start, tmp_path):
    station = start(small_shop(tmp_path, products=PRODUCTS + "pole,900,50,50,700,Pole,C3\n"))
    number = station.load(HEADER + "1,pole,1,\n1,mug,1,\n")["upload"]
    view = station.act("packed", station.scan("1"))
    assert (view["state"], cartons_of(view), view["parcels"][1]["reason"]) == ("planned", ["S", None], "too_large")
    assert [row["unpacked"] for row in station.rows("parcels.csv", upload=number)] == ["", "1 x pole"]
    assert "carton is needed" in message_of(station.try_to("parcel_packed", view, parcel=1))
    station.act("parcel_packed", view, parcel=1, carton="other packaging")
    row = station.rows("parcels.csv")[1]
    assert (row["carton"], row["length"], row["contents"], row["postage"]) == ("other packaging", "", "1 x pole", "")


def test_goods_wait_for_a_carton_when_all_have_run_out(station):
    station.load(HEADER + "1,mug,1,\n1,vase,1,\n")
    view = station.scan("1")
    while view["parcels"][0]["carton"]:
        view = station.act("out_of_stock", view)
    assert view["has_no_other_plan"] and (cartons_of(view), view["parcels"][0]["reason"]) == ([None], "no_other_carton")
    station.post("restock", {"carton": "L"})
    assert cartons_of(station.scan("1")) == ["L"]


def test_an_order_on_which_the_solver_failed_is_tried_again_at_its_scan(station, monkeypatch):
    async def fail(job):
        raise SolverFailedError

    station.load(HEADER + "1,mug,1,\n")
    with monkeypatch.context() as patch:
        patch.setattr(station.workers, "pack", fail)
        station.plan()
    assert station.look_up("1")["parcels"][0]["reason"] == "solver_failed" and cartons_of(station.scan("1")) == ["S"]


def test_a_pile_that_does_not_fit_is_split(start, tmp_path):
    pallets = "name,kind,length,width,height\nEUR,pallet,1200,800,1000\n"
    station = start({"cartons": small_shop(tmp_path, pallets)["cartons"]})
    cases = {"sku": "case", "length": 400, "width": 300, "height": 200, "quantity": 2}
    station.post("orders", {"orders": [{"order": "p1", "items": [cases]}]})
    assert cartons_of(station.act("misfit", station.scan("p1"))) == ["EUR", "EUR"]
