"""What a misfit rules out. Goods that did not fit some room fit no room within it, alone or with more goods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cartonist.problem import Carton, Item, Order, PackedCarton
from cartonist.problem.packaging_kinds import LEAST_SIDES
from cartonist.station.rules.events import Misfit

Sides = tuple[float, float, float]


def misfit_of(layout: PackedCarton, carton: Carton) -> Misfit:
    is_cut = _room_of(layout, carton) != _sides(carton)
    cut_to = _sides(layout) if is_cut else None
    return Misfit(contents=dict(layout.contents), name=carton.name, carton=carton, is_cut=is_cut, cut_to=cut_to)


def misfits_among(goods: Sequence[Item], misfits: Iterable[Misfit], order: Order) -> list[Misfit]:
    """The order's misfits whose goods are all among these. Units that take no room do not count."""
    units = {item.sku: item.quantity for item in goods}
    takes_no_room = {item.sku for item in order.items if item.loose}
    return [
        misfit
        for misfit in misfits
        if all(units.get(sku, 0) >= count for sku, count in misfit.contents.items() if sku not in takes_no_room)
    ]


def is_ruled_out(layout: PackedCarton, misfits: Iterable[Misfit], catalogue: Mapping[str, Carton]) -> bool:
    """`misfits` are those among the layout's goods."""
    if layout.own_box or not (carton := catalogue.get(layout.name)):
        return False
    room = _room_of(layout, carton)
    for misfit in misfits:
        if misfit.is_cut and not misfit.cut_to:  # it is not known how far the carton was cut
            if misfit.name == carton.name and room != _sides(carton):
                return True
        elif _was_too_small(carton.kind, room, misfit, catalogue):
            return True
    return False


def roomier(cartons: Iterable[Carton], misfits: Sequence[Misfit], catalogue: Mapping[str, Carton]) -> list[Carton]:
    """The cartons that these misfits leave.

    Goods that overfill a carton are larger than their listed sizes, so after that no carton is cut to those sizes.
    """
    left = [
        carton
        for carton in cartons
        if not any(_was_too_small(carton.kind, _sides(carton), misfit, catalogue) for misfit in misfits)
    ]
    tried = (misfit.carton or catalogue.get(misfit.name) for misfit in misfits)
    overfilled_a_carton = any(carton and carton.kind == "carton" for carton in tried)
    return list(map(uncut, left)) if overfilled_a_carton else left


def uncut(carton: Carton) -> Carton:
    no_cuts: dict[str, Any] = dict.fromkeys((*LEAST_SIDES, "step"))
    return replace(carton, **no_cuts) if carton.kind == "carton" else carton


def _was_too_small(kind: str, room: Sides, misfit: Misfit, catalogue: Mapping[str, Carton]) -> bool:
    tried = misfit.carton or catalogue.get(misfit.name)
    if not tried or tried.kind != kind or (misfit.is_cut and not misfit.cut_to):
        return False
    failed = misfit.cut_to or _sides(tried)
    return all(side <= limit for side, limit in zip(sorted(room), sorted(failed), strict=True))


def _room_of(layout: PackedCarton, carton: Carton) -> Sides:
    """A carton is tried as it is cut. A mailer or a pallet offers all its room, whatever shape was planned."""
    return _sides(layout) if carton.kind == "carton" and layout.cut else _sides(carton)


def _sides(thing: Carton | PackedCarton) -> Sides:
    return thing.length, thing.width, thing.height
