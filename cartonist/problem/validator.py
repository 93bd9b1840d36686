"""The one check that every solver's plan passes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cartonist.problem.errors import InputError, InvalidPlanError
from cartonist.problem.order import Carton, Item, Order
from cartonist.problem.plan import PackedCarton, Plan
from cartonist.problem.rules import Rules
from cartonist.problem.stacking import FAULTS, SOUND, first_fault
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_TICKS, ticks_down, ticks_up


def validate(
    order: Order, plan: Plan, cartons: Sequence[Carton] | None = None, *, max_cartons: int | None = None
) -> None:
    """Raise `InvalidPlanError` unless a packer can follow `plan` for `order`, under the plan's own rules.

    The order's own cartons and cap win over `cartons` and `max_cartons`.
    """
    catalogue = order.cartons or cartons
    if not catalogue:
        raise InputError(f"order {order.id!r} has no cartons of its own, so validate needs the catalogue")
    offered = {carton.name: carton for carton in catalogue}
    items = {item.sku: item for item in order.items}
    found = list(_tally_faults(order, plan, offered, order.max_cartons or max_cartons))
    if not found:
        for packed in plan.cartons:
            faults = _carton_faults(packed, offered[packed.name], items, plan.rules)
            found += (f"carton {packed.name!r}: {fault}" for fault in faults)
    if found:
        raise InvalidPlanError(f"the plan for order {order.id!r} is invalid: {'; '.join(found[:5])}")


def _tally_faults(order: Order, plan: Plan, offered: Mapping[str, Carton], cap: int | None) -> Iterator[str]:
    if plan.order != order.id:
        yield f"it is for order {plan.order!r}"
    counted = Counter([unit.sku for packed in plan.cartons for unit in packed.items])
    for left in plan.unpacked:
        counted[left.sku] += max(left.quantity, 0)
    if counted != {item.sku: item.quantity for item in order.items}:
        yield "units are lost or invented"
    if (plan.status == "incomplete") != bool(plan.unpacked):
        yield "its status disagrees with its unpacked list"
    if cap is not None and len(plan.cartons) > cap:
        yield f"it uses {len(plan.cartons)} cartons, more than the cap of {cap}"
    for name, used in Counter([packed.name for packed in plan.cartons]).items():
        if name not in offered:
            yield f"carton {name!r} is not in the catalogue"
        elif (stock := offered[name].stock) is not None and used > stock:
            yield f"it uses {used} of carton {name!r}, but {stock} are in stock"


def _carton_faults(packed: PackedCarton, carton: Carton, items: Mapping[str, Item], rules: Rules) -> Iterator[str]:
    walls = (carton.length, carton.width, carton.height)
    if (packed.length, packed.width, packed.height) != walls:
        yield "it is not the size on offer"
    if not packed.items:
        yield "it is empty"
        return
    skus, *geometry = zip(*packed.items, strict=True)
    for sku, length, width, height in set(zip(skus, *geometry[3:], strict=True)):
        item = items[sku]
        if sorted((length, width, height)) != sorted((item.length, item.width, item.height)):
            yield f"{sku!r} changed size"
            return
        if item.upright and height != item.height:
            yield f"{sku!r} is not upright"
    if carton.max_weight is not None:
        gross = ticks_up(carton.empty_weight, WEIGHT_TICKS)
        gross += sum(ticks_up(items[sku].weight, WEIGHT_TICKS) * units for sku, units in Counter(skus).items())
        if gross > ticks_down(carton.max_weight, WEIGHT_TICKS):
            yield f"it weighs {gross / WEIGHT_TICKS}, over its limit of {carton.max_weight}"

    # From here on a unit includes its wrapping, and the origin is the corner of the lining.
    wrapping, lining = ticks_up(rules.item_padding), ticks_up(rules.wall_padding)
    ticks = _ticks(np.array(geometry, dtype=np.float64).T)
    units = np.empty((len(skus), 7), dtype=np.int64)
    units[:, :3] = ticks[:, :3] - (wrapping + lining)
    units[:, 3:6] = units[:, :3] + ticks[:, 3:] + 2 * wrapping
    units[:, 6] = [items[sku].fragile for sku in skus]
    inside = np.array([ticks_down(wall) - 2 * lining for wall in walls], dtype=np.int64)
    unit, fault = first_fault(units, inside, float(rules.min_support), np.empty_like(units))
    if fault != SOUND:
        yield f"{skus[unit]!r} (step {unit + 1}) {FAULTS[fault]}"


def _ticks(lengths: np.ndarray) -> np.ndarray:
    """`ticks_up` for an array. What is not a sane length becomes one that sticks out of any carton."""
    lengths = np.where(np.abs(lengths) < 1e9, lengths, -1e9)
    nearest = np.rint(lengths * LENGTH_TICKS)
    ticks = nearest.astype(np.int64)
    inexact = nearest / LENGTH_TICKS != lengths
    if inexact.any():
        ticks[inexact] = [ticks_up(length) for length in lengths[inexact].tolist()]
    return ticks
