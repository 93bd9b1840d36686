"""A table whose header has been found: which column is which, and a record for each row."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.columns.candidates import candidates_for
from cartonist.formats.columns.choice import Match
from cartonist.formats.columns.contents import SAMPLE_ROWS, Contents
from cartonist.formats.columns.dates import date_header
from cartonist.formats.columns.headers import known_as
from cartonist.formats.columns.leftovers import leftover_doubts
from cartonist.formats.columns.questions import header_doubts
from cartonist.formats.columns.shared_units import drop_false_uom, with_shared_units
from cartonist.formats.columns.statuses import status_columns, unused_headers
from cartonist.formats.fields.schemas import FLAG_FIELDS, NOTES, units_for
from cartonist.formats.fields.vocabulary import WORDS, squeezed
from cartonist.formats.files.cells import Marks, decimal_marks, text_of
from cartonist.formats.files.rows import Row, RowError
from cartonist.formats.reading.report import Reading
from cartonist.formats.tables.doubts import table_doubts, what_was_found
from cartonist.formats.tables.layout import Header
from cartonist.formats.tables.records import NOTHING, TEXT_FIELDS, Record, RowReader
from cartonist.problem.errors import shown
from cartonist.problem.notices import log

LONGEST_TOTAL_LABEL = 15


class Table:
    """A header and the rows under it. Until `settle` is called, the cells may still decide which column is which."""

    def __init__(self, path: StrPath, header: Header, rows: list[Row], reading: Reading) -> None:
        self.path, self.header, self.rows, self.reading = path, header, rows, reading
        self.where, self.schema, self.options = reading.where, reading.schema, reading.options
        self.delimiter: str | None = None
        self.places: Sequence[str] | None = None
        """Where each row is, if the rows are JSON objects."""
        self._contents: dict[int, Contents] = {}

    @property
    def match(self) -> Match:
        return self.header.match

    def cells(self, position: int, limit: int | None = None) -> list[Any]:
        return [cells[position] if position < len(cells) else None for _, cells in self.rows[:limit]]

    def texts(self, position: int) -> list[str]:
        cells = self.cells(position)
        try:
            known = {cell: text_of(cell) for cell in set(cells) if type(cell) is str}
        except TypeError:  # JSON may have a list in a cell
            known = {}
        return [known[cell] if known and type(cell) is str else text_of(cell) for cell in cells]

    def distinct_texts(self, position: int) -> set[str]:
        return set(self.texts(position)) if self.places else set(map(text_of, set(self.cells(position))))

    def text_at(self, row: int, position: int) -> str:
        cells = self.rows[row][1]
        return text_of(cells[position]) if position < len(cells) else ""

    def contents(self, position: int) -> Contents:
        if position not in self._contents:
            self._contents[position] = Contents(self.cells(position, SAMPLE_ROWS))
        return self._contents[position]

    def choose(self, position: int, name: str | None) -> None:
        """Make a column the field's, or with None leave it unused, whatever its header says."""
        self.header = replace(self.header, chosen={**self.header.chosen, position: name})

    def settle(self) -> None:
        """Report the doubts about the columns, and record how they are read."""
        self._drop_false_keys()
        self._drop_false_measures()
        self._drop_false_title()
        match, reading = self.match, self.reading
        drop_false_uom(match.columns, self.contents)
        match.columns, findings = with_shared_units(match.columns, self.contents, self.options)
        reading.columns = match.columns
        statuses = status_columns(match)
        reading.statuses = [column.heading.text for column in statuses if not column.may_be_address]
        reading.ignored = Counter(unused_headers(match, statuses))
        if reading.keeps_dates:
            self._keep_dates()
        reading.spellings = Counter(squeezed(text_of(cell)) for cell in self.header.cells)
        reading.report.add_reading(self.path, reading)
        reading.report.named_headers |= match.named_headers

        place = self.where if self.places else f"{self.where}, row {self.header.number or 1}"
        doubts = header_doubts(match, place, lambda name: candidates_for(name, match, self.contents))
        doubts += table_doubts(self.header, self.contents, place)
        reading.warn_or_stop(doubts, what_was_found(self.header, self.contents, self.path) if match.missing else "")
        if reading.ignored and not reading.report.quiet:
            tell = log.warning if self.places else log.info
            tell("%s: columns not used: %s", self.where, ", ".join(map(shown, reading.ignored)))
        for finding in findings:
            reading.infer(finding)
        self._warn_of_denied_columns()
        reading.warn_or_stop(leftover_doubts(match, self.contents, self.where, self.options))

    def _keep_dates(self) -> None:
        headers, reading = [text_of(cell) for cell in self.header.cells], self.reading
        if not (header := date_header(headers, self.options.date_column)) or "order" not in self.match.columns:
            return
        by_order: dict[str, str] = {}
        ids = self.texts(self.match.columns["order"].position)
        for order, text in zip(ids, self.texts(headers.index(header)), strict=True):
            if order and not by_order.get(order):
                by_order[order] = text
        reading.date_header, reading.dates = header, Counter(by_order.values())
        reading.ignored.pop(header, None)

    def records(self) -> list[Record]:
        """A record for each row, whose key is the schema's first required field.

        Totals, and rows that lie outside the table, are taken out of `rows` too, so that the two stay in step.
        """
        columns, width = self.match.columns, len(self.header.cells)
        reader = RowReader(columns, self.reading, self._decimal_marks())
        keys = ["" if key == NOTHING else key for key in self.texts(columns[self.schema.required[0]].position)]
        records, rows = [], []
        for key, row in zip(keys, self.rows, strict=True):
            number, cells = row
            if not self.places and (reason := _reason_to_pass(key, cells, width)):
                self.reading.passed[reason] += 1
                continue
            rows.append(row)
            place = self.places[number] if self.places else f"{self.where}, row {number}"
            try:
                if self.delimiter and len(cells) > width and _has_text(cells[width:]):
                    raise RowError(f"has {len(cells)} cells under {width} headers; is a comma unquoted?")
                records.append(Record(place, reader.values(cells), key or None))
            except RowError as error:
                records.append(Record(place, error.values, key or None, str(error)))
        self.rows = rows
        return records

    def _decimal_marks(self) -> Marks:
        if self.places:
            return Marks(".")
        columns = self.match.columns
        numeric = {own.position for name, own in columns.items() if name not in (*TEXT_FIELDS, *FLAG_FIELDS, *NOTES)}
        numbers = {cells[position] for _, cells in self.rows for position in numeric if position < len(cells)}
        others = (cell for _, cells in self.rows[:SAMPLE_ROWS] for cell in cells)
        return decimal_marks(numbers, self.delimiter == ";", others)

    def _drop_false_keys(self) -> None:
        """An empty column, or a menu's `Order`, gives way to one whose header is less sure."""
        for name in ("order", "quantity", "carton", "name"):
            claims = self.match.claims.get(name, [])
            if claims and claims[0].is_named:  # a file may have that header twice
                claims = [claim for claim in claims if claim.rank == claims[0].rank]
            positions = [claim.column.position for claim in claims]
            false = [
                position for position in positions if len(claims) > 1 and self._is_false(name, position, positions)
            ]
            if len(false) == len(positions):
                continue
            for position in false:
                self.choose(position, None)
            if positions[0] in false:
                true, first = shown(self.match.columns[name].header), shown(claims[0].column.header)
                self.reading.infer(f"{true} is taken as the {name}, since the cells under {first} are not")

    def _is_false(self, name: str, position: int, rivals: Sequence[int]) -> bool:
        contents = self.contents(position)
        if not contents.filled:
            return not any(self.texts(position))
        if name != "order":
            return False
        starts_late = not contents.texts[0] and any(all(self.contents(rival).texts) for rival in rivals)
        return starts_late or contents.is_sort_order

    def _drop_false_measures(self) -> None:
        """`Weight unit` may be a unit's weight or the weight's unit, and of two sets of sizes one may be empty."""
        for name, claims in list(self.match.claims.items()):
            contents = {own.column.position: self.contents(own.column.position) for own in claims if not own.is_named}
            has_numbers = any(own.filled and not own.units for own in contents.values())
            for position, own in contents.items() if units_for(name) else ():
                if own.units or (has_numbers and not any(map(text_of, self.cells(position)))):
                    self.choose(position, None)

    def _drop_false_title(self) -> None:
        """A column called `Item` may number the lines, or say what kind of row each is."""
        column = self.match.columns.get("title")
        if column and "title" not in self.match.claims:
            contents = self.contents(column.position)
            row_kinds = WORDS["product_rows"] | WORDS["variant_rows"] | WORDS["other_rows"]
            if contents.numbers or contents.words <= row_kinds:
                self.choose(column.position, None)
                self._drop_false_title()

    def _warn_of_denied_columns(self) -> None:
        """`--columns weight=` holds for every file, though it may have been meant for one."""
        for heading in self.match.unused:
            name = known_as(heading.text, heading.band, self.schema)[0]
            if name in self.match.names.denied_everywhere and self.schema.kind == "product":
                log.warning(
                    "%s: %r is not used, since --columns %s= holds for every file.", self.where, heading.text, name
                )


def _reason_to_pass(key: str, cells: list[Any], width: int) -> str | None:
    if not key:
        return None if _has_text(cells[:width]) else "outside the table"
    is_total = len(key) <= LONGEST_TOTAL_LABEL and not key[-1].isdigit() and squeezed(key) in WORDS["totals"]
    return "summaries" if is_total else None


def _has_text(cells: Iterable[Any]) -> bool:
    return any(cell is not None and str(cell).strip() for cell in cells)
