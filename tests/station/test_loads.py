"""A load is a comparison, and answers belong to a layout."""

import io
import tempfile

import openpyxl
import pytest

from helpers import EXAMPLES
from stations import HEADER, PRODUCTS, cartons_of, message_of

MONDAY = HEADER + "1,mug,1,paid\n2,mug,1,paid\n3,vase,1,paid\n3,mug,1,paid\n"
TUESDAY = HEADER + "1,mug,2,paid\n2,mug,1,cancelled\n3,mug,1,paid\n3,vase,1,paid\n4,vase,1,paid\n"


def ids(result):
    return {outcome: [entry["order"] for entry in entries] for outcome, entries in result["comparison"].items()}


def units(station, order, **more):
    return sum(good["quantity"] for parcel in station.scan(order, **more)["parcels"] for good in parcel["goods"])


def answer(station, preview, words, name="today.csv"):
    (settings,) = [one["settings"] for doubt in preview["doubts"] for one in doubt["answers"] if words in one["text"]]
    station.post("answers", {"settings": settings}, name=name).raise_for_status()


@pytest.fixture
def readme_shop(start, cli):
    assert cli("init", *(EXAMPLES / name for name in ("orders.csv", "products.csv", "cartons.csv")))[0] == 0
    return start({}, shop="shop.yaml")


def test_the_preview_names_each_change_and_stores_none(station):
    station.load(MONDAY + "5,mug,1,paid\n")
    station.act("packed", station.scan("5"))
    preview = station.preview(TUESDAY + "5,mug,4,paid\n6,mug,1,shipped\n")
    assert ids(preview) == {"changed": ["1"], "withdrawn": ["2"], "added": ["4"], "already packed": ["5"]}
    assert preview["comparison"]["changed"][0]["detail"] == "mug from 1 to 2" and preview["counts"]["known"] == 1
    assert units(station, "1") == 1 and "errors" in station.scan("4")


def test_a_load_is_refused_if_it_would_no_longer_do_what_was_shown(station):
    station.load(MONDAY)
    basis = station.preview(TUESDAY)["basis"]
    station.act("packed", station.scan("1"))
    assert station.send("uploads", TUESDAY, basis=basis).status_code == 409 and "errors" in station.scan("4")
    assert station.load(TUESDAY, basis=station.preview(TUESDAY)["basis"])["counts"]["already packed"] == 1


def test_an_order_that_is_packed_while_a_load_is_compared_is_not_changed(station, monkeypatch):
    station.load(MONDAY)
    view, take = station.scan("1"), station.station.loading.take_export
    monkeypatch.setattr(
        station.station.loading, "take_export", lambda *given: station.act("packed", view) and take(*given)
    )
    assert ids(station.load(TUESDAY))["already packed"] == ["1"]
    assert station.rows("parcels.csv")[0]["contents"] == "1 x mug"


def test_an_export_never_touches_the_disk(station, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder")
    assert station.load(MONDAY)["counts"] == {"added": 3}


def test_lines_in_another_sequence_change_nothing_and_a_change_keeps_the_misfits(station):
    station.load(HEADER + "1,mug,1,\n1,vase,1,\n2,mug,1,\n")
    after_misfit = station.act("misfit", station.scan("1"))
    station.act("misfit", station.scan("2"))
    assert station.load(HEADER + "2,mug,1,\n1,vase,1,\n1,mug,1,\n")["counts"] == {"known": 2}
    assert station.scan("1")["revision"] == after_misfit["revision"]
    station.load(HEADER + "2,mug,2,\n")
    station.load(HEADER + "2,mug,1,paid\n")
    assert cartons_of(station.scan("2")) == ["M"]


@pytest.mark.parametrize(
    ("loaded", "older", "query"),
    [
        ([MONDAY, TUESDAY], MONDAY, {}),
        ([MONDAY, TUESDAY], MONDAY.replace("\n", "\r\n"), {"doubtful": "skip"}),
        ([MONDAY + "9,mug,1,paid\n", TUESDAY], MONDAY, {"modified": 1}),
    ],
    ids=["loaded before", "saved again", "saved earlier"],
)
def test_an_older_file_undoes_a_newer_one_only_on_request(station, loaded, older, query):
    for at, content in enumerate(loaded):
        station.load(content, modified=1000 + at)
    assert ids(station.load(older, **query)) == {"older": ["1", "2"]}
    assert units(station, "1") == 2 and station.scan("2")["state"] == "blocked"
    assert ids(station.load(older, **query | {"doubtful": "take"})) == {"changed": ["1", "2"]}


def test_an_order_that_comes_off_hold_is_no_sign_of_an_older_file(station):
    for status in ("paid", "on hold", "processing"):
        result = station.load(HEADER + f"1,mug,1,{status}\n", doubtful="skip")
    assert ids(result) == {"changed": ["1"]}


def test_an_order_that_is_refunded_to_nothing_is_withdrawn(station):
    station.load(HEADER + "1,mug,2,paid\n")
    assert ids(station.load(HEADER + "1,mug,2,paid\n1,mug,-2,paid\n")) == {"withdrawn": ["1"]}
    assert "nothing left to ship (refunded)" in station.scan("1")["problem"]


@pytest.mark.parametrize(
    ("line", "words", "after_undo"), [("1,mug,1,cancelled", "cancelled", 0), ("1,mug,3,paid", "mug from 1 to 3", 3)]
)
def test_a_packed_order_that_changes_is_named_and_an_undo_follows_the_change(station, line, words, after_undo):
    station.load(HEADER + "1,mug,1,paid\n")
    station.act("packed", station.scan("1"))
    assert ids(station.load(f"{HEADER}{line}\n")) == {"already packed": ["1"]}
    view = station.scan("1")
    assert (
        view["state"] == "packed" and words in view["conflict"] and words in station.figures()["notices"][0]["notice"]
    )
    station.act("undo", view)
    assert units(station, "1") == after_undo and station.figures()["notices"] == []


def test_a_packed_order_that_has_shipped_needs_no_look_and_cannot_ship_twice(station):
    station.load(HEADER + "1,mug,1,paid\n")
    station.act("packed", station.scan("1"))
    assert station.load(HEADER + "1,mug,1,shipped\n")["counts"] == {} and station.figures()["notices"] == []
    assert "has shipped" in message_of(station.try_to("undo", station.scan("1")))
    assert station.act("reopen", station.scan("1"), "manager")["state"] == "blocked"


def test_a_change_stops_a_partly_packed_order_until_the_manager_decides(station):
    station.load(HEADER + "1,vase,3,paid\n")
    seen = station.act("parcel_packed", station.scan("1"))
    station.load(HEADER + "1,vase,1,paid\n")
    stopped = station.try_to("parcel_packed", seen, parcel=1)
    assert stopped.status_code == 409 and "vase from 3 to 1" in stopped.json()["problem"]
    assert station.try_to("parcel_packed", stopped.json(), parcel=1).status_code == 409
    station.act("dismiss", stopped.json(), "manager")
    assert units(station, "1") == 3
    station.act("reopen", station.scan("1"), "manager")
    assert units(station, "1") == 1


def test_a_second_shop_overwrites_no_order_of_the_first(station):
    station.load(HEADER + "1001,mug,1,paid\n")
    assert station.load("Order Number,Item SKU,Qty\n1001,vase,2\n")["counts"] == {"clashing": 1}
    assert ids(station.preview(HEADER + "1001,vase,2,paid\n", doubtful="skip")) == {"clashing": ["1001"]}
    assert station.load("Order Number,Item SKU,Qty\n1001,vase,2\n", source=" Market ")["counts"] == {"added": 1}
    choices = station.scan("1001")["choices"]
    assert [(choice["source"], choice["goods"]) for choice in choices] == [
        ("", "1 × <b>Mug</b>"),
        ("market", "2 × Vase"),
    ]
    for source in ("", "Market"):
        station.act("packed", station.scan("1001", source=source))
    assert [(row["source"], row["reference"]) for row in station.rows("parcels.csv")] == [
        ("", "1001-1"),
        ("market", "market/1001-1"),
    ]
    assert {row["order"] for row in station.rows("shipped.csv")} == {"1001", "market/1001"}


def test_a_file_under_the_wrong_source_is_warned_of(station):
    station.load(MONDAY, source="market")
    preview = station.preview(MONDAY)
    assert preview["usual_sources"] == ["market"] and "packed twice" in preview["cautions"][0]


def test_a_scan_needs_neither_the_case_nor_the_hash_sign(station):
    station.load(HEADER + "#1001,mug,1,\nab,mug,1,\nAB,mug,2,\n7,mug,1,\n")
    assert [station.scan(text)["order"] for text in ("1001", "#1001", "ab", "AB", "#7")] == [
        "#1001",
        "#1001",
        "ab",
        "AB",
        "7",
    ]
    assert len(station.scan("Ab")["choices"]) == 2


def test_loads_are_taken_back_from_the_last_one_on(station):
    first, second = station.load(MONDAY)["upload"], station.load(TUESDAY + "5,mug,1,paid\n")["upload"]
    station.act("packed", station.scan("5"))
    assert "take that back first" in message_of(station.delete("uploads", upload=first))
    outcomes = station.delete("uploads", upload=second).json()["orders"]
    assert outcomes == {"restored": ["1", "2"], "removed": ["4"], "already packed": ["5"]}
    assert (units(station, "1"), units(station, "2")) == (1, 1) and "taken back" in station.scan("4")["errors"][0][
        "message"
    ]
    assert [notice["order"] for notice in station.figures()["notices"]] == ["5"]
    assert "taken back already" in message_of(station.delete("uploads", upload=second))
    assert ids(station.load(TUESDAY, doubtful="skip")) == {"changed": ["1"], "withdrawn": ["2"], "added": ["4"]}


def test_an_answer_holds_for_its_layout_and_a_corrected_one_corrects_the_orders(readme_shop):
    station, picked = readme_shop, "order,sku,Picked\n1,mug,3\n2,mug,2\n"
    preview = station.preview(picked)
    assert [one["text"] for one in preview["doubts"][0]["answers"]] == [
        "'Picked' is the quantity",
        "no column is the quantity",
    ]
    answer(station, preview, "no column")
    station.load("order,sku,quantity\n3,mug,4\n")
    loaded = station.load(picked)
    assert (units(station, "1"), units(station, "3")) == (1, 4)
    assert loaded["answers"][0]["text"] == "no column is the quantity, so each line is one unit"

    station.delete("answers", answer=loaded["answers"][0]["answer"]).raise_for_status()
    answer(station, station.preview(picked), "'Picked'")
    assert ids(station.load(picked, doubtful="skip")) == {"changed": ["1", "2"]} and units(station, "1") == 3
    assert (
        station.preview("Picked,order,sku\n5,9,mug\n", "tomorrow.csv")["comparison"]["added"][0]["detail"] == "5 × mug"
    )
    assert [one["holds_for"] for one in station.get("answers").json()["answers"]] == ["files with order, sku, Picked"]


def test_an_answer_that_comes_before_its_file_takes_that_ones_layout(station):
    station.post("answers", {"settings": {"orders": {"columns": {"quantity": ""}}}}).raise_for_status()
    station.load("order,sku,Picked\n1,mug,3\n")
    station.load("order,sku,quantity\n2,mug,3\n")
    assert (units(station, "1"), units(station, "2")) == (1, 3)


def test_a_fee_is_goods_again_once_it_is_a_product(station):
    export = HEADER + "1,mug,1,\n1,WRAP,1,\n"
    answer(station, station.preview(export), "fee")
    station.load(export)
    assert units(station, "1") == 1
    table = {"new.csv": PRODUCTS + "WRAP,50,50,5,10,Wrap,C1\n"}
    preview = station.replace("products", table, preview=True).json()
    assert "counted as a fee" in preview["warnings"][0] and preview["orders"] == 1
    station.replace("products", table).raise_for_status()
    assert "left out as a fee, and is now a product" in station.scan("1")["problem"]
    assert ids(station.load(export)) == {"changed": ["1"]} and units(station, "1") == 2


def test_a_sheet_is_chosen_for_one_workbook(station):
    def workbook(*days):
        book, file = openpyxl.Workbook(), io.BytesIO()
        for day in days:
            for row in (("order", "sku", "quantity"), (day, "mug", 1)):
                (book[day] if day in book else book.create_sheet(day)).append(row)
        book.save(file)
        return file.getvalue()

    tuesday = workbook("Monday", "Tuesday")
    answer(station, station.preview(tuesday, "week.xlsx"), "'Tuesday'", "week.xlsx")
    assert ids(station.load(tuesday, "week.xlsx")) == {"added": ["Tuesday"]}
    assert "all fit" in station.preview(workbook("Monday", "Tuesday", "Wednesday"), "week.xlsx")["fault"]


def test_an_export_may_have_the_name_of_the_product_table(station):
    assert station.load(MONDAY, "products.csv")["counts"] == {"added": 3}


@pytest.mark.parametrize("query", [{"modified": 1}, {"doubtful": "skip"}])
def test_an_older_file_does_not_bring_back_orders_that_were_never_open_here(station, query):
    newer = HEADER + "1,mug,1,cancelled\n2,mug,1,shipped\n3,mug,1,paid\n"
    assert station.load(newer, modified=2)["counts"] == {"added": 1} and station.figures()["states"] == {"waiting": 1}
    assert ids(station.load(MONDAY.replace("3,vase,1,paid\n", ""), **query)) == {"older": ["1", "2"]}
    refused = station.post("scan", {"order": "1", "bench": "one"})
    assert refused.status_code == 404 and "nothing to ship (cancelled)" in message_of(refused)


def test_a_newer_file_mends_what_an_older_one_was_made_to_change(station):
    station.load(TUESDAY, modified=2)
    station.load(MONDAY, modified=1, doubtful="take")
    assert ids(station.load(TUESDAY, modified=2, doubtful="skip")) == {"changed": ["1"], "withdrawn": ["2"]}


def test_files_that_are_loaded_again_in_their_sequence_end_as_the_last_says(readme_shop):
    station, days = readme_shop, [f"order,sku,Picked\n1,mug,{count}\n" for count in (2, 3)]
    for words in ("no column", "'Picked'"):
        station.post("answers", {"settings": {}})
        answer(station, station.preview(days[0]), words)
        for day in days:
            station.load(day, doubtful="skip")
    assert units(station, "1") == 3


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ("1,vase,3,paid,A\n1,mug,two,paid,A", "cannot be read"),
        ("1,vase,3,paid,B", "another Name"),
        ("1,vase,3,on hold,A", "on hold"),
    ],
)
def test_each_later_word_on_a_started_order_stops_it_anew(start, later, words):
    station, header = start(carry={"Name": "Name"}), HEADER.replace("\n", ",Name\n")
    station.load(header + "1,vase,3,paid,A\n")
    station.act("parcel_packed", station.scan("1"))
    station.load(header + "1,vase,4,paid,A\n")
    station.act("dismiss", station.scan("1"), "manager")
    assert ids(station.load(f"{header}{later}\n")) == {"already packed": ["1"]}
    assert words in station.scan("1")["problem"]


def test_the_label_rows_of_an_order_that_awaits_the_manager_say_so(station):
    station.load(MONDAY)
    for order in "12":
        station.act("packed", station.scan(order))
    station.load(HEADER + "2,mug,1,cancelled\n")
    assert [(row["order"], "cancelled" in row["on_hold"]) for row in station.rows("parcels.csv")] == [
        ("1", False),
        ("2", True),
    ]


def test_an_order_that_a_program_has_sent_too_outlasts_its_file(station):
    number = station.load(MONDAY)["upload"]
    assert station.post("orders", {"orders": [{"order": "1", "items": [{"sku": "mug"}]}]}).json()["counts"] == {
        "known": 1
    }
    assert station.delete("uploads", upload=number).json()["orders"] == {"removed": ["2", "3"]}
    assert units(station, "1") == 1


def test_an_id_that_has_lost_its_hash_sign_is_not_added_again_unseen(station):
    station.load(HEADER + "#1001,mug,1,\n")
    assert ids(station.preview(HEADER + "1001,mug,1,\n", doubtful="skip")) == {"clashing": ["1001"]}


def test_the_same_order_in_a_file_with_other_columns_is_warned_of(station):
    station.load(HEADER + "1001,mug,1,paid\n")
    assert "will be left out" in station.preview("Order Number,Item SKU,Qty\n1001,mug,1\n")["cautions"][0]


@pytest.mark.parametrize(
    ("lines", "choices", "action", "rest"),
    [
        (
            "1,mug,1,paid\n1,vase,1,paid",
            {"add_difference": "1 x vase", "add_all": "1 x mug; 1 x vase"},
            "add_difference",
            "1 x vase",
        ),
        ("1,mug,1,shipped\n1,vase,1,paid", {"add_difference": "1 x vase"}, "add_difference", "1 x vase"),
        ("1,mug,1,shipped\n1,mug,2,paid", {"add_difference": "1 x mug", "add_all": "2 x mug"}, "add_all", "2 x mug"),
    ],
)
def test_what_is_still_owed_on_a_packed_order_becomes_a_further_parcel(station, lines, choices, action, rest):
    station.load(HEADER + "1,mug,1,paid\n")
    station.act("packed", station.scan("1"))
    station.load(f"{HEADER}{lines}\n")
    view = station.look_up("1")
    assert view["further_goods"] == choices
    station.act(action, view, "manager")
    view = station.scan("1")
    assert view["open_elsewhere"] is None and view["last_step"]["is_managers"] and station.figures()["packed"] == 0
    station.act("parcel_packed", view, parcel=1)
    assert [(row["reference"], row["contents"]) for row in station.rows("parcels.csv")] == [
        ("1-1", "1 x mug"),
        ("1-2", rest),
    ]
    assert station.load(f"{HEADER}{lines}\n")["counts"] == {"known": 1} and station.figures()["notices"] == []
    assert sum(item["quantity"] for item in station.get("orders.jsonl").json()["items"]) == 1 + int(rest[0])


def test_a_file_that_some_orders_show_to_be_older_changes_no_other_unasked(station):
    station.load(HEADER + "1,mug,1,shipped\n2,mug,1,on hold\n3,mug,4,paid\n4,mug,1,paid\n", modified=1)
    older = HEADER + "1,mug,1,paid\n2,mug,1,paid\n3,mug,1,paid\n4,mug,1,cancelled\n"
    assert ids(station.load(older, modified=2, doubtful="skip")) == {"older": ["1", "2", "3"], "withdrawn": ["4"]}
