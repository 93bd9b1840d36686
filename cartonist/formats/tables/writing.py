"""A table that is written to take the place of one of the user's, and so is read with that one's settings."""

from collections.abc import Iterable, Sequence
from typing import Any

from cartonist.formats.fields.schemas import LENGTHS, WEIGHTS, Schema
from cartonist.formats.files.cells import csv_text
from cartonist.formats.reading.options import ReadOptions

DEFAULT_UNITS = ("mm", "g")


def table_text(
    fields: Sequence[str],
    more_headers: Iterable[str],
    rows: Iterable[Sequence[Any]],
    options: ReadOptions,
    schema: Schema,
) -> str:
    """CSV whose first columns are these fields, with their measures in the units of `options`."""
    settings = options.files.get(schema.section)
    if (options.decimal or (settings and settings.decimal)) == ",":
        rows = ([str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows)
    return csv_text([[*_headers_with_units(fields, options, schema), *more_headers], *rows])


def _headers_with_units(names: Iterable[str], options: ReadOptions, schema: Schema) -> list[str]:
    """A header names its unit unless that is the default, so that the table reads back with no flags.

    A shop file may give this table's bare numbers another unit. Beside one, even the default is named.
    """
    units = dict.fromkeys(LENGTHS, options.unit) | dict.fromkeys(WEIGHTS, options.weight_unit)
    unsaid = () if schema.section in options.files else DEFAULT_UNITS
    return [f"{name}_{units[name]}" if name in units and units[name] not in unsaid else name for name in names]
