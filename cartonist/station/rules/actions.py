"""What a packer or the manager may do to an order, and the event that each action adds."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cartonist.formats.orders.states.words import State
from cartonist.formats.shipments import OTHER_PACKAGING
from cartonist.problem import Carton, Order, PackedCarton
from cartonist.problem.errors import FieldError, shown, suggestion
from cartonist.problem.names import name_key
from cartonist.solvers.flexible.packaging import largest_size
from cartonist.station.rules.events import (
    Event,
    Extended,
    Merged,
    Misfit,
    Ordered,
    Packed,
    Planned,
    RanOut,
    Undone,
    Weighed,
    Withdrawn,
)
from cartonist.station.rules.misfits import misfit_of, misfits_among, uncut
from cartonist.station.rules.orders import OrderState, Parcel, contents_of
from cartonist.station.rules.parcels import doubt_of_weight, goods_in, priced, unplanned_parcel
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import conflict_of

NO_CARTON_IS_PLANNED = "is needed, since no carton is planned for these goods; name the one that was used"


class UnconfirmedError(FieldError):
    """The action is doubted, and is taken if it is sent again as confirmed."""


class Scale(NamedTuple):
    """A reading of the scale."""

    weight: float
    is_confirmed: bool = False
    is_from_a_program: bool = False
    """Nobody can be asked, so it is doubted only if it would also cost the parcel its postage."""


@dataclass(frozen=True)
class UsedPackaging:
    """What the goods of some parcels went into. `carton` is None for an own box, or for packaging of no known size."""

    parts: Sequence[Parcel]
    carton: Carton | None
    layout: PackedCarton | None = None
    """The plan's layout if that was followed, or else one that a solver has since found."""
    is_as_planned: bool = False

    @property
    def needs_layout(self) -> bool:
        """A mailer or a cut carton ships in the shape of its goods, which only a solver can tell."""
        return not self.layout and bool(self.carton and self.carton.changes_shape)

    @property
    def parcel(self) -> PackedCarton:
        return self.layout or unplanned_parcel(self.parts, self.carton)


def listed_parcels(order: OrderState) -> list[Parcel]:
    """In the sequence in which a slip and an action count them. Goods that have no layout yet come last."""
    return sorted(order.parcels.values(), key=lambda parcel: parcel.is_open and not parcel.plan.layout)


def open_parcel(order: OrderState, index: int) -> Parcel:
    parcels = listed_parcels(order)
    if index >= len(parcels):
        raise FieldError("parcel", f"is {index}, but this order has {len(parcels)} parcels, counted from 0")
    if not parcels[index].is_open:
        raise FieldError("parcel", f"{parcels[index].number} is packed already")
    return parcels[index]


def is_as_seen(order: OrderState, revision: int) -> bool:
    """Whether nothing but planning has happened to the order since a bench saw it at that revision."""
    revisions = [event.revision for event in order.events]
    return revision in revisions and all(isinstance(one, Planned) for one in order.events if one.revision > revision)


def events_to_return_to(order: OrderState, revision: int) -> list[Event]:
    """The plan that a bench saw, if another has taken its place.

    The packer has worked by the slip on the screen, and the record must say what was really done.
    """
    if revision == order.revision:
        return []
    seen = order.as_at(revision)
    parcels = tuple(parcel.plan for parcel in seen.open_parcels)
    return [seen.plan.model_copy(update={"parcels": parcels}) if seen.plan else Planned(parcels=())]


def packaging_of(order: OrderState, parcel: Parcel, name: str | None, shop: Shop, field: str) -> UsedPackaging:
    """`name` is the carton that the packer names, if any, and `field` is where the request has it."""
    catalogue, layout = shop.catalogue(_ordered(order)), parcel.plan.layout
    carton = catalogue.find(name) if name else None
    if layout and layout.own_box and name in (None, layout.name):
        return UsedPackaging([parcel], None, layout, is_as_planned=True)
    if layout and not layout.own_box and (carton.name if carton else name) in (None, layout.name):
        return UsedPackaging([parcel], parcel.plan.carton, layout, is_as_planned=True)
    if name is None:
        raise FieldError(field, NO_CARTON_IS_PLANNED)
    if not carton and name_key(name) != OTHER_PACKAGING:
        raise FieldError(field, f"{shown(name)} is no carton; {suggestion(name, catalogue)}")
    return _unplanned_packaging(order, [parcel], carton)


def packed(order: OrderState, packaging: UsedPackaging, scale: Scale | None, shop: Shop) -> Packed:
    (parcel,) = packaging.parts
    if scale and scale.weight != parcel.weight:
        _check_weight(order, packaging, scale, shop)
    weight = scale.weight if scale else parcel.weight
    gain = _weight_gained(parcel, order, shop)
    shipped = priced(packaging.parcel, weight or packaging.parcel.weight + gain, _ordered(order), shop.terms)
    return Packed(
        parcel=parcel.number,
        shipped=shipped,
        carton=packaging.carton,
        weight=weight,
        as_planned=packaging.is_as_planned,
    )


def _weight_gained(parcel: Parcel, order: OrderState, shop: Shop) -> float:
    """By corrections that came while the packer worked by its plan."""
    if shop.problem_of(_ordered(order), is_started=True):
        return 0
    weights = {item.sku: item.weight for item in shop.sized(_ordered(order)).items}
    return sum((weights[item.sku] - item.weight) * item.quantity for item in parcel.plan.goods)


def weighed(order: OrderState, parcel: Parcel, scale: Scale, shop: Shop) -> Weighed:
    _check_weight(order, UsedPackaging([parcel], None, parcel.plan.layout), scale, shop)
    return Weighed(parcel=parcel.number, weight=scale.weight)


def _check_weight(order: OrderState, packaging: UsedPackaging, scale: Scale, shop: Shop) -> None:
    parcel, ordered = packaging.parcel, _ordered(order)
    doubt = doubt_of_weight(scale.weight, parcel, goods_in(packaging.parts), shop.weight_unit)
    at_listed_weight, at_this_weight = (priced(parcel, one, ordered, shop.terms) for one in (None, scale.weight))
    loses_postage = at_listed_weight.postage is not None and at_this_weight.postage is None
    if scale.is_confirmed or (scale.is_from_a_program and not (doubt and loses_postage)):
        return
    if loses_postage:
        doubt = f"{doubt or f'is {scale.weight:,.10g} {shop.weight_unit}'}, and no service takes one so heavy"
    if doubt:
        raise UnconfirmedError("weights" if scale.is_from_a_program else "weight", doubt)


def packaging_with(order: OrderState, spare: Parcel, shop: Shop, into: int | None = None) -> UsedPackaging:
    """The packed parcel that took the spare one's goods too. By default, it is the one that was packed last."""
    boxed = [packing for packing in order.packings if not packing.shipped.own_box and into in (None, packing.parcel)]
    if not boxed:
        raise FieldError("parcel", "has goods that must ship: pack the parcel that holds them, and then come back")
    packing = max(boxed, key=lambda packing: packing.revision)
    earlier = [parcel for parcel in order.parcels.values() if parcel.merged and parcel.merged.into == packing.parcel]
    carton = packing.carton or shop.catalogue(_ordered(order)).get(packing.shipped.name)
    return _unplanned_packaging(order, [order.parcels[packing.parcel], *earlier, spare], carton)


def _unplanned_packaging(order: OrderState, parts: Sequence[Parcel], carton: Carton | None) -> UsedPackaging:
    """After a misfit the goods are larger than their listed sizes, so a carton is not taken to be cut to those."""
    has_misfits = misfits_among(goods_in(parts), order.misfits, _ordered(order))
    return UsedPackaging(parts, uncut(carton) if carton and has_misfits else carton)


def check_room(packaging: UsedPackaging) -> None:
    """A wrong code is likelier than goods in a carton of less than their volume."""
    carton, volume = packaging.carton, sum(item.least_volume for item in goods_in(packaging.parts))
    if carton and not packaging.is_as_planned and volume > math.prod(largest_size(carton)):
        raise UnconfirmedError("carton", f"{carton.name} has less room than these goods should take")


def merged(order: OrderState, packaging: UsedPackaging, shop: Shop) -> Merged:
    """The scale's reading holds if it is nearer the parcel's listed weight with the spare goods than without them."""
    target, spare, parcel = packaging.parts[0], packaging.parts[-1], packaging.parcel
    without_spare = parcel.weight - sum(item.weight * item.quantity for item in spare.plan.goods)
    reading = target.weight
    if reading and abs(reading - without_spare) < abs(reading - parcel.weight):
        reading = None
    shipped = priced(parcel, reading, _ordered(order), shop.terms)
    return Merged(parcel=spare.number, into=target.number, shipped=shipped, weight=reading)


def misfit(parcel: Parcel) -> Misfit:
    """It is of the carton as the slip had it, whatever the catalogue says by now."""
    layout, carton = _layout_in_a_carton(parcel), parcel.plan.carton
    return misfit_of(layout, carton) if carton else Misfit(contents=dict(layout.contents), name=layout.name)


def ran_out(parcel: Parcel, shop: Shop) -> RanOut:
    name = _layout_in_a_carton(parcel).name
    return RanOut(name=name, shop=None if name in shop.out_of_stock else shop.version + 1)


def undone(order: OrderState, bench: str) -> Undone:
    """Only the bench that took the order's last step may undo it. The manager can reopen any order."""
    if not order.steps:
        raise FieldError("action", "cannot undo anything: nothing has been done to this order")
    if isinstance(order.latest, Withdrawn) and order.latest.reason == State.SHIPPED and order.is_complete:
        raise FieldError("action", "cannot undo an order that has shipped; the manager can reopen it")
    if (step := order.steps[-1]).bench != bench:
        raise FieldError("action", f"cannot undo what {step.bench} did; the manager can reopen the order")
    return Undone(step=step.revision)


def further_goods(order: OrderState) -> dict[str, Counter[str]]:
    """What may still be owed on an order that changed after packing began, by the action that has it packed.

    An export may list all of the order, or only what is left of it. Which it does, only the manager knows.
    """
    if not (conflict_of(order) and isinstance(order.latest, Ordered)):
        return {}
    listed = contents_of(order.latest.order.items)
    difference = listed - _packed_units(order)
    choices = {"add_difference": difference} if difference else {}
    return choices if difference == listed else choices | {"add_all": listed}


def extended(order: OrderState, further: Counter[str]) -> Extended:
    assert isinstance(order.latest, Ordered), "`further_goods` gave some"
    latest = order.latest.order
    items = {item.sku: item for item in [*_ordered(order).items, *latest.items]}
    total = _packed_units(order) + further
    return Extended(order=replace(latest, items=[items[sku].with_quantity(count) for sku, count in total.items()]))


def _packed_units(order: OrderState) -> Counter[str]:
    return sum((parcel.contents for parcel in order.shipped), Counter())


def _layout_in_a_carton(parcel: Parcel) -> PackedCarton:
    if not parcel.plan.layout or parcel.plan.layout.own_box:
        raise FieldError("parcel", f"{parcel.number} has no planned carton")
    return parcel.plan.layout


def _ordered(order: OrderState) -> Order:
    assert order.ordered, "an order that has parcels has goods"
    return order.ordered
