"""Requests and answers. Orders and plans have the fields of their JSON Lines formats."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidatorFunctionWrapHandler, WrapValidator

from cartonist.problem import limits
from cartonist.problem.packaging_kinds import Kind
from cartonist.problem.plan import Reason
from cartonist.problem.rules import Objective, Stability

Side = Annotated[float, Field(gt=0, le=limits.MAX_SIDE)]
Coordinate = Annotated[float, Field(ge=-limits.MAX_SIDE, le=limits.MAX_SIDE)]
Weight = Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT)]
Name = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH, strict=False)]
Text = Annotated[str, Field(max_length=limits.MAX_NAME_LENGTH, strict=False)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class ItemIn(_Request):
    """What is left out comes from the server's products, if it has any. Without them, the sides are required."""

    sku: Name
    length: Side | None = None
    width: Side | None = None
    height: Side | None = None
    quantity: int = Field(1, ge=1, le=limits.MAX_UNITS)
    weight: Weight = Field(0, description="Per unit.")
    upright: bool = Field(False, description="Keep `height` vertical.")
    fragile: bool = Field(False, description="Nothing may rest on it.")
    vertical: str | None = Field(None, max_length=20, description="The sides that may stand vertical, of `lwh`.")
    max_load: Weight | None = Field(None, description="The most weight that may bear on a unit.")
    max_per_carton: int | None = Field(None, ge=1)
    group: Text | None = Field(None, description="Units of different groups never share a carton.")
    own_box: bool = Field(False, description="Each unit ships as it is.")
    fixed: bool = Field(False, description="It is never turned: `length` lies along x, and `width` along y.")
    only_in: Text | None = Field(None, description="The kinds or names of carton that it may go in, with `|` between.")
    together: Text | None = Field(None, description="All units with the same label share one carton.")
    value: float = Field(0, ge=0, description="Per unit, for a carton's `max_value`.")
    folds: int = Field(0, ge=0, le=3, description="It may be folded up to this many times.")
    nest_height: float | None = Field(None, ge=0, description="What each unit adds when it stands in another.")
    loose: bool = Field(False, description="It takes no room, and needs no size.")
    title: Text | None = Field(None, description="For the slip.")
    reference: Text | None = Field(
        None, description="Your own name for this line. It comes back in a parcel's `lines`."
    )


class CartonIn(_Request):
    name: Name
    length: Side
    width: Side
    height: Side | None = Field(None, description="Only a mailer may leave it out.")
    empty_weight: Weight = 0
    max_weight: Weight | None = Field(None, description="Gross, the carton included.")
    cost: float | None = Field(None, ge=0, description="By default, the inner volume.")
    stock: int | None = Field(None, ge=0, description="How many of this size one order may use.")
    outer_length: Side | None = None
    outer_width: Side | None = None
    outer_height: Side | None = None
    kind: Kind = "carton"
    min_length: Side | None = Field(None, description="The length may be cut down to this.")
    min_width: Side | None = None
    min_height: Side | None = None
    step: Side | None = Field(None, description="A cut takes off a whole number of these.")
    max_units: int | None = Field(None, ge=1)
    max_fill: float | None = Field(None, gt=0, le=1)
    max_value: float | None = Field(None, ge=0)


class RulesIn(_Request):
    """A rule that is left out keeps the server's value."""

    item_padding: float | None = Field(None, ge=0)
    wall_padding: float | None = Field(None, ge=0)
    min_support: float | None = Field(None, ge=0, le=1)
    handling_cost: float | None = Field(None, ge=0)
    stability: Stability | None = Field(None, description="Only online solvers keep one.")
    tilt: float | None = Field(None, ge=0, le=limits.MAX_TILT, description="In degrees, for a pile on a pallet.")


def _name_or_carton(given: Any, as_carton: ValidatorFunctionWrapHandler) -> Any:
    """A union would put its members' names into the paths of errors."""
    name = given["name"] if isinstance(given, dict) and given.keys() == {"name"} else given
    return name if isinstance(name, str) else as_carton(given)


NameOrCarton = Annotated[CartonIn, WrapValidator(_name_or_carton, json_schema_input_type=str | CartonIn)]


class _Cartons(_Request):
    cartons: list[NameOrCarton] | None = Field(
        None,
        min_length=1,
        max_length=limits.MAX_CARTON_SIZES,
        description="Each is a carton, or the name of one of the server's. By default, all of the server's.",
    )
    max_cartons: int | None = Field(None, ge=1)
    objective: Objective | None = None


class OrderIn(_Cartons):
    order: Name = "order"
    items: list[ItemIn] = Field(min_length=1)
    zone: Text | None = Field(None, description="Picks the prices, if the server's rates are by zone.")
    country: Text | None = Field(None, description="With `postcode`, it finds the zone where none is given.")
    postcode: Text | None = None
    stability: Stability | None = Field(None, description="It wins over the one in `rules`.")
    tilt: float | None = Field(None, ge=0, le=limits.MAX_TILT, description="It wins over the one in `rules`.")
    known_volume: float | None = Field(None, description="Ignored.")
    expect: dict[str, float] | None = Field(None, description="Ignored.")


class HowToPack(_Cartons):
    solver: str | None = Field(None, max_length=200, description="One of the solvers that `/v1/info` lists.")
    time_limit: float | None = Field(None, gt=0, description="Seconds per order.")
    seed: int = Field(0, ge=0, lt=2**63)
    services: list[Name] | None = Field(None, min_length=1, description="Only these of the rates' services are used.")
    rules: RulesIn | None = None


class PackRequest(OrderIn, HowToPack):
    """One order, and how to pack it."""


class BatchRequest(HowToPack):
    """Orders that share their options. An order's own `cartons`, `max_cartons` and `objective` win."""

    orders: list[OrderIn] = Field(min_length=1)


class EachRequest(HowToPack):
    """A batch in which each order is checked, and refused, on its own."""

    orders: list[Any] = Field(min_length=1, description="As in a batch.")


class PlacedIn(ItemIn):
    """A unit that is in the carton: a placement as this route gives it, with its item's weight and rules."""

    x: Coordinate
    y: Coordinate
    z: Coordinate
    length: Side = Field(description="Along x, as the unit lies.")
    width: Side
    height: Side
    quantity: Literal[1] = 1


class PlaceRequest(_Request):
    """One carton as it stands, and the units that come next."""

    carton: NameOrCarton = Field(description="A carton, or the name of one of the server's.")
    placed: list[PlacedIn] = Field([], description="In the sequence in which they were put there.")
    items: list[ItemIn] = Field(min_length=1, description="As they arrive. The solver sees as many as its buffer.")
    solver: str | None = Field(None, max_length=200, description="By default the server's first online one.")
    rules: RulesIn | None = None
    tolerance: float = Field(0, ge=0, le=limits.MAX_SIDE, description="How far a placed unit's x, y and z may be off.")


class PlacementOut(BaseModel):
    sku: str
    x: float
    y: float
    z: float
    length: float
    width: float
    height: float
    folds: int = Field(0, description="The sides are the folded ones.")
    units: int = Field(1, description="This many units stand in one another.")


class PlaceOut(BaseModel):
    placement: PlacementOut | None = Field(description="Null if no unit in the buffer has a legal place.")


class LooseOut(BaseModel):
    sku: str
    quantity: int


class LineOut(BaseModel):
    reference: str | None
    sku: str
    quantity: int


class CartonOut(BaseModel):
    name: str
    length: float
    width: float
    height: float
    weight: float
    own_box: bool = False
    outer_length: float | None = None
    outer_width: float | None = None
    outer_height: float | None = None
    service: str | None = None
    billable_weight: float | None = None
    postage: float | None = None
    kind: Kind = "carton"
    cut: list[str] = Field([], description="The sides that are cut down.")
    loose: list[LooseOut] = []
    lines: list[LineOut] = Field([], description="Its contents by the order's lines, if any of them has a reference.")
    max_height: float | None = Field(None, description="Of a pallet: how high its load might have risen.")
    tilt: float | None = Field(None, description="Of a pallet: the lean in degrees that its pile is known to bear.")
    items: list[PlacementOut] = Field(description="In loading order.")


class UnpackedOut(BaseModel):
    sku: str
    quantity: int
    reason: Reason


class PlanOut(BaseModel):
    order: str
    status: Literal["optimal", "feasible", "incomplete"]
    fill_rate: float
    seconds: float
    cost: float
    lower_bound: float | None
    solver: str
    stage: str
    timed_out: bool
    cartons: list[CartonOut]
    unpacked: list[UnpackedOut]
    format: int
    steady: bool
    objective: Objective = "two-cartons"
    rules: RulesIn | None = None
    fallback_skus: list[str] = Field([], description="They were packed at the shop's fallback size.")
    warnings: list[str] = Field(
        [], description="Under rates, they name SKUs without a weight, and a doubtful postcode or zone."
    )


class OptionOut(BaseModel):
    service: str = Field(description="Its name or, where the parcels go by several, their names with ` + ` between.")
    services: list[str] = Field(description="The same names as a list.")
    cost: float = Field(description="Postage, packaging and handling.")
    plan: PlanOut


class OptionsOut(BaseModel):
    options: list[OptionOut] = Field(description="Cheapest first.")
    unpacked: list[UnpackedOut] = Field([], description="Where there is no option: the units that no service takes.")


class BatchOut(BaseModel):
    plans: list[PlanOut]


class FaultOut(BaseModel):
    field: str = Field(description="A dotted path into the request, or empty.")
    message: str


class Refusal(BaseModel):
    errors: list[FaultOut]


class ResultOut(BaseModel):
    order: str | None = Field(description="Its id, if that could be read.")
    plan: PlanOut | None = None
    errors: list[FaultOut] | None = None


class EachOut(BaseModel):
    results: list[ResultOut]
