"""Rates files: a carrier's tariff as YAML."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cartonist.disk.files import StrPath
from cartonist.problem import fields, limits
from cartonist.problem.errors import FieldError, check_format, shown
from cartonist.problem.notices import log
from cartonist.problem.rates import Bands, Rates, Service, Surcharge
from cartonist.problem.units import GRAMS, MILLIMETRES, exact, unit_size
from cartonist.settings.checked import Settings, validated
from cartonist.settings.yaml_files import read_yaml

RATES_FORMAT = 1
MOST_BANDS = 2_000

Measure = Annotated[float, Field(ge=1e-6, le=10**18, strict=True)]
Threshold = Annotated[float, Field(ge=0, le=10**18, strict=True)]


class SurchargeSettings(Settings):
    name: str = Field("", coerce_numbers_to_str=True, description="For whoever reads the file.")
    price: Threshold = Field(description="Added to the postage of a parcel that is past any of the limits below.")
    side_over: Threshold | None = Field(None, description="Its longest side.")
    second_side_over: Threshold | None = Field(None, description="Its second longest side.")
    volume_over: Threshold | None = Field(None, description="Its volume.")
    weight_over: Threshold | None = Field(None, description="Its gross weight.")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.model_dump(exclude={"name", "price"}, exclude_none=True):
            raise ValueError("give side_over, second_side_over, volume_over or weight_over; 0 applies to every parcel")
        return self


class ServiceSettings(Settings):
    name: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True, description="As plans show it.")
    prices: Any = Field(description="The price up to each billable weight, or one such table for each zone.")
    round_sides_to: Measure | None = Field(None, description="Outer sides round up to this before any other use.")
    divisor: Measure | None = Field(None, description="Dimensional weight is the outer volume over this.")
    divisor_above: Threshold = Field(0, description="Parcels of at most this volume pay for their gross weight only.")
    round_weight_to: Measure | None = Field(None, description="Billable weight rounds up to this.")
    max_sides: tuple[Measure, Measure, Measure] | None = Field(None, description="The largest parcel, in any order.")
    max_length_and_girth: Measure | None = Field(None, description="The longest side plus twice each of the others.")
    surcharges: list[SurchargeSettings] = Field([], max_length=100, description="Every one that applies is added.")

    @field_validator("prices")
    @classmethod
    def _by_zone(cls, prices: Any) -> tuple[tuple[str | None, Bands], ...]:
        if isinstance(prices, Mapping) and any(isinstance(table, Mapping) for table in prices.values()):
            return tuple((fields.name("a zone", zone), _bands(own, f"{zone}: ")) for zone, own in prices.items())
        return ((None, _bands(prices, "")),)

    @model_validator(mode="after")
    def _threshold_has_a_divisor(self) -> Self:
        if self.divisor_above and not self.divisor:
            raise ValueError("divisor_above has no meaning without a divisor")
        return self

    def service(self) -> Service:
        given = {name: value for name, value in self if value is not None}
        given["surcharges"] = tuple(
            Surcharge(exact(own.price), **own.model_dump(exclude={"name", "price"}, exclude_none=True))
            for own in self.surcharges
        )
        return Service(**given)


def _bands(table: Any, zone: str) -> Bands:
    if not isinstance(table, Mapping) or not 0 < len(table) <= MOST_BANDS:
        raise ValueError(f"{zone}should be 1 to {MOST_BANDS:,} entries of `weight: price`, not {shown(table)}")
    try:
        bands = sorted(
            (_weight(most), exact(fields.number(f"the price up to {most}", price, limits.MAX_COST)))
            for most, price in table.items()
        )
    except FieldError as error:
        raise ValueError(f"{zone}{error}") from error
    for (light, cheap), (heavy, dear) in pairwise(bands):
        if light == heavy:
            raise ValueError(f"{zone}the weight {heavy} is given twice")
        if dear < cheap:
            raise ValueError(f"{zone}the price up to {heavy} is less than the one up to {light}; prices must not fall")
    return tuple(bands)


def _weight(key: Any) -> float:
    """JSON has only text for keys."""
    number = float(key) if isinstance(key, str) and key.replace(".", "", 1).isdecimal() else key
    if (weight := fields.number("a weight", number, limits.MAX_WEIGHT)) == 0:
        raise FieldError("a weight", "must be greater than zero")
    return weight


class RatesSettings(Settings):
    format: Literal[1] = Field(1, description="The version of this layout.")
    unit: Literal["mm", "cm", "dm", "m", "in", "ft"] | None = Field(None, description="Of its lengths; else `--unit`.")
    weight_unit: Literal["mg", "g", "kg", "oz", "lb"] | None = Field(
        None, description="Of its weights; else `--weight-unit`."
    )
    services: list[ServiceSettings] = Field(min_length=1, max_length=100, description="A parcel takes the cheapest.")

    @field_validator("services")
    @classmethod
    def _distinct(cls, services: list[ServiceSettings]) -> list[ServiceSettings]:
        names = [service.name for service in services]
        if doubled := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the name {doubled[0]!r} is given twice")
        return services


def read_rates(path: StrPath, *, unit: str = "mm", weight_unit: str = "g") -> Rates:
    """Read a rates file, for orders and cartons that are measured in `unit` and `weight_unit`."""
    data = read_yaml(path)
    if isinstance(data.get("format"), int):
        check_format(path, "rates", data["format"], RATES_FORMAT)
    given = validated(RatesSettings, data, str(path))
    if given.unit is None or given.weight_unit is None:
        log.warning("%s is read in %s and %s.", path, given.unit or unit, given.weight_unit or weight_unit)
    return Rates(
        tuple(service.service() for service in given.services),
        float(unit_size(unit, MILLIMETRES) / MILLIMETRES[given.unit or unit]),
        float(unit_size(weight_unit, GRAMS) / GRAMS[given.weight_unit or weight_unit]),
    )
