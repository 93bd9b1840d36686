"""An order as a bench and the manager see it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cartonist.formats.shipments import contents_text
from cartonist.problem import PackedCarton, Plan, Unpacked
from cartonist.problem.plan import Loose
from cartonist.station.rules import events
from cartonist.station.rules.actions import further_goods, listed_parcels
from cartonist.station.rules.files import Load
from cartonist.station.rules.orders import OrderState, Parcel, goods_by_sku
from cartonist.station.rules.parcels import unplanned_parcel
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import ABSENT, BLOCKED, PACKED, PLANNED, conflict_of, standing_of
from cartonist.views.slips import slip_record

_OUR_REASONS = (events.NO_OTHER_CARTON, events.SOLVER_FAILED)


def view_of(order: OrderState, shop: Shop) -> dict[str, Any]:
    state, problem = standing_of(order, shop)
    last = order.steps[-1] if order.steps else None
    view = {
        "order": order.name.id,
        "source": order.name.source,
        "state": BLOCKED if state == ABSENT else state,
        "revision": order.revision,
        "problem": problem,
        "conflict": conflict_of(order),
        "further_goods": {action: contents_text(units.items()) for action, units in further_goods(order).items()},
        "parcels": [_parcel_view(one) for one in listed_parcels(order) if state == PLANNED or not one.is_open],
        "last_step": last
        and {
            "bench": last.bench,
            "time": last.time,
            "text": event_in_words(last, shop.weight_unit),
            "is_managers": isinstance(last, events.ManagersStep),
        },
    }
    if state == PACKED:
        cartons, packing = [parcel.name for parcel in order.shipped], order.last_packing
        return view | {"packed": {"bench": packing.bench, "time": packing.time, "cartons": cartons}}
    if state != PLANNED or not order.ordered:
        return view
    slip = slip_record(shop.sized(order.ordered), _plan_for_slip(order))
    return view | {
        "slip": slip,
        "cartons": list(shop.catalogue(order.ordered)),
        "out_of_stock": sorted(shop.out_of_stock),
    }


def _parcel_view(parcel: Parcel) -> dict[str, Any]:
    step, layout = parcel.packed or parcel.merged, parcel.plan.layout
    shown = parcel.packed.shipped if parcel.packed else None if parcel.merged else layout
    return {
        "number": parcel.number,
        "state": "packed" if parcel.packed else "merged" if parcel.merged else "open",
        "carton": shown and shown.name,
        "goods": [
            {"sku": one.sku, "title": one.title or one.sku, "quantity": one.quantity} for one in parcel.plan.goods
        ],
        "cut_to": [shown.length, shown.width, shown.height] if shown and shown.kind == "carton" and shown.cut else None,
        "reason": parcel.plan.reason,
        "weight": parcel.weight,
        "listed_weight": (layout or unplanned_parcel([parcel], None)).weight,
        "shop": parcel.plan.shop,
        "into": parcel.merged and parcel.merged.into,
        "bench": step and step.bench,
        "time": step and step.time,
    }


def _plan_for_slip(order: OrderState) -> Plan:
    """Its cartons are in the sequence of `listed_parcels`. Goods that have no layout count as unpacked."""
    assert order.plan, "the order is planned"
    cartons, unpacked = [], []
    for parcel in listed_parcels(order):
        if not parcel.is_open:
            cartons.append(_without_steps(parcel))
        elif parcel.plan.layout:
            cartons.append(parcel.plan.layout)
        else:
            reason: Any = "no_room" if parcel.plan.reason in _OUR_REASONS else parcel.plan.reason
            unpacked += [Unpacked(item.sku, item.quantity, reason) for item in parcel.plan.goods]
    status = "incomplete" if unpacked else order.plan.status
    return Plan(
        order.name.id, status, tuple(cartons), tuple(unpacked), rules=order.plan.rules, steady=order.plan.steady
    )


def _without_steps(parcel: Parcel) -> PackedCarton:
    """What is packed needs no steps, and may not have been packed by them."""
    carton = parcel.packed.shipped if parcel.packed else unplanned_parcel([parcel], None)
    contents = tuple(Loose(sku, count) for sku, count in carton.contents.items())
    return replace(carton, items=(), loose=contents, kind="carton", own_box=False)


def goods_by_title(order: OrderState) -> str:
    items = order.ordered.items if order.ordered else ()
    return ", ".join(f"{item.quantity} × {item.title or item.sku}" for item in items)


def history_of(order: OrderState, loads: Mapping[int, Load], weight_unit: str) -> list[dict[str, Any]]:
    """Every event, the undone ones too."""
    by_revision, history = {event.revision: event for event in order.events}, []
    for event in order.events:
        text = event_in_words(event, weight_unit)
        if isinstance(event, events.Undone):
            text = f"{text}: {event_in_words(by_revision[event.step], weight_unit)}"
        load = loads.get(event.load or 0) if isinstance(event, events.Version) else None
        history.append({"time": event.time, "by": event.bench or (load and load.name), "text": text})
    return history


def event_in_words(event: events.Event, weight_unit: str) -> str:
    match event:
        case events.Ordered():
            return f"ordered {goods_by_sku(event.order)}"
        case events.Unreadable():
            return f"could not be read: {event.problem}"
        case events.Withdrawn():
            return f"has nothing left to ship ({event.reason})"
        case events.TakenBack():
            return "its last load was taken back"
        case events.Planned():
            cartons = " + ".join(plan.layout.name if plan.layout else "no carton" for plan in event.parcels)
            return (
                f"planned in {cartons}, for version {max((plan.shop for plan in event.parcels), default=0)} of the shop"
            )
        case events.Weighed():
            return f"parcel {event.parcel} weighs {event.weight:,.10g} {weight_unit}"
        case events.Packed():
            return f"parcel {event.parcel} is packed in {event.shipped.name}"
        case events.Merged():
            return f"parcel {event.parcel} is not needed, and its goods are in parcel {event.into}"
        case events.Misfit():
            return f"the goods do not fit {event.name}"
        case events.RanOut():
            return f"{event.name} has run out"
        case events.Reopened():
            return "the order is open again, and its earlier parcels do not count"
        case events.Dismissed():
            return "the order stays as it was, whatever the later export says"
        case events.Extended():
            return "the packed parcels stay, and further goods are to be packed"
    return "undone"
