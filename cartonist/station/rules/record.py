"""What an order's events add to the figures, the label rows and the record of shipments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cartonist.problem import Carton, Order, Plan, Unpacked
from cartonist.station.rules.events import Misfit, RanOut
from cartonist.station.rules.orders import OrderState, contents_of
from cartonist.station.rules.parcels import goods_in
from cartonist.station.rules.standing import conflict_of


class Figures(NamedTuple):
    """Of an order whose parcels are all packed."""

    time: float
    followed: bool
    """Each parcel went as the bench was first told: with no misfit, no stock-out and no other carton."""
    fill: float | None
    postage: float | None
    """Of the parcels that have one."""
    unpriced: int
    """The other parcels."""


class Attempt(NamedTuple):
    """Packaging that some goods went into, or were found not to fit. `carton` is its listing, where that was kept."""

    name: str
    carton: Carton | None
    contents: dict[str, int]
    time: float
    is_misfit: bool = False
    is_cut: bool = False
    is_own_box: bool = False
    followed_plan: bool = True
    weight: float | None = None


def figures_of(order: OrderState) -> Figures | None:
    if not order.is_complete:
        return None
    was_replanned = any(isinstance(step, Misfit | RanOut) for step in order.steps)
    followed = not was_replanned and all(packing.as_planned for packing in order.packings)
    measured = Plan(order.name.id, "feasible", tuple(parcel for parcel in order.shipped if parcel.volume))
    postages = [parcel.postage for parcel in order.shipped if parcel.postage is not None]
    return Figures(
        time=order.last_packing.time,
        followed=followed,
        fill=measured.used if measured.cartons else None,
        postage=sum(postages) if postages else None,
        unpriced=len(order.shipped) - len(postages),
    )


def notice_of(order: OrderState) -> str | None:
    """Why the manager should look at the order."""
    if conflict := conflict_of(order):
        return conflict
    if order.is_started and not order.is_complete:
        return f"it is partly packed, with {len(order.open_parcels)} of {len(order.parcels)} parcels to go"
    return None


def attempts_of(order: OrderState) -> Iterator[Attempt]:
    for misfit in order.misfits:
        yield Attempt(misfit.name, misfit.carton, misfit.contents, misfit.time, is_misfit=True, is_cut=misfit.is_cut)
    for packing in order.packings:
        yield Attempt(
            packing.shipped.name,
            packing.carton,
            dict(packing.shipped.contents),
            packing.time,
            is_own_box=packing.shipped.own_box,
            followed_plan=packing.as_planned,
            weight=packing.weight,
        )


def evidence_of(order: OrderState) -> list[Attempt]:
    """The attempts of a packed order that say something of its goods' sizes.

    A carton that was cut too deep may well have held them whole. A misfit may be of goods since cancelled.
    """
    ordered = contents_of(packed_order(order).items)
    return [
        attempt
        for attempt in attempts_of(order)
        if not attempt.is_cut and all(count <= ordered[sku] for sku, count in attempt.contents.items())
    ]


def packed_order(order: OrderState) -> Order:
    """With the sizes that it was planned by, and an id that no other source has."""
    assert order.ordered, "a packed order has goods"
    planned = {item.sku: item for item in goods_in(list(order.parcels.values()))}
    lines = [planned.get(line.sku, line).with_quantity(line.quantity) for line in order.ordered.lines]
    return replace(order.ordered, id=str(order.name), items=lines)


def label_plan(order: OrderState, has_valid_plan: bool) -> tuple[Plan, list[str]]:
    """Its parcels as they were packed or else as planned, and their references. Other goods count as unpacked."""
    assert order.ordered, "an order with label rows has goods"
    parcels = {packing.parcel: packing.shipped for packing in order.packings}
    if has_valid_plan:
        parcels |= {parcel.number: parcel.plan.layout for parcel in order.open_parcels if parcel.plan.layout}
    left = contents_of(order.ordered.items)
    for parcel in parcels.values():
        left -= parcel.contents
    unpacked = tuple(Unpacked(sku, count, "no_room") for sku, count in left.items())
    numbers = sorted(parcels)
    plan = Plan(order.name.id, "feasible", tuple(parcels[number] for number in numbers), unpacked)
    return plan, [f"{order.name}-{number}" for number in numbers]
