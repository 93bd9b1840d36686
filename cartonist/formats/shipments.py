"""Tables of shipments: a row for each carton that an order went in, or was found not to fit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cartonist.disk.files import StrPath
from cartonist.formats.fields.schemas import SHIPMENTS, Schema
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.opening import take_rows
from cartonist.problem import Carton, InputError, Item, Order, fields, limits
from cartonist.problem.errors import FieldError, shown, suggestion
from cartonist.problem.names import ByName
from cartonist.problem.notices import log

OTHER_PACKAGING = "other packaging"
"""What a row calls packaging that is in no catalogue, and whose size is not known."""


class Shipment(NamedTuple):
    """`weight` is one parcel's, from the scale. `contents` has its units by SKU, where the row says. `postage` is what
    was paid for one parcel.

    The `carton` of a unit that shipped in its `own_box` has that unit's SKU and sides.
    """

    carton: Carton
    quantity: int = 1
    is_misfit: bool = False
    followed_plan: bool = False
    weight: float | None = None
    contents: Mapping[str, int] | None = None
    own_box: bool = False
    postage: float | None = None


def goods_of(order: Order, contents: Mapping[str, int]) -> list[Item]:
    """The part of an order that one parcel holds."""
    return [item.with_quantity(contents[item.sku]) for item in order.items if item.sku in contents]


def read_shipped(
    path: StrPath,
    options: ReadOptions,
    report: ReadReport,
    orders: Sequence[Order],
    cartons: Sequence[Carton],
    schema: Schema = SHIPMENTS,
    skip_unknown: bool = False,
) -> dict[str, list[Shipment]]:
    """The rows of each order, by its id. Rows of other orders are passed over.

    So are the orders that used `OTHER_PACKAGING` and, with `skip_unknown`, any carton which the catalogue lacks.
    """
    by_id, catalogue = (
        ByName({order.id: order for order in orders}),
        ByName({carton.name: carton for carton in cartons}),
    )
    shipped: dict[str, list[Shipment]] = {}
    unknown: dict[str, str] = {}

    def take(values: dict[str, Any]) -> None:
        if (order := by_id.find(str(values["order"]))) is None:
            return
        offered = ByName({carton.name: carton for carton in order.cartons}) if order.cartons else catalogue
        if carton := offered.find(name := str(values["carton"])):
            shipped.setdefault(order.id, []).append(_shipment(values, carton, order))
        elif item := next((item for item in order.items if item.own_box and item.sku == name), None):
            box = Carton(item.sku, item.length, item.width, item.height, cost=0)
            shipment = _shipment(values, box, order)._replace(contents={item.sku: 1}, own_box=True)
            shipped.setdefault(order.id, []).append(shipment)
        elif skip_unknown or name == OTHER_PACKAGING:
            unknown[order.id] = name
        else:
            raise InputError(f"the carton {name!r} is not in the catalogue; {suggestion(name, offered)}")

    take_rows(path, schema, options, report, take)
    if unknown:
        example = shown(next(iter(unknown.values())))
        log.warning(
            "%s: skipped %s orders whose cartons are not in the catalogue, such as %s.", path, len(unknown), example
        )
    return {order: rows for order, rows in shipped.items() if order not in unknown}


def _shipment(values: Mapping[str, Any], carton: Carton, order: Order) -> Shipment:
    return Shipment(
        carton,
        fields.count("quantity", values.get("quantity", 1), 1, limits.MAX_UNITS),
        values.get("misfit", False),
        values.get("followed_plan", False),
        fields.number("weight", values.get("weight", 0), limits.MAX_WEIGHT) or None,
        _contents(str(values["contents"]), order) if "contents" in values else None,
        postage=fields.number("postage", values["postage"], limits.MAX_COST) if "postage" in values else None,
    )


def contents_text(units: Iterable[tuple[str, int]]) -> str:
    return "; ".join(f"{count} x {sku}" for sku, count in units)


def _contents(text: str, order: Order) -> dict[str, int]:
    """The reverse of `contents_text`."""
    ordered, contents = {item.sku: item.quantity for item in order.items}, {}
    for part in re.split(r"; (?=\d+ x )", text):
        count, _, sku = part.partition(" x ")
        if not re.fullmatch(r"[0-9]{1,9}", count) or not 0 < int(count) <= ordered.get(sku, 0):
            cause = f"has {shown(part)}, which the order has not; write `2 x mug; 1 x tea`, or give --columns contents="
            raise FieldError("contents", cause)
        contents[sku] = int(count)
    return contents
