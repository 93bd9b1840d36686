"""The packing station, in a real browser."""

import io
import itertools
import re
from pathlib import Path

import pypdfium2
import pytest
import zxingcpp
from PIL import Image

SKU = "</script><script>alert(1)</script>"
HEADER = "order,sku,length,width,height,quantity,title\n"


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('view').toDataURL()")


@pytest.fixture
def station(cli, write, page):
    def station(lines, *flags):
        assert cli("pack", write("o.csv", HEADER + lines), "--solver", "dblf", "--html", "plans.html", *flags)[0] == 0
        page.goto(Path("plans.html").absolute().as_uri())
        return page

    return station


def test_a_slip_leads_with_the_carton_and_its_goods_and_keeps_text_as_text(station):
    page = station(
        f"<b>1</b>,{SKU},100,100,110,2,\n<b>1</b>,m,100,100,5,1,<i>Mat</i>\n<b>1</b>,pole,9000,1,1,1,\n",
        "--max-cartons",
        1,
    )
    assert page.inner_text("#order") == "Order <b>1</b>"
    assert "1 × pole (fits no carton)" in page.inner_text("#unpacked")
    assert page.inner_text("#take h2") == "Take carton B13"
    assert sorted(page.locator("#take li").all_inner_texts()) == ["1 × <i>Mat</i> (m)", f"2 × {SKU}"]
    assert page.inner_text("#caption").startswith("Step 1 of")
    assert "at 0, 0, 0" not in page.inner_text("#slip")
    page.check("#coordinates")
    assert "at 0, 0, 0: 100 × 100 × 110" in page.inner_text("#slip")

    pictures = [picture(page)]
    page.drag_and_drop("#view", "#view", source_position={"x": 99, "y": 99}, target_position={"x": 199, "y": 99})
    pictures.append(picture(page))
    page.locator("#step").fill("0")
    pictures.append(picture(page))
    assert len(set(pictures)) == 3
    page.click("#forward")
    assert page.inner_text("#caption").startswith("Step 1 of")


def test_a_scan_opens_that_very_order_and_replaces_the_last(station):
    page = station("".join(f"o{n},s{n},50,60,70,1,\n" for n in reversed(range(10_000))))
    assert page.locator("#orders button").count() == 100
    for order, end in (("o12", "\n"), ("o9999", "\n"), ("o777", ""), ("o345", "")):
        page.keyboard.type(order + end)
        page.wait_for_function("search.selectionEnd - search.selectionStart === search.value.length")
        assert (page.input_value("#search"), page.inner_text("#order")) == (order, f"Order {order}")
    page.click("#forward")
    page.keyboard.type("999\n")
    assert page.inner_text("#missing") == "This file has no order 999." and not page.is_visible("#viewer")
    page.fill("#search", "s1999")
    page.wait_for_selector("#viewer")
    assert (page.inner_text("#count"), page.inner_text("#order")) == ("1 of 10,000 orders", "Order o1999")


def test_a_decoder_reads_the_barcode_on_the_screen(station):
    orders = ["9912345", "#1001", "112-1234567-1234567", "注文-7", "ÅÄÖ-1", "0b9e8f4c-5a0e-4c59-9d3e-6f1d2a7b8c90"]
    page = station("".join(f"{order},s,50,60,70,1,\n" for order in orders))
    for order in orders:
        page.fill("#search", order)
        page.press("#search", "Enter")
        assert [code.text for code in zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot())))] == [order]


def test_a_slip_prints_in_readable_type_with_a_barcode_for_each_carton(station, write):
    write("c.csv", "name,length,width,height\nbox,300,300,300\n")
    lines = "".join(f"A-1042,s{n},{40 + n},{95 - n},70,1,A product with quite a long name {n}\n" for n in range(45))
    page = station(lines + "A-1042,big,300,300,290,2,\n", "--cartons", "c.csv")
    for paper in ({"format": "A4"}, {"format": "Letter"}, {"width": "4in", "height": "6in"}):
        sheets = pypdfium2.PdfDocument(page.pdf(**paper))
        texts = [" ".join(sheet.get_textpage().get_text_range().split()) for sheet in sheets]
        parcels = [re.search(r"A-1042 · parcel (\d) of 3", text)[1] for text in texts]
        assert sorted(map(parcels.count, "123"))[:2] == [1, 1], paper
        assert sum(text.count("1 × A product") for text in texts) == 2 * 45
        assert all(f"Page {number} of {len(texts)}" in text for number, text in enumerate(texts, 1)), paper
        for text in texts:  # a step's number stands in the list and in the picture
            numbers = re.findall(r"(\d+)\. \d+ × ", text)
            assert all(number in text.split() for number in numbers), paper
        for number, sheet in enumerate(sheets):
            codes = zxingcpp.read_barcodes(sheet.render(scale=203 / 72).to_pil().convert("1", dither=None))
            assert [code.text for code in codes] == ["A-1042"] * (parcels.index(parcels[number]) == number)
            text = sheet.get_textpage()
            boxes = [
                text.get_charbox(place, loose=True)
                for place in range(text.count_chars())
                if text.get_text_range(place, 1).isalnum()
            ]
            assert min(top - bottom for _, bottom, _, top in boxes) > 7, paper


def test_a_slip_gives_the_void_fill_of_a_carton_and_no_fullness_for_a_mailer(station, write):
    write("c.csv", "name,kind,length,width,height,cost\nbox,carton,300,200,100,2\nbag,mailer,200,150,,1\n")
    lines = "half,a,300,200,50,1,\nfull,b,300,200,95,1,\nsoft,c,75,22,22,1,\n"
    page, slips = station(lines, "--cartons", "c.csv"), {}
    for order in ("half", "full", "soft"):
        page.fill("#search", order)
        page.press("#search", "Enter")
        slips[order] = page.inner_text("#viewer")
    assert "50% full" in slips["half"] and "Void fill: about 3 litres." in slips["half"]
    assert "No void fill is needed." in slips["full"]
    assert re.search("The goods come to (75 × 22|22 × 75) × 22 mm", slips["soft"])
    assert not re.search("full|fill|wall", slips["soft"])


def test_a_full_carton_is_shown_from_above_with_every_number_clear(station):
    page = station(
        "".join(f"1,s{n},{20 + 3 * n},{150 - 2 * n},{30 + n % 7 * 9},1,\n" for n in range(60)), "--max-cartons", 1
    )
    for step in range(1, 61):
        page.locator("#step").fill(str(step))
        places = page.eval_on_selector_all(
            "#above .number", "all => all.map(own => [own.textContent, own.x.baseVal[0].value, own.y.baseVal[0].value])"
        )
        assert str(step) in [number for number, _, _ in places]
        assert all(abs(a[1] - b[1]) > 3 or abs(a[2] - b[2]) > 4 for a, b in itertools.combinations(places, 2))


def test_nothing_is_wider_than_a_phone(station, page):
    page.set_viewport_size({"width": 360, "height": 740})
    station(f"{'7' * 29}x,{'S' * 90},100,100,110,2,\nother,b,9,9,9,1,\n")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#take h2").bounding_box()["y"] < 600
