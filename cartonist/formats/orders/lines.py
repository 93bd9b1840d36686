"""From an order's lines to its items. Exports also have lines that are not goods, and goods that were refunded."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cartonist.formats.fields.vocabulary import WORDS, squeezed
from cartonist.formats.orders.units_of_measure import UnitsOfMeasure
from cartonist.formats.products.product_table import (
    Products,
    UnknownSkuError,
    is_marked_virtual,
    remeasured,
    same_rules,
    takes_no_room,
)
from cartonist.formats.reading.doubts import Answer, Doubt
from cartonist.formats.reading.report import Reading
from cartonist.formats.tables.records import check_row, item_fields
from cartonist.problem import InputError, Item, fields, limits
from cartonist.problem.errors import shown
from cartonist.problem.packaging_kinds import SIDES

Line = dict[str, Any]

NOT_GOODS, NO_UNITS, REFUNDS, SUMMARIES = "not goods", "quantity 0", "refunds", "summaries"
MOST_UNKNOWN_SKUS_ASKED = 10
"""A few unknown SKUs may be fees. Many mean that the product table is out of date."""
MOST_KNOWN_ITEMS = 100_000
_SIZED = ("sku", *SIDES)
_SIZED_FIELDS = frozenset(_SIZED)
_ITEM_FIELDS = frozenset(Item.__slots__)


class LineReader:
    """Makes the items of one file's lines, and keeps count of what it passed over and inferred."""

    def __init__(self, reading: Reading, products: Products | None, fallback: Item | None = None) -> None:
        self.reading, self.products, self._fallback = reading, products, fallback
        self.fallback_skus: set[str] = set()
        self.resized_skus: dict[str, None] = {}
        self._named_lines = self._unnamed_lines = 0
        self._units_of_measure = UnitsOfMeasure(reading)
        self._unknown_skus: dict[str, None] = {}
        self.known_items: dict[tuple, Item] = {}
        """By a line's fields. Beside a product table, most lines of a large file repeat an earlier one."""

    def is_plain(self, line: Line) -> bool:
        """Whether a line is an item just as it stands. Most lines of a large file are, and need no other test."""
        if self.products or self.reading.options.not_goods:
            return False
        return _SIZED_FIELDS <= line.keys() <= _ITEM_FIELDS and line.get("quantity", 1) > 0

    def reason_to_pass(self, line: Line) -> str | None:
        """Why a line gives no item, or None if it is goods."""
        if line.get("quantity") == 0:
            return NO_UNITS
        if is_marked_virtual(line):
            return NOT_GOODS
        sku, products = str(line.get("sku", "")), self.products
        if self.listed_as_fee(line):
            return NOT_GOODS
        if "length" in line or line.get("loose"):
            return None
        if products and products.is_virtual(sku):
            return NOT_GOODS
        if products and (products.is_goods(sku) or products.is_bad(sku)):
            return None
        # It has no size. A name must say plainly that it needs none: a `Shipping box` is goods.
        if takes_no_room(line) or any(map(_names_no_goods, (sku, str(line.get("title", ""))))):
            return NOT_GOODS
        return SUMMARIES if squeezed(sku) in WORDS["totals"] else None

    def listed_as_fee(self, line: Line) -> str | None:
        """The line's SKU or else its name, if the user has said that it is no goods."""
        listed = self.reading.options.not_goods
        name = listed and str(line.get("sku", "") or line.get("title", ""))
        return name if name and name in listed else None

    def with_sku(self, line: Line) -> Line:
        """A line without a SKU goes by its name, if a product has that name or the line has its own size."""
        title = line["title"]
        sku = (self.products.sku_named(title) if self.products else None) or (
            title if "length" in line or line.get("loose") else None
        )
        if sku is None:
            if self.products:
                self._unknown_skus[title] = None
                raise InputError(f"sku is empty, and no product in {self.products.path} is named {shown(title)}")
            return line
        self._named_lines += 1
        return line | {"sku": sku}

    def named_by_size(self, line: Line) -> Line:
        self._unnamed_lines += 1
        return line | {"sku": " x ".join(f"{line[side]:g}" for side in SIDES)}

    def check_unit_of_measure(self, line: Line) -> None:
        if "uom" in line:
            self._units_of_measure.check(str(line["sku"]), line["uom"])

    def item(self, line: Line) -> Item:
        self.check_unit_of_measure(line)
        line = item_fields(line)
        if "line_weight" in line:
            line = dict(line)
            quantity = fields.count("quantity", line.get("quantity", 1), 1, limits.MAX_UNITS)
            line["weight"] = line.pop("line_weight") / quantity
        if self._fallback and self.products and self.products.lacks_size(line):
            item = replace(self._fallback, **line)
            self.fallback_skus.add(item.sku)
            return item
        try:
            return self.products.item(line) if self.products else Item(**line)
        except UnknownSkuError:
            self._unknown_skus[str(line["sku"])] = None
            raise

    @property
    def may_have_fees(self) -> bool:
        return 0 < len(self._unknown_skus) <= MOST_UNKNOWN_SKUS_ASKED

    def finish(self, skip_bad: bool) -> None:
        """Say what was inferred, and record a doubt for each SKU that is not among the products."""
        reading = self.reading
        if self._named_lines:
            reading.infer(f"lines without a SKU go by their names: {self._named_lines:,}")
        if self._unnamed_lines and "order" in reading.schema.headers:
            reading.infer(f"lines without a SKU or a name go by their sizes: {self._unnamed_lines:,}")
        if self.resized_skus:
            skus = ", ".join(map(shown, list(self.resized_skus)[:5]))
            reading.infer(f"some SKUs have several sizes or weights in one order, so each line keeps its own: {skus}")
        if skip_bad or len(self._unknown_skus) > MOST_UNKNOWN_SKUS_ASKED:
            return
        for sku in self._unknown_skus:
            reading.report.add_doubt(unknown_sku_doubt(reading.where, sku))


def unknown_sku_doubt(where: str, sku: str) -> Doubt:
    answer = Answer("it is a fee or the like, and is not packed", {"orders": {"not_goods": [sku]}})
    remedy = "add it to them or, if it is not goods, list it under `not_goods` in a shop file"
    return Doubt(where, sku, f"{shown(sku)} is not among the products", remedy, (answer,), stops=True)


class Basket:
    """One order's lines, added one by one."""

    __slots__ = ("_items", "_lines", "_reader", "_reason", "_refunded", "fees")

    def __init__(self, reader: LineReader) -> None:
        self._reader = reader
        self._items: dict[str, Item] = {}
        """For each SKU, an item that covers the measurements on all its lines."""
        self._lines: list[Item] = []
        self._refunded: Counter[str] | None = None
        self._reason: str | None = None
        """Why a line was passed over."""
        self.fees: tuple[str, ...] = ()
        """The lines that were passed over since the user lists them as no goods."""

    def add(self, line: Line, fault: str | None = None) -> None:
        """`fault` is what was wrong with the line's cells, which does not matter if it is not goods."""
        reader = self._reader
        if not fault and reader.is_plain(line):
            self._take(Item(**line))
            return
        key = None if fault else tuple(line.items())
        try:
            item = reader.known_items.get(key or ())
        except TypeError:  # JSON may have a list in a field
            key = item = None
        if item:
            self._take(item)
            return
        has_sku, reason = "sku" in line, reader.reason_to_pass(line)
        if not reason and not has_sku and "title" not in line and all(side in line for side in SIDES):
            line = reader.named_by_size(line)
        if not reason and "sku" not in line and "title" in line and not _is_refund(line):
            line = reader.with_sku(line)
            reason = reader.reason_to_pass(line)
        if reason:
            self.pass_over(reason)
            if reason == NOT_GOODS and (name := reader.listed_as_fee(line)):
                self.fees += (name,)
        elif _is_refund(line):
            self._refund(line, fault)
        else:
            check_row(line, ("sku",) if reader.products else _SIZED, fault)
            self._take(item := reader.item(line))
            if key and has_sku and len(reader.known_items) < MOST_KNOWN_ITEMS:
                reader.known_items[key] = item

    def pass_over(self, reason: str) -> None:
        self._reader.reading.passed[reason] += 1
        if reason != SUMMARIES and self._reason in (None, NOT_GOODS, NO_UNITS):
            self._reason = reason

    def items(self) -> list[Item]:
        """Line by line or, if units were refunded, added up and less those."""
        if self._refunded:
            left: Counter[str] = Counter()
            for line in self._lines:
                left[line.sku] += line.quantity
            left.subtract(self._refunded)
            return [item.with_quantity(left[sku]) for sku, item in self._items.items() if left[sku] > 0]
        if len(self._lines) == len(self._items):
            return self._lines
        return [self._items[line.sku].as_line(line.quantity, line.reference) for line in self._lines]

    def why_empty(self) -> str | None:
        """For one that has no items. It is None if its lines were only totals, and so no order's."""
        return "refunded" if self._refunded else self._reason

    def remeasured_skus(self) -> list[str]:
        return list(dict.fromkeys(line.sku for line in self._lines if not line.is_like(self._items[line.sku])))

    def _refund(self, line: Line, fault: str | None) -> None:
        reader = self._reader
        is_money_alone = not fault and "sku" not in line and "quantity" not in line
        if not is_money_alone:
            line = reader.with_sku(line) if "sku" not in line and "title" in line else line
            check_row(line, ("sku",), fault)
            reader.check_unit_of_measure(line)
            sku = reader.products.sku_for(str(line["sku"])) if reader.products else str(line["sku"])
            self._refunded = self._refunded or Counter()
            self._refunded[sku] += fields.count("quantity", abs(line.get("quantity", 1)), 1, limits.MAX_UNITS)
        reader.reading.passed[REFUNDS] += 1

    def _take(self, line: Item) -> None:
        earlier = self._items.get(line.sku)
        if earlier is None:
            self._items[line.sku] = line
        elif both := remeasured(earlier, line):
            self._items[line.sku] = both
        elif same_rules(earlier, line):
            # One code may cover several sizes, as a shoe's style does. A plan tells them apart by their names.
            self._reader.resized_skus[line.sku] = None
            self._take(replace(line, sku=f"{line.sku} ({_difference(line, earlier)})"))
            return
        else:
            raise InputError(f"the SKU {line.sku!r} has other rules earlier in this order")
        self._lines.append(line)


def _difference(item: Item, earlier: Item) -> str:
    is_same_size = remeasured(earlier, replace(item, weight=earlier.weight))
    return f"weight {item.weight:g}" if is_same_size else f"{item.length:g} x {item.width:g} x {item.height:g}"


def _is_refund(line: Line) -> bool:
    return line.get("quantity", 1) < 0 or ("kind" in line and squeezed(str(line["kind"])) in WORDS["refunds"])


def _names_no_goods(name: str) -> bool:
    amount = re.fullmatch(r"(\D+?)[\s\-:(]*[$€£¥]?\s?\d[\d.,]*\s?[$€£]?\)?", name)
    return squeezed(name) in WORDS["no_goods"] or bool(amount and squeezed(amount[1]) in WORDS["gift_cards"])


def is_blank(line: Mapping[str, Any]) -> bool:
    """It names no goods, though it may count some."""
    return line.keys().isdisjoint(("sku", "title", *SIDES))
