"""Where a table's header is, and what the rows around it add: a band above, a second row, or a row of units."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from cartonist.formats.headers import ColumnNames, Match, match_headers, unit_in, units_for
from cartonist.formats.schemas import Schema
from cartonist.formats.vocabulary import UNIT_NAMES
from cartonist.problem import InputError

Row = tuple[int, list[Any]]

HEADER_WITHIN = 50
"""The header is looked for in this many rows from the top."""
MOST_COLUMNS = 1000


class Header(NamedTuple):
    number: int
    """Of its last row."""
    cells: list[Any]
    match: Match

    @property
    def quality(self) -> tuple[bool, int, bool]:
        return not self.match.faults, len(self.match.columns), len(self.match.ignored) > 1


def find_header(rows: Iterable[Row], schema: Schema, names: ColumnNames) -> Header:
    """The first row or two that make a sound header, or else those that come closest."""
    top: list[Row] = []
    with suppress(InputError):  # a stray quote under one delimiter is reported only if that delimiter wins
        for number, cells in islice(rows, HEADER_WITHIN + 2):
            top.append((number, cells[:MOST_COLUMNS]))
    best = Header(0, [], match_headers([], schema, names))
    for index, (number, cells) in enumerate(top[:HEADER_WITHIN]):
        above = top[index - 1][1] if index else []
        header = Header(number, cells, match_headers(cells, schema, names, _bands(above, cells)))
        following = top[index + 1 : index + 3]
        if following and _is_second_row(cells, lower := following[0][1]):
            # Merged cells repeat the upper row's text, and plain ones leave the lower row empty.
            joined = [low if _text(low) else high for high, low in zip_longest(cells, lower, fillvalue="")]
            both = Header(following[0][0], joined, match_headers(joined, schema, names, _bands(cells, lower)))
            if len(both.match.columns) >= len(header.match.columns) and both.quality[:2] >= header.quality[:2]:
                header, following = both, following[1:]
        if not header.match.faults:
            return _with_units(header, [own for _, own in top[:index]], following[:1])
        best = max(best, header, key=lambda own: own.quality)
    return best


def _text(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else ""


def _is_second_row(upper: list[Any], lower: list[Any]) -> bool:
    return any(map(_text, upper)) and all(isinstance(cell, str) and not cell[:1].isdigit() for cell in lower)


def _bands(upper: list[Any], lower: list[Any]) -> list[str]:
    """The text over each column. It reaches to the right until another starts, or the lower row has a gap."""
    bands, band = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        band = (_text(high) or band) if _text(low) and high != low else ""
        bands.append(band)
    return bands


def _with_units(header: Header, titles: list[list[Any]], following: Sequence[Row]) -> Header:
    """Give columns without a unit the one that the row below names, or else a title above."""
    columns, ignored, _ = header.match
    measured = {field: column for field, column in columns.items() if units_for(field)}
    number, below, faults = header.number, {}, []
    for following_number, cells in following:
        notes = {field: "".join(map(_text, cells[own.position : own.position + 1])) for field, own in measured.items()}
        notes = {field: note.strip("()[]. ").casefold().removeprefix("in ") for field, note in notes.items() if note}
        if notes and all(note in UNIT_NAMES for note in notes.values()) and _is_second_row(header.cells, cells):
            number, below = following_number, {field: UNIT_NAMES[note] for field, note in notes.items()}
    for field, column in measured.items():
        if field in below and (below[field] not in units_for(field) or column.unit not in (None, below[field])):
            faults.append(f"{column.header!r} cannot be in {below[field]}, as the row below it says")
        titled = {
            unit_in(text, field)
            for cells in titles
            if len(texts := set(filter(None, map(_text, cells)))) == 1
            for text in texts
        }
        titled -= {None}
        unit = below.get(field) or column.unit or (titled.pop() if len(titled) == 1 else None)
        columns = columns | {field: column._replace(unit=unit)}
    return Header(number, header.cells, Match(columns, ignored, faults))
