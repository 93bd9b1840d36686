"""An order's state, which is made by replaying its events."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cartonist.problem import Item, Order, PackedCarton
from cartonist.problem.errors import printable
from cartonist.station.rules.events import (
    Dismissed,
    Event,
    Extended,
    Merged,
    Misfit,
    Ordered,
    Packed,
    Planned,
    PlannedParcel,
    Reopened,
    Step,
    TakenBack,
    Undone,
    Version,
    Weighed,
    Withdrawn,
)


class OrderName(NamedTuple):
    """Two shops or sales channels may use one id, so each may be named as the `source` of its orders."""

    id: str
    source: str = ""

    def __str__(self) -> str:
        return f"{self.source}/{self.id}" if self.source else self.id


def source_name(typed: str) -> str:
    """It is typed anew for each file, and another spelling would have every order packed twice."""
    return printable(" ".join(typed.lower().split()))


def contents_of(goods: Iterable[Item]) -> Counter[str]:
    contents: Counter[str] = Counter()
    for item in goods:
        contents[item.sku] += item.quantity
    return contents


def goods_by_sku(order: Order) -> str:
    return ", ".join(f"{item.quantity} × {item.sku}" for item in order.items)


@dataclass(frozen=True)
class Parcel:
    """It is open until it is either `packed` or `merged` into another."""

    plan: PlannedParcel
    weight: float | None = None
    packed: Packed | None = None
    merged: Merged | None = None

    @property
    def number(self) -> int:
        return self.plan.number

    @property
    def contents(self) -> Counter[str]:
        """As planned. Goods that were merged into it are not among them."""
        return contents_of(self.plan.goods)

    @property
    def is_open(self) -> bool:
        return not (self.packed or self.merged)

    @property
    def is_own_box(self) -> bool:
        return bool(self.plan.layout and self.plan.layout.own_box)


@dataclass
class OrderState:
    name: OrderName
    events: Sequence[Event] = ()
    versions: list[Version] = field(default_factory=list)
    """What the loads that still count say of it, the earliest first."""
    in_force: Version | None = None
    """The latest version or, once a parcel is packed, the one that it was packed by."""
    is_dismissed: bool = False
    """The manager has seen the latest version, and left the one in force as it is."""
    plan: Planned | None = None
    has_unplanned_goods: bool = False
    """It is started, and its open parcels were dropped since its goods or its zone changed."""
    parcels: dict[int, Parcel] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    """Those that are not undone."""

    @property
    def revision(self) -> int | None:
        return self.events[-1].revision if self.events else None

    @property
    def latest(self) -> Version | None:
        return self.versions[-1] if self.versions else None

    @property
    def ordered(self) -> Order | None:
        return self.in_force.order if isinstance(self.in_force, Ordered) else None

    @property
    def is_absent(self) -> bool:
        """It was never to be packed: each load that still counts says that it has nothing to ship."""
        return not self.is_started and all(isinstance(version, Withdrawn) for version in self.versions)

    @property
    def open_parcels(self) -> list[Parcel]:
        return [parcel for parcel in self.parcels.values() if parcel.is_open]

    @property
    def packings(self) -> list[Packed]:
        """Of the parcels that are packed, in the sequence of their numbers."""
        return [parcel.packed for parcel in self.parcels.values() if parcel.packed]

    @property
    def shipped(self) -> list[PackedCarton]:
        return [packing.shipped for packing in self.packings]

    @property
    def is_started(self) -> bool:
        return bool(self.packings)

    @property
    def is_complete(self) -> bool:
        return self.is_started and not (self.open_parcels or self.has_unplanned_goods)

    @property
    def misfits(self) -> list[Misfit]:
        return [step for step in self.steps if isinstance(step, Misfit)]

    @property
    def last_packing(self) -> Packed | Merged:
        """The order must be started."""
        return next(step for step in reversed(self.steps) if isinstance(step, Packed | Merged))

    def after(self, events: Sequence[Event]) -> "OrderState":
        """The state once these events, which are stamped, have been added."""
        return replay(self.name, [*self.events, *events])

    def as_at(self, revision: int) -> "OrderState":
        return replay(self.name, [event for event in self.events if event.revision <= revision])


def stamped(order: OrderState, events: Iterable[Event], time: float, bench: str | None = None) -> list[Event]:
    """The events with the revisions that follow the order's. Only steps and their undoing name the bench."""
    first = 0 if order.revision is None else order.revision + 1
    return [
        event.model_copy(
            update={"revision": revision, "time": time, "bench": bench if isinstance(event, Step | Undone) else None}
        )
        for revision, event in enumerate(events, first)
    ]


def replay(name: OrderName, events: Sequence[Event]) -> OrderState:
    order = OrderState(name, events)
    for event in _without_undone(events):
        _apply(order, event)
    return order


def _without_undone(events: Iterable[Event]) -> list[Event]:
    """An undone step goes with the plans that were made after it. Only an order's last step can be undone."""
    kept: list[Event] = []
    for event in events:
        if isinstance(event, Undone):
            later = [one for one in kept if one.revision > event.step and not isinstance(one, Planned)]
            kept = [one for one in kept if one.revision < event.step] + later
        else:
            kept.append(event)
    return kept


def _apply(order: OrderState, event: Event) -> None:
    parcels = order.parcels
    if isinstance(event, Step):
        order.steps.append(event)
    match event:
        case Version():
            order.versions.append(event)
            _follow_latest_version(order)
        case TakenBack():
            order.versions = [version for version in order.versions if version.load != event.taken_load]
            _follow_latest_version(order)
        case Planned():
            order.plan, order.has_unplanned_goods = event, False
            done = {number: parcel for number, parcel in parcels.items() if not parcel.is_open}
            planned = {plan.number: _opened(plan, parcels.get(plan.number)) for plan in event.parcels}
            order.parcels = dict(sorted((done | planned).items()))
        case Weighed():
            parcels[event.parcel] = replace(parcels[event.parcel], weight=event.weight)
        case Packed():
            parcels[event.parcel] = replace(parcels[event.parcel], packed=event, weight=event.weight)
        case Merged():
            packing = parcels[event.into].packed
            assert packing, "goods are merged only into a packed parcel"
            fuller = packing.model_copy(update={"shipped": event.shipped, "weight": event.weight, "as_planned": False})
            parcels[event.into] = replace(parcels[event.into], packed=fuller, weight=event.weight)
            parcels[event.parcel] = replace(parcels[event.parcel], merged=event, weight=None)
        case Reopened():
            order.parcels = {number: Parcel(parcel.plan) for number, parcel in parcels.items()}
            _follow_latest_version(order)
        case Dismissed():
            order.is_dismissed = True
        case Extended():
            assert isinstance(order.latest, Ordered), "only a version with goods extends an order"
            _go_on_with(order, order.latest.model_copy(update={"order": event.order}))
            order.is_dismissed = True


def _follow_latest_version(order: OrderState) -> None:
    """A packed parcel never changes, so an order that has one keeps the version that it was packed by."""
    order.is_dismissed = False
    before, latest = order.in_force, order.latest
    if not order.is_started:
        goods, order.in_force = order.ordered, latest
        if order.ordered != goods or order.has_unplanned_goods:
            order.plan, order.parcels, order.has_unplanned_goods = None, {}, False
    elif isinstance(before, Ordered) and isinstance(latest, Ordered) and gains_a_zone(order, latest):
        _go_on_with(order, before.model_copy(update={"order": replace(before.order, zone=latest.order.zone)}))


def gains_a_zone(order: OrderState, version: Ordered) -> bool:
    """An order that was loaded under rates without zones has none. Its open parcels need one under rates with zones."""
    return bool(version.order.zone and order.ordered and not order.ordered.zone and not order.is_complete)


def _go_on_with(order: OrderState, version: Ordered) -> None:
    order.in_force, order.has_unplanned_goods = version, True
    order.parcels = {number: parcel for number, parcel in order.parcels.items() if not parcel.is_open}


def _opened(plan: PlannedParcel, former: Parcel | None) -> Parcel:
    """A weight from the scale still holds if the same goods go in the same carton."""
    parcel = Parcel(plan)
    if former and former.contents == parcel.contents and _carton_name(former.plan) == _carton_name(plan):
        return replace(parcel, weight=former.weight)
    return parcel


def _carton_name(plan: PlannedParcel) -> str | None:
    return plan.layout.name if plan.layout else None
