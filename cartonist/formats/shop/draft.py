"""A shop file in the making: it is surveyed, given answers, and surveyed again until no doubt is left."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cartonist.formats.fields.schemas import ROLES, units_for
from cartonist.formats.fields.vocabulary import squeezed
from cartonist.formats.reading.column_names import ColumnNames
from cartonist.formats.reading.doubts import Answer
from cartonist.formats.reading.file_settings import FILE_SETTINGS
from cartonist.formats.reading.report import Reading
from cartonist.formats.shop.inspection import unit_of
from cartonist.formats.shop.kinds import ShopFile
from cartonist.formats.shop.settings import SCHEMAS, SHOP_FORMAT, ShopSettings
from cartonist.formats.shop.shop_file import Shop, shop_from
from cartonist.formats.shop.survey import Survey, survey
from cartonist.problem.packaging_kinds import SIDES
from cartonist.settings.checked import Settings
from cartonist.settings.rules import RuleSettings
from cartonist.settings.yaml_files import inline_yaml

COMMENT_COLUMN = 36
_EXAMPLES = {"rates": "rates.yaml", "objective": "fewest", "max_cartons": 3, "open_only": True}
"""What the file shows, commented out, for keys that are not set."""


class ShopDraft:
    """`data` has the keys of a shop file. `names` come from flags, and are saved for the files that use them."""

    def __init__(self, data: Mapping[str, Any], names: ColumnNames, asks_what_shipped: bool) -> None:
        self.data, self._names, self._asks_what_shipped = dict(data), names, asks_what_shipped

    def shop(self) -> Shop:
        return shop_from(self.data, "the shop file", Path())

    def survey(self) -> Survey:
        shop = self.shop()
        files = [
            ShopFile(Path(own["path"]), key, own.get("sheet"))
            for key in SCHEMAS
            if "path" in (own := self.data.get(key, {}))
        ]
        is_history = not (self._asks_what_shipped or self.data.get("orders", {}).get("open_only"))
        options = replace(shop.options(columns=self._names), is_history=is_history)
        return survey(files, options, shop.skips_bad, shop.rates, skip_bad_products=True)

    def apply(self, answer: Answer) -> None:
        self.data = merged(self.data, answer.settings)

    def text(self, latest: Survey, folder: Path) -> str:
        """The file, with comments, and with paths that are relative to the `folder` that it is for."""
        data = self.data
        lines = [
            "# A shop's files, and how each is read. Give it to a command with --shop; flags win over it.",
            "# Paths are relative to this file.",
            f"format: {SHOP_FORMAT}",
            _line(ShopSettings, "unit", data.get("unit", "mm")),
            _line(ShopSettings, "weight_unit", data.get("weight_unit", "g")),
        ]
        for section in filter(data.__contains__, SCHEMAS):
            readings = [own for file in latest.files if file.file.section == section for own in file.readings]
            lines += ["", *self._section_lines(section, readings, folder)]
        rates = _relative(data["rates"], folder) if data.get("rates") else None
        lines += ["", _line(ShopSettings, "rates", rates)]
        lines += [_line(ShopSettings, key, data.get(key)) for key in ("objective", "max_cartons")]
        lines += [_line(ShopSettings, key, data[key]) for key in ("fallback_size", "void_fill_cost") if key in data]
        rules = data.get("rules", {})
        lines += [
            "rules:",
            *(
                _line(RuleSettings, key, rules.get(key), 1, example=0)
                for key in RuleSettings.model_fields
                if key not in ("stability", "tilt") or key in rules
            ),
        ]
        return "\n".join(lines) + "\n"

    def _section_lines(self, section: str, readings: Sequence[Reading], folder: Path) -> Iterator[str]:
        own, model = dict(self.data[section]), FILE_SETTINGS[section]
        if own.get("mailers"):
            own["mailers"] = _relative(own["mailers"], folder)
        yield _commented(f"{section}:", ShopSettings.model_fields[section].description)
        if "path" in own:
            yield f"  path: {inline_yaml(_relative(own['path'], folder))}"
        columns = self._columns(section, readings)
        if columns:
            yield _commented("  columns:", model.model_fields["columns"].description)
        notes = {
            name: unit_of(name, column, reading)
            for reading in readings
            for name, column in reading.columns.items()
            if units_for(name)
        }
        for name, header in columns.items():
            yield _commented(f"    {name}: {inline_yaml(header)}", notes.get("length" if name == "size" else name))
        for key, default in (("unit", "mm"), ("weight_unit", "g")):
            yield _line(model, key, own.get(key), 1, example=self.data.get(key, default))
        for key in model.model_fields:
            if key not in ("path", "columns", "unit", "weight_unit") and (own.get(key) or key in _EXAMPLES):
                yield _line(model, key, own.get(key), 1)

    def _columns(self, section: str, readings: Sequence[Reading]) -> dict[str, str]:
        """Every column that was used and that its header can name, and what the user has said of the others."""
        fields = SCHEMAS[section].headers
        columns = {}
        for reading in readings:
            for name, column in reading.columns.items():
                if name in fields and reading.spellings[squeezed(column.header)] <= 1:
                    if column.part is None:
                        columns[name] = column.header
                    elif name in SIDES:
                        columns["size"] = column.header
            columns |= dict.fromkeys(reading.dropped, "")
            columns |= {
                role: header
                for header, role in self._names.fields.items()
                if role in ROLES and header in reading.spellings
            }
        absent = [name for name in sorted(self._names.absent) if name in (*fields, *ROLES)]
        return columns | {
            name: header
            for name, header in (self.data[section].get("columns", {}) | dict.fromkeys(absent, "")).items()
            if name not in columns
        }


def merged(settings: Mapping[str, Any], more: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """A shop file's keys, with those of an answer added. Lists and tables grow, and other values are replaced."""
    result = dict(settings)
    for section, changes in more.items():
        own = result[section] = dict(result.get(section, {}))
        for key, value in changes.items():
            if isinstance(value, Mapping):
                own[key] = {**own.get(key, {}), **value}
            elif isinstance(value, list):
                own[key] = list(dict.fromkeys([*own.get(key, []), *value]))
            else:
                own[key] = value
    return result


def _relative(path: str | Path, folder: Path) -> str:
    """A file outside the folder keeps its whole path, so that the folder can be moved."""
    whole, base = Path(os.path.abspath(path)), Path(os.path.abspath(folder))  # noqa: PTH100 (links are kept)
    return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()


def _line(model: type[Settings], key: str, value: Any, depth: int = 0, example: Any = None) -> str:
    """A key that is not set is commented out, with an example of its value."""
    setting = (
        f"{key}: {inline_yaml(value)}" if value is not None else f"# {key}: {inline_yaml(_EXAMPLES.get(key, example))}"
    )
    return _commented("  " * depth + setting, model.model_fields[key].description)


def _commented(line: str, comment: str | None) -> str:
    return f"{line:<{COMMENT_COLUMN}} # {comment}" if comment else line
