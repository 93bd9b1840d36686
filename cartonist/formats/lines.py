"""From an order's lines to its items. Exports also have lines that are not goods, and goods that were refunded."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cartonist.formats.products import Products, remeasured, takes_no_room
from cartonist.formats.records import check_row, item_fields
from cartonist.formats.schemas import SIDES
from cartonist.formats.vocabulary import WORDS, squeezed
from cartonist.problem import InputError, Item, fields, limits

Line = dict[str, Any]

NOT_GOODS, NO_UNITS, REFUNDS, SUMMARIES = "not goods", "quantity 0", "refunds", "summaries"


class Basket:
    """One order's lines, added one by one. `passed` counts those that give no item, by their reason.

    `known` lets the orders of a table share the items of equal lines.
    """

    def __init__(self, products: Products | None, known: dict[tuple, Item] | None, passed: Counter[str]) -> None:
        self._products, self._known, self._passed = products, known, passed
        self._items: dict[str, Item] = {}
        self._lines: list[Item] = []
        self._refunded: Counter[str] | None = None

    def add(self, line: Line, fault: str | None = None) -> None:
        """`fault` is what was wrong with the line's cells, which does not matter if it is not goods."""
        if reason := self._no_goods(line):
            self._passed[reason] += 1
            return
        quantity = line.get("quantity", 1)
        refund = quantity < 0 or ("kind" in line and squeezed(str(line["kind"])) in WORDS["refunds"])
        if refund and not fault and "sku" not in line and "quantity" not in line:
            self._passed[REFUNDS] += 1  # of money alone
            return
        check_row(line, ("sku",) if self._products or refund else ("sku", *SIDES), fault)
        if refund:
            self._refunded = self._refunded or Counter()
            sku = self._products.sku_for(str(line["sku"])) if self._products else str(line["sku"])
            self._refunded[sku] += fields.count("quantity", abs(quantity), 1, limits.MAX_UNITS)
            self._passed[REFUNDS] += 1
        else:
            self._take(self._item(item_fields(line)))

    def items(self) -> list[Item]:
        """Line by line or, if units were refunded, added up and less those."""
        if not self._refunded:
            if len(self._lines) == len(self._items):
                return list(self._items.values())
            return [replace(self._items[line.sku], quantity=line.quantity) for line in self._lines]
        kept = [(item, item.quantity - self._refunded[sku]) for sku, item in self._items.items()]
        return [replace(item, quantity=quantity) for item, quantity in kept if quantity > 0]

    def _item(self, line: Line) -> Item:
        key = tuple(map(repr, line.items())) if self._known is not None else ()
        if self._known and key in self._known:
            return self._known[key]
        item = self._products.item(line) if self._products else Item(**line)
        return item if self._known is None else self._known.setdefault(key, item)

    def _take(self, item: Item) -> None:
        line = item
        if earlier := self._items.get(item.sku):
            if not (both := remeasured(earlier, item)):
                raise InputError(f"the SKU {item.sku!r} has other sizes, weight or rules earlier in this order")
            item = replace(both, quantity=earlier.quantity + item.quantity)
        self._items[item.sku] = item
        self._lines.append(line)

    def _no_goods(self, line: Line) -> str | None:
        if line.get("quantity") == 0:
            return NO_UNITS
        if line.get("ships") is False or line.get("virtual") is True:
            return NOT_GOODS
        sku = str(line.get("sku", ""))
        if "length" in line or (self._products and self._products.has(sku)):
            return NOT_GOODS if "length" not in line and self._products and self._products.is_virtual(sku) else None
        # It has no size. A name must say plainly that it needs none: a `Shipping box` is goods.
        if takes_no_room(line) or any(map(_names_no_goods, (sku, str(line.get("title", ""))))):
            return NOT_GOODS
        return SUMMARIES if squeezed(sku) in WORDS["totals"] else None


def _names_no_goods(name: str) -> bool:
    amount = re.fullmatch(r"(\D+?)[\s\-:(]*[$€£¥]?\s?\d[\d.,]*\s?[$€£]?\)?", name)
    return squeezed(name) in WORDS["no_goods"] or bool(amount and squeezed(amount[1]) in WORDS["gift_cards"])


def is_blank(line: Mapping[str, Any]) -> bool:
    """It names no goods, though it may count some."""
    return not any(name in line for name in ("sku", "title", *SIDES))
