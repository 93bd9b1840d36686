"""Options for a cart, in Python and over HTTP."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartonist
from cartonist import Carton, InputError, Item, Order
from cartonist.formats.plans import plan_record
from servers import serving

RATES = """unit: cm
weight_unit: kg
services:
  - {name: letter, max_sides: [30, 20, 3], prices: {0.5: 2}}
  - {name: parcel, prices: {1: 5, 10: 9}}
  - {name: flat rate, cartons: [flat], prices: {10: 12}}
  - {name: abroad, prices: {far: {10: 20}}}
"""
CARTONS = "name,length,width,height,cost\nenvelope,300,200,30,0\nbox,300,200,200,0.5\nflat,310,210,210,0\n"
PRODUCTS = "sku,length,width,height,weight\nbook,250,180,25,400\nmug,100,100,100,900\npole,900,50,50,900\nnew,,,,\n"
FALLBACK = "fallback_size: {length: 150, width: 150, height: 150, weight: 2000}\n"


@pytest.fixture(scope="module")
def shop_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    files = {"rates.yaml": RATES, "cartons.csv": CARTONS, "products.csv": PRODUCTS}
    files["shop.yaml"] = "rates: rates.yaml\ncartons: cartons.csv\nproducts: products.csv\n" + FALLBACK
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "shop.yaml"


@pytest.fixture(scope="module")
def client(shop_file):
    with serving(shop_file.parent, "--shop", shop_file, "--threads", "1", cartons=None) as client:
        yield client


@pytest.fixture(params=["python", "http"])
def options(request, shop_file):
    """The options for a cart, as JSON has them. A refusal raises `InputError`."""

    def in_python(cart):
        found = cartonist.options(cart, shop=shop_file)
        return [vars(option) | {"plan": plan_record(option.plan)} for option in found]

    def over_http(cart):
        answer = request.getfixturevalue("client").post("/v1/options", json=cart)
        if answer.status_code == 422:
            raise InputError("{field} {message}".format(**answer.json()["errors"][0]))
        return answer.json()["options"]

    return in_python if request.param == "python" else over_http


def cart_of(*skus, **more):
    return {"items": [{"sku": sku} for sku in skus], **more}


def prices(options):
    return [(option["service"], option["cost"]) for option in options]


def test_each_service_that_takes_the_cart_has_its_own_best_plan(options):
    found = options(cart_of("book", "book"))
    assert prices(found) == [("letter", 4), ("parcel", 5.5), ("flat rate", 12)]
    cartons = [[carton["name"] for carton in option["plan"]["cartons"]] for option in found]
    assert cartons == [["envelope", "envelope"], ["box"], ["flat"]]
    assert prices(options(cart_of("mug", zone="far"))) == [("parcel", 5.5), ("flat rate", 12), ("abroad", 20.5)]
    assert options(cart_of("mug", "pole")) == []


def test_a_mix_of_services_comes_first_where_it_is_cheapest(options, client):
    found = options(cart_of("book", "mug"))
    assert prices(found) == [("letter + parcel", 7.5), ("parcel", 9.5), ("flat rate", 12)]
    for option in found:
        plan = client.post("/v1/pack", json=cart_of("book", "mug", services=list(option["services"]))).json()
        assert plan["cost"] == option["cost"]
    assert client.post("/v1/pack", json=cart_of("book", "mug")).json()["cost"] == 7.5


def test_only_the_allowed_services_are_used_and_a_tied_carton_stays_tied(options):
    assert prices(options(cart_of("book", "mug", services=["Parcel", "flat rate"]))) == [
        ("parcel", 9.5),
        ("flat rate", 12),
    ]
    assert prices(options(cart_of("mug", services=["parcel"]))) == [("parcel", 5.5)]  # not 5, in the free flat-rate box
    with pytest.raises(InputError, match="services has 'leter', which is no service; did you mean 'letter'"):
        options(cart_of("mug", services=["leter"]))
    assert options(cart_of("mug", services=["abroad"])) == []


def test_a_sku_with_no_size_gets_the_fallback_and_the_plan_says_so(options):
    measured = {"sku": "other", "length": 10, "width": 10, "height": 10, "weight": 1}
    plan = options({"items": [{"sku": "mug"}, {"sku": "unknown"}, {"sku": "new", "weight": 7}, measured]})[0]["plan"]
    units = {unit["sku"]: unit["height"] for carton in plan["cartons"] for unit in carton["items"]}
    assert plan["fallback_skus"] == ["unknown", "new"] and units == {
        "mug": 100,
        "unknown": 150,
        "new": 150,
        "other": 10,
    }
    assert sum(carton["weight"] for carton in plan["cartons"]) == 900 + 2000 + 7 + 1
    assert "fallback_skus" not in options(cart_of("mug"))[0]["plan"]


def test_an_order_file_and_a_slip_get_no_fallback(shop_file, write, client):
    assert client.post("/v1/slip", json=cart_of("unknown")).status_code == 422
    with pytest.raises(InputError, match="'unknown' is not in"):
        cartonist.read_orders(write("orders.csv", "order,sku\n1,mug\n2,mug\n2,unknown\n"), shop=shop_file)


def test_references_come_back_with_each_parcel(options):
    lines = [{"sku": "book", "reference": "gift"}, {"sku": "book", "quantity": 2, "reference": 7}]
    by_letter, by_parcel = options({"items": lines})[:2]
    assert [carton["lines"] for carton in by_letter["plan"]["cartons"]] == [
        [{"reference": reference, "sku": "book", "quantity": 1}] for reference in ("gift", "7", "7")
    ]
    assert [line["quantity"] for line in by_parcel["plan"]["cartons"][0]["lines"]] == [1, 2]


def test_a_reference_that_is_the_only_code_of_a_line_is_still_its_sku(shop_file):
    (carton,) = cartonist.pack({"order": "o", "items": [{"reference": "mug"}]}, shop=shop_file).cartons
    assert (carton.contents, carton.lines) == ({"mug": 1}, ())


GOODS = [Item("a", 2, 2, 2), Item("b", 3, 2, 1), Item("boxed", 5, 5, 5, own_box=True), Item("leaflet", loose=True)]


@given(st.lists(st.tuples(st.sampled_from(GOODS), st.integers(1, 4)), min_size=1, max_size=5))
def test_every_unit_of_a_line_is_in_one_parcel_and_a_stored_plan_keeps_that(tmp_path_factory, drawn):
    lines = [replace(item, quantity=count, reference=f"line {place}") for place, (item, count) in enumerate(drawn)]
    plan = cartonist.pack(Order("o", lines), [Carton("c", 4, 4, 2)], solver="best-fit")
    held = Counter()
    for carton in plan.cartons:
        assert sum((Counter({line.sku: line.quantity}) for line in carton.lines), Counter()) == carton.contents
        held += Counter({(line.reference, line.sku): line.quantity for line in carton.lines})
    assert held == {(line.reference, line.sku): line.quantity for line in lines}
    cartonist.write_plans(path := tmp_path_factory.mktemp("plans") / "plans.jsonl", [plan])
    assert cartonist.read_plans(path)[0].cartons == plan.cartons


def test_the_answer_says_what_no_service_takes_and_options_need_rates(client):
    answer = client.post("/v1/options", json=cart_of("mug", "pole")).json()
    assert answer == {"options": [], "unpacked": [{"sku": "pole", "quantity": 1, "reason": "too_large"}]}
    with pytest.raises(InputError, match="there are no rates"):
        cartonist.options([Item("a", 1, 1, 1)])


def test_python_takes_services_as_an_argument_and_warns_of_what_it_cannot_use(shop_file, caplog):
    cart = cart_of("book", contry="AT", zone="mars")
    assert [option.service for option in cartonist.options(cart, services=["parcel"], shop=shop_file)] == ["parcel"]
    assert "'contry'" in caplog.text and "in no zone of the rates" in caplog.text
    assert cartonist.pack(cart, services=["flat rate"], shop=shop_file).cost == 12
    with pytest.raises(InputError, match="must be a list of names"):
        cartonist.options(cart, services=5, shop=shop_file)


def test_a_fallback_that_looks_like_centimetres_is_doubted(write, caplog):
    cartonist.read_shop(write("shop.yaml", "fallback_size: {length: 30, width: 20, height: 10, weight: 1}\n"))
    assert "fallback_size is only 30 mm" in caplog.text
