"""From a row's cells to an item or a carton, in the user's units. Tables and JSON both come through here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cartonist.datasets.cells import DecimalMark, Marks, parse_flag, parse_number, parse_text
from cartonist.datasets.headers import Column, ColumnNames
from cartonist.datasets.schemas import SIDES, WEIGHTS
from cartonist.problem import InputError
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.units import GRAMS, MILLIMETRES, plain, unit_size

TEXT_FIELDS = ("order", "sku", "name", "carton")
FLAG_FIELDS = ("upright", "fragile")
NESTED_FIELDS = ("items", "cartons", "expect")
MOST_FAULTS_SHOWN = 1000


@dataclass(frozen=True)
class ReadOptions:
    """How to read a user's files. `unit` and `weight_unit` are those of bare numbers, and of the result."""

    unit: str = "mm"
    weight_unit: str = "g"
    columns: ColumnNames = field(default_factory=ColumnNames)
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        unit_size(self.unit, MILLIMETRES)
        unit_size(self.weight_unit, GRAMS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {shown(self.decimal)}")


class RowError(InputError):
    """Everything that is wrong with one row."""


class RowReader:
    """Reads the rows under one header."""

    def __init__(
        self, columns: Mapping[str, Column], required: Sequence[str], options: ReadOptions, marks: Marks
    ) -> None:
        self.columns, self.required, self.options, self.marks = columns, required, options, marks
        self._converts = {name for name, column in columns.items() if column.unit and name in (*SIDES, *WEIGHTS)}
        self._numbers = set(columns) - {*TEXT_FIELDS, *FLAG_FIELDS, *NESTED_FIELDS} - self._converts

    def values(self, cells: Sequence[Any]) -> dict[str, Any]:
        """The row's fields. An empty cell is left out, so that its default applies."""
        values: dict[str, Any] = {}
        faults = []
        for name, (position, _, unit) in self.columns.items():
            cell: Any = cells[position] if position < len(cells) else None
            kind = type(cell)
            if name in self._numbers and (kind is int or (kind is str and len(cell) < 16 and cell.isdecimal())):
                values[name] = int(cell)
            elif cell is None or (kind is str and not cell.strip()):
                if name in self.required:
                    faults.append(f"{name} is empty")
            else:
                try:
                    values[name] = self._value(name, cell, unit)
                except FieldError as error:
                    faults.append(str(error))
        if faults:
            raise RowError("; ".join(faults))
        return values

    def text(self, name: str, cells: Sequence[Any]) -> str | None:
        """One text field, even of a row that is bad."""
        position = self.columns[name].position
        cell = cells[position] if position < len(cells) else None
        return None if cell is None else str(parse_text(cell)) or None

    def _value(self, name: str, cell: Any, header_unit: str | None) -> Any:
        if name in TEXT_FIELDS:
            return parse_text(cell)
        if name in FLAG_FIELDS:
            return parse_flag(name, cell)
        if name in NESTED_FIELDS:
            return cell
        number, unit = parse_number(name, cell, self.marks, self.options.decimal)
        sizes, wanted = (GRAMS, self.options.weight_unit) if name in WEIGHTS else (MILLIMETRES, self.options.unit)
        if name not in SIDES and name not in WEIGHTS:
            if unit:
                raise FieldError(name, f"takes no unit, but is {shown(cell)}")
        elif unit := unit or header_unit:
            if unit not in sizes:
                raise FieldError(name, f"is {shown(cell)}, but takes {', '.join(sizes)}")
            number = number * sizes[unit] / sizes[wanted]
        return plain(number) if abs(number) < 10**30 else int(number)


def raise_all(faults: Sequence[str], hint: str = "") -> None:
    """Report every fault at once."""
    if len(faults) == 1:
        raise InputError(faults[0] + hint)
    if faults:
        more = [f"... and {len(faults) - MOST_FAULTS_SHOWN:,} more"] if len(faults) > MOST_FAULTS_SHOWN else []
        raise InputError("\n".join([f"{len(faults):,} faults{hint}:", *faults[:MOST_FAULTS_SHOWN], *more]))
