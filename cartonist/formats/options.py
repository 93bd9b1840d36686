"""How files are to be read, and the record of how they were."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from cartonist.disk.files import StrPath
from cartonist.formats.cells import DecimalMark
from cartonist.formats.columns.given import ColumnNames
from cartonist.formats.doubts import Doubt, DoubtError
from cartonist.formats.schemas import WEIGHTS, Column, Schema
from cartonist.problem import InputError
from cartonist.problem.errors import printable, shown
from cartonist.problem.notices import log
from cartonist.problem.units import GRAMS, MILLIMETRES, unit_size

if TYPE_CHECKING:
    from cartonist.formats.shop_settings import FileSettings


@dataclass(frozen=True)
class ReadOptions:
    """How to read a user's files. `unit` and `weight_unit` are those of the result, and by default of bare numbers."""

    unit: str = "mm"
    weight_unit: str = "g"
    columns: ColumnNames = field(default_factory=ColumnNames)
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    files: Mapping[str, "FileSettings"] = field(default_factory=dict)
    """What a shop file says under `orders`, `products` and `cartons`."""
    carry: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """The order file's header for each column that goes through to the parcel rows."""
    takes_logs: bool = field(default=False, kw_only=True)
    """An order table with no order column is then a log of arriving units, and no fault."""

    # `for_file` sets these from the file's own settings.
    file_unit: str | None = None
    file_weight_unit: str | None = None
    confirmed: frozenset[str] = frozenset()
    skip_statuses: frozenset[str] = frozenset()
    not_goods: frozenset[str] = frozenset()

    # Every copy of the options shares these records.
    readings: dict[tuple[str, str], "Reading"] = field(default_factory=dict, compare=False)
    """By file and kind."""
    doubts: list[Doubt] = field(default_factory=list, compare=False)
    unread_values: list[str] = field(default_factory=list, compare=False)
    """The cells under `value` that are no amounts."""
    quiet: bool = False
    """Doubts are recorded but not logged, for the caller shows them itself."""

    def __post_init__(self) -> None:
        unit_size(self.unit, MILLIMETRES)
        unit_size(self.weight_unit, GRAMS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {shown(self.decimal)}")

    def for_file(self, path: StrPath, schema: Schema) -> "ReadOptions":
        """These options with the file's own settings added. Where both say the same thing, these win."""
        own = self.files.get(schema.section)
        if own is None or not own.describes(path):
            return self
        return replace(
            self,
            columns=self.columns.with_saved(own.columns),
            decimal=self.decimal or own.decimal,
            encoding=self.encoding or own.encoding,
            sheet=self.sheet or own.sheet,
            carry=self.carry or getattr(own, "carry", {}),
            file_unit=own.unit,
            file_weight_unit=own.weight_unit,
            confirmed=frozenset(own.confirmed),
            skip_statuses=frozenset(getattr(own, "skip_statuses", ())),
            not_goods=frozenset(getattr(own, "not_goods", ())),
        )

    def bare_unit(self, name: str) -> str:
        """The unit of a field's numbers where the file names none."""
        return (self.file_weight_unit or self.weight_unit) if name in WEIGHTS else (self.file_unit or self.unit)

    def report(self, doubts: Iterable[Doubt], note: str = "") -> None:
        """Warn of each new doubt that the user has not confirmed. Raise those that stop, with `note` after them."""
        stopping = []
        for doubt in doubts:
            if doubt.subject in self.confirmed and _can_be_confirmed(doubt):
                continue
            if doubt.stops:
                stopping.append(doubt)
            elif not self.quiet and doubt not in self.doubts:
                log.warning("%s", printable(str(doubt)))
            self.record(doubt)
        if stopping:
            lines = [*map(str, stopping), *filter(None, [note])]
            if any(doubt.answers for doubt in stopping):
                lines.append("`cartonist init FILE...` asks such questions once, and saves the answers.")
            raise DoubtError("\n".join(map(printable, lines)), stopping)

    def record(self, doubt: Doubt) -> None:
        if doubt not in self.doubts:
            self.doubts.append(doubt)

    def start_reading(self, path: StrPath, reading: "Reading") -> None:
        self.readings.pop((str(path), reading.schema.kind), None)  # so that the latest comes last
        self.readings[str(path), reading.schema.kind] = reading

    def source_of(self, name: str, sections: Sequence[str]) -> "Reading | None":
        """The latest reading of a file in one of these sections that had a column for the field."""
        latest_first = reversed(self.readings.values())
        return next((own for own in latest_first if own.schema.section in sections and name in own.columns), None)


def _can_be_confirmed(doubt: Doubt) -> bool:
    return any("confirmed" in changes for answer in doubt.answers for changes in answer.settings.values())


@dataclass
class Reading:
    """How one table, or one kind of JSON object, was understood."""

    where: str
    schema: Schema
    options: ReadOptions
    columns: dict[str, Column]
    ignored: Counter[str]
    """Headers, or keys with the number of objects that have each."""
    passed: Counter[str] = field(default_factory=Counter)
    """Rows that were passed over, by their reason."""
    skipped_orders: set[str] = field(default_factory=set)
    """The orders of those rows."""
    inferred: list[str] = field(default_factory=list)
    """What the cells showed and the headers did not."""
    units_in_cells: set[str] = field(default_factory=set)
    """The fields of which some cell names its unit."""
    spellings: Counter[str] = field(default_factory=Counter)
    """How many of a table's columns have each header, without case or punctuation."""
    statuses: list[str] = field(default_factory=list)
    """The headers of the columns that were searched for cancellations."""
    dropped: list[str] = field(default_factory=list)
    """The fields whose column turned out to hold something else."""

    def is_bare(self, name: str) -> bool:
        """Whether neither the file nor the shop file says what unit the field is in."""
        column = self.columns[name]
        saved = self.options.file_weight_unit if name in WEIGHTS else self.options.file_unit
        return not (saved or column.unit or name in self.units_in_cells)

    def infer(self, finding: str) -> None:
        self.inferred.append(finding)
        if not self.options.quiet:
            log.warning("%s: %s.", self.where, printable(finding))

    def tell_passed(self) -> None:
        if self.passed and not self.options.quiet:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.passed.items())
            log.warning("%s: rows passed over: %s (%s).", self.where, f"{self.passed.total():,}", reasons)
