"""A parcel as it really ships: its sides, its weight and its postage."""

from collections.abc import Sequence
from dataclasses import replace

from cartonist.formats.shipments import OTHER_PACKAGING
from cartonist.problem import Carton, Item, Order, PackedCarton, Placement
from cartonist.problem.plan import Loose
from cartonist.problem.units import GRAMS, plain
from cartonist.solvers.finishing.parcels import parcel_facts
from cartonist.solvers.flexible.packaging import largest_size
from cartonist.solvers.running.terms import Terms
from cartonist.station.rules.orders import Parcel, contents_of

MOST_WEIGHT_RATIO = 1.5
"""A slip of the finger or of the unit is off by a factor of ten or so. Listed weights are seldom off by this much."""
VOID_FILL_GRAMS = 200
"""What paper, tape and a leaflet may add to a light parcel."""
SHAPE_DIGITS = 3


def goods_in(parts: Sequence[Parcel]) -> list[Item]:
    """The goods of these parcels together."""
    goods = [item for part in parts for item in part.plan.goods]
    items = {item.sku: item for item in goods}
    return [items[sku].with_quantity(count) for sku, count in contents_of(goods).items()]


def unplanned_parcel(parts: Sequence[Parcel], carton: Carton | None) -> PackedCarton:
    """The goods of these parcels in a carton for which there is no layout, or else in packaging of no known size.

    The carton is taken at its largest. The placements say only what is in it, and how much room that takes.
    """
    goods = goods_in(parts)
    weight = sum(item.weight * item.quantity for item in goods)
    if carton is None:
        contents = tuple(Loose(item.sku, item.quantity) for item in goods)
        return PackedCarton(OTHER_PACKAGING, 0, 0, 0, (), loose=contents, weight=weight)
    length, width, height = largest_size(carton)
    if carton.kind == "mailer":  # its roomiest shape has endless decimals, and is only an estimate
        length, width, height = (plain(float(f"{side:.{SHAPE_DIGITS}g}")) for side in (length, width, height))
    sides = length, width, height
    return PackedCarton(
        carton.name,
        *sides,
        tuple(unit for part in parts for unit in _units_of(part)),
        weight=carton.empty_weight + weight,
        outer=carton.outer_around(sides),
        kind=carton.kind,
        loose=tuple(Loose(item.sku, item.quantity) for item in goods if item.loose),
    )


def _units_of(parcel: Parcel) -> Sequence[Placement]:
    if parcel.plan.layout:
        return parcel.plan.layout.items
    solid = [item for item in parcel.plan.goods if not item.loose]
    return [
        Placement(item.sku, 0, 0, 0, item.length, item.width, item.height)
        for item in solid
        for _ in range(item.quantity)
    ]


def priced(parcel: PackedCarton, weight: float | None, order: Order, terms: Terms) -> PackedCarton:
    """At the scale's weight, if there is one. It has no postage if its size is unknown, or if no service takes it."""
    gross, zone = weight or parcel.weight, terms.zone_of(order)
    outer = parcel.outer or (parcel.length, parcel.width, parcel.height)
    carton = None if parcel.own_box else parcel.name
    has_size = any(outer) or parcel.name != OTHER_PACKAGING
    is_taken = has_size and terms.rates and terms.rates.quote(outer, gross, zone, carton)
    unpriced = replace(parcel, service=None, billable_weight=None, postage=None)
    return replace(unpriced, **parcel_facts(terms.rates if is_taken else None, zone, carton, outer, gross))


def doubt_of_weight(weight: float, parcel: PackedCarton, goods: Sequence[Item], weight_unit: str) -> str | None:
    """Why the scale's weight is unlikely to be this parcel's. Without all its goods' weights, it may be heavier."""
    has_weights = all(item.weight or item.loose for item in goods)
    most = MOST_WEIGHT_RATIO * parcel.weight + VOID_FILL_GRAMS / float(GRAMS[weight_unit])
    if weight < parcel.weight / MOST_WEIGHT_RATIO or (has_weights and weight > most):
        return f"is {weight:,.10g} {weight_unit}, but the parcel should weigh about {parcel.weight:,.10g} {weight_unit}"
    return None
