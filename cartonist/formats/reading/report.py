"""How files were understood, and what is doubted about them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from cartonist.disk.files import StrPath
from cartonist.formats.fields.schemas import WEIGHTS, Column, Schema
from cartonist.formats.reading.column_names import ColumnNames
from cartonist.formats.reading.doubts import Doubt, DoubtError
from cartonist.formats.reading.options import ReadOptions
from cartonist.problem.errors import InputError, printable, shown
from cartonist.problem.notices import log

MOST_FAULTS_SHOWN = 1000
MOST_ORDERS_SHOWN = 10


class ReadReport:
    """The caller makes one for the files that belong together, and their readers fill it in, even if they fail.

    A `quiet` one logs no doubts or findings, since its owner shows them itself.
    """

    def __init__(self, *, quiet: bool = False) -> None:
        self.quiet = quiet
        self.doubts: list[Doubt] = []
        self.named_headers: set[str] = set()
        """The headers that `--columns` names and that some file has."""
        self._readings: dict[tuple[str, str], Reading] = {}

    @property
    def readings(self) -> list["Reading"]:
        """The latest comes last."""
        return list(self._readings.values())

    def readings_of(self, path: StrPath) -> list["Reading"]:
        return [reading for (read_path, _), reading in self._readings.items() if read_path == str(path)]

    def reading_of(self, path: StrPath, schema: Schema) -> "Reading":
        return self._readings[str(path), schema.kind]

    def source_of(self, name: str, sections: Sequence[str]) -> "Reading | None":
        """The latest reading of a file in one of these sections that had a column for the field."""
        sources = [one for one in self.readings if one.schema.section in sections and name in one.columns]
        return sources[-1] if sources else None

    def add_reading(self, path: StrPath, reading: "Reading") -> None:
        self._readings.pop((str(path), reading.schema.kind), None)
        self._readings[str(path), reading.schema.kind] = reading

    def add_doubt(self, doubt: Doubt) -> None:
        """Keep it, without a warning or an error."""
        if doubt not in self.doubts:
            self.doubts.append(doubt)

    def warn_or_stop(self, doubts: Iterable[Doubt], note: str = "") -> None:
        """Warn of each new doubt. Raise those that stop, with `note` after them."""
        stopping = []
        for doubt in doubts:
            if doubt.stops:
                stopping.append(doubt)
            elif not self.quiet and doubt not in self.doubts:
                log.warning("%s", printable(str(doubt)))
            self.add_doubt(doubt)
        if stopping:
            lines = [*map(str, stopping), *filter(None, [note])]
            if any(doubt.answers for doubt in stopping):
                lines.append("`cartonist init FILE...` asks such questions once, and saves the answers.")
            raise DoubtError("\n".join(map(printable, lines)), stopping)

    def raise_faults(self, faults: Sequence[str], hint: str = "") -> None:
        """Raise every fault at once, with the doubts that may be their causes."""
        if not faults:
            return
        message = faults[0] + hint
        if len(faults) > 1:
            more = [f"... and {len(faults) - MOST_FAULTS_SHOWN:,} more"] if len(faults) > MOST_FAULTS_SHOWN else []
            message = "\n".join([f"{len(faults):,} faults{hint}:", *faults[:MOST_FAULTS_SHOWN], *more])
        doubts = [doubt for doubt in self.doubts if doubt.stops]
        raise DoubtError(message, doubts) if doubts else InputError(message)

    def check_all_found(self, names: ColumnNames) -> None:
        """Refuse a header that `--columns` names and no file has."""
        for spelling, header in names.headers.items():
            if spelling not in self.named_headers:
                raise InputError(f"--columns: no file has a column {shown(header)}")


@dataclass
class Reading:
    """A report's entry for one table, or for one kind of JSON object. `options` are those of its file."""

    where: str
    schema: Schema
    options: ReadOptions
    report: ReadReport
    columns: dict[str, Column] = field(default_factory=dict)
    ignored: Counter[str] = field(default_factory=Counter)
    """Headers, or keys with the number of objects that have each."""
    passed: Counter[str] = field(default_factory=Counter)
    """Rows that were passed over, by their reason."""
    closed_orders: dict[str, str] = field(default_factory=dict)
    """The orders that have nothing left to ship, each with the reason."""
    fees: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By order, the lines that were passed over since the user lists them as no goods."""
    inferred: list[str] = field(default_factory=list)
    """What the cells showed and the headers did not."""
    units_in_cells: set[str] = field(default_factory=set)
    """The fields of which some cell names its unit."""
    spellings: Counter[str] = field(default_factory=Counter)
    """How many of a table's columns have each header, without case or punctuation."""
    statuses: list[str] = field(default_factory=list)
    """The headers of the columns that say what has become of a line."""
    dropped: list[str] = field(default_factory=list)
    """The fields whose column turned out to hold something else."""
    unread_value: str | None = None
    """The first cell under `value` that is no amount."""
    date_header: str | None = None
    dates: Counter[str] = field(default_factory=Counter)
    """Where the options ask for them, how many orders have each text under `date_header`."""

    @property
    def keeps_dates(self) -> bool:
        return self.options.reads_dates and self.schema.kind == "order"

    def is_bare(self, name: str) -> bool:
        """Whether neither the file nor the shop file says what unit the field is in."""
        column = self.columns[name]
        saved = self.options.file_weight_unit if name in WEIGHTS else self.options.file_unit
        return not (saved or column.unit or name in self.units_in_cells)

    def warn_or_stop(self, doubts: Iterable[Doubt], note: str = "") -> None:
        """As the report does, for the doubts that the user has not confirmed."""
        confirmed = self.options.confirmed
        unsettled = [doubt for doubt in doubts if not (doubt.subject in confirmed and _can_be_confirmed(doubt))]
        self.report.warn_or_stop(unsettled, note)

    def infer(self, finding: str) -> None:
        self.inferred.append(finding)
        if not self.report.quiet:
            log.warning("%s: %s.", self.where, printable(finding))

    def tell_passed(self) -> None:
        if self.passed and not self.report.quiet:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.passed.items())
            log.warning("%s: rows passed over: %s (%s).", self.where, f"{self.passed.total():,}", printable(reasons))
        if self.closed_orders and not (self.report.quiet or self.options.is_history):
            log.warning("%s: orders with nothing to ship: %s.", self.where, printable(self.closed_orders_text()))

    def closed_orders_text(self) -> str:
        first = [f"{shown(order)} {reason}" for order, reason in islice(self.closed_orders.items(), MOST_ORDERS_SHOWN)]
        more = ", and more" if len(self.closed_orders) > len(first) else ""
        return f"{len(self.closed_orders):,} ({', '.join(first)}{more})"


def _can_be_confirmed(doubt: Doubt) -> bool:
    return any("confirmed" in changes for answer in doubt.answers for changes in answer.settings.values())
