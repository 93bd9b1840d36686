"""The kinds of table, and their fields."""

from collections.abc import Mapping
from dataclasses import dataclass

from cartonist.formats.vocabulary import ranks_of
from cartonist.problem.order import OUTER_SIDES

SIDES = ("length", "width", "height")
LENGTHS = (*SIDES, *OUTER_SIDES)
WEIGHTS = ("weight", "empty_weight", "max_weight", "max_load")
ITEM_RULES = ("upright", "fragile", "vertical", "max_load", "max_per_carton", "group", "own_box")
ORDER_TERMS = ("max_cartons", "objective", "zone")
"""Fields of a whole order, which a table repeats in its lines."""
NOTES = ("title", "ships", "virtual", "kind", "parent", "id")
"""Fields that only help to understand a row. A cell in one is never a fault."""


@dataclass(frozen=True, eq=False)
class Schema:
    """A kind of table. Each field ranks its headers, the surest first."""

    kind: str
    required: tuple[str, ...]
    headers: Mapping[str, Mapping[str, int]]
    preferred: str = "packaged"
    """Which measurements are meant, where a table has two sets."""
    patchy: bool = False
    """Some rows may lack required cells. Whoever takes the rows says which must have them."""

    @property
    def has_products(self) -> bool:
        """A product table gives what its rows do not."""
        return "length" in self.headers and "length" not in self.required


def _fields(*names: str) -> dict[str, Mapping[str, int]]:
    return {name: ranks_of(name) for name in names}


_PRODUCT = _fields("sku", *SIDES, "weight", *ITEM_RULES, "title")
_SHIPPED = _fields("ships", "virtual", "kind")
PRODUCTS = Schema("product", ("sku", *SIDES), _PRODUCT | _SHIPPED | _fields("parent", "id"), patchy=True)
ITEMS = Schema("item", ("sku", *SIDES), _PRODUCT | _fields("quantity") | _SHIPPED, patchy=True)
ITEMS_OF_PRODUCTS = Schema("item", ("sku",), ITEMS.headers, patchy=True)
LINES = Schema(
    "order", ("order", "sku", *SIDES), _fields("order") | dict(ITEMS.headers) | _fields(*ORDER_TERMS), patchy=True
)
LINES_OF_PRODUCTS = Schema("order", ("order", "sku"), LINES.headers, patchy=True)
ORDERS = Schema(
    "order",
    ("order", "items"),
    {"order": ranks_of("order", "id")} | _fields("items", "cartons", *ORDER_TERMS, "known_volume", "expect"),
)
CARTONS = Schema(
    "carton",
    ("name", *SIDES),
    {"name": ranks_of("carton", "name")} | _fields(*LENGTHS, "empty_weight", "max_weight", "cost", "stock"),
    preferred="inner",
)
SHIPMENTS = Schema("shipment", ("order", "carton"), _fields("order", "carton", "quantity"))
ORDER_SIZES = Schema("histogram", ("units", "orders"), _fields("units", "orders"))
FIELDS = sorted(
    {field for schema in (LINES, PRODUCTS, CARTONS, SHIPMENTS, ORDER_SIZES) for field in schema.headers} - {"id"}
    | {"size"}
)
