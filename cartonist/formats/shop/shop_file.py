"""A shop file: a shop's files, how each is read, and its rules and rates."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cartonist.disk.files import StrPath, with_home
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.files.cells import DecimalMark
from cartonist.formats.products.product_table import Products
from cartonist.formats.rates.rates_file import read_rates
from cartonist.formats.reading.column_names import ColumnNames
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shop.settings import SCHEMAS, SHOP_FORMAT, ShopSettings
from cartonist.problem import Carton, Rates, Rules
from cartonist.problem.errors import check_format
from cartonist.problem.units import MILLIMETRES, exact, plain, unit_size
from cartonist.settings.checked import validated
from cartonist.settings.yaml_files import read_yaml


class Shop:
    """What `read_shop` gives. It reads its cartons, rates and products when they are first needed, and keeps them."""

    def __init__(self, _settings: ShopSettings) -> None:
        self.settings = _settings

    def options(
        self,
        unit: str | None = None,
        weight_unit: str | None = None,
        columns: ColumnNames | None = None,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> ReadOptions:
        """How to read its files. What is given here wins."""
        own = self.settings
        units = unit or own.unit, weight_unit or own.weight_unit
        return ReadOptions(*units, columns or ColumnNames(), decimal, encoding, sheet, own.files())

    def rule_values(self, unit: str | None = None) -> dict[str, Any]:
        """The rules that it sets, with its paddings in `unit`."""
        values = self.settings.rules.model_dump(exclude_unset=True)
        factor = MILLIMETRES[self.settings.unit] / unit_size(unit or self.settings.unit, MILLIMETRES)
        return values | {name: plain(exact(own) * factor) for name, own in values.items() if name.endswith("_padding")}

    @property
    def skips_bad(self) -> bool:
        return bool(self.settings.orders and self.settings.orders.skip_bad)

    @cached_property
    def rules(self) -> Rules:
        return self.settings.rules.rules()

    @cached_property
    def cartons(self) -> Sequence[Carton]:
        """Its catalogue, or else the built-in one."""
        return load_cartons(self.settings.path_of("cartons"), self.options(), ReadReport())

    @cached_property
    def rates(self) -> Rates | None:
        return self.rates_in(self.options())

    def rates_in(self, options: ReadOptions) -> Rates | None:
        path = self.settings.rates
        return read_rates(path, unit=options.unit, weight_unit=options.weight_unit) if path else None

    @cached_property
    def products(self) -> Products | None:
        return Products(path, self.options(), ReadReport()) if (path := self.settings.path_of("products")) else None


ShopLike = Shop | StrPath


def read_shop(path: StrPath) -> Shop:
    """Read a shop file, as `cartonist init` writes it. Its paths are relative to its folder."""
    data = read_yaml(path)
    if isinstance(data.get("format"), int):
        check_format(path, "shop", data["format"], SHOP_FORMAT)
    return shop_from(data, str(path), Path(path).parent)


def shop_from(data: Mapping[str, Any], where: str, folder: Path) -> Shop:
    """A path is never looked for in the working folder, where another shop's file of that name may lie."""

    def anchored(path: Any) -> Any:
        return folder / with_home(path) if isinstance(path, str) else path

    data = dict(data)
    for key in data.keys() & {*SCHEMAS, "rates"}:
        own = data[key]
        data[key] = {**own, "path": anchored(own.get("path"))} if isinstance(own, Mapping) else anchored(own)
    return Shop(validated(ShopSettings, data, where))


def as_shop(shop: ShopLike | None) -> Shop:
    if shop is None:
        return _no_shop()
    return shop if isinstance(shop, Shop) else read_shop(shop)


@cache
def _no_shop() -> Shop:
    """One that sets nothing, and so has the built-in cartons."""
    return Shop(ShopSettings())
