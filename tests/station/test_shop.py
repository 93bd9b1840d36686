"""The shop changes while the station runs, and open plans follow it."""

import csv
import io
from pathlib import Path

import pytest

from cartonist.formats.reading.column_names import ColumnNames
from helpers import EXAMPLES
from stations import CARTONS, EXAMPLE_SHOP, HEADER, PRODUCTS, cartons_of, message_of, small_shop

SIZED = "order,sku,length,width,height,quantity\n"
LARGER_MUG = PRODUCTS.replace("mug,100,100,100", "mug,150,100,100")
BY_CARD = "unit: cm\nweight_unit: kg\nservices: [{name: post, prices: cards/post.csv}]\n"


def sides_of(station, sku):
    product = station.get("products", search=sku).json()["products"][0]
    return product["length"], product["width"], product["height"]


def test_a_correction_has_only_the_orders_with_that_product_planned_again(station):
    station.load(HEADER + "1,mug,1,\n2,vase,1,\n3,MUG,1,\n4,mug,1,\n")
    station.plan()
    station.act("packed", station.scan("4"))
    station.workers.solved.clear()
    changed = station.correct("Mug", 150, 100, 100).json()
    view = station.scan("3")
    assert (changed["orders"], cartons_of(view), view["parcels"][0]["shop"]) == (2, ["M"], changed["shop"])
    station.plan()
    assert station.workers.solved == ["3", "1"] and station.look_up("4")["packed"]["cartons"] == ["S"]
    assert station.pack("5", ("mug", 1))["cartons"][0]["name"] == "M"
    station.delete("products", sku="mug").raise_for_status()
    assert cartons_of(station.scan("1")) == ["S"]


def test_a_correction_wins_over_a_line_and_a_line_that_copies_the_table_follows_it(station):
    export = SIZED + "1,mug,100,100,100,1\n2,mug,90,90,90,1\n"
    station.load(export)
    station.replace("products", {"new.csv": LARGER_MUG}).raise_for_status()
    assert station.load(export + "3,mug,100,100,100,1\n")["counts"] == {"known": 2, "added": 1}
    assert [cartons_of(station.scan(order)) for order in "123"] == [["M"], ["S"], ["M"]]
    station.correct("mug", 250, 100, 100)
    assert [cartons_of(station.scan(order)) for order in "123"] == [["L"]] * 3


def test_a_new_table_overrules_a_correction_only_where_it_says_something_new(station):
    station.correct("mug", 250, 100, 100, weight=333)
    station.correct("vase", 250, 110, 110)
    replaced = station.replace("products", {"new.csv": LARGER_MUG}).json()
    assert "'mug'" in replaced["warnings"][-1] and replaced["changes"] == [
        {"name": "mug", "change": "length from 250 to 150"}
    ]
    assert (sides_of(station, "mug"), sides_of(station, "vase")) == ((150, 100, 100), (250, 110, 110))
    assert station.get("products", search="mug").json()["products"][0]["weight"] == 333


def test_an_unknown_sku_holds_up_its_orders_until_it_has_a_size(station):
    loaded = station.load("order,sku,quantity,fragile\n1,jug,2,yes\n1,mug,1,no\n")
    assert (loaded["blocked"], loaded["doubts"][0]["unknown_sku"]) == (1, "jug")
    assert station.get("shop").json()["unknown_skus"] == [{"sku": "jug", "orders": 1}]
    assert "length is required" in message_of(station.correct("jug", weight=400))
    assert station.correct("jug", 90, 90, 120, weight=400).json()["orders"] == 1
    station.plan()
    assert station.figures()["states"] == {"planned": 1}
    assert station.scan("1")["slip"]["goods"][0] == ["jug", "jug", True]
    assert station.get("products.csv").text.endswith("jug,90,90,120,400,,\r\n")


@pytest.mark.parametrize("part", ["products", "cartons"])
def test_a_file_that_changed_while_the_server_was_down_is_taken_at_its_start(start, tmp_path, part):
    files = small_shop(tmp_path)
    station = start(files)
    station.load(HEADER + "1,mug,1,\n")
    assert cartons_of(station.scan("1")) == ["S"]
    assert start(files).figures()["states"] == {"planned": 1}
    files[part].write_text(LARGER_MUG if part == "products" else CARTONS.replace("S,120", "S,90"))
    station = start(files)
    assert station.figures()["states"] == {"waiting": 1} and cartons_of(station.scan("1")) == ["M"]


def test_what_was_replaced_on_the_page_outlasts_a_restart_until_the_file_changes(start, tmp_path):
    files = small_shop(tmp_path)
    start(files).replace("cartons", {"new.csv": "name,length,width,height\nXL,400,400,400\n"}).raise_for_status()
    station = start(files)
    assert "new.csv" in station.notices[0] and station.pack("1", ("mug", 1))["cartons"][0]["name"] == "XL"
    files["cartons"].write_text(CARTONS + "XS,50,50,50\n")
    station = start(files)
    assert station.notices == [] and station.pack("1", ("mug", 1))["cartons"][0]["name"] == "S"


def test_other_rules_at_a_restart_have_the_open_orders_planned_again(start, tmp_path, write):
    station = start()
    station.load(HEADER + "1,mug,1,\n")
    station.plan()
    assert cartons_of(start(shop=write("shop.yaml", "rules: {item_padding: 12}\n")).scan("1")) == ["M"]


def test_plans_and_the_service_follow_a_stock_out_and_its_end(station):
    station.load(HEADER + "1,mug,1,\n2,mug,1,\n3,vase,2,\n")
    station.plan()
    station.act("out_of_stock", station.scan("1"))
    named = {"items": [{"sku": "mug"}], "cartons": ["S", "L"]}
    assert station.http.post("/v1/pack", json=named).json()["cartons"][0]["name"] == "L"
    assert station.pack("4", ("mug", 1))["cartons"][0]["name"] == "M"
    station.plan()
    assert cartons_of(station.look_up("2")) == ["M"]
    assert station.post("restock", {"carton": "S"}).json()["orders"] == 2
    station.plan()
    assert [cartons_of(station.look_up(order)) for order in "12"] == [["S"], ["S"]]


def test_a_preview_of_a_table_asks_about_its_doubts_and_changes_nothing(station):
    table = {"new.csv": "name,length,width,height,weight\nS,120,120,120,5000\n"}
    (doubt,) = station.replace("cartons", table, preview=True).json()["doubts"]
    assert "empty_weight or the max_weight" in message_of(station.replace("cartons", table))
    settings = doubt["answers"][1]["settings"]
    changes = station.replace("cartons", table, settings, preview=True).json()["changes"]
    assert [change["change"] for change in changes] == ["max_weight from none to 5000", "is removed", "is removed"]
    assert station.get("shop").json()["shop"] == 1
    assert station.replace("cartons", table, settings).json()["shop"] == 2


def test_rates_come_with_their_cards_and_a_card_can_be_replaced_alone(station):
    number = station.load(HEADER + "1,mug,1,\n")["upload"]
    assert "post.csv: is not among the files" in message_of(station.replace("rates", {"rates.yaml": BY_CARD}))
    postages = []
    for files in ({"rates.yaml": BY_CARD, "post.csv": "kg,price\n1,3\n2,4\n"}, {"post.csv": "kg,price\n1,5\n2,6\n"}):
        station.replace("rates", files).raise_for_status()
        station.plan()
        postages.append(station.rows("parcels.csv", upload=number)[0]["postage"])
    assert postages == ["3", "5"]
    assert "does not name" in message_of(station.replace("rates", {"other.csv": "kg,price\n1,5\n"}))


def test_a_rates_file_cannot_name_a_file_of_the_servers(station, write):
    card = write("card.csv", "kg,price\n1,3\n2,4\n")
    rates = BY_CARD.replace("cards/post.csv", str(card))
    assert "is not among the files" in message_of(station.replace("rates", {"rates.yaml": rates}))


def test_the_servers_rate_cards_are_kept_with_its_rates(start, tmp_path):
    station = start(small_shop(tmp_path) | {"rates": EXAMPLES / "tariffs" / "by-zone.yaml"})
    assert station.get("shop").json()["files"]["rates"] == ["by-zone.yaml", "by-zone-card.csv"]


def test_an_order_whose_zone_the_new_rates_lack_cannot_be_packed(station):
    station.load(HEADER + "1,mug,1,\n")
    station.replace("rates", {"rates.yaml": "services: [{name: post, prices: {near: {5000: 3}}}]\n"}).raise_for_status()
    assert "load it again" in station.scan("1")["problem"]
    station.load("order,sku,quantity,status,zone\n1,mug,1,,near\n")
    assert cartons_of(station.scan("1")) == ["S"]


@pytest.mark.parametrize(
    ("part", "files", "words"),
    [
        ("products", {"p.csv": "sku,length,width,height\n"}, "no products"),
        ("cartons", {"c.csv": "name,length,width,height\nS,1x,2,3\n"}, "c.csv, row 2"),
        ("cartons", {"c.csv": CARTONS, "d.csv": CARTONS}, "one table"),
        ("rates", {"r.yaml": "services: ["}, "not valid YAML"),
        ("rates", {"r.yaml": "services: [{name: a, prices: ~nobody-here/x.csv}]"}, "x.csv"),
    ],
)
def test_a_bad_file_replaces_nothing(station, part, files, words):
    assert words in message_of(station.replace(part, files)) and station.get("shop").json()["shop"] == 1


def learn_from_misfits(station, export):
    station.load(export)
    for number in range(12):
        station.act("packed", station.act("misfit", station.scan(str(number))))
    return station.post("calibration").raise_for_status().json()


def test_learnt_sizes_are_told_plainly_and_hold_for_lines_with_sizes_of_their_own(station):
    learnt = learn_from_misfits(station, SIZED + "".join(f"{n},vase,110,110,110,1\n" for n in range(13)))
    (finding,) = learnt["findings"]
    assert finding[learnt["headings"].index("Misfits")] == "12"
    assert finding[-1].startswith("It was in 12 orders. Going by its listed size, 12 did not fit a carton")
    assert not any(word in " ".join([*learnt["summary"], *finding]) for word in ("nan", "likelihood"))
    assert station.get("calibration").json()["result"]["accepted"] == [False]
    station.post("products", {"products": learnt["corrections"]}).raise_for_status()
    assert station.get("calibration").json()["result"]["accepted"] == [True] and cartons_of(station.scan("12")) == ["M"]


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_corrected_table_reads_rightly_in_a_shop_of_bare_centimetres(start, write, cli, decimal):
    write("cartons.csv", CARTONS)
    write("products.csv", f"sku;length;width;height\nmug;10{decimal}25;10;10\nvase;11;11;11\n")
    shop = write(
        "shop.yaml", f'products: {{path: products.csv, unit: cm, decimal: "{decimal}"}}\ncartons: cartons.csv\n'
    )
    station = start({}, shop=shop)
    learnt = learn_from_misfits(station, HEADER + "".join(f"{n},vase,1,\n" for n in range(12)))
    for name in ("orders.jsonl", "shipped.csv"):
        Path(name).write_bytes(station.get(name).content)
    assert cli("calibrate", "orders.jsonl", "--shipped", "shipped.csv", "--shop", shop, "-o", "new.csv")[0] == 0
    for table in (learnt["table"], Path("new.csv").read_text()):
        assert next(csv.reader(io.StringIO(table)))[1] == "length_mm"
        write("products.csv", table)
        restarted = start({}, shop=shop)
        assert sides_of(restarted, "mug") == (102.5, 100, 100) and 120 < max(sides_of(restarted, "vase")) <= 200


@pytest.mark.parametrize(
    ("sides", "words"), [((10, 10, 10), "denser than lead"), ((39, 39, 39), "times its present volume")]
)
def test_a_correction_in_the_wrong_unit_is_doubted(station, sides, words):
    assert words in message_of(station.correct("mug", *sides)) and sides_of(station, "mug") == (100, 100, 100)
    station.correct("mug", *sides, confirmed=True).raise_for_status()
    assert sides_of(station, "mug") == sides


def test_a_size_that_is_removed_is_gone_from_the_orders_that_came_while_it_held(station):
    station.correct("jug", 90, 90, 90).raise_for_status()
    assert station.load(HEADER + "1,jug,1,\n")["blocked"] == 0 and cartons_of(station.scan("1")) == ["S"]
    station.delete("products", sku="jug").raise_for_status()
    assert "no size is known" in station.scan("1")["problem"]


def test_the_preview_of_rates_names_a_change_of_their_units(station):
    bare = (EXAMPLES / "rates.yaml").read_text().replace("unit: cm\nweight_unit: kg\n", "")
    (change,) = station.replace("rates", {"rates.yaml": bare}, preview=True).json()["changes"]
    assert change["change"] == "unit from cm to mm, weight_unit from kg to g"


def test_a_started_order_is_finished_though_the_new_rates_lack_its_zone(station):
    station.load(HEADER + "1,vase,3,\n")
    station.act("parcel_packed", station.scan("1"))
    station.replace("rates", {"rates.yaml": "services: [{name: post, prices: {near: {5000: 3}}}]\n"}).raise_for_status()
    assert station.act("packed", station.scan("1"))["state"] == "packed" and station.figures()["unpriced_parcels"] == 1


def test_a_plan_that_is_stored_just_after_a_change_of_the_shop_is_made_again(station, monkeypatch):
    station.load(HEADER + "1,mug,1,\n")
    keep = station.station.orders.keep
    with monkeypatch.context() as patch:
        patch.setattr(
            station.station.orders, "keep", lambda changes: station.correct("mug", 150, 100, 100) and keep(changes)
        )
        station.plan()
    assert station.figures()["states"] == {"waiting": 1}


def test_one_order_with_many_misfits_changes_no_size(start):
    station = start(EXAMPLE_SHOP)
    station.load(HEADER + "1,chocolate,1,\n")
    view = station.scan("1")
    for _ in range(5):
        view = station.act("misfit", view)
    station.act("packed", view)
    assert station.post("calibration").json()["corrections"] == [None]


def test_a_restart_may_drop_a_flag_that_the_former_table_needed(start, tmp_path):
    files = small_shop(tmp_path, CARTONS.replace("length", "Ausdehnung"))
    start(files, columns=ColumnNames({"length": "Ausdehnung"})).load(HEADER + "1,mug,1,\n")
    assert cartons_of(start(small_shop(tmp_path, CARTONS.replace("S,120", "S,90"))).scan("1")) == ["M"]


def test_the_open_parcels_of_a_started_order_get_their_zone_when_it_is_loaded_again(station):
    export = "order,sku,quantity,country,postcode\n1,vase,3,US,10001\n"
    station.load(export)
    first = station.act("parcel_packed", station.scan("1"))["parcels"][0]
    tariff = {name: (EXAMPLES / "tariffs" / name).read_text() for name in ("by-zone.yaml", "by-zone-card.csv")}
    station.replace("rates", tariff).raise_for_status()
    assert station.load(export)["comparison"]["changed"][0]["detail"] == "its open parcels get the zone 'Zone 2'"
    assert station.act("packed", station.scan("1"))["parcels"][0] == first
    assert station.get("orders.jsonl").json()["zone"] == "Zone 2"


def test_a_label_has_a_weight_that_was_corrected_while_its_parcel_was_packed(station):
    station.load(HEADER + "1,mug,2,\n")
    seen = station.scan("1")
    station.correct("mug", weight=900).raise_for_status()
    station.act("parcel_packed", seen)
    assert station.rows("parcels.csv")[0]["weight"] == "1800"
