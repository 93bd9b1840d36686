"""What can happen to an order. An event is stored once, as the JSON of its fields, and is never rewritten."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from cartonist.formats.catalogues import carton_record
from cartonist.formats.orders.writing import item_record, order_from_record, order_record
from cartonist.formats.plans import parcel_from_record, parcel_record
from cartonist.problem import Carton, Item, Order, PackedCarton, Rules
from cartonist.problem.plan import Status
from cartonist.problem.rules import NO_RULES


def _reading(read: Callable[[Any], Any]) -> PlainValidator:
    """A field takes an object as it is, or reads it from its stored record."""
    return PlainValidator(lambda given: read(given) if isinstance(given, dict) else given)


StoredItem = Annotated[Item, _reading(lambda record: Item(**record)), PlainSerializer(item_record)]
StoredCarton = Annotated[Carton, _reading(lambda record: Carton(**record)), PlainSerializer(carton_record)]
StoredOrder = Annotated[Order, _reading(order_from_record), PlainSerializer(order_record)]
StoredParcel = Annotated[PackedCarton, _reading(parcel_from_record), PlainSerializer(parcel_record)]
StoredRules = Annotated[Rules, _reading(lambda record: Rules(**record)), PlainSerializer(lambda rules: asdict(rules))]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)


class Event(_Frozen):
    """These fields have columns of their own, and `orders.stamped` sets them."""

    revision: int = Field(0, exclude=True)
    time: float = Field(0, exclude=True)
    bench: str | None = Field(None, exclude=True)


# What loads say.


class Version(Event):
    """What one load says of the order. `load` is None for an order that a program sent as JSON."""

    load: int | None = Field(None, exclude=True)


class Ordered(Version):
    """These goods are to be packed. The order has no address, but only its zone."""

    order: StoredOrder
    carried: dict[str, str] = {}
    fees: tuple[str, ...] = ()
    """The SKUs of its lines that were left out as fees, and that were no products then."""


class Unreadable(Version):
    problem: str


class Withdrawn(Version):
    """It has nothing left to ship."""

    reason: str


class TakenBack(Event):
    """What that load said of the order no longer counts."""

    taken_load: int


# What the planner says.

NO_OTHER_CARTON, SOLVER_FAILED = "no_other_carton", "solver_failed"
"""Why goods have no layout, beside the reasons that a plan gives for leaving them out."""


class PlannedParcel(_Frozen):
    number: int
    """It is counted from 1, and stays the parcel's while others come and go."""
    goods: tuple[StoredItem, ...]
    """With the sizes that they were planned by."""
    layout: StoredParcel | None = None
    carton: StoredCarton | None = None
    """The layout's, as the catalogue listed it then. An own box has none."""
    reason: str | None = None
    """Why there is no layout. The packer then finds a way, and names the packaging."""
    shop: int
    """The version of the shop that it was planned for."""
    without: tuple[str, ...] = ()
    """The cartons that were out of stock then."""


class Planned(Event):
    """These parcels take the place of all that are not yet packed."""

    parcels: tuple[PlannedParcel, ...]
    status: Status = "feasible"
    steady: bool | None = None
    rules: StoredRules = NO_RULES


# What people say. Each such step can be undone.


class Step(Event):
    pass


class Weighed(Step):
    parcel: int
    weight: float


class Packed(Step):
    parcel: int
    shipped: StoredParcel
    """As its label row shows it."""
    carton: StoredCarton | None = None
    """As the catalogue listed it then."""
    weight: float | None = None
    """From the scale."""
    as_planned: bool


class Merged(Step):
    """The parcel was not needed, since its goods went into a packed one. That one now ships as `shipped`."""

    parcel: int
    into: int
    shipped: StoredParcel
    weight: float | None = None
    """The scale's reading of that parcel, if it still holds."""


class Misfit(Step):
    """These goods did not fit this packaging. A database of format 1 kept neither `carton` nor `cut_to`."""

    contents: dict[str, int]
    name: str
    carton: StoredCarton | None = None
    is_cut: bool = False
    cut_to: tuple[float, float, float] | None = None


class RanOut(Step):
    """`shop` is the version of the shop that this made, or None if the carton was known to be out."""

    name: str
    shop: int | None = None


class Reopened(Step):
    """None of its parcels counts as packed any longer."""


class Dismissed(Step):
    """The manager has seen what a load said after packing began, and the order stays as it was."""


class Extended(Step):
    """The packed parcels stay, and more goods are to be packed for the latest version. `order` has them all."""

    order: StoredOrder


ManagersStep = Reopened | Dismissed | Extended


class Undone(Event):
    """The step with that revision no longer counts."""

    step: int


KINDS: dict[str, type[Event]] = {
    "ordered": Ordered,
    "unreadable": Unreadable,
    "withdrawn": Withdrawn,
    "taken_back": TakenBack,
    "planned": Planned,
    "weighed": Weighed,
    "packed": Packed,
    "merged": Merged,
    "misfit": Misfit,
    "ran_out": RanOut,
    "reopened": Reopened,
    "dismissed": Dismissed,
    "extended": Extended,
    "undone": Undone,
}
"""By the name that each is stored under."""
KIND_NAMES = {kind: name for name, kind in KINDS.items()}
