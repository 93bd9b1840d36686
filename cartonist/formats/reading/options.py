"""How files are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

from cartonist.disk.files import StrPath
from cartonist.formats.fields.schemas import WEIGHTS, Schema
from cartonist.formats.files.cells import DecimalMark
from cartonist.formats.reading.column_names import ColumnNames
from cartonist.problem import InputError
from cartonist.problem.errors import shown
from cartonist.problem.units import GRAMS, MILLIMETRES, unit_size

if TYPE_CHECKING:
    from cartonist.formats.reading.file_settings import CartonFileSettings, FileSettings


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
    is_history: bool = field(default=True, kw_only=True)
    """The orders are to be studied, so lines that have shipped or are on hold are taken without a word."""
    open_only: bool | None = field(default=None, kw_only=True)
    """Whether such lines are left out of what is to be shipped, if the user has said."""
    is_open_only_by_default: bool = field(default=False, kw_only=True)

    reads_dates: bool = field(default=False, kw_only=True)
    """The report is to keep the orders' dates: those under `date_column`, or else under the likeliest header."""
    date_column: str | None = field(default=None, kw_only=True)
    shop_unit: str | None = field(default=None, kw_only=True)
    """That of the lengths in the shop file itself, where a flag has replaced it."""

    # `for_file` sets these from the file's own settings.
    file_unit: str | None = None
    file_weight_unit: str | None = None
    confirmed: frozenset[str] = frozenset()
    skip_statuses: frozenset[str] = frozenset()
    statuses: Mapping[str, str] = field(default_factory=dict)
    not_goods: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        unit_size(self.unit, MILLIMETRES)
        unit_size(self.weight_unit, GRAMS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {shown(self.decimal)}")

    def for_file(self, path: StrPath, schema: Schema) -> "ReadOptions":
        """These options with the file's own settings added. Where both say the same thing, these win."""
        settings = self.files.get(schema.section)
        if settings is None:
            return self
        open_only = getattr(settings, "open_only", None) if self.open_only is None else self.open_only
        if not settings.describes(path):
            return replace(self, open_only=open_only)
        return replace(
            self,
            columns=self.columns.with_saved(settings.columns),
            decimal=self.decimal or settings.decimal,
            encoding=self.encoding or settings.encoding,
            sheet=self.sheet or settings.sheet,
            carry=self.carry or getattr(settings, "carry", {}),
            file_unit=settings.unit,
            file_weight_unit=settings.weight_unit,
            confirmed=frozenset(settings.confirmed),
            skip_statuses=frozenset(getattr(settings, "skip_statuses", ())),
            statuses=getattr(settings, "statuses", {}),
            open_only=open_only,
            not_goods=frozenset(getattr(settings, "not_goods", ())),
        )

    def saved_settings(self, section: str, path: StrPath) -> dict[str, Any]:
        """The keys that the shop file sets for this file, less its path."""
        settings = self.files.get(section)
        return (
            settings.model_dump(exclude_unset=True, exclude={"path"}) if settings and settings.describes(path) else {}
        )

    def packaging_changes(self, path: StrPath | None) -> "CartonFileSettings | None":
        """The shop file's settings for this catalogue, if they change it. None stands for the built-in catalogue."""
        settings = cast("CartonFileSettings | None", self.files.get("cartons"))
        if not settings or not (settings.mailers or settings.cut_to_height or settings.made_to_measure):
            return None
        return settings if (settings.describes(path) if path else settings.path is None) else None

    @property
    def leaves_out_closed_lines(self) -> bool:
        return not self.is_history and (self.is_open_only_by_default if self.open_only is None else self.open_only)

    def bare_unit(self, name: str) -> str:
        """The unit of a field's numbers where the file names none."""
        return (self.file_weight_unit or self.weight_unit) if name in WEIGHTS else (self.file_unit or self.unit)
