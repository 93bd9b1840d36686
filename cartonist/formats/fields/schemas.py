"""The kinds of table, and their fields."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cartonist.formats.fields.vocabulary import ranks_of
from cartonist.problem.carton import CAPS, OUTER_SIDES
from cartonist.problem.packaging_kinds import LEAST_SIDES, SIDES
from cartonist.problem.units import GRAMS, MILLIMETRES

LENGTHS = (*SIDES, *OUTER_SIDES, *LEAST_SIDES, "step", "nest_height")
WEIGHTS = ("weight", "line_weight", "empty_weight", "max_weight", "max_load")
ITEM_RULES = (
    "upright",
    "fragile",
    "vertical",
    "max_load",
    "max_per_carton",
    "group",
    "own_box",
    "fixed",
    "only_in",
    "together",
    "folds",
    "nest_height",
    "loose",
)
ADDRESS = ("country", "postcode")
"""They matter only where rates find zones by them, so a cell in one is never a fault."""
ORDER_TERMS = ("max_cartons", "objective", "zone", *ADDRESS)
"""Fields of a whole order, which a table repeats in its lines."""
NOTES = ("title", "ships", "virtual", "kind", "parent", "id", "handle", "uom")
"""Fields that only help to understand a row. Any text may stand in one."""
FLAG_FIELDS = ("upright", "fragile", "own_box", "fixed", "loose", "misfit", "followed_plan")
STATE_ROLES = ("status", "shipped_quantity", "open_quantity")
ROLES = ("size", "length_unit", "weight_unit", *STATE_ROLES)
"""What else a user may say of a column: it has all three sides, each row's unit, or what has become of a line."""


class Column(NamedTuple):
    position: int
    header: str
    unit: str | None = None
    unit_at: int | None = None
    """The column that gives each row's unit."""
    shares_unit: bool = False
    """That column does not say what it measures, and may also hold such units as `pcs`."""
    part: int | None = None
    """Which of the three numbers in its cell."""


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

    @property
    def section(self) -> str:
        """The key of a shop file under which such a table is described."""
        return "orders" if self.kind == "item" else f"{self.kind}s"


def units_for(field: str) -> Mapping[str, object]:
    return MILLIMETRES if field in (*LENGTHS, "depth", "size") else GRAMS if field in WEIGHTS else {}


def _fields(*names: str) -> dict[str, Mapping[str, int]]:
    return {name: ranks_of(name) for name in names}


_PRODUCT = _fields("sku", *SIDES, "weight", *ITEM_RULES, "value", "title")
_SHIPPED = _fields("ships", "virtual", "kind")
PRODUCTS = Schema("product", ("sku", *SIDES), _PRODUCT | _SHIPPED | _fields("parent", "id", "handle"), patchy=True)
ITEMS = Schema("item", ("sku", *SIDES), _PRODUCT | _fields("quantity", "line_weight", "uom") | _SHIPPED, patchy=True)
ITEMS_OF_PRODUCTS = Schema("item", ("sku",), ITEMS.headers, patchy=True)
LINES = Schema(
    "order", ("order", "sku", *SIDES), _fields("order") | dict(ITEMS.headers) | _fields(*ORDER_TERMS), patchy=True
)
LINES_BY_SIZE = replace(LINES, required=("order", *SIDES))
"""Nothing names their goods."""
LINES_OF_PRODUCTS = Schema("order", ("order", "sku"), LINES.headers, patchy=True)
LOG, LOG_OF_PRODUCTS = (replace(ITEMS, kind="order", required=required) for required in (SIDES, ("sku",)))
"""Lines with no order."""
ORDERS = Schema(
    "order",
    ("order", "items"),
    {"order": ranks_of("order", "id")}
    | _fields("items", "cartons", *ORDER_TERMS, "stability", "tilt", "known_volume", "expect"),
)
ADDRESSES = Schema("address", (), _fields(*ADDRESS))
CARTONS = Schema(
    "carton",
    ("name", *SIDES),
    {"name": ranks_of("carton", "name"), "kind": ranks_of("packaging_kind")}
    | _fields(*SIDES, *OUTER_SIDES, "empty_weight", "max_weight", "cost", "stock", *LEAST_SIDES, "step", *CAPS),
    preferred="inner",
)
MAILERS = replace(CARTONS, required=("name", "length", "width"))
SHIPMENTS = Schema("shipment", ("order", "carton"), _fields("order", "carton", "quantity", "misfit"))
WEIGHED_SHIPMENTS = replace(
    SHIPMENTS,
    headers={**SHIPMENTS.headers, **_fields("followed_plan", "contents"), "weight": ranks_of("scale_weight", "weight")},
)
PAID_SHIPMENTS = replace(SHIPMENTS, headers={**SHIPMENTS.headers, **_fields("contents", "postage")})
ORDER_SIZES = Schema("histogram", ("units", "orders"), _fields("units", "orders"))
_NAMEABLE = LINES, PRODUCTS, CARTONS, WEIGHED_SHIPMENTS, PAID_SHIPMENTS, ORDER_SIZES
FIELDS = sorted({field for schema in _NAMEABLE for field in schema.headers} - {"id"} | {*ROLES})
