"""The cartons that workers really used."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from cartonist.datasets.sections import ReadSettings
from cartonist.evaluation.results import Result
from cartonist.formats.fields.schemas import SHIPMENTS, Schema
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shipments import Shipment, goods_of, read_shipped
from cartonist.problem import Carton, InputError, Item, Order, Rules
from cartonist.problem.carton import OUTER_SIDES
from cartonist.problem.empty_space import Room, wrapped_volume
from cartonist.problem.notices import log
from cartonist.problem.units import exact
from cartonist.solvers.flexible.packaging import largest_size
from cartonist.solvers.offers import cost_before_postage
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for

OVERFILLED = 1 + 1e-9
"""A fill past this is more than rounding."""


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


class ShippedOrder(NamedTuple):
    """An order as it shipped. `postage` is by the rates, and None if no service takes one of its parcels.

    `paid` is the postage on record, if every parcel has one. Where no carton has a cost and there are no rates,
    `cost_before_postage` is a volume.
    """

    order: Order
    names: list[str]
    rooms: list[Room]
    cost_before_postage: float
    postage: float | None
    paid: float | None

    @property
    def volume(self) -> float:
        return sum(room.volume for room in self.rooms)

    @property
    def fill(self) -> float:
        return sum(item.least_volume for item in self.order.items) / self.volume

    @property
    def is_overfilled(self) -> bool:
        return self.fill > OVERFILLED


def parcels_by_order(
    path: Path,
    options: ReadOptions,
    report: ReadReport,
    orders: Sequence[Order],
    cartons: Sequence[Carton],
    schema: Schema = SHIPMENTS,
) -> dict[str, list[Shipment]]:
    """An entry for each carton used, by the order's id. Misfits, and rows of other orders, are passed over."""
    used = {
        order: parcels
        for order, rows in read_shipped(path, options, report, orders, cartons, schema).items()
        if (parcels := [row for row in rows if not row.is_misfit for _ in range(row.quantity)])
    }
    if not used:
        raise InputError(
            f"{path}: none of its orders is among those evaluated, which have ids such as {orders[0].id!r}"
        )
    if len(used) < len(orders):
        log.info("%s covers %s of the %s orders.", path, f"{len(used):,}", f"{len(orders):,}")
    return used


def read_shipments(path: Path, reading: ReadSettings, orders: Sequence[Order], terms: Terms) -> Shipments:
    used = parcels_by_order(path, reading.options, reading.report, orders, terms.cartons or ())
    positions = {order.id: position for position, order in enumerate(orders)}
    plausible: list[Result] = []
    overfilled: list[Result] = []
    for position in sorted(positions[order] for order in used):
        shipped = shipped_order(orders[position], used[orders[position].id], terms)
        cost = math.inf if shipped.postage is None else shipped.cost_before_postage + shipped.postage
        figures = shipped.fill, cost, shipped.volume, len(shipped.names)
        result = Result(position, "feasible", *figures, carton_names=" + ".join(shipped.names), used=shipped.fill)
        (overfilled if shipped.is_overfilled else plausible).append(result)
    return Shipments(plausible, sorted(overfilled, key=lambda result: -result.fill_rate))


def shipped_order(order: Order, parcels: list[Shipment], terms: Terms) -> ShippedOrder:
    cartons = [parcel.carton for parcel in parcels]
    if any(carton.changes_shape for carton in cartons):
        cartons = _with_shipped_sides(order, parcels, terms)
    rates, zone = terms.rates, terms.zone_of(order)
    rooms, quotes = [], []
    for parcel, carton, (goods, share) in zip(parcels, cartons, _contents(order, parcels, cartons), strict=True):
        bare = share * sum(item.least_volume for item in goods)
        wrapped = share * sum(_wrapped_volume(item, terms.rules) for item in goods)
        sides = carton.length, carton.width, carton.height
        rooms.append(Room(parcel.carton.kind, sides, bare, wrapped, parcel.own_box))
        if rates:
            gross = carton.empty_weight + share * sum(item.weight * item.quantity for item in goods)
            quotes.append(rates.quote(carton.outer, gross, zone, None if parcel.own_box else carton.name))
    paid = [parcel.postage for parcel in parcels if parcel.postage is not None]
    return ShippedOrder(
        order,
        [carton.name for carton in cartons],
        rooms,
        float(sum(cost_before_postage(carton, exact(carton.volume), terms.rules, rates) for carton in cartons)),
        postage=float(sum(quote.postage for quote in quotes if quote)) if all(quotes) else None,
        paid=math.fsum(paid) if len(paid) == len(parcels) else None,
    )


def _contents(order: Order, parcels: list[Shipment], cartons: list[Carton]) -> list[tuple[Sequence[Item], float]]:
    """For each parcel, some goods and the share of them that it holds.

    The goods that no row places are shared by volume among the cartons whose contents nobody noted.
    """
    placed = sum((Counter(parcel.contents or {}) for parcel in parcels), Counter[str]())
    rest = goods_of(order, Counter({item.sku: item.quantity for item in order.items}) - placed)
    room = sum(carton.volume for parcel, carton in zip(parcels, cartons, strict=True) if not parcel.contents)
    return [
        (goods_of(order, parcel.contents), 1.0) if parcel.contents else (rest, carton.volume / room)
        for parcel, carton in zip(parcels, cartons, strict=True)
    ]


def _wrapped_volume(item: Item, rules: Rules) -> float:
    """Of all its units. Those that nest are wrapped as one stack."""
    if item.loose:
        return 0
    if item.nest_height is not None:
        return wrapped_volume(item.sides_as(item.quantity), rules)
    return item.quantity * wrapped_volume((item.length, item.width, item.height), rules)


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
