"""The kinds of table, with their fields and the headers that people give them."""

from collections.abc import Mapping
from dataclasses import dataclass

SIDES = ("length", "width", "height")
WEIGHTS = ("weight", "empty_weight", "max_weight")


@dataclass(frozen=True, eq=False)
class Schema:
    """A kind of table. Each field lists its headers without spaces, the surest first."""

    kind: str
    required: tuple[str, ...]
    headers: Mapping[str, str]
    unclear: tuple[str, ...] = ()
    """Headers that could mean more than one field."""


_SIDE_HEADERS = {"length": "length len l lenght", "width": "width wid w breadth", "height": "height hgt ht h"}
_ORDER = {"order": "order orderid orderno ordernumber ordernr ordernum orderref shipment shipmentid basket"}
_PRODUCT = {
    "sku": "sku skuid itemsku productsku itemid productid itemno itemnumber itemcode productcode articleno "
    "articlenumber partnumber item product article ean upc gtin name",
    **_SIDE_HEADERS,
    "weight": "weight wt wgt mass grossweight weighteach",
    "upright": "upright keepupright thissideup thiswayup",
    "fragile": "fragile isfragile",
}
_QUANTITY = {"quantity": "quantity qty quantityordered qtyordered orderqty units count pieces pcs"}
_CARTON_NAME = "name carton cartonname cartonid cartontype box boxname boxid boxtype"
PRODUCTS = Schema("product", ("sku", *SIDES), _PRODUCT)
ITEMS = Schema("item", ("sku", *SIDES), _PRODUCT | _QUANTITY)
ITEMS_OF_PRODUCTS = Schema("item", ("sku",), ITEMS.headers)
LINES = Schema("order", ("order", "sku", *SIDES), _ORDER | _PRODUCT | _QUANTITY | {"max_cartons": "maxcartons"})
LINES_OF_PRODUCTS = Schema("order", ("order", "sku"), LINES.headers)
ORDERS = Schema(
    "order",
    ("order", "items"),
    {
        "order": _ORDER["order"] + " id",
        "items": "items lines",
        "cartons": "cartons boxes",
        "max_cartons": "maxcartons",
        "known_volume": "knownvolume",
        "expect": "expect",
    },
)
CARTONS = Schema(
    "carton",
    ("name", *SIDES),
    {
        "name": _CARTON_NAME + " id code reference",
        **_SIDE_HEADERS,
        "empty_weight": "emptyweight tare tareweight",
        "max_weight": "maxweight maximumweight weightlimit maxgrossweight",
        "cost": "cost price",
        "stock": "stock instock available",
    },
    unclear=("weight",),
)
SHIPMENTS = Schema("shipment", ("order", "carton"), _ORDER | {"carton": _CARTON_NAME} | _QUANTITY)
ORDER_SIZES = Schema(
    "histogram", ("units", "orders"), {"units": "units items size", "orders": "orders count share frequency"}
)
FIELDS = sorted({field for schema in (LINES, CARTONS, SHIPMENTS, ORDER_SIZES) for field in schema.headers})
