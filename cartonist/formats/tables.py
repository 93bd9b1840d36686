"""The one reader of tables: CSV, TSV, workbooks, and JSON lists of flat objects."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from cartonist.disk.decoding import decode
from cartonist.disk.files import StrPath, read_bytes
from cartonist.formats.cells import decimal_marks
from cartonist.formats.delimited import DELIMITERS, delimited_rows
from cartonist.formats.headers import Column, match_headers
from cartonist.formats.json_files import ObjectReader, json_objects, looks_like_json
from cartonist.formats.layout import Header, Row, find_header
from cartonist.formats.records import FLAG_FIELDS, TEXT_FIELDS, Reading, ReadOptions, RowError, RowReader, raise_all
from cartonist.formats.schemas import NOTES, Schema
from cartonist.formats.vocabulary import WORDS, foreign_headers_in, squeezed
from cartonist.formats.workbooks import is_workbook, workbook_sheets
from cartonist.problem.errors import InputError, shown
from cartonist.problem.notices import log


class Record(NamedTuple):
    """One row. A bad one has a `fault` beside its sound values, and still its `key` if that could be read."""

    place: str
    values: dict[str, Any]
    key: str | None = None
    fault: str | None = None


def load(path: StrPath, options: ReadOptions) -> bytes | str:
    """A workbook's bytes, or any other file's text."""
    content = read_bytes(path)
    if is_workbook(content):
        return content
    text = decode(content, path, options.encoding, foreign_headers_in)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def read_table(path: StrPath, schema: Schema, options: ReadOptions) -> Iterator[Record]:
    return table_records(load(path, options), path, schema, options)


def take_rows(path: StrPath, schema: Schema, options: ReadOptions, take: Callable[[dict[str, Any]], None]) -> None:
    """Give `take` each sound row. What it refuses is reported together with the bad rows, each at its place."""
    faults = []
    for place, values, _, fault in read_table(path, schema, options):
        try:
            if fault:
                raise InputError(fault)
            take(values)
        except InputError as error:
            faults.append(f"{place}: {error}")
    raise_all(faults)


def table_records(content: bytes | str, path: StrPath, schema: Schema, options: ReadOptions) -> Iterator[Record]:
    """A record per row. Its key is the schema's first required field."""
    if isinstance(content, str) and looks_like_json(content):
        return flat_records(json_objects(content, path, schema.kind + "s"), path, schema, options)
    sheets, headers = _headers(content, path, schema, options)
    best = max(headers, key=lambda name: headers[name].quality)
    if isinstance(content, str):
        return _records(
            list(delimited_rows(content, best, path)), headers[best], path, str(path), schema, options, best
        )
    if len(fitting := [name for name, header in headers.items() if not header.match.faults]) > 1:
        raise InputError(f"{path}: the sheets {', '.join(map(repr, fitting))} all fit; choose one with --sheet")
    return _records(sheets[best], headers[best], path, f"{path}, sheet {best!r}", schema, options, None)


def columns_found(path: StrPath, schema: Schema, options: ReadOptions) -> dict[str, Column]:
    """The fields of a schema that a file's likeliest header has, whether or not it is sound."""
    content = load(path, options)
    if isinstance(content, str) and looks_like_json(content):
        first = next(json_objects(content, path, schema.kind + "s"), ("", None))[1]
        return match_headers(list(first), schema, options.columns).columns if isinstance(first, dict) else {}
    headers = _headers(content, path, schema, options)[1]
    return max(headers.values(), key=lambda header: header.quality).match.columns


def _headers(
    content: bytes | str, path: StrPath, schema: Schema, options: ReadOptions
) -> tuple[dict[str, list[Row]], dict[str, Header]]:
    """A workbook's sheets and the header of each, or no sheets and the header that each delimiter gives."""
    if isinstance(content, bytes):
        sheets = workbook_sheets(content, path, options.sheet)
        return sheets, {name: find_header(rows, schema, options.columns) for name, rows in sheets.items()}
    top = content[:200_000]
    marks = [mark for mark in DELIMITERS if mark in top] or DELIMITERS[:1]
    return {}, {mark: find_header(delimited_rows(top, mark, path), schema, options.columns) for mark in marks}


def flat_records(
    objects: Iterable[tuple[str, Any]], path: StrPath, schema: Schema, options: ReadOptions
) -> Iterator[Record]:
    reader = ObjectReader(schema, options)
    for place, value in objects:
        try:
            values = reader.values(value)
            yield Record(place, values, str(values.get(schema.required[0], "")) or None)
        except RowError as error:
            yield Record(place, error.values, key_of(value, schema, options), str(error))
    reader.tell(path)


def key_of(value: Any, schema: Schema, options: ReadOptions) -> str | None:
    """The key of a JSON object that is otherwise bad."""
    columns = match_headers(list(value), schema, options.columns).columns if isinstance(value, dict) else {}
    if schema.required[0] not in columns:
        return None
    return RowReader(columns, (), options, frozenset()).text(schema.required[0], list(value.values()))


def _records(
    rows: list[Row],
    header: Header,
    path: StrPath,
    where: str,
    schema: Schema,
    options: ReadOptions,
    delimiter: str | None,
) -> Iterator[Record]:
    columns, ignored, faults = header.match
    if faults:
        found = ", ".join(shown(cell) for cell in header.cells[:30] if cell != "") or "no header"
        raise InputError(
            f"{where}, row {header.number or 1}: column {'; '.join(faults)}. Found {found}. "
            f"A table of {schema.kind}s needs {', '.join(schema.required)}; --columns maps other names to these."
        )
    if ignored:
        log.info("%s: columns not used: %s", where, ", ".join(map(shown, ignored)))
    reading = options.readings[str(path), schema.kind] = Reading(where, schema.kind, columns, Counter(ignored))
    body, width = _body(rows, header, where), len(header.cells)
    numeric = [own.position for name, own in columns.items() if name not in (*TEXT_FIELDS, *FLAG_FIELDS, *NOTES)]
    numbers = {cells[at] for _, cells in body for at in numeric if at < len(cells)}
    marks = decimal_marks(numbers, delimiter == ";", (cell for _, cells in body[:2000] for cell in cells))
    reader = RowReader(columns, () if schema.patchy else schema.required, options, marks)
    for number, cells in body:
        place, key = f"{where}, row {number}", reader.text(schema.required[0], cells)
        if key and len(key) < 16 and not key[-1].isdigit() and squeezed(key) in WORDS["totals"]:
            reading.passed["summaries"] += 1
        elif not any(str(cell).strip() for cell in cells[:width]):
            reading.passed["outside the table"] += 1
        elif delimiter and any(str(cell).strip() for cell in cells[width:]):
            yield Record(place, {}, key, f"has {len(cells)} cells under {width} headers; is a comma unquoted?")
        else:
            try:
                yield Record(place, reader.values(cells), key)
            except RowError as error:
                yield Record(place, error.values, key, str(error))
    if schema.kind != "order":  # which has more to add
        reading.tell_passed()


def _body(rows: list[Row], header: Header, where: str) -> list[Row]:
    """The rows under the header, less empty ones, comments, and the header repeated on a later page."""
    body, comments = [], []
    for number, cells in rows:
        first = next((text for cell in cells if (text := str(cell).strip())), None)
        if (
            number <= header.number
            or first is None
            or cells == header.cells
            or [first.lstrip("\ufeff"), *cells[1:]] == header.cells
        ):
            continue
        if first.startswith("# "):
            comments.append(number)
        else:
            body.append((number, cells))
    if comments:
        log.warning("%s: rows passed over as comments: %s, from row %s on.", where, len(comments), comments[0])
    return body
