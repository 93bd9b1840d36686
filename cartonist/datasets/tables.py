"""The one reader of tables: CSV, TSV, workbooks, and JSON lists of flat objects."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from cartonist.datasets.cells import decimal_marks
from cartonist.datasets.decoding import decode
from cartonist.datasets.files import StrPath, read_bytes
from cartonist.datasets.headers import Match, match_headers
from cartonist.datasets.json_files import ObjectReader, json_objects, looks_like_json
from cartonist.datasets.records import FLAG_FIELDS, TEXT_FIELDS, ReadOptions, RowError, RowReader, raise_all
from cartonist.datasets.schemas import Schema
from cartonist.datasets.sheets import DELIMITERS, delimited_rows, is_workbook, workbook_sheets
from cartonist.problem.errors import InputError, shown
from cartonist.problem.notices import log

TOTALS = ("total", "totals", "grand total", "subtotal", "sum")
HEADER_WITHIN = 50
"""The header is looked for in this many rows from the top."""


class Record(NamedTuple):
    """One row. A bad one has a `fault` in place of values, and still its `key` if that could be read."""

    place: str
    values: dict[str, Any]
    key: str | None = None
    fault: str | None = None


class _Header(NamedTuple):
    number: int
    cells: list[Any]
    match: Match


def load(path: StrPath, options: ReadOptions) -> bytes | str:
    """A workbook's bytes, or any other file's text."""
    content = read_bytes(path)
    if is_workbook(content):
        return content
    text = decode(content, path, options.encoding)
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
    if isinstance(content, bytes):
        sheets = workbook_sheets(content, path, options.sheet)
        headers = {name: _find_header(rows, schema, options) for name, rows in sheets.items()}
        fitting = [name for name, header in headers.items() if not header.match.faults]
        if len(fitting) > 1:
            raise InputError(f"{path}: the sheets {', '.join(map(repr, fitting))} all fit; choose one with --sheet")
        name = max(headers, key=lambda name: _quality(headers[name]))
        return _records(sheets[name], headers[name], f"{path}, sheet {name!r}", schema, options, False)
    if looks_like_json(content):
        return flat_records(json_objects(content, path, schema.kind + "s"), schema, options)
    headers = {
        mark: _find_header(delimited_rows(content[:200_000], mark, path), schema, options) for mark in DELIMITERS
    }
    mark = max(headers, key=lambda mark: _quality(headers[mark]))
    return _records(list(delimited_rows(content, mark, path)), headers[mark], str(path), schema, options, mark == ";")


def flat_records(objects: Iterable[tuple[str, Any]], schema: Schema, options: ReadOptions) -> Iterator[Record]:
    reader = ObjectReader(schema, options)
    for place, value in objects:
        try:
            values = reader.values(value)
            yield Record(place, values, str(values[schema.required[0]]))
        except RowError as error:
            yield Record(place, {}, key_of(value, schema, options), str(error))


def key_of(value: Any, schema: Schema, options: ReadOptions) -> str | None:
    """The key of a JSON object that is otherwise bad."""
    columns = match_headers(list(value), schema, options.columns).columns if isinstance(value, dict) else {}
    if schema.required[0] not in columns:
        return None
    return RowReader(columns, (), options, frozenset()).text(schema.required[0], list(value.values()))


def _find_header(rows: Iterable[tuple[int, list[Any]]], schema: Schema, options: ReadOptions) -> _Header:
    """The first row that is a sound header, or else the one that comes closest."""
    best = _Header(0, [], match_headers([], schema, options.columns))
    try:
        for number, cells in islice(rows, HEADER_WITHIN):
            header = _Header(number, cells, match_headers(cells[:1000], schema, options.columns))
            if not header.match.faults:
                return header
            best = max(best, header, key=_quality)
    except InputError:
        pass  # a stray quote under one delimiter is reported only if that delimiter wins
    return best


def _quality(header: _Header) -> tuple[bool, int, bool]:
    return not header.match.faults, len(header.match.columns), len(header.match.ignored) > 1


def _records(
    rows: list[tuple[int, list[Any]]],
    header: _Header,
    where: str,
    schema: Schema,
    options: ReadOptions,
    semicolons: bool,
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
    body = _body(rows, header, where)
    numeric = [column.position for name, column in columns.items() if name not in TEXT_FIELDS + FLAG_FIELDS]
    marks = decimal_marks({cells[at] for _, cells in body for at in numeric if at < len(cells)}, semicolons)
    reader = RowReader(columns, schema.required, options, marks)
    for number, cells in body:
        place, key = f"{where}, row {number}", reader.text(schema.required[0], cells)
        try:
            if any(str(cell).strip() for cell in cells[len(header.cells) :]):
                raise RowError(f"has {len(cells)} cells under {len(header.cells)} headers; is a comma unquoted?")
            if (key or "").casefold().rstrip(":") in TOTALS:
                raise RowError(f"{key!r} looks like a row of totals; delete it")
            yield Record(place, reader.values(cells), key)
        except RowError as error:
            yield Record(place, {}, key, str(error))


def _body(rows: list[tuple[int, list[Any]]], header: _Header, where: str) -> list[tuple[int, list[Any]]]:
    """The rows under the header, less empty ones, comments, and the header repeated on a later page."""
    body, comments = [], []
    for number, cells in rows:
        first = next((text for cell in cells if (text := str(cell).strip())), None)
        if number <= header.number or first is None or [first.lstrip("\ufeff"), *cells[1:]] == header.cells:
            continue
        if first.startswith("# "):
            comments.append(number)
        else:
            body.append((number, cells))
    if comments:
        log.warning("%s: rows passed over as comments: %s, from row %s on.", where, len(comments), comments[0])
    return body
