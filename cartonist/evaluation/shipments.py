"""The cartons that workers really used."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from cartonist.datasets.sections import ReadSettings
from cartonist.evaluation.results import Result
from cartonist.formats.shipments import Shipment, goods_of, read_shipped
from cartonist.problem import Carton, InputError, Item, Order
from cartonist.problem.carton import OUTER_SIDES
from cartonist.problem.notices import log
from cartonist.problem.units import exact
from cartonist.solvers.flexible.packaging import largest_size
from cartonist.solvers.offers import parcel_cost
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for


class Suspect(NamedTuple):
    """A SKU in overfilled orders, and how many of the shipped orders have it at all."""

    sku: str
    overfilled: int
    shipped: int


@dataclass(frozen=True)
class Shipments:
    """`overfilled` orders exceed their cartons' volume, so some measurement is wrong. They count nowhere else."""

    plausible: list[Result]
    overfilled: list[Result]

    def suspects(self, orders: Sequence[Order]) -> list[Suspect]:
        """The SKUs in more than one overfilled order, those that are overfilled most of the time first."""
        wrong, everywhere = (
            Counter(item.sku for result in results for item in orders[result.position].items)
            for results in (self.overfilled, self.overfilled + self.plausible)
        )
        found = [Suspect(sku, count, everywhere[sku]) for sku, count in wrong.items() if count > 1]
        return sorted(found, key=lambda suspect: -(suspect.overfilled**2) / suspect.shipped)


def read_shipments(path: Path, reading: ReadSettings, orders: Sequence[Order], terms: Terms) -> Shipments:
    """A row per carton used. Misfits, and rows of orders that are not being evaluated, are passed over."""
    positions = {order.id: position for position, order in enumerate(orders)}
    used = {
        positions[order]: parcels
        for order, rows in read_shipped(path, reading.options, reading.report, orders, terms.cartons or ()).items()
        if (parcels := [row for row in rows if not row.is_misfit for _ in range(row.quantity)])
    }
    if not used:
        raise InputError(f"{path}: none of its orders is among those evaluated")
    if len(used) < len(orders):
        log.info("%s covers %s of the %s orders.", path, len(used), len(orders))
    results = [_result(position, orders[position], used[position], terms) for position in sorted(used)]
    overfilled = [result for result in results if result.fill_rate > 1 + 1e-9]
    return Shipments([r for r in results if r.fill_rate <= 1 + 1e-9], sorted(overfilled, key=lambda r: -r.fill_rate))


def _result(position: int, order: Order, parcels: list[Shipment], terms: Terms) -> Result:
    cartons = [parcel.carton for parcel in parcels]
    if any(carton.changes_shape for carton in cartons):
        cartons = _with_shipped_sides(order, parcels, terms)
    volume, goods = sum(carton.volume for carton in cartons), sum(item.least_volume for item in order.items)
    loads = _loads(order, parcels, cartons)
    cost = sum(_cost(carton, load, order, terms) for carton, load in zip(cartons, loads, strict=True))
    names = " + ".join(carton.name for carton in cartons)
    fill = goods / volume
    return Result(position, "feasible", fill, cost, volume, len(cartons), carton_names=names, used=fill)


def _loads(order: Order, parcels: list[Shipment], cartons: list[Carton]) -> list[float]:
    """The weight of each parcel's goods. Where nobody noted what went where, a carton holds its share by volume."""
    if all(parcel.contents for parcel in parcels):
        return [_weight_of(goods_of(order, parcel.contents or {})) for parcel in parcels]
    volume = sum(carton.volume for carton in cartons)
    return [_weight_of(order.items) * carton.volume / volume for carton in cartons]


def _weight_of(items: Sequence[Item]) -> float:
    return sum(item.weight * item.quantity for item in items)


def _with_shipped_sides(order: Order, parcels: list[Shipment], terms: Terms) -> list[Carton]:
    if all(parcel.contents for parcel in parcels):
        return [
            _as_shipped(replace(order, items=goods_of(order, parcel.contents or {})), [parcel.carton], terms)[0]
            for parcel in parcels
        ]
    return _as_shipped(order, [parcel.carton for parcel in parcels], terms)


def _as_shipped(order: Order, cartons: list[Carton], terms: Terms) -> list[Carton]:
    """Nobody noted how far they were cut or closed. They take the sides that best fit needs, or else their largest."""
    stock = [replace(carton, stock=count) for carton, count in Counter(cartons).items()]
    plan = packer_for(SolverSpec("best-fit")).pack(replace(order, cartons=stock, max_cartons=len(cartons)), terms)
    shipped = []
    left = [] if plan.unpacked else list(plan.cartons)
    for carton in cartons:
        packed = next((own for own in left if own.name == carton.name), None)
        if packed and packed.volume:
            left.remove(packed)
            sides = packed.length, packed.width, packed.height
        else:
            sides = largest_size(carton)
        outer: dict[str, Any] = dict(zip(OUTER_SIDES, carton.outer_around(sides), strict=True))
        shipped.append(Carton(carton.name, *sides, empty_weight=carton.empty_weight, cost=carton.cost, **outer))
    return shipped


def _cost(carton: Carton, load: float, order: Order, terms: Terms) -> float:
    cost = parcel_cost(carton, exact(carton.volume), carton.outer, load, terms.rules, terms.rates, terms.zone_of(order))
    return math.inf if cost is None else float(cost)
