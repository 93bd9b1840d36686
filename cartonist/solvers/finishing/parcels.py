"""What is said of a plan's parcels: their weight, postage and lines, and the units that are parcels by themselves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from cartonist.problem import Item, Order, PackedCarton, Placement, Rates, Rules, Unpacked
from cartonist.problem.plan import Line
from cartonist.problem.units import exact, plain


def parcel_facts(
    rates: Rates | None, zone: str | None, carton: str | None, outer: Sequence[float], gross: float
) -> dict[str, Any]:
    """Fields of a `PackedCarton`."""
    facts: dict[str, Any] = {"weight": plain(round(gross, 6))}
    if rates:
        quote = rates.quote(outer, gross, zone, carton)
        assert quote, "no carton is on offer at a weight that no service takes"
        billable = plain(round(quote.billable_weight, 6))
        facts |= {"service": quote.service, "billable_weight": billable, "postage": plain(quote.postage)}
    return facts


def shipped_as_they_are(
    order: Order, rules: Rules, rates: Rates | None
) -> tuple[list[PackedCarton], list[Unpacked], Fraction | int]:
    """A parcel for each `own_box` unit, the items of those that no service takes, and what the parcels cost."""
    parcels: list[PackedCarton] = []
    refused, zone = [], rates.zone_of(order) if rates else None
    cost: Fraction | int = 0
    for item in [item for item in order.items if item.own_box]:
        sides = [item.length, item.width, item.height]
        if item.height not in item.heights:
            sides.append(sides.pop(sides.index(item.heights[0])))
        quote = rates and rates.quote(sides, item.weight, zone)
        if rates and not quote:
            refused.append(
                Unpacked(item.sku, item.quantity, "too_heavy" if rates.quote(sides, 0, zone) else "too_large")
            )
            continue
        length, width, height = sides
        unit = Placement(item.sku, 0, 0, 0, length, width, height)
        facts = parcel_facts(rates, zone, None, sides, item.weight)
        parcels += [PackedCarton(item.sku, length, width, height, (unit,), own_box=True, **facts)] * item.quantity
        cost += item.quantity * (exact(rules.handling_cost) + (quote.postage if quote else 0))
    return parcels, refused, cost


def with_lines(parcels: Sequence[PackedCarton], lines: Sequence[Item]) -> tuple[PackedCarton, ...]:
    """The parcels, each with the order's lines that it holds. Of two lines with one SKU, the first is served first."""
    waiting: defaultdict[str, list[Line]] = defaultdict(list)  # each SKU's next line is last
    for item in reversed(lines):
        waiting[item.sku].append(Line(item.reference, item.sku, item.quantity))
    result = []
    for parcel in parcels:
        held = []
        for sku, units in parcel.contents.items():
            while units:
                line = waiting[sku].pop()
                taken = min(units, line.quantity)
                held.append(line._replace(quantity=taken))
                units -= taken
                if taken < line.quantity:
                    waiting[sku].append(line._replace(quantity=line.quantity - taken))
        result.append(replace(parcel, lines=tuple(held)))
    return tuple(result)
