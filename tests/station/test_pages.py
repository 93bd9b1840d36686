"""The station's pages in a real browser. The tests share one server, and each has orders of its own."""

import io
import re

import pytest
import zxingcpp
from PIL import Image
from playwright.sync_api import expect

from helpers import EXAMPLES
from servers import serving
from stations import EXAMPLE_SHOP, HEADER, Client, cartons_of, example_orders, flags_of

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    shop = folder / "shop.yaml"
    shop.write_text("orders: {columns: {order: order, sku: sku, quantity: quantity}}\n")  # as `init` writes it
    flags = *flags_of(EXAMPLE_SHOP), "--shop", shop, "--station", "--threads", "1", "--database", folder / "station.db"
    with serving(folder, *flags, key="") as client:
        yield Client(client)


@pytest.fixture
def copy_of(station, request):
    """Loads an example order under an id of this test's, and gives that."""

    def copy_of(order, name=None):
        name = name or f"{order}-{abs(hash(request.node.name)) % 10**6}"
        station.load(example_orders("orders.csv", order).replace(order, name), f"{name}.csv")
        return name

    return copy_of


@pytest.fixture
def visit(station, new_page):
    def visit(path, **size):
        page = new_page(**size)
        page.goto(f"{station.http.base_url}/station/{path}")
        return page

    return visit


class Bench:
    def __init__(self, page):
        self.page = page

    def scan(self, text, then=None):
        """`then` is in the message afterwards, or in the slip."""
        self.page.keyboard.type(f"{text}\n")
        if then:
            expect(self.page.locator(".bench")).to_contain_text(then, use_inner_text=True)

    def take_a_while(self):
        self.page.wait_for_timeout(2100)

    @property
    def unsaved(self):
        return self.page.locator("#unsaved")


@pytest.fixture
def bench(visit):
    return Bench(visit(""))


def test_an_order_of_two_parcels_is_packed_by_the_printed_codes_alone(station, visit, bench, copy_of):
    sheet = Image.open(io.BytesIO(visit("codes").screenshot(full_page=True)))
    codes = {code.text for code in zxingcpp.read_barcodes(sheet)}
    assert codes >= {"!PACKED", "!NEXT", "!PRINT", "!UNDO", "!SPARE", "!OK", "!WEIGH", "!USED XL"}
    order = copy_of("A1005")
    bench.page.evaluate("window.print = () => { document.title = 'printed' }; 0")
    bench.scan(order, "Take carton Long")
    bench.scan("!PRINT")
    expect(bench.page).to_have_title("printed")
    bench.scan("!NEXT", "Take carton S")
    bench.scan("!USED XL", "Now pack parcel 1")
    assert [parcel["state"] for parcel in station.look_up(order)["parcels"]] == ["open", "packed"]
    bench.scan("!SPARE", "Are these goods in the parcel that was packed last: 2 × Rolling pin?")
    assert station.look_up(order)["state"] == "planned"
    bench.scan("!OK", "is packed, in XL.")
    bench.scan("!UNDO", "Take carton Long")
    bench.scan("!PACKED", "is packed, in Long + XL.")


def test_a_double_scan_counts_once(station, bench, copy_of):
    order = copy_of("A1005")
    bench.scan(order, "Take carton Long")
    bench.scan("!PACKED\n!PACKED", "counted once")
    bench.scan("!OUT\n!OUT", "S is now out of stock")
    expect(bench.page.locator("#message")).to_contain_text("counted once")
    assert station.figures()["out_of_stock"] == ["S"] and station.look_up(order)["state"] == "planned"
    bench.scan("!UNDO", "Take carton S")
    assert station.figures()["out_of_stock"] == []
    bench.page.keyboard.press("F4")
    expect(bench.page.locator("#message")).to_contain_text("New plan: take M")
    bench.take_a_while()
    bench.page.keyboard.press("F4")
    expect(bench.page.locator("#undone")).to_have_text("the goods do not fit M")


def test_an_order_that_is_put_down_half_packed_is_named(bench, copy_of):
    first, second = copy_of("A1005"), copy_of("A1014")
    bench.scan(first)
    bench.scan("!PACKED", "Now pack parcel 2")
    bench.scan(second, f"Order {first} is not finished")
    bench.scan(first, "Take carton S")


def test_a_scan_that_lands_in_the_weight_box_is_a_scan_and_a_rescan_keeps_the_weight(station, bench, copy_of):
    order, other = copy_of("A1014"), copy_of("A1001", "A1014")
    bench.scan(order, f"Order {order}")
    bench.page.click("#weight")
    bench.scan(other, f"Order {other}")
    assert station.look_up(order)["parcels"][0]["weight"] is None
    bench.scan(order, f"Order {order}")
    bench.page.click("#weight")
    bench.scan("A9999", "A9999 is no weight")
    bench.scan(order, f"Order {order}")
    bench.page.locator("#weight").press_sequentially("6500")
    bench.scan(other, f"Order {other}")
    bench.scan(order, f"Order {order}")
    expect(bench.page.locator("#weight")).to_have_value("6500")
    bench.page.click("#bench")
    name = bench.page.input_value("#bench")
    bench.scan("!PACKED", "Scan the next")
    assert (station.look_up(order)["parcels"][0]["weight"], station.look_up(order)["packed"]["bench"]) == (6500, name)


def test_a_number_that_is_a_weight_and_an_order_is_asked_about(station, bench, copy_of):
    order = copy_of("A1014")
    copy_of("A1001", "6400")
    bench.scan(order, f"Order {order}")
    bench.page.click("#weight")
    bench.scan("6400", "6400 is also an order")
    bench.scan("!PACKED\n6400", "Order 6400")
    assert [station.look_up(one)["state"] for one in (order, "6400")] == ["planned"] * 2
    bench.scan(order, f"Order {order}")
    bench.scan("!WEIGH", "Now weigh parcel 1")
    bench.scan("6400", "6400 is also an order")
    bench.scan("!OK", "The weight of parcel 1 is saved")
    assert station.look_up(order)["parcels"][0]["weight"] == 6400
    bench.scan("!WEIGH", "Now weigh parcel 1")
    bench.scan("6.45 kg", "The weight of parcel 1 is saved")
    assert station.look_up(order)["parcels"][0]["weight"] == 6450


def test_a_packing_that_was_refused_is_not_repeated_before_its_notice_is_answered(station, bench):
    station.load(HEADER + "R1,mug,2,\n")
    bench.scan("R1", "2 × Stoneware mug")
    station.load(HEADER + "R1,mug,5,\n")
    bench.scan("!PACKED", "Do not ship your parcel")
    bench.take_a_while()
    bench.scan("!PACKED", "First read the red notice")
    bench.scan("!OK\n!PACKED", "Order R1 is packed")


def test_a_mistyped_weight_is_asked_about_and_its_packing_is_not_forgotten(station, bench, copy_of):
    order, other = copy_of("A1014"), copy_of("A1001")
    bench.scan(order, "Take carton L")
    bench.page.fill("#weight", "65,300")
    bench.page.keyboard.press("F2")
    expect(bench.page.locator("#message")).to_contain_text("should weigh about 6,530 g")
    bench.scan("!PACKED")
    expect(bench.page.locator("#weight")).to_have_value("65,300")
    expect(bench.unsaved).to_be_hidden()
    bench.page.reload()
    bench.scan(other, f"Order {other}")
    expect(bench.unsaved).to_contain_text(f"Not saved: order {order}, parcel 1 is packed in L")
    bench.scan("!OK")
    bench.scan(order, "Take carton L")
    bench.page.fill("#weight", "12000")
    bench.scan("!PACKED", "scan OK if it is right")
    bench.scan("!OK", "Scan the next")
    assert station.look_up(order)["parcels"][0]["weight"] == 12_000


def test_a_packing_that_fails_to_save_stays_in_view_until_it_is_saved(station, bench, copy_of):
    order, other = copy_of("A1014"), copy_of("A1001")
    bench.page.route("**/actions", lambda route: route.abort())
    bench.scan(order)
    bench.scan("!PACKED", "not saved yet")
    bench.scan(other, f"Order {other}")
    bench.page.reload()
    expect(bench.unsaved).to_contain_text(f"Not saved yet: order {order}, parcel 1 is packed in L")
    assert station.look_up(order)["state"] == "planned"
    bench.page.unroute("**/actions")
    expect(bench.unsaved).to_be_hidden()
    assert station.look_up(order)["state"] == "packed"


def test_the_bench_that_lost_a_race_is_told_so_until_it_says_ok_and_cannot_undo(station, bench, copy_of):
    order, other = copy_of("A1014"), copy_of("A1001")
    bench.scan(order, "Take carton L")
    station.act("packed", station.scan(order, "the winner"), "the winner")
    bench.scan("!PACKED", "at the winner")
    expect(bench.page.locator("#undo")).to_be_hidden()
    bench.scan(other, f"Order {other}")
    expect(bench.unsaved).to_contain_text("Do not ship your parcel")
    bench.scan("!OK")
    expect(bench.unsaved).to_be_hidden()
    bench.scan(f"{order}\n!UNDO", "Cannot undo what the winner did")


def test_an_id_that_two_shops_have_is_chosen_by_scanner(station, visit, bench, write):
    station.load(HEADER + "#7001,mug,1,\n")
    page = visit("load")
    page.set_input_files("#file", write("market.csv", HEADER + "#7001,<b>teapot</b>,1,\n"))
    expect(page.locator("#changes")).to_contain_text("may be another shop's")
    page.select_option("#source", "another shop or channel…")
    page.fill("#new-source", "Market")
    page.press("#new-source", "Enter")
    expect(page.locator("#changes")).to_contain_text("1 order to add")
    for side in ("length", "width", "height"):
        page.fill(f".doubt [name={side}]", "100")
    page.click("text=Give it this size")
    expect(page.locator(".doubt")).to_have_count(0)
    page.click("#store")
    expect(page.locator("#uploads")).to_contain_text("market.csv (market)")
    bench.scan("7001", "Several orders have this id")
    bench.scan("!NEXT\n!NEXT\n!OK", "1 × <b>teapot</b>")
    bench.scan("!PACKED", "Order #7001 from market is packed")


def test_a_wrong_answer_is_seen_removed_and_mended_and_a_load_is_taken_back(station, visit, write):
    page, export = visit("load"), write("picked.csv", "order,sku,Picked\nP1,mug,3\nP2,mug,2\n")
    page.set_input_files("#file", export)
    page.click("text=No column is the quantity")
    page.click("#store")
    expect(page.locator("#answers")).to_contain_text("each line is one unit")
    page.click("#answers >> text=Remove")
    expect(page.locator("#answers")).to_have_text("None yet.")
    page.set_input_files("#file", export)
    page.click("button:has-text(\"'Picked' is the quantity\")")
    expect(page.locator("#changes")).to_contain_text(re.compile("2 orders to change.*P1mug from 1 to 3"))
    page.click("#store")
    expect(page.locator("#result")).to_have_text("picked.csv is loaded.")
    assert station.scan("P1")["parcels"][0]["goods"][0]["quantity"] == 3
    expect(page.locator("#uploads >> text=picked.csv")).to_have_count(2)
    page.click("text=Take back")
    page.click("text=Yes")
    expect(page.locator("#result")).to_contain_text("2 orders as before")
    assert station.scan("P1")["parcels"][0]["goods"][0]["quantity"] == 1


def test_the_shop_is_changed_on_its_page(station, visit, write):
    station.load(HEADER + "S1,honey,1,\n")
    before, page = cartons_of(station.scan("S1")), visit("shop")
    page.fill("#search", "honey")
    expect(page.locator("#products tr")).to_have_count(2)
    page.click("#products >> text=Correct")
    page.fill("#editing [name=length]", "0.6")
    page.click("#editing >> text=Save")
    expect(page.locator("#editing")).to_contain_text("denser than lead")
    page.fill("#editing [name=length]", "600")
    page.click("#editing >> text=Save")
    expect(page.locator("#result")).to_contain_text("will be planned again")
    assert cartons_of(station.scan("S1")) != before
    page.click("text=Remove correction")
    expect(page.locator("#result")).to_contain_text("is removed")

    cartons = (EXAMPLES / "cartons.csv").read_text()
    page.set_input_files("#cartons-input", write("new.csv", cartons + "Jar,85,85,100,30,2000\n"))
    expect(page.locator("#cartons-preview")).to_contain_text("Jaris added")
    page.click("text=Replace the cartons")
    expect(page.locator("#carton-table")).to_contain_text("Jar")
    assert "Jar" in station.scan("S1")["cartons"]
    station.replace("cartons", {"cartons.csv": cartons}).raise_for_status()


def test_the_managers_figures_refresh_and_keep_their_period_and_a_cancelled_order_is_reopened(station, visit, copy_of):
    order, page = copy_of("A1014"), visit("manager")
    page.select_option("#days", "today")
    page.click("a:text('Barcodes')")
    page.go_back()
    expect(page.locator("#days")).to_have_value("1")
    expect(page.locator("#files a").first).to_have_attribute("href", re.compile(r"since=[1-9]"))
    packed = station.figures()["packed"]
    station.act("packed", station.scan(order))
    station.load(f"{HEADER}{order},apron,1,cancelled\n", doubtful="take")
    expect(page.locator("#tiles b").first).to_have_text(str(packed + 1))
    page.click(f"#notices tr:has-text('{order}') >> text=Show")
    page.click("text=Reopen it")
    page.click("text=Yes")
    expect(page.locator("#found h3")).to_have_text(f"Order {order} cannot be packed")


def test_the_manager_has_the_rest_of_a_changed_order_packed(station, visit, bench):
    station.load(HEADER + "M1,mug,1,paid\n")
    station.act("packed", station.scan("M1"))
    station.load(HEADER + "M1,mug,1,shipped\nM1,candle,1,paid\n")
    page = visit("manager")
    page.click("#notices tr:has-text('M1') >> text=Show")
    page.click("text=Keep its parcels, and pack 1 x candle")
    page.click("text=Yes")
    expect(page.locator("#found h3")).to_have_text("Order M1 is still to pack")
    bench.scan("M1", "The manager says: the packed parcels stay")
    bench.scan("!PACKED", "Order M1 is packed")


def test_sizes_are_learnt_in_the_background_and_accepted(station, visit):
    station.load(HEADER + "".join(f"L{n},tea-tin,1,\n" for n in range(16)))
    for number in range(15):
        station.act("packed", station.act("misfit", station.scan(f"L{number}")))
    before, page = cartons_of(station.scan("L15")), visit("manager")
    with page.expect_response(lambda response: response.status == 202):
        page.click("#calibrate")
    page.reload()
    page.click("#calibration tr:has-text('tea-tin') >> text=Accept", timeout=120_000)
    expect(page.locator("#calibration")).to_contain_text("Accepted")
    assert cartons_of(station.scan("L15")) != before
    station.delete("products", sku="tea-tin").raise_for_status()


def test_on_a_phone_the_carton_comes_first_and_a_new_order_opens_at_the_top(visit, copy_of):
    bench = Bench(visit("", width=360, height=640))
    for order in (copy_of("A1002"), copy_of("A1005")):
        bench.scan(order, f"Order {order}")
        expect(bench.page.locator("#take h2")).to_be_in_viewport(ratio=1)
        carton, button = (bench.page.locator(name).bounding_box() for name in ("#take h2", "#packed"))
        assert carton["y"] + carton["height"] < button["y"] < 640 and bench.page.evaluate("scrollY") == 0
        bench.page.evaluate("scrollTo(0, 9999)")
    for path in ("", "load", "shop", "manager", "codes"):
        page = visit(path, width=360, height=640)
        page.wait_for_load_state("networkidle")
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
