"""Orders in the form that the search prices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cartonist.problem import Order, PackedCarton, Plan
from cartonist.solvers.running.terms import Terms

FIRST_GUARDS = 15


def parcels_of(order: Order, plan: Plan, terms: Terms) -> list[Order]:
    """An order in parts of at most two of today's cartons, which is what the search can price.

    Under a cap, each part must fit as few cartons as it does now.
    """
    cap = order.max_cartons or terms.max_cartons
    items = {item.sku: item for item in order.items if not item.own_box}
    packed = [carton for carton in plan.cartons if not carton.own_box]
    if len(packed) <= 2:
        return [replace(order, items=list(items.values()), cartons=None, max_cartons=cap)] if packed else []

    def part(cartons: Sequence[PackedCarton]) -> Order:
        units = Counter(unit.sku for carton in cartons for unit in carton.items)
        own = [replace(items[sku], quantity=count) for sku, count in units.items()]
        return Order(order.id, own, max_cartons=cap and len(cartons), zone=order.zone)

    return [part(packed[first : first + 2]) for first in range(0, len(packed), 2)]


def extreme_parcels(parcels: Sequence[Order]) -> list[Order]:
    """The bulkiest and heaviest parcels, and those with the longest sides: the likeliest not to fit."""
    measures = np.array(
        [
            (
                parcel.volume,
                sum(item.weight * item.quantity for item in parcel.items),
                *np.max([sorted((item.length, item.width, item.height)) for item in parcel.items], axis=0),
            )
            for parcel in parcels
        ]
    )
    return [parcels[index] for index in np.unique(np.argsort(-measures, axis=0, kind="stable")[:FIRST_GUARDS])]
