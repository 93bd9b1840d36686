"""Zones by address, `quote`, and the rows for label software."""

import csv
import io
import json
from fractions import Fraction

import pytest

from cartonist import InputError, Item, Order, pack, pack_all, read_orders, read_rates
from helpers import EXAMPLES

TARIFFS = EXAMPLES / "tariffs"
MUG = [Item("mug", 100, 100, 100)]
SHOPIFY = """Name,Lineitem sku,Lineitem quantity,Billing Zip,Billing Country,Shipping Name,Shipping Zip,Shipping Country
#1,mug,1,'90210,CA,=Ada,'02134,US
#1,pan,2,,,,,
#2,mug,1,'10001,US,Bo,11455,SE
"""
PRODUCTS = "sku,length,width,height,weight\nmug,100,100,100,300\npan,280,280,200,900\n"
CHARTED = """unit: in
weight_unit: lb
home_country: US
zone_chart: {chart}
services: [{{name: s, prices: {{2: {{9: 5}}, 3: {{9: 6}}, 8: {{9: 9}}}}}}]
"""
UPS_LIKE_CHART = """ZONE CHART
"For shipments from 450-01 to 452-99, take the first three digits:"
Dest. ZIP,Ground,Next Day
005,002,102
008,-,[1]
010-099,003,103
100-104,002,102
105-119,002,102
"[1] For Hawaii, these are zone 124:"
96701,96706,96707
"""


def test_units_in_capitals_and_quoted_numbers_are_read(write):
    text = 'unit: CM\nweight_unit: KG\nservices: [{name: a, divisor: "5000", prices: {"2": "4.90"}}]'
    assert read_rates(write("rates.yaml", text)).quote((200, 200, 200), 1) == (Fraction("4.9"), "a", 1600)


@pytest.mark.parametrize(
    ("address", "zone"),
    [
        ({"country": "US", "postcode": "10001-1234"}, "Zone 2"),
        ({"country": "United States", "postcode": "12001"}, "Zone 4"),
        ({"country": "usa", "postcode": "2134"}, "Zone 4"),
        ({"postcode": "1001"}, "Zone 4"),  # 01001, and not the start of 10010
        ({"postcode": "90210"}, "Zone 8"),
        ({"postcode": "90210", "zone": "2"}, "Zone 2"),
        ({"country": "CA", "postcode": "10001"}, None),
    ],
)
def test_the_longest_match_gives_the_zone(address, zone):
    assert read_rates(TARIFFS / "by-zone.yaml").zone_of(Order("o", MUG, **address)) == zone


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ("{a: [SE], b: [Sweden]}", "cover the same place"),
        ("{a: [Narnia]}", "'Narnia' is no country"),
        ("{a: [114]}", "should be a country"),
        ("{c: [NO]}", "no service has prices for the zone 'c'"),
    ],
)
def test_bad_zones_are_refused(write, zones, message):
    text = f"unit: mm\nweight_unit: g\nzones: {zones}\nservices: [{{name: s, prices: {{a: {{1: 1}}, b: {{1: 2}}}}}}]"
    with pytest.raises(InputError, match=f"rates.yaml: zones.*{message}"):
        read_rates(write("rates.yaml", text))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("shopify.csv", SHOPIFY),
        ("woo.csv", "order,sku,Postcode (Billing),Postcode (Shipping),Country Code (Shipping)\n1,mug,9,02134,US"),
        ("amazon.txt", "order-id\tsku\tship-postal-code\tship-country\n1\tmug\t02134\tUS"),
        (
            "api.json",
            '[{"id": 1, "items": [{"sku": "mug"}], "shipping_address": {"zip": "02134", "country_code": "US"}}]',
        ),
    ],
)
def test_the_shipping_address_is_read_with_its_zeros(write, name, content):
    order = read_orders(write(name, content), products=write("products.csv", PRODUCTS))[0]
    assert (order.country, order.postcode) == ("US", "02134")


def test_a_chart_gives_zones_and_the_rates_file_adds_to_it(write, caplog):
    write("chart.csv", UPS_LIKE_CHART)
    zones = 'zones: {"8": ["US:96701", "US:100..101"]}'
    rates = read_rates(write("rates.yaml", CHARTED.format(chart="chart.csv") + zones))
    postcodes = ["00501", "01001", "11201", "10001", "00801", "96701", "96706", "10301"]
    found = [rates.zone_of(Order("o", MUG, postcode=postcode)) for postcode in postcodes]
    assert found == ["2", "3", "2", "8", None, "8", None, "2"]
    assert "1 rows under its notes, from row 10 on, are not used" in caplog.text


@pytest.mark.parametrize(
    ("chart", "address"),
    [
        ("Country,Zone,,Country,Zone\nAustria (AT),2,,Kosovo (KV) *1,3\nNarnia,2,,,", {"country": "XK"}),
        ("Pays-bas,3\nRussie,2", {"country": "NL"}),
        ("Postal Range,,Zone\n100,199,3\n200,299,2", {"postcode": "15001"}),
        ('Postcodes,Zone\n"10001\n10002",3\n20001,2', {"postcode": "10002"}),
        ("Zip,Zone\n100,3\n20001,2\n10500,2", {"postcode": "10001"}),
        ("Postcode,Zone\n100,2\nAll other postcodes,3", {"postcode": "90210"}),
        ("AT,2.0\nSE,3.0", {"country": "Sweden"}),
        ('Zone,Countries\n2,"AT, BE"\n3,"SE, NO"', {"country": "NO"}),
        ("Zone,Country\n2,AT\n3,SE\n,NO", {"country": "NO"}),
        ("Postcode from;Postcode to;Zone\n501;2999;3\n10000;19999;2\n20000;29999;2", {"postcode": "02134"}),
        ("State,Dest Zip,Service Days,Zone\nMA,01001,2,003\nNY,10001,3,002", {"postcode": "01001"}),
        ('Country,Postcodes,Zone\nGB,*,2\nGB,"IV, PA20-49",3', {"country": "UK", "postcode": "PA34 4AB"}),
    ],
)
def test_a_chart_is_read_in_its_common_layouts(write, chart, address):
    write("chart.csv", chart)
    rates = read_rates(write("rates.yaml", CHARTED.format(chart="chart.csv")))
    assert rates.zone_of(Order("o", MUG, **address)) == "3"


@pytest.mark.parametrize(
    ("chart", "key", "message"),
    [
        ("Zip,Ground,Saver\n100,2,3", "chart.csv", "could be under 'Ground', 'Saver'; name one as its `column`"),
        ("Zip,Ground,Saver\n100,2,3", "{path: chart.csv, column: Grund}", "did you mean 'Ground'"),
        ("Postcode from,Zone\n100,2\n200,3", "chart.csv", "no column gives where they end"),
        ("Zip,Zone\n100,A", "chart.csv", "no service has prices for its zones, such as 'A'"),
        ("Zip,Zone\n100,2\n200-10,3", "chart.csv", "row 3: the range '200-010' needs two ends"),
        ("Origin,Zip,Zone\nA,100,2\nB,100,3", "chart.csv", "keep only the rows of one origin"),
        ("Weight,Price\n1,2", "chart.csv", "has no column of countries or postcodes"),
    ],
)
def test_a_chart_that_is_unclear_is_refused(write, chart, key, message):
    write("chart.csv", chart)
    with pytest.raises(InputError, match=f"chart.csv.*{message}"):
        read_rates(write("rates.yaml", CHARTED.format(chart=key)))


def test_orders_without_a_sound_postcode_or_a_weight_are_named(cli, write):
    tariff = 'home_country: GB\nzones: {a: [GB], b: ["GB:IV"]}\nservices: [{name: s, prices: {a: {9: 1}, b: {9: 2}}}]'
    lines = "order,sku,length,width,height,postcode\n1,mug,90,90,90,IV1 1AA\n2,mug,90,90,90,Inverness"
    code, _, err = cli("pack", write("o.csv", lines), "--rates", write("r.yaml", tariff))
    assert code == 0 and "missing or malformed get their country's zone, if it has one: 1, such as '2'" in err
    assert "without a weight count as 0: 'mug'" in err


def test_python_names_goods_without_a_weight(caplog):
    rates = read_rates(TARIFFS / "letters.yaml")
    pack(MUG, rates=rates)
    assert len(list(pack_all([MUG, MUG], rates=rates))) == 2
    assert caplog.text.count("without a weight count as 0: 'mug'") == 2


def test_parcel_rows_carry_the_recipient_and_pass_over_no_order(cli, write):
    files = write("orders.csv", SHOPIFY), "--products", write("products.csv", PRODUCTS)
    cartons = write("cartons.csv", "name,length,width,height\nbox,300,300,300\n")
    flags = "--cartons", cartons, "--rates", TARIFFS / "by-zone.yaml", "--format", "parcels"
    code, out, err = cli("pack", *files, *flags, "--carry", "Recipient=Shipping Name,Shipping Zip")
    wanted = "order", "reference", "length_unit", "weight_unit", "Recipient", "Shipping Zip", "unpacked"
    assert [[row[name] for name in wanted] for row in csv.DictReader(io.StringIO(out))] == [
        ["#1", "#1-1", "mm", "g", "'=Ada", "02134", ""],
        ["#1", "#1-2", "mm", "g", "'=Ada", "02134", ""],
        ["#2", "", "mm", "g", "Bo", "11455", "1 x mug"],
    ]
    assert out.startswith("order,carton,length,width,height,weight,contents,postage,service,billable_weight,parcel,")
    assert code == 0 and "order '#2', and no zone of the rates covers 'SE'" in err
    assert "did you mean 'Shipping Name'" in cli("pack", *files, *flags, "--carry", "Shiping Nam")[2]
    assert "have a column 'weight' already" in cli("pack", *files, *flags, "--carry", "weight=Name")[2]


def test_keys_of_json_orders_are_carried(cli, write):
    item = {"sku": "a", "length": 90, "width": 90, "height": 90}
    orders = write("orders.jsonl", json.dumps({"order": "1", "items": [item], "to": {"name": "Ada"}}))
    assert ",1-1,mm,g,Ada," in cli("pack", orders, "--format", "parcels", "--carry", "Name=to.name")[1]
    assert "no order has the key 'to.nam'" in cli("pack", orders, "--format", "parcels", "--carry", "to.nam")[2]


@pytest.mark.parametrize(
    ("tariff", "arguments", "lines"),
    [
        (
            "by-zone",
            ["49.2x10x5", "60", "--postcode", "10001"],
            [
                "Sides 50 × 10 × 5 in, rounded up to 1 in",
                "Dimensional weight 2,500 in³ ÷ 139 = 17.986 lb",
                "Band up to 70 lb 34.50",
                "Surcharge heavy 40.00",
                "Surcharge long (25.00) is waived: handling has a dearer one",
                "Percentage 18.5% of 74.50 13.78",
                "Cheapest: ground, at 88.28.",
            ],
        ),
        ("by-zone", ["30x20x20", "1kg", "--zone", "8"], ["Past the last band 17 lb at 1.30 22.10"]),
        ("flat-rate", ["12.25x12.25x12.25", "2"], ["Refused It takes only the cartons flat-m.", "Postage 9.20"]),
        ("flat-rate", ["11x8.5x5.5", "30", "--carton", "flat-m"], ["Cheapest: flat-medium, at 17.00."]),
        ("cubic", ["6.2x6x4", "15"], ["Volume 144 in³", "Cheapest: cubic, at 6.90."]),
        (
            "letters",
            ["50x50x30 cm", "25 kg"],
            [
                "Refused Its weight is 25,000 g, which is over the max_weight of 20,000.",
                "No service takes this parcel.",
            ],
        ),
    ],
)
def test_a_quote_shows_its_working(cli, tariff, arguments, lines):
    code, out, _ = cli("quote", *arguments, "--rates", TARIFFS / f"{tariff}.yaml")
    shown = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0 and [line for line in lines if line not in shown] == []


def test_a_quote_takes_a_carton_and_warns_of_its_inner_sides(cli, write):
    flags = (
        "--rates",
        TARIFFS / "letters.yaml",
        "--cartons",
        write("c.csv", "name,length,width,height\nslim,300,200,24"),
    )
    code, out, err = cli("quote", "slim", "90", *flags)
    assert code == 0 and "Cheapest: large-letter, at 1.60." in out and "past a limit of the rates: 'slim'" in err
    code, _, err = cli("quote", "slimm", "90", *flags)
    assert code == 2 and "cannot read the size 'slimm'" in err
