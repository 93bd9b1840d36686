from pathlib import Path

SKU = "</script><script>alert(1)</script>"


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('view').toDataURL()")


def open_plans(cli, write, page, lines):
    orders = write("o.csv", "order,sku,length,width,height,quantity\n" + lines)
    assert cli("pack", orders, "--solver", "dblf", "--html", "plans.html")[0] == 0
    page.goto(Path("plans.html").absolute().as_uri())


def test_the_view_turns_steps_and_prints(cli, write, page):
    open_plans(cli, write, page, f"<b>1</b>,{SKU},100,100,110,2\n<b>1</b>,=1+1,100,100,5,1\n<b>1</b>,pole,9000,1,1,1\n")
    assert page.inner_text("#order") == "Order <b>1</b>"
    assert "1 × pole (fits no carton)" in page.inner_text("#unpacked")
    assert SKU in page.locator("#slip td.text").all_inner_texts()

    pictures = [picture(page)]
    page.drag_and_drop("#view", "#view", source_position={"x": 99, "y": 99}, target_position={"x": 199, "y": 99})
    pictures.append(picture(page))
    page.locator("#step").fill("0")
    pictures.append(picture(page))
    assert len(set(pictures)) == 3
    page.click("#forward")
    assert page.inner_text("#caption").startswith("Step 1 of")

    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert sorted(page.locator("#slip td.text").all_inner_texts()) == [SKU, SKU, "=1+1"]
    assert page.locator("#slip canvas").count() == 2
    assert not page.locator("aside").is_visible()


def test_thousands_of_orders_are_listed_a_page_at_a_time_and_can_be_searched(cli, write, page):
    open_plans(cli, write, page, "".join(f"o{n},s{n},50,60,70,1\n" for n in range(2000)))
    assert page.locator("#orders button").count() == 100
    page.fill("#search", "s1999")
    assert (page.inner_text("#count"), page.inner_text("#order")) == ("1 of 2,000 orders", "Order o1999")
