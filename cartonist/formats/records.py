"""From a row's cells to an item or a carton, in the user's units. Tables and JSON both come through here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cartonist.formats.cells import DecimalMark, Marks, one_side, parse_flag, parse_id, parse_number, parse_text
from cartonist.formats.headers import Column, ColumnNames, units_for
from cartonist.formats.schemas import LENGTHS, NOTES, WEIGHTS
from cartonist.formats.vocabulary import NO, UNIT_NAMES, YES
from cartonist.problem import InputError
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.notices import log
from cartonist.problem.units import GRAMS, MILLIMETRES, plain, unit_size

TEXT_FIELDS = ("order", "sku", "name", "carton", "vertical", "group", "objective", "zone")
FLAG_FIELDS = ("upright", "fragile", "own_box")
NESTED_FIELDS = ("items", "cartons", "expect")
MOST_FAULTS_SHOWN = 1000
LONGEST_TITLE = 200


@dataclass
class Reading:
    """How one table, or one kind of JSON object, was understood."""

    where: str
    kind: str
    columns: dict[str, Column]
    ignored: Counter[str]
    """Headers, or keys with the number of objects that have each."""
    passed: Counter[str] = field(default_factory=Counter)
    """Rows that were passed over, by their reason."""

    def tell_passed(self) -> None:
        if self.passed:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.passed.items())
            log.warning("%s: rows passed over: %s (%s).", self.where, f"{self.passed.total():,}", reasons)


@dataclass(frozen=True)
class ReadOptions:
    """How to read a user's files. `unit` and `weight_unit` are those of bare numbers, and of the result."""

    unit: str = "mm"
    weight_unit: str = "g"
    columns: ColumnNames = field(default_factory=ColumnNames)
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    readings: dict[tuple[str, str], Reading] = field(default_factory=dict, compare=False)
    """Of all that has been read with these options, by file and kind."""

    def __post_init__(self) -> None:
        unit_size(self.unit, MILLIMETRES)
        unit_size(self.weight_unit, GRAMS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {shown(self.decimal)}")


class RowError(InputError):
    """Everything that is wrong with one row. `values` are its sound fields."""

    def __init__(self, message: str, values: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.values = values or {}


def check_row(values: Mapping[str, Any], required: Sequence[str], fault: str | None) -> None:
    """Raise what is wrong with a row of a patchy table, now that it is known to need these fields."""
    named = {part.partition(" ")[0] for part in (fault or "").split("; ")}
    empty = [f"{name} is empty" for name in required if name not in values and name not in named]
    if fault or empty:
        raise InputError("; ".join([*(empty if values or not fault else ()), *filter(None, [fault])]))


def item_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in NOTES or name == "title"}


class RowReader:
    """Reads the rows under one header."""

    def __init__(
        self, columns: Mapping[str, Column], required: Sequence[str], options: ReadOptions, marks: Marks
    ) -> None:
        self.columns, self.required, self.options, self.marks = columns, required, options, marks
        converts = {
            name
            for name, own in columns.items()
            if units_for(name) and (own.unit, own.unit_at, own.part) != (None,) * 3
        }
        self._numbers = set(columns) - {*TEXT_FIELDS, *FLAG_FIELDS, *NESTED_FIELDS, *NOTES} - converts

    def values(self, cells: Sequence[Any]) -> dict[str, Any]:
        """The row's fields. An empty cell is left out, so that its default applies."""
        values: dict[str, Any] = {}
        faults = []
        for name, column in self.columns.items():
            cell: Any = cells[column.position] if column.position < len(cells) else None
            kind = type(cell)
            if name in self._numbers and (kind is int or (kind is str and len(cell) < 16 and cell.isdecimal())):
                values[name] = int(cell)
            elif cell is None or (kind is str and not cell.strip()):
                if name in self.required:
                    faults.append(f"{name} is empty")
            else:
                try:
                    values[name] = self._value(name, cell, column, cells)
                except FieldError as error:
                    faults.append(str(error))
        if faults:
            raise RowError("; ".join(faults), values)
        return values

    def text(self, name: str, cells: Sequence[Any]) -> str | None:
        """One text field, even of a row that is bad."""
        position = self.columns[name].position
        cell = cells[position] if position < len(cells) else None
        return None if cell is None else str(parse_text(cell)) or None

    def _value(self, name: str, cell: Any, column: Column, cells: Sequence[Any]) -> Any:
        if name in TEXT_FIELDS:
            return parse_id(name, cell)
        if name in FLAG_FIELDS:
            return parse_flag(name, cell)
        if name in ("ships", "virtual"):
            word = str(cell).strip().casefold()
            return True if word in YES else False if word in NO else None
        if name in NOTES:
            text = str(parse_text(cell))
            return " ".join(text[:LONGEST_TITLE].encode(errors="replace").decode().split()) if name == "title" else text
        if name in NESTED_FIELDS:
            return cell
        if column.part is not None:
            cell = one_side(name, cell, column.part)
        number, unit = parse_number(name, cell, self.marks, self.options.decimal)
        sizes, wanted = (GRAMS, self.options.weight_unit) if name in WEIGHTS else (MILLIMETRES, self.options.unit)
        if name not in LENGTHS and name not in WEIGHTS:
            if unit:
                raise FieldError(name, f"takes no unit, but is {shown(str(cell))}")
        elif unit := unit or _unit_of(name, column, cells):
            if unit not in sizes:
                raise FieldError(name, f"is {shown(str(cell))}, but takes {', '.join(sizes)}")
            number = number * sizes[unit] / sizes[wanted]
        return plain(number) if abs(number) < 10**30 else int(number)


def _unit_of(name: str, column: Column, cells: Sequence[Any]) -> str | None:
    """The unit that the row's own column of units gives, or else the header."""
    cell = cells[column.unit_at] if column.unit_at is not None and column.unit_at < len(cells) else None
    if not (text := str(cell or "").strip(" .").casefold()):
        return column.unit
    unit = UNIT_NAMES.get(text)
    if unit not in units_for(name):
        if not column.shares_unit:
            raise FieldError(name, f"has the unit {shown(cell)}, but takes {', '.join(units_for(name))}")
        return column.unit
    if column.unit not in (None, unit):
        raise FieldError(name, f"is in {column.unit} by its header, but in {unit} by its row")
    return unit


def raise_all(faults: Sequence[str], hint: str = "") -> None:
    """Report every fault at once."""
    if len(faults) == 1:
        raise InputError(faults[0] + hint)
    if faults:
        more = [f"... and {len(faults) - MOST_FAULTS_SHOWN:,} more"] if len(faults) > MOST_FAULTS_SHOWN else []
        raise InputError("\n".join([f"{len(faults):,} faults{hint}:", *faults[:MOST_FAULTS_SHOWN], *more]))
