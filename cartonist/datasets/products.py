"""Product tables, which give the sizes that order lines lack."""

from typing import Any

from cartonist.datasets.files import StrPath
from cartonist.datasets.records import ReadOptions, raise_all
from cartonist.datasets.schemas import PRODUCTS, SIDES
from cartonist.datasets.tables import read_table
from cartonist.problem import InputError, Item


class Products:
    """A product table. A bad row matters only once something asks for its SKU."""

    def __init__(self, path: StrPath, options: ReadOptions) -> None:
        self.path = path
        self._values: dict[str | None, dict[str, Any]] = {}
        self._faults: dict[str | None, str] = {}
        for place, values, sku, fault in read_table(path, PRODUCTS, options):
            try:
                if fault:
                    raise InputError(fault)
                if sku in self._values and self._values[sku] != values:
                    raise InputError(f"the SKU {sku!r} is listed above with other values")
                Item(**values)
                self._values[sku] = values
            except InputError as error:
                self._faults[sku] = f"{place}: {error}"

    def item(self, line: dict[str, Any]) -> Item:
        """The item of an order line. What the line itself gives wins."""
        sku = str(line["sku"])
        if sku in self._faults:
            raise InputError(f"its product is bad ({self._faults[sku]})")
        if sku not in self._values and not all(side in line for side in SIDES):
            raise InputError(f"the SKU {sku!r} is not in {self.path}")
        return Item(**self._values.get(sku, {}) | line)

    def items(self, skip_bad: bool = False) -> list[Item]:
        if not skip_bad:
            raise_all(list(self._faults.values()))
        if not (items := [Item(**values) for sku, values in self._values.items() if sku not in self._faults]):
            raise InputError(f"{self.path}: there are no products in it")
        return items
