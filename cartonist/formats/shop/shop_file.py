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
from cartonist.problem import Carton, InputError, Item, Rates, Rules, limits
from cartonist.problem.errors import check_format
from cartonist.problem.notices import log
from cartonist.problem.units import GRAMS, MILLIMETRES, converted
from cartonist.settings.checked import flattened, validated
from cartonist.settings.yaml_files import read_yaml

LEAST_LIKELY_MM = {"fallback_size": 60, "cut_to_height": 16}
"""A parcel's longest side in cm is usually under the first, and a carton's least height under the second."""


class Shop:
    """What `read_shop` gives. It reads its cartons, rates and products when they are first needed, and keeps them."""

    def __init__(self, _settings: ShopSettings, _bases: Sequence[Path] = ()) -> None:
        self.settings, self.bases = _settings, _bases
        """`bases` are the shop files that it starts from."""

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
        saved = self.settings
        units = unit or saved.unit, weight_unit or saved.weight_unit
        return ReadOptions(
            *units, columns or ColumnNames(), decimal, encoding, sheet, saved.files(), shop_unit=saved.unit
        )

    def named_files(self) -> list[Path]:
        """The other files that it is read from, none of which a command may write over."""
        values = [value for _, value in flattened(self.settings.model_dump())]
        return [*self.bases, *(value for value in values if isinstance(value, Path))]

    def fallback_in(self, options: ReadOptions) -> Item | None:
        """A unit of its fallback size, in the units of `options`."""
        if not (size := self.settings.fallback_size):
            return None
        length, width, height = (self._length_in(options.unit, side) for side in (size.length, size.width, size.height))
        weight = converted(size.weight, self.settings.weight_unit, options.weight_unit, GRAMS)
        return Item("fallback", length, width, height, weight=weight)

    def rule_values(self, unit: str | None = None) -> dict[str, Any]:
        """The rules that it sets, with its paddings in `unit`."""
        values = self.settings.rules.model_dump(exclude_unset=True)
        paddings = {name: value for name, value in values.items() if name.endswith("_padding")}
        return values | {name: self._length_in(unit or self.settings.unit, value) for name, value in paddings.items()}

    def _length_in(self, unit: str, length: float) -> float:
        return converted(length, self.settings.unit, unit, MILLIMETRES)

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
    data, bases = _keys_of(Path(path), ())
    settings = validated(ShopSettings, data, str(path))
    _warn_of_tiny_lengths(path, settings)
    return Shop(settings, bases)


def _warn_of_tiny_lengths(path: StrPath, settings: ShopSettings) -> None:
    """A shop whose tables are in cm may well have a shop file in mm."""
    size, cut = settings.fallback_size, settings.cartons and settings.cartons.cut_to_height
    lengths = {"fallback_size": size and max(size.length, size.width, size.height), "cut_to_height": cut}
    for key, length in lengths.items():
        if length and length * MILLIMETRES[settings.unit] < LEAST_LIKELY_MM[key]:
            _warn_once(f"{path}: {key} is only {length:g} {settings.unit}; it is in the shop file's own `unit`.")


@cache
def _warn_once(message: str) -> None:
    """A command reads its shop file several times."""
    log.warning("%s", message)


def shop_from(data: Mapping[str, Any], where: str, folder: Path) -> Shop:
    return Shop(validated(ShopSettings, _anchored(data, folder), where))


def _keys_of(path: Path, derived: Sequence[Path]) -> tuple[dict[str, Any], list[Path]]:
    """A file's keys over those of the files that it starts from, and those files. `derived` start from this one."""
    data = _anchored(read_yaml(path), path.parent)
    if isinstance(data.get("format"), int):
        check_format(path, "shop", data["format"], SHOP_FORMAT)
    if not isinstance(base := data.get("start_from"), Path):
        return data, []
    if not base.is_file():
        raise InputError(f"{path}: start_from: there is no file {base}")
    chain = [*derived, path.resolve()]
    if base.resolve() in chain or len(chain) > limits.MAX_NESTING:
        raise InputError(f"{path}: start_from: {base} leads back to this file, or through too many others")
    inherited, bases = _keys_of(base, chain)
    base_settings = validated(ShopSettings, inherited, str(base))
    for key in ("unit", "weight_unit"):
        if key in data and str(data[key]).strip().lower() != getattr(base_settings, key):
            cause = f"differs from that of {base}, which would be misread; set it under `cartons` or `products`"
            raise InputError(f"{path}: {key}: {cause}")
    for section in ("products", "cartons"):  # what was said of one table does not hold for another
        if (table := _path_in(data.get(section))) and table.absolute() != base_settings.path_of(section):
            inherited.pop(section, None)
    return _laid_over(inherited, data), [base, *bases]


def _path_in(section: Any) -> Path | None:
    return path if isinstance(section, Mapping) and isinstance(path := section.get("path"), Path) else None


def _laid_over(inherited: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Sections are merged key by key. Any other value is replaced, and an empty one takes the key's default."""
    result = dict(inherited)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = _laid_over(result[key], value)
        elif value is None and key in result:
            del result[key]
        else:
            result[key] = value
    return result


def _anchored(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A path is never looked for in the working folder, where another shop's file of that name may lie."""

    def with_paths(section: Mapping[str, Any], *keys: str) -> dict[str, Any]:
        paths = {key: folder / with_home(section[key]) for key in keys if isinstance(section.get(key), str)}
        return {**section, **paths}

    result = with_paths(data, "rates", "start_from")
    for name in result.keys() & SCHEMAS.keys():
        section = {"path": result[name]} if isinstance(result[name], str) else result[name]
        result[name] = with_paths(section, "path", "mailers") if isinstance(section, Mapping) else section
    return result


def as_shop(shop: ShopLike | None) -> Shop:
    if shop is None:
        return _no_shop()
    return shop if isinstance(shop, Shop) else read_shop(shop)


@cache
def _no_shop() -> Shop:
    """One that sets nothing, and so has the built-in cartons."""
    return Shop(ShopSettings())
