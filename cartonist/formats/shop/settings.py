"""The keys of a shop file."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from cartonist.formats.fields.schemas import CARTONS, LINES, PRODUCTS, ROLES, Schema
from cartonist.formats.reading.file_settings import (
    CartonFileSettings,
    FileSettings,
    LengthUnit,
    OrderFileSettings,
    WeightUnit,
)
from cartonist.problem import limits
from cartonist.problem.errors import shown, suggestion
from cartonist.problem.rules import Objective
from cartonist.settings.checked import DataPath, Settings
from cartonist.settings.rules import RuleSettings

SHOP_FORMAT = 1
SCHEMAS: dict[str, Schema] = {"orders": LINES, "products": PRODUCTS, "cartons": CARTONS}


class ShopFiles(Settings):
    orders: OrderFileSettings | None = Field(None, description="An export of orders. Later ones are read alike.")
    products: FileSettings | None = Field(None, description="The product table.")
    cartons: CartonFileSettings | None = Field(None, description="The carton table.")

    @field_validator("orders", "products", "cartons")
    @classmethod
    def _known_fields(cls, file: FileSettings | None, info: Any) -> FileSettings | None:
        known = [*SCHEMAS[info.field_name].headers, *ROLES]
        for name in file.columns if file else ():
            if name not in known:
                raise ValueError(f"columns: {shown(name)} is no field of {info.field_name}; {suggestion(name, known)}")
        return file

    def files(self) -> dict[str, FileSettings]:
        return {section: file for section in SCHEMAS if (file := getattr(self, section))}

    def path_of(self, section: str) -> Path | None:
        return file.path if (file := getattr(self, section)) else None


class FallbackSize(Settings):
    length: float = Field(ge=limits.MIN_SIDE, le=limits.MAX_SIDE)
    width: float = Field(ge=limits.MIN_SIDE, le=limits.MAX_SIDE)
    height: float = Field(ge=limits.MIN_SIDE, le=limits.MAX_SIDE)
    weight: float = Field(ge=0, le=limits.MAX_WEIGHT)


class ShopSettings(ShopFiles):
    format: Literal[1] = Field(1, description="The version of this layout.")
    start_from: DataPath | None = Field(None, description="Another shop file, which supplies the keys left out here.")
    unit: LengthUnit = Field("mm", description="Of plans, paddings and bare lengths.")
    weight_unit: WeightUnit = Field("g", description="Of plans and bare weights.")
    rates: DataPath | None = Field(None, description="A rates file. Plans then cost their postage.")
    objective: Objective | None = Field(None, description="`two-cartons`, `fewest` or `cost`, as for `pack`.")
    max_cartons: int | None = Field(None, ge=1, description="A hard cap on cartons per order.")
    rules: RuleSettings = RuleSettings()
    fallback_size: FallbackSize | None = Field(
        None, description="The `length`, `width`, `height` and `weight` for a cart's SKU whose size is not known."
    )
    void_fill_cost: float | None = Field(
        None, ge=0, le=limits.MAX_COST, description="What a litre of void fill costs. Only `simulate` counts it."
    )

    @field_validator("rules", mode="before")
    @classmethod
    def _none_is_no_rules(cls, rules: Any) -> Any:
        return {} if rules is None else rules
