"""A product table, by SKU."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.fields.schemas import ITEM_RULES, PRODUCTS
from cartonist.formats.fields.vocabulary import WORDS, squeezed
from cartonist.formats.files.content import load
from cartonist.formats.files.json_text import JsonObject
from cartonist.formats.products.joining import code_in, sku_from_own_columns
from cartonist.formats.products.variants import parents_of
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.opening import open_table, records_of
from cartonist.formats.tables.records import Record, check_row, item_fields
from cartonist.formats.tables.table import Table
from cartonist.problem import InputError, Item
from cartonist.problem.names import ByName
from cartonist.problem.notices import log
from cartonist.problem.packaging_kinds import SIDES

TOLERANCE = 0.05
"""Two measurements of one SKU may differ by this share. The larger is then used."""


class UnknownSkuError(InputError):
    """A line has no size of its own, and no product has its SKU."""


def open_products(path: StrPath, options: ReadOptions, report: ReadReport) -> Table | list[JsonObject]:
    options = options.for_file(path, PRODUCTS)
    return open_table(load(path, options.encoding), path, PRODUCTS, options, report)


class Products:
    """A product table. A bad row matters only once something asks for its SKU.

    `source` is what `open_products` gave, if the file is open already.
    """

    def __init__(
        self, path: StrPath, options: ReadOptions, report: ReadReport, source: Table | list[JsonObject] | None = None
    ) -> None:
        self.path, self._report = path, report
        self._items: dict[str, Item] = {}
        self._faults: dict[str | None, str] = {}
        self._virtual: set[str] = set()
        source = open_products(path, options, report) if source is None else source
        table = source if isinstance(source, Table) else None
        if table:
            sku_from_own_columns(table)
        records = records_of(source, path, PRODUCTS, options.for_file(path, PRODUCTS), report)
        self._add_all(records, parents_of(records, table))
        self.table, self.records = table, records
        """The file as it was read. A table has a row for each record."""
        if table:
            table.reading.tell_passed()
        self._known = ByName(dict.fromkeys(filter(None, {*self._items, *self._faults, *self._virtual})))

    def _add_all(self, records: list[Record], parents: Mapping[int, int]) -> None:
        with_variants = set(parents.values())
        for index, (place, values, sku, fault) in enumerate(records):
            if not sku and (index in with_variants or not (fault or _names_or_measures(values))):
                continue  # a row that only heads its variants, or adds a picture
            if not sku and "title" in values:
                sku = values["sku"] = values["title"]
            if index in parents:
                parent = records[parents[index]]
                given = {name: value for name, value in values.items() if value or name not in (*SIDES, "weight")}
                values = {name: value for name, value in parent.values.items() if name not in ("sku", "kind")} | given
                fault = fault or (parent.fault and f"its parent is bad: {parent.fault}")
            try:
                self._add(sku, values, fault)
            except InputError as error:
                self._faults[sku] = f"{place}: {error}"

    def _add(self, sku: str | None, values: dict[str, Any], fault: str | None) -> None:
        flagged = is_marked_virtual(values)
        if sku and (
            flagged or ("length" not in values and not fault and not values.get("loose") and takes_no_room(values))
        ):
            self._virtual.add(sku)
            return
        check_row(values, PRODUCTS.required, fault)
        item = Item(**item_fields(values))
        both = remeasured(self._items[item.sku], item) if item.sku in self._items else item
        if both is None:
            raise InputError(f"the SKU {sku!r} is listed above with other values")
        self._items[item.sku] = both

    def put(self, items: Iterable[Item]) -> None:
        """Add these products, or let them take the place of the table's."""
        by_sku = {item.sku: item for item in items}
        self._items = self._items | by_sku
        self._faults = {sku: fault for sku, fault in self._faults.items() if sku not in by_sku}
        self._virtual = self._virtual - by_sku.keys()
        self._known = ByName(self._known | dict.fromkeys(by_sku))

    def sku_for(self, sku: str) -> str:
        """The table's spelling of a SKU, which a line may also give as Odoo's `[CODE] name`."""
        return self._known.spelling_of(sku) or self._known.spelling_of(code_in(sku)) or sku

    def sku_named(self, title: str) -> str | None:
        """The SKU of the one product that goes by this name."""
        return self.sku_for(title) if self.has(title) else self._skus_by_title.get(title.casefold())

    @cached_property
    def _skus_by_title(self) -> dict[str, str | None]:
        skus: dict[str, str | None] = {}
        for item in self._items.values():
            if item.title:
                skus[item.title.casefold()] = None if item.title.casefold() in skus else item.sku
        return skus

    def has(self, sku: str) -> bool:
        return self.sku_for(sku) in self._known

    def is_bad(self, sku: str) -> bool:
        return self.sku_for(sku) in self._faults

    def is_virtual(self, sku: str) -> bool:
        return self.sku_for(sku) in self._virtual

    def is_goods(self, sku: str) -> bool:
        return self.sku_for(sku) in self._items

    def lacks_size(self, line: Mapping[str, Any]) -> bool:
        """Whether an order line gives no size, and its product is unknown or has a bad row."""
        if line.get("loose") or any(side in line for side in SIDES):
            return False
        sku = str(line["sku"])
        return self.is_bad(sku) or not self.has(sku)

    def weight_of(self, sku: str) -> float | None:
        return self._items[self.sku_for(sku)].weight if self.is_goods(sku) else None

    def warn_of_faults(self) -> None:
        if self._faults:
            first = next(iter(self._faults.values()))
            log.warning("Bad products, whose orders will be refused: %s. The first: %s", len(self._faults), first)

    def item(self, line: dict[str, Any]) -> Item:
        """The item of an order line. What the line itself gives wins."""
        sku = self.sku_for(str(line["sku"]))
        if sku in self._faults:
            raise InputError(f"its product is bad ({self._faults[sku]})")
        if product := self._items.get(sku):
            is_plain = line.keys() <= {"sku", "quantity"}
            return (
                product.with_quantity(line.get("quantity", 1)) if is_plain else replace(product, **{**line, "sku": sku})
            )
        if not (line.get("loose") or all(side in line for side in SIDES)):
            raise UnknownSkuError(f"the SKU {sku!r} is not in {self.path}")
        return Item(**line)

    def sound_items(self) -> list[Item]:
        return [item for sku, item in self._items.items() if sku not in self._faults]

    def items(self, skip_bad: bool = False) -> list[Item]:
        if not skip_bad:
            self._report.raise_faults(list(self._faults.values()))
        if not (items := self.sound_items()):
            raise InputError(f"{self.path}: there are no products in it")
        return items


def _names_or_measures(values: Mapping[str, Any]) -> bool:
    return any(name in values for name in ("title", "weight", *SIDES))


def is_marked_virtual(values: Mapping[str, Any]) -> bool:
    """Whether it needs no shipping, even if it has a size."""
    has_virtual_kind = "kind" in values and "virtual" in map(squeezed, re.split(r"[,|]", str(values["kind"])))
    return values.get("ships") is False or values.get("virtual") is True or has_virtual_kind


def takes_no_room(values: Mapping[str, Any]) -> bool:
    """Whether a row's kind, such as `Shipping` or `simple, virtual`, is not that of goods."""
    return any(squeezed(kind) in WORDS["no_goods"] for kind in re.split(r"[,|]", str(values.get("kind", ""))))


def remeasured(first: Item, second: Item) -> Item | None:
    """One item that covers two measurements of a SKU, or None if they are too far apart to be of one thing."""
    if first.is_like(second):
        return first
    own, other = [(item.length, item.width, item.height) for item in (first, second)]
    turning = 0 if first.vertical or first.fixed else 2 if first.upright else 3
    by_size = dict(zip(sorted(range(turning), key=own.__getitem__), sorted(other[:turning]), strict=True))
    pairs = [*((own[axis], by_size.get(axis, other[axis])) for axis in range(3)), (first.weight, second.weight)]
    if not same_rules(first, second) or any(abs(a - b) > TOLERANCE * max(a, b) for a, b in pairs):
        return None
    length, width, height, weight = map(max, pairs)
    return replace(
        first, length=length, width=width, height=height, weight=weight, value=max(first.value, second.value)
    )


def same_rules(first: Item, second: Item) -> bool:
    return all(getattr(first, rule) == getattr(second, rule) for rule in ITEM_RULES)
