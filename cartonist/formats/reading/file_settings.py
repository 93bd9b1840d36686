"""What a shop file says of one of its files."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from cartonist.disk.files import StrPath
from cartonist.formats.files.cells import DecimalMark
from cartonist.problem import limits
from cartonist.problem.errors import shown
from cartonist.settings.checked import DataPath, Settings

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")


def _as_text(value: Any) -> Any:
    """YAML makes numbers of `007` and `1.10`, and false of `NO`. Their text is then lost, so they are refused."""
    if value is not None and not isinstance(value, str):
        raise ValueError(f"{shown(value)} was not read as text; put it in quotes")
    return value or ""


def _lower_case(unit: Any) -> Any:
    return unit.strip().lower() if isinstance(unit, str) else unit


def _state_name(state: Any) -> Any:
    return _lower_case(state).replace("-", " ").replace("_", " ") if isinstance(state, str) else state


Text = Annotated[str, BeforeValidator(_as_text)]
LengthUnit = Annotated[Literal["mm", "cm", "dm", "m", "in", "ft"], BeforeValidator(_lower_case)]
WeightUnit = Annotated[Literal["mg", "g", "kg", "oz", "lb"], BeforeValidator(_lower_case)]
LineState = Annotated[Literal["open", "shipped", "unpaid", "on hold", "cancelled"], BeforeValidator(_state_name)]


class FileSettings(Settings):
    """One of a shop's files, and how it is read. A plain path stands for `path` alone."""

    path: DataPath | None = Field(None, description="The file.")
    columns: dict[str, Text] = Field({}, description='The header of each field, or "" where no column holds it.')
    unit: LengthUnit | None = Field(None, description="Of this file's bare lengths, if it is not the shop's.")
    weight_unit: WeightUnit | None = Field(None, description="Of this file's bare weights, if it is not the shop's.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark, where the file leaves it open.")
    encoding: str | None = Field(None, description="The file's encoding, if it is not detected.")
    sheet: Text | None = Field(None, description="The workbook's sheet.")
    confirmed: list[Text] = Field([], description="Doubted columns, SKUs and statuses that are right as they are read.")

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path) else given

    def describes(self, path: StrPath) -> bool:
        return self.path is None or self.path.resolve() == Path(path).resolve()


class CartonFileSettings(FileSettings):
    """The last three keys change the catalogue that the file has. Their lengths are in the shop's unit."""

    mailers: DataPath | None = Field(None, description="A table of mailers to add, with their names and flat sides.")
    cut_to_height: float | None = Field(
        None, gt=0, le=limits.MAX_SIDE, description="Every carton may be cut down, to no less than this."
    )
    made_to_measure: Text | None = Field(
        None, description="Adds a machine with this least and largest carton, as in `150x100x30:800x600x400`."
    )


class OrderFileSettings(FileSettings):
    skip_bad: bool = Field(False, description="Leave out the orders that have bad rows, and list them.")
    open_only: bool | None = Field(
        None, description="Pack only what is still to ship. By default the station does so, and `pack` does not."
    )
    statuses: dict[Text, LineState] = Field(
        {}, description="What each of your own statuses means: `open`, `shipped`, `unpaid`, `on hold` or `cancelled`."
    )
    skip_statuses: list[Text] = Field([], description="Statuses whose lines are not packed, beside the cancelled ones.")
    not_goods: list[Text] = Field([], description="The SKUs or names of lines that take no room, such as fees.")
    carry: dict[Text, Text] = Field(
        {}, description="Columns to add to parcel rows, each with its header in the export."
    )

    def describes(self, path: StrPath) -> bool:
        """Each day has another export, so these settings hold for any order file, unless only one of them is JSON."""
        if self.path is None or str(path) == "-":
            return True
        return (self.path.suffix.lower() in JSON_SUFFIXES) == (Path(path).suffix.lower() in JSON_SUFFIXES)


FILE_SETTINGS: dict[str, type[FileSettings]] = {
    "orders": OrderFileSettings,
    "products": FileSettings,
    "cartons": CartonFileSettings,
}
"""By the section of a shop file."""
