"""The one check that every solver's plan passes."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cartonist.problem.errors import InputError, InvalidPlanError
from cartonist.problem.order import Carton, Item, Order
from cartonist.problem.plan import PackedCarton, Plan
from cartonist.problem.rules import Rules
from cartonist.problem.stacking import FAULTS, SOUND, first_fault
from cartonist.problem.units import WEIGHT_SLACK, ticks_down, ticks_up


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
    missing = {item.sku: item.quantity for item in order.items}
    for packed in plan.cartons:
        for unit in packed.items:
            missing[unit[0]] = missing.get(unit[0], 0) - 1
    for left in plan.unpacked:
        missing[left.sku] = missing.get(left.sku, 0) - left.quantity
    if any(missing.values()) or any(left.quantity < 1 for left in plan.unpacked):
        yield "units are lost or invented"
    if (plan.status == "incomplete") != bool(plan.unpacked):
        yield "its status disagrees with its unpacked list"
    if cap is not None and len(plan.cartons) > cap:
        yield f"it uses {len(plan.cartons)} cartons, more than the cap of {cap}"
    names = [packed.name for packed in plan.cartons]
    for name in dict.fromkeys(names):
        if name not in offered:
            yield f"carton {name!r} is not in the catalogue"
        elif (stock := offered[name].stock) is not None and (used := names.count(name)) > stock:
            yield f"it uses {used} of carton {name!r}, but {stock} are in stock"


def _carton_faults(packed: PackedCarton, carton: Carton, items: Mapping[str, Item], rules: Rules) -> Iterator[str]:
    walls = (carton.length, carton.width, carton.height)
    if (packed.length, packed.width, packed.height) != walls:
        yield "it is not the size on offer"
    if not packed.items:
        yield "it is empty"
        return
    numbers: list[float] = []
    for sku, x, y, z, length, width, height in packed.items:
        item = items[sku]
        if item.upright and height != item.height:
            yield f"{sku!r} is not upright"
            return
        if sorted((length, width, height)) != sorted((item.length, item.width, item.height)):
            yield f"{sku!r} changed size"
            return
        numbers += (x, y, z, length, width, height, item.fragile)
    if carton.max_weight is not None:
        gross = math.fsum([carton.empty_weight, *(items[unit.sku].weight for unit in packed.items)])
        if gross > carton.max_weight * (1 + 2 * WEIGHT_SLACK):
            yield f"it weighs {gross:.15g}, over its limit of {carton.max_weight}"
    units = np.fromiter(numbers, np.float64, len(numbers)).reshape(-1, 7)
    inside = ticks_down(carton.length), ticks_down(carton.width), ticks_down(carton.height)
    padding = ticks_up(rules.item_padding), ticks_up(rules.wall_padding)
    step, fault = first_fault(units, inside, *padding, float(rules.min_support), np.empty(units.shape, np.int64))
    if fault != SOUND:
        yield f"{packed.items[step].sku!r} (step {step + 1}) {FAULTS[fault]}"
