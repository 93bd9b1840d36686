"""Product tables, which give the sizes that order lines lack."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.records import ReadOptions, check_row, item_fields, raise_all
from cartonist.formats.schemas import ITEM_RULES, PRODUCTS, SIDES
from cartonist.formats.tables import read_table
from cartonist.formats.vocabulary import WORDS, squeezed
from cartonist.problem import InputError, Item
from cartonist.problem.notices import log

TOLERANCE = 0.05
"""Two measurements of one SKU may differ by this share. The larger is then used."""


class Products:
    """A product table. A bad row matters only once something asks for its SKU."""

    def __init__(self, path: StrPath, options: ReadOptions) -> None:
        self.path = path
        self._items: dict[str, Item] = {}
        self._faults: dict[str | None, str] = {}
        self._virtual: set[str] = set()
        records = list(read_table(path, PRODUCTS, options))
        parents = {f"id:{record.values['id']}": record for record in records if "id" in record.values}
        parents |= {name[3:]: record for name, record in parents.items()} | {own.key: own for own in records if own.key}
        named = {id(parents.get(str(record.values.get("parent")))) for record in records}
        for record in records:
            place, values, sku, fault = record
            if parent := parents.get(str(values.get("parent"))):
                inherited = {name: value for name, value in parent.values.items() if name not in ("sku", "kind")}
                values, fault = inherited | values, fault or (parent.fault and f"its parent is bad: {parent.fault}")
            try:
                if sku or id(record) not in named:
                    self._add(sku, values, fault)
            except InputError as error:
                self._faults[sku] = f"{place}: {error}"
        self._by_folded: dict[str, set[str]] = {}
        for sku in filter(None, (*self._items, *self._faults, *self._virtual)):
            self._by_folded.setdefault(sku.casefold(), set()).add(sku)

    def _add(self, sku: str | None, values: dict[str, Any], fault: str | None) -> None:
        flagged = values.get("ships") is False or values.get("virtual") is True
        if sku and (flagged or (takes_no_room(values) and "length" not in values and not fault)):
            self._virtual.add(sku)
            return
        check_row(values, PRODUCTS.required, fault)
        item = Item(**item_fields(values))
        if not (both := remeasured(self._items.get(item.sku, item), item)):
            raise InputError(f"the SKU {sku!r} is listed above with other values")
        self._items[item.sku] = both

    def sku_for(self, sku: str) -> str:
        """The table's spelling of a SKU, where just one differs from it in letter case alone."""
        spellings = self._by_folded.get(sku.casefold(), ())
        return next(iter(spellings)) if len(spellings) == 1 else sku

    def has(self, sku: str) -> bool:
        return self.sku_for(sku) in self._by_folded.get(sku.casefold(), ())

    def is_bad(self, sku: str) -> bool:
        return self.sku_for(sku) in self._faults

    def warn_of_faults(self) -> None:
        if self._faults:
            first = next(iter(self._faults.values()))
            log.warning("Bad products, whose orders will be refused: %s. The first: %s", len(self._faults), first)

    def is_virtual(self, sku: str) -> bool:
        return self.sku_for(sku) in self._virtual

    def item(self, line: dict[str, Any]) -> Item:
        """The item of an order line. What the line itself gives wins."""
        sku = self.sku_for(str(line["sku"]))
        if sku in self._faults:
            raise InputError(f"its product is bad ({self._faults[sku]})")
        if sku in self._items:
            return replace(self._items[sku], **{**line, "sku": self._items[sku].sku})
        if not all(side in line for side in SIDES):
            raise InputError(f"the SKU {sku!r} is not in {self.path}")
        return Item(**line)

    def items(self, skip_bad: bool = False) -> list[Item]:
        if not skip_bad:
            raise_all(list(self._faults.values()))
        if not (items := [item for sku, item in self._items.items() if sku not in self._faults]):
            raise InputError(f"{self.path}: there are no products in it")
        return items


def takes_no_room(values: Mapping[str, Any]) -> bool:
    """Whether a row's kind, such as `Shipping` or `simple, virtual`, is not that of goods."""
    return any(squeezed(kind) in WORDS["no_goods"] for kind in re.split(r"[,|]", str(values.get("kind", ""))))


def remeasured(first: Item, second: Item) -> Item | None:
    """One item that covers two measurements of a SKU, or None if they are too far apart to be of one thing."""
    own, other = [(item.length, item.width, item.height) for item in (first, second)]
    turning = 0 if first.vertical else 2 if first.upright else 3
    by_size = dict(zip(sorted(range(turning), key=own.__getitem__), sorted(other[:turning]), strict=True))
    pairs = [*((own[axis], by_size.get(axis, other[axis])) for axis in range(3)), (first.weight, second.weight)]
    if any(getattr(first, rule) != getattr(second, rule) for rule in ITEM_RULES):
        return None
    if any(abs(a - b) > TOLERANCE * max(a, b) for a, b in pairs):
        return None
    length, width, height, weight = map(max, pairs)
    return replace(first, length=length, width=width, height=height, weight=weight)
