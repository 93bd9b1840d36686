"""Orders as JSON Lines or as a table."""

import json
from collections.abc import Iterable, Mapping
from typing import IO, Any

from cartonist.formats.catalogues import carton_record
from cartonist.formats.fields import schemas
from cartonist.formats.files.cells import csv_text
from cartonist.problem import Carton, Item, Order

ITEM_FIELDS = tuple(name for name in Item.__slots__ if name != "reference")
"""A line's reference is not written: it serves one call, and in a table its header would stand for the SKU."""


def order_record(order: Order) -> dict[str, Any]:
    """An order as its JSON Lines object, less the fields at their defaults."""
    record = {
        "order": order.id,
        **{name: getattr(order, name) for name in schemas.ORDER_TERMS},
        "stability": order.stability,
        "tilt": order.tilt,
        "known_volume": order.known_volume,
        "expect": order.expect and dict(order.expect),
        "cartons": [carton_record(carton) for carton in order.cartons] if order.cartons else None,
        "items": [item_record(item) for item in order.lines],
    }
    return {name: value for name, value in record.items() if value is not None}


def order_from_record(record: Mapping[str, Any]) -> Order:
    """The reverse of `order_record`, for records that Cartonist wrote itself."""
    terms = {name: value for name, value in record.items() if name not in ("order", "items", "cartons")}
    cartons = [Carton(**carton) for carton in record["cartons"]] if "cartons" in record else None
    return Order(record["order"], [Item(**item) for item in record["items"]], cartons, **terms)


def item_record(item: Item) -> dict[str, Any]:
    """An item's fields, less those at their defaults."""
    return {
        name: value
        for name in ITEM_FIELDS
        if (value := getattr(item, name)) or (value == 0 and name in ("max_load", "nest_height"))
    }


def write_orders(file: IO[str], orders: Iterable[Order], as_table: bool = False) -> None:
    """Write JSON Lines, or an order table, which has no room for an order's own cartons."""
    if not as_table:
        file.writelines(json.dumps(order_record(order), separators=(",", ":")) + "\n" for order in orders)
        return
    file.write(csv_text([["order", *ITEM_FIELDS]]))
    for order in orders:
        file.write(csv_text([order.id, *(getattr(item, name) for name in ITEM_FIELDS)] for item in order.lines))
