"""The sections that the configs of runs and evaluations share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from pydantic import Field

from cartonist.formats.catalogues import load_cartons
from cartonist.formats.cells import DecimalMark
from cartonist.formats.headers import ColumnNames
from cartonist.formats.records import ReadOptions
from cartonist.problem import Carton, Rules, limits
from cartonist.settings.checked import DataPath, Settings


class ReadSettings(Settings):
    """The catalogue, and how every file of the config is read."""

    cartons: DataPath | None = Field(None, description="A carton table. By default, the 15 built-in sizes.")
    unit: Literal["mm", "cm", "dm", "m", "in", "ft"] = Field("mm", description="The unit of bare lengths.")
    weight_unit: Literal["mg", "g", "kg", "oz", "lb"] = Field("g", description="The unit of bare weights.")
    columns: dict[str, str] = Field({}, description="Your own header for each field.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark, where a file leaves it open.")
    encoding: str | None = Field(None, description="The files' encoding, if it is not detected.")
    sheet: str | None = Field(None, description="The sheet to read, if several fit.")

    @cached_property
    def options(self) -> ReadOptions:
        columns = ColumnNames(self.columns)
        return ReadOptions(self.unit, self.weight_unit, columns, self.decimal, self.encoding, self.sheet)

    def catalogue(self) -> Sequence[Carton]:
        return load_cartons(self.cartons, self.options)


class RuleSettings(Settings):
    """`Rules`, as a section of a config."""

    item_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Wrapping on each face of a unit.")
    wall_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Lining on each wall of a carton.")
    min_support: float = Field(0, ge=0, le=1, description="The least carried share of a unit's base.")
    handling_cost: float = Field(0, ge=0, le=limits.MAX_COST, description="Added to every carton's cost.")

    def rules(self) -> Rules:
        return Rules(**self.model_dump())
