import csv
import io
import random
import re
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pypdfium2
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cartonist import InputError, read_plans, read_shop
from cartonist.evaluation.history import sample_of
from cartonist.formats.columns.dates import period_of
from helpers import EXAMPLES

SCENARIOS = EXAMPLES / "scenarios"
RATES = "unit: cm\nweight_unit: kg\nservices:\n  - {name: post, divisor: 5000, prices: {1: 4, 2: 6, 30: 9}}\n"


def rows(name):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


@pytest.fixture
def simulate(cli):
    def simulate(*arguments, jobs=1):
        code, out, error = cli("simulate", *arguments, "--out", "out", "--jobs", jobs)
        assert code == 0, error
        return {row["scenario"]: row for row in rows("scenarios.csv")}, out, error

    return simulate


@pytest.fixture
def shop(write):
    """A cube of 1 litre costs 4.20 in `small`, which it fills, and 6.50 in `large`, with 7 litres of void fill."""
    write(
        "products.csv", "sku,length,width,height,weight\ncube,100,100,100,300\nbar,190,50,50,300\npole,900,50,50,300\n"
    )
    write("large.csv", "name,length,width,height,cost\nlarge,200,200,200,0.5\n")
    write("small.csv", "name,length,width,height,cost\nsmall,100,100,100,0.2\n")
    write("rates.yaml", RATES)
    write("today.yaml", "products: products.csv\ncartons: large.csv\nrates: rates.yaml\nvoid_fill_cost: 0.1\n")
    write("tight.yaml", "start_from: today.yaml\ncartons: small.csv\n")
    write("orders.csv", "order,sku,Order date\n" + "".join(f"{n},cube,2026-01-{n:02}\n" for n in range(1, 11)))
    return "orders.csv", "today.yaml", "tight.yaml"


def test_a_saving_is_split_and_scaled_to_a_year_by_the_dates(simulate, shop):
    scenarios, out, error = simulate(*shop)
    figures = ("postage", "packaging", "void_fill", "within_empty_space_cap_percent", "saving", "yearly_saving")
    assert [scenarios["today"][name] for name in figures] == ["60.00", "5.00", "7.00", "0.0", "", ""]
    assert [scenarios["tight"][name] for name in figures] == ["40.00", "2.00", "0.00", "100.0", "30.0", "1095.0"]
    assert "“tight” would save 1,095 a year" in out and re.search(r"tight .* 41.7 +730 +110 +25[56]\n", out)
    assert "Order date" not in error


def test_a_given_count_wins_over_the_dates_and_without_either_there_is_no_year(simulate, shop, write):
    assert simulate(*shop, "--orders-per-year", 1000)[0]["tight"]["yearly_saving"] == "3000.0"
    write("orders.csv", "order,sku,When\n1,cube,01/02/2026\n2,cube,03/02/2026\n")
    for flags, cause in ([], "no column of dates"), (["--date-column", "when"], "the day, the month or the year first"):
        scenarios, out, error = simulate(*shop, *flags)
        assert scenarios["tight"]["yearly_saving"] == "" and "over these 2 orders" in out and cause in error


def test_json_orders_have_dates_too(simulate, shop, write):
    line = '{{"order": "{0}", "created_at": "2026-01-{0:02}T09:00:00+01:00", "items": [{{"sku": "cube"}}]}}\n'
    write("orders.jsonl", line.format(1) + line.format(10))
    assert simulate("orders.jsonl", *shop[1:])[0]["tight"]["yearly_saving"] == "219.0"


@pytest.mark.parametrize("jobs", [1, 2])
def test_totals_are_those_of_pack(simulate, cli, write, jobs):
    write("orders.csv", "".join((SCENARIOS / "orders.csv").read_text().splitlines(keepends=True)[:120]))
    shops = [SCENARIOS / f"{name}.yaml" for name in ("today", "mailers", "cutting", "other-carrier")]
    scenarios, _, _ = simulate("orders.csv", *shops, jobs=jobs)
    for path in shops:
        assert cli("pack", "orders.csv", "--shop", path, "-o", "plans.jsonl")[0] == 0
        plans, row = read_plans("plans.jsonl"), scenarios[path.stem]
        postage = sum(carton.postage for plan in plans for carton in plan.cartons)
        assert (row["postage"], row["packaging"]) == (f"{postage:.2f}", f"{sum(p.cost for p in plans) - postage:.2f}")
    assert len({row["total"] for row in scenarios.values()}) == len(shops)


def test_a_scenario_gains_nothing_by_orders_that_it_cannot_ship_and_all_are_listed(simulate, shop, write):
    lines = "a,cube,\nb,bar,\nc,pole,\nd,unknown,\ne,cube,cancelled\n"
    write("orders.csv", "order,sku,status\n" + lines)
    scenarios, _, _ = simulate(*shop, "--skip-bad")
    assert (scenarios["tight"]["saving"], scenarios["tight"]["orders"], scenarios["today"]["orders"]) == (
        "3.0",
        "1",
        "2",
    )
    left_out = {(row["order"], row["scenario"]) for row in rows("by-order.csv") if row["left_out"]}
    assert left_out == {("b", "tight"), ("c", "tight"), ("c", "today"), ("d", ""), ("e", "")}
    page = Path("out/report.html").read_text()
    assert set(re.findall(r'class="ids">(\w)<', page)) == set("bcde") and "as they ship now: “tight” 1." in page


def test_what_was_shipped_is_the_baseline_and_only_its_orders_count(simulate, shop, write):
    write("shipped.csv", "order,carton\n1,large\n2,small\n3,large\n3,large\n")
    scenarios, _, error = simulate(*shop, "--shipped", "shipped.csv")
    shipped = scenarios["as shipped"]
    assert [shipped[name] for name in ("postage", "packaging", "void_fill")] == ["10.00", "0.70", "0.70"]
    assert (scenarios["today"]["saving"], scenarios["tight"]["saving"]) == ("-3.0", "3.0")
    assert float(scenarios["tight"]["yearly_saving"]) == pytest.approx(3 / 3 * 365)
    assert sum("record" in row["left_out"] for row in rows("by-order.csv")) == 8  # one has more parcels than units
    assert "has only 3 of the 10 orders" in error and "same carton more than once in shipped.csv: 1" in error


def test_the_goods_of_an_order_are_shared_among_the_cartons_that_it_shipped_in(simulate, shop, write):
    write("orders.csv", "order,sku,quantity\n1,cube,2\n")
    write("shipped.csv", "order,carton,quantity\n1,large,2\n")
    shipped = simulate(*shop, "--shipped", "shipped.csv")[0]["as shipped"]
    assert [shipped[name] for name in ("postage", "packaging", "void_fill")] == ["12.00", "1.00", "1.40"]


def test_postage_on_record_is_used_and_checked_against_the_rates(simulate, shop, write):
    write("shipped.csv", "order,carton,Label cost\n1,large,7.50\n2,large,\n")
    scenarios, _, error = simulate(*shop, "--shipped", "shipped.csv")
    assert scenarios["as shipped"]["postage"] == "13.50"
    assert "the postage on record is 7.50, but the rates of “today” price the same parcels at 6.00" in error


def test_a_cost_that_one_scenario_has_no_price_for_is_no_saving(simulate, shop, write):
    write("tight.yaml", "start_from: today.yaml\ncartons: small.csv\nrates:\n")
    scenarios, _, error = simulate(*shop)
    assert scenarios["tight"]["saving"] == "10.0" and "Postage is not compared" in error


def test_handling_counts_by_itself_but_does_not_stand_in_for_carton_costs(simulate, shop, write):
    write("bare.csv", "name,length,width,height\nlarge,200,200,200\n")
    write("bare.yaml", "start_from: today.yaml\ncartons: bare.csv\n")
    write("slow.yaml", "start_from: bare.yaml\nrules: {handling_cost: 0.1}\n")
    assert simulate("orders.csv", "today.yaml", "slow.yaml")[0]["slow"]["saving"] == "0.0"
    assert simulate("orders.csv", "bare.yaml", "slow.yaml")[0]["slow"]["saving"] == "-1.0"


def test_a_warning_about_one_scenarios_rates_is_on_the_page(simulate, shop, write):
    write("orders.csv", "order,sku,country\n1,cube,DE\n2,cube,US\n")
    write("home.yaml", RATES + "zones: {home: [DE]}\n")
    write("tight.yaml", "start_from: today.yaml\nrates: home.yaml\n")
    simulate(*shop)
    assert re.search(r"In tight: Orders in no zone .* priced like the rest", Path("out/report.html").read_text())


def test_without_prices_volumes_are_compared_and_are_not_called_money(simulate, shop, write):
    for name, side in (("today", 200), ("tight", 100)):
        write(f"{name}.csv", f"name,length,width,height\nbox,{side},{side},{side}\n")
        write(f"{name}.yaml", f"products: products.csv\ncartons: {name}.csv\n")
    scenarios, out, _ = simulate(*shop)
    assert (scenarios["today"]["packaging"], scenarios["tight"]["saving"]) == ("0.00", "")
    assert "would save 2,555 litres a year" in out


def test_a_sample_depends_on_the_seed_and_is_scaled_up(simulate, shop, write):
    rng = random.Random(0)
    quantities = [rng.choice([1, 1, 2]) for _ in range(400)]
    write("orders.csv", "order,sku,quantity\n" + "".join(f"{n},cube,{units}\n" for n, units in enumerate(quantities)))
    whole = simulate(*shop, "--solver", "best-fit")[0]["tight"]
    first, again, other = (
        simulate(*shop, "--solver", "best-fit", "--sample", 100, "--seed", seed)[0]["tight"] for seed in (1, 1, 2)
    )
    assert first == again != other and (first["orders"], first["orders_replayed"]) == ("400", "100")
    assert float(first["saving_low"]) < float(whole["saving"]) < float(first["saving_high"])


@given(st.lists(st.text(max_size=3), unique=True, max_size=30), st.integers(1, 30), st.randoms())
def test_a_sample_does_not_depend_on_the_sequence_of_the_file(ids, count, rng):
    keys = [(order, 0) for order in ids]
    drawn = sample_of(keys, count, seed=3)
    assert len(drawn) == min(count, len(keys))
    assert set(drawn) == set(sample_of(rng.sample(keys, len(keys)), count, seed=3))


def test_the_page_adds_up_keeps_text_as_text_and_prints_within_the_paper(simulate, write, page):
    name = "<b>bags & more"
    write(f"{name}.yaml", f"start_from: {SCENARIOS / 'mailers.yaml'}\n")
    history = SCENARIOS / "orders.csv", SCENARIOS / "today.yaml", f"{name}.yaml", "--shipped", SCENARIOS / "shipped.csv"
    _, out, _ = simulate(*history, "--sample", 100)
    page.goto(Path("out/report.html").absolute().as_uri())
    assert name in page.inner_text("#headline") and page.inner_text("#headline") in out

    def amounts(cells):
        return [float(text.replace(",", "").replace("−", "-")) for text in cells.all_inner_texts()]

    saved = amounts(page.locator("#savings tr:last-child td:nth-child(2)"))[-1]
    shipped, _, with_bags = amounts(page.locator("#costs td:nth-child(2)"))
    assert shipped - with_bags == pytest.approx(saved, abs=1)
    tables = page.locator(".scenario").last.locator("table:not(.orders)").all()
    assert [sum(amounts(table.locator("td:last-child"))) for table in tables] == [pytest.approx(saved, abs=3)] * 3
    printed = pypdfium2.PdfDocument(io.BytesIO(page.pdf(format="A4")))
    assert len(printed) <= 3 and "Beyond" in printed[0].get_textpage().get_text_range()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start_from: tight.yaml\n", "leads back to this file"),
        ("start_from: nowhere.yaml\n", "tight.yaml: start_from: there is no file"),
        ("start_from: today.yaml\nunit: cm\n", "tight.yaml: unit: differs"),
        ("start_from: today.yaml\ncarton: small.csv\n", "did you mean 'cartons'"),
        ("start_from: today.yaml\ncartons: {made_to_measure: big}\n", "made_to_measure has the least and the largest"),
        (f"start_from: today.yaml\ncartons: {{mailers: {EXAMPLES / 'mailers.csv'}}}\n", "gives no cost for 'Bag XS'"),
    ],
)
def test_a_bad_scenario_is_refused(cli, shop, write, text, message):
    write("tight.yaml", text)
    code, _, error = cli("simulate", *shop, "--out", "out")
    assert code == 2 and message in error and not Path("out").exists()


def test_the_station_refuses_packaging_that_is_not_in_its_carton_table(cli, shop, write):
    write("cut.yaml", "start_from: today.yaml\ncartons: {cut_to_height: 50}\n")
    code, _, error = cli("serve", "--station", "--shop", "cut.yaml", "--port", 0)
    assert code == 2 and "write that packaging into the table" in error


def test_two_scenarios_cannot_share_a_name(cli, shop):
    assert "two scenarios would be called 'today'" in cli("simulate", *shop, "today.yaml", "--out", "out")[2]


def test_a_shop_file_starts_from_another_in_its_own_folder(tmp_path, write):
    (tmp_path / "base").mkdir()
    write("base/cm.csv", "name,length,width,height\nbox,20,20,20\n")
    write("mm.csv", "name,length,width,height\nbox,300,300,300\n")
    write(
        "base/a.yaml", "cartons: {path: cm.csv, unit: cm}\nmax_cartons: 2\nrules: {item_padding: 1, wall_padding: 2}\n"
    )
    changed = "start_from: base/a.yaml\nmax_cartons:\nrules: {wall_padding: 5}\ncartons: {cut_to_height: 40}\n"
    shop = read_shop(write("b.yaml", changed))
    assert (shop.rules.item_padding, shop.rules.wall_padding, shop.settings.max_cartons) == (1, 5, None)
    assert [(carton.height, carton.min_height) for carton in shop.cartons] == [(200, 40)]
    replaced = read_shop(write("c.yaml", "start_from: b.yaml\ncartons: mm.csv\n"))
    assert [(carton.height, carton.min_height) for carton in replaced.cartons] == [(300, None)]


def test_a_scenarios_lengths_follow_the_unit_flag_and_init_keeps_its_keys(cli, shop, write):
    keys = "fallback_size: {length: 1, width: 2, height: 3, weight: 4}\nvoid_fill_cost: 0.1\n"
    write(
        "cut.yaml",
        "products: {path: products.csv, unit: mm}\ncartons: {path: large.csv, unit: mm, cut_to_height: 150}\n" + keys,
    )
    assert "large cut to 15" in cli("pack", "orders.csv", "--shop", "cut.yaml", "--unit", "cm")[1]
    before = read_shop("cut.yaml").settings
    assert cli("init", "--shop", "cut.yaml", "--yes")[0] == 0
    after = read_shop("cut.yaml").settings
    assert (after.fallback_size, after.void_fill_cost, after.cartons.cut_to_height) == (before.fallback_size, 0.1, 150)
    assert "starts from another" in cli("init", "--shop", "tight.yaml", "--yes")[2]


DATE_FORMS = [
    "%Y-%m-%d %H:%M:%S +0100",
    "%d/%m/%Y",
    "%m/%d/%y %H:%M",
    "%d.%m.%Y",
    "%b-%d-%y",
    "%d %B %Y",
    "%a, %b %d, %Y",
    "%Y%m%d",
    "%y-%m-%d",
]


@given(st.dates(date(2001, 1, 1), date(2060, 1, 1)), st.integers(31, 400), st.sampled_from(DATE_FORMS))
@example(date(2026, 1, 1), 365, "%d/%m/%y")
@example(date(2026, 1, 1), 365, "%y-%m-%d")
def test_a_period_is_read_from_dates_in_any_common_form(first, days, form):
    cells = Counter((first + timedelta(day)).strftime(form) for day in range(days))
    assert period_of(cells) == (first, first + timedelta(days - 1), 0)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1970-01-01", "2026-01-01", "2026-01-20"], "no date between 1970-01-01 and 2026-01-01"),
        (["13/01/2026", "01/14/2026"], "cannot be read as a date"),
        (["soon", "later"], "cannot be read as a date"),
        (["2026-01-01", "2026-01-20", ""], "1 of 3 orders have no date"),
    ],
)
def test_dates_that_would_give_a_wrong_year_are_not_used(cells, cause):
    with pytest.raises(InputError, match=cause):
        period_of(Counter(cells))


@pytest.mark.parametrize("stray", ["1970-01-01", "2026-01-02", "2026-04-20", "2062-03-05"])
def test_a_stray_date_does_not_stretch_the_period(stray):
    cells = Counter({f"2026-03-{day:02}": 20 for day in range(2, 30) if day % 7 > 1} | {stray: 1})
    assert period_of(cells) == (date(2026, 3, 2), date(2026, 3, 27), 1)
    assert period_of(Counter(["46023", "46030.5"])) == (date(2026, 1, 1), date(2026, 1, 8), 0)


def test_parcel_rows_estimate_empty_space_after_the_carried_columns(cli, write):
    header = "order,sku,length,width,height,own_box,note\n"
    write("orders.csv", header + "half,a,200,200,100,,x\nless,b,200,200,99.9,,x\nown,c,50,50,50,yes,x\n")
    write("cartons.csv", "name,length,width,height\nbox,200,200,200\n")
    _, out, error = cli("pack", "orders.csv", "--cartons", "cartons.csv", "--format", "parcels", "--carry", "note")
    assert [line.split(",")[-3:] for line in out.splitlines()] == [
        ["note", "empty_space_percent", "within_empty_space_cap"],
        ["x", "50.0", "yes"],
        ["x", "50.1", "no"],
        ["x", "", ""],
    ]
    assert "1 of 2, or 50.0%" in error
