"""JSON objects as records. Their keys are matched as a table's headers are."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from cartonist.disk.files import StrPath
from cartonist.formats.columns.choice import match_headers
from cartonist.formats.columns.contents import Contents
from cartonist.formats.columns.dates import date_header
from cartonist.formats.columns.questions import header_doubts
from cartonist.formats.columns.shared_units import drop_false_uom, with_shared_units
from cartonist.formats.columns.statuses import status_columns, unused_headers
from cartonist.formats.fields.schemas import Schema
from cartonist.formats.files.cells import Marks, text_of
from cartonist.formats.files.json_text import JsonObject
from cartonist.formats.files.rows import RowError
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import Reading, ReadReport
from cartonist.formats.tables.records import Record, RowReader
from cartonist.problem.errors import shown
from cartonist.problem.notices import log
from cartonist.problem.packaging_kinds import SIDES


class _Layout(NamedTuple):
    """How the objects that have one list of keys are read."""

    reader: RowReader
    unused: list[str]


class ObjectReader:
    """Reads JSON objects of one kind."""

    def __init__(self, schema: Schema, options: ReadOptions, report: ReadReport, path: StrPath = "") -> None:
        self.schema, self.options, self.path = schema, options, path
        self._layouts: dict[tuple[str, ...], _Layout] = {}
        self.reading = Reading(str(path), schema, options, report)

    def values(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            if isinstance(value, RowError):
                raise value
            raise RowError(f"expected an object with {', '.join(self.schema.required)}, not {shown(value)}")
        keys, cells = tuple(value), tuple(value.values())
        reader, unused = self._layouts.get(keys) or self._add_layout(keys, cells)
        if unused:
            self.reading.ignored.update(unused)
        if self.reading.keeps_dates:
            self.reading.dates[text_of(value.get(self.reading.date_header))] += 1
        return reader.values(cells)

    def claim(self, value: dict[str, Any], key: str) -> bool:
        """Whether this key of an object that was just read gave no field. If so, it now counts as used."""
        self.reading.ignored.pop(key, None)
        return key in self._layouts[tuple(value)].unused

    def _add_layout(self, keys: tuple[str, ...], cells: tuple[Any, ...]) -> _Layout:
        match = match_headers(keys, self.schema, self.options.columns)
        doubts = header_doubts(match, self.reading.where, noun="key")
        if "loose" in match.columns:  # whether it needs sides then depends on that value
            doubts = [doubt for doubt in doubts if doubt.subject not in SIDES]
        has_only_sizes = not match.unused and all(side in match.columns for side in SIDES)
        if self.schema.section == "orders" and (has_only_sizes or "title" in match.columns):
            doubts = [doubt for doubt in doubts if doubt.subject != "sku"]  # it then goes by its name or its size
        if doubts:
            raise RowError("; ".join(f"{doubt.cause}; {doubt.remedy}" for doubt in doubts))
        self.reading.report.named_headers |= match.named_headers

        def contents(position: int) -> Contents:
            return Contents([cells[position]])

        drop_false_uom(match.columns, contents)
        match.columns, findings = with_shared_units(match.columns, contents, self.options)
        for finding in findings:
            if finding not in self.reading.inferred:
                self.reading.infer(finding)
        self.reading.columns = match.columns | self.reading.columns
        reader = RowReader(match.columns, self.reading, Marks("."))
        if self.reading.keeps_dates and not self.reading.date_header:
            self.reading.date_header = date_header(keys, self.options.date_column)
        unused = [key for key in unused_headers(match, status_columns(match)) if key != self.reading.date_header]
        self._layouts[keys] = _Layout(reader, unused)
        return self._layouts[keys]

    def tell(self) -> None:
        """Record, once a file is read, how it was understood, and say which of its keys were not used."""
        reading = self.reading
        reading.report.add_reading(self.path, reading)
        if reading.ignored and not reading.report.quiet:
            keys = ", ".join(f"{shown(key)} {count:,} times" for key, count in reading.ignored.most_common(30))
            log.warning("%s: keys not used in %ss: %s", self.path, self.schema.kind, keys)


def object_records(
    objects: Iterable[JsonObject], path: StrPath, schema: Schema, options: ReadOptions, report: ReadReport
) -> list[Record]:
    """Flat objects as the rows of a table, with a record for each."""
    reader, records = ObjectReader(schema, options, report, path), []
    for place, value in objects:
        try:
            values = reader.values(value)
            records.append(Record(place, values, str(values.get(schema.required[0], "")) or None))
        except RowError as error:
            records.append(Record(place, error.values, key_of(value, schema, options), str(error)))
    reader.tell()
    return records


def key_of(value: Any, schema: Schema, options: ReadOptions) -> str | None:
    """The key of a JSON object that is otherwise bad."""
    columns = match_headers(list(value), schema, options.columns).columns if isinstance(value, dict) else {}
    if schema.required[0] not in columns:
        return None
    return text_of(list(value.values())[columns[schema.required[0]].position]) or None
