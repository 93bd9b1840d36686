"""The one check that every solver's plan passes."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cartonist.problem import fields, limits
from cartonist.problem.carton import Carton
from cartonist.problem.equilibrium import Pile
from cartonist.problem.errors import InputError, InvalidPlanError, shown
from cartonist.problem.item import Item
from cartonist.problem.order import Order, mass_of, rules_of
from cartonist.problem.packaging_faults import admission_faults, kit_faults, shape_fault
from cartonist.problem.packaging_kinds import KINDS
from cartonist.problem.plan import PackedCarton, Placement, Plan
from cartonist.problem.rules import Rules
from cartonist.problem.stability import Rectangle, Unit, first_unstable
from cartonist.problem.stacking import FAULTS, UNIT_COLUMNS, first_fault
from cartonist.problem.units import LENGTH_TICKS, WEIGHT_SLACK, ticks_down, ticks_up


def validate(
    order: Order, plan: Plan, cartons: Sequence[Carton] | None = None, *, max_cartons: int | None = None
) -> None:
    """Raise `InvalidPlanError` unless a packer can follow `plan` for `order`, under the plan's own rules.

    The order's own cartons and cap win over `cartons` and `max_cartons`.
    """
    if not isinstance(order, Order):
        raise InputError(f'order must be an Order, such as Order("order", items), and not {shown(order)}')
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, not {shown(plan)}")
    if checked_steadiness(order, plan, cartons, max_cartons) != plan.steady and plan.steady is not None:
        raise InvalidPlanError(f"the plan for order {order.id!r} is invalid: it says steady is {plan.steady}")


def certify(order: Order, plan: Plan, cartons: Sequence[Carton] | None, max_cartons: int | None) -> None:
    """Check a plan that was just made, and write into it whether it is steady, and what tilt each pallet bears."""
    fields.store(plan, steady=checked_steadiness(order, plan, cartons, max_cartons))
    if pallets := {id(packed): packed for packed in plan.cartons if packed.is_pallet}:
        items, rules = {item.sku: item for item in order.items}, rules_of(order, plan.rules)
        for packed in pallets.values():
            tilt = _pile_of(packed.items, items, rules).greatest_tilt(rules.tilt) if packed.items else rules.tilt
            fields.store(packed, tilt=tilt)


def checked_steadiness(order: Order, plan: Plan, cartons: Sequence[Carton] | None, max_cartons: int | None) -> bool:
    """Check all but what the plan says of its steadiness, and return whether it is steady."""
    catalogue = order.cartons or cartons
    if not catalogue:
        raise InputError(f"order {order.id!r} has no cartons of its own, so validate needs the catalogue")
    offered = {carton.name: carton for carton in catalogue}
    items = {item.sku: item for item in order.items}
    found, steady = list(_tally_faults(order, plan, offered, order.max_cartons or max_cartons)), True
    is_rigid = all(item.is_rigid for item in order.items)
    found += () if found or is_rigid else kit_faults(plan, items)
    is_of_position, rules = False, rules_of(order, plan.rules)
    for packed in () if found else plan.cartons:
        fault = next(_content_faults(packed, offered, items, is_rigid), None)
        if packed.items and not (fault or packed.own_box):
            fault, stands = _replay(packed, items, rules)
            steady &= stands
            fault = fault or _stability_fault(packed, items, rules)
            is_of_position |= bool(fault)
            if not fault and offered[packed.name].is_pallet:
                fault = _pile_fault(packed, items, rules)
        if fault:
            found.append(f"carton {packed.name!r}: {fault}")
    if found:
        faults = "; ".join(found[:5])
        error = InvalidPlanError(f"the plan for order {order.id!r} is invalid: {faults}")
        error.faults, error.is_of_position = faults, is_of_position
        raise error
    return steady


def _tally_faults(order: Order, plan: Plan, offered: Mapping[str, Carton], cap: int | None) -> Iterator[str]:
    if plan.order != order.id:
        yield f"it is for order {plan.order!r}"
    missing = {item.sku: item.quantity for item in order.items}
    for packed in plan.cartons:
        for unit in packed.items:
            missing[unit[0]] = missing.get(unit[0], 0) - unit.units
        for sku, quantity in packed.loose:
            missing[sku] = missing.get(sku, 0) - quantity
    for left in plan.unpacked:
        missing[left.sku] = missing.get(left.sku, 0) - left.quantity
    if any(missing.values()) or any(left.quantity < 1 for left in plan.unpacked):
        yield "units are lost or invented"
    if (plan.status == "incomplete") != bool(plan.unpacked):
        yield "its status disagrees with its unpacked list"
    names = [packed.name for packed in plan.cartons if not packed.own_box]
    if cap is not None and len(names) > cap:
        yield f"it uses {len(names)} cartons, more than the cap of {cap}"
    for name in dict.fromkeys(names):
        if name not in offered:
            yield f"carton {name!r} is not in the catalogue"
        elif (stock := offered[name].stock) is not None and (used := names.count(name)) > stock:
            yield f"it uses {used} of carton {name!r}, but {stock} are in stock"
    if plan.cartons and plan.cartons[0].postage is not None and set(names) <= set(offered):
        parts = [(packed.postage or 0) + plan.rules.handling_cost for packed in plan.cartons]
        if not math.isclose(plan.cost, due := sum(parts) + sum(offered[name].cost or 0 for name in names)):
            yield f"it costs {plan.cost}, but its postage, cartons and handling come to {due}"


def _content_faults(
    packed: PackedCarton, offered: Mapping[str, Carton], items: Mapping[str, Item], are_rigid: bool
) -> Iterator[str]:
    """What is wrong with a carton and its units, wherever in it they lie."""
    walls = (packed.length, packed.width, packed.height)
    if not (packed.items or packed.loose):
        yield "it is empty"
    ruled = bool(packed.loose)
    for unit in packed.items:
        item = items[unit[0]]
        if fault := (_turning_fault if type(unit) is Placement else shape_fault)(unit, item):
            yield fault
        if item.own_box != packed.own_box:
            yield f"{item.sku!r} {'ships' if item.own_box else 'does not ship'} in its own box"
        if item.group or item.max_per_carton:
            ruled = True
    if packed.own_box:
        if packed.items != ((packed.name, 0, 0, 0, *walls),):
            yield "an own box is one unit, with its SKU for a name"
        return
    carton = offered[packed.name]
    if fault := KINDS[carton.kind].size_fault(carton, walls):
        yield fault
    if carton.is_pallet and packed.loose and not packed.items:
        yield "a pallet takes loose goods only along with others"
    if packed.max_height not in (None, carton.height):
        yield "its max_height is not the one on offer"
    if packed.loose or not (are_rigid and carton.is_rigid):
        yield from admission_faults(packed, carton, items)
    if carton.max_weight is not None:
        weights = [items[unit.sku].weight * unit.units for unit in packed.items]
        gross = math.fsum([carton.empty_weight, *weights, *(items[sku].weight * count for sku, count in packed.loose)])
        if gross > carton.max_weight * (1 + 2 * WEIGHT_SLACK):
            yield f"it weighs {gross:.15g}, over its limit of {carton.max_weight}"
    counts = packed.contents if ruled else {}
    for sku, count in counts.items():
        if count > (items[sku].max_per_carton or count):
            yield f"it has {count} of {sku!r}, past its max_per_carton"
    if len(groups := sorted({group for sku in counts if (group := items[sku].group)})) > 1:
        yield f"it mixes the groups {groups[0]!r} and {groups[1]!r}"


def _turning_fault(unit: Placement, item: Item) -> str | None:
    sku, _, _, _, length, width, height = unit
    placed, listed = (length, width, height), (item.length, item.width, item.height)
    if sorted(placed) != sorted(listed):
        return f"{sku!r} changed size, from {_sides_text(listed)} to {_sides_text(placed)}"
    if item.fixed and placed != listed:
        return f"{sku!r} is fixed, but it was turned"
    if (item.upright or item.vertical) and height not in item.heights:
        return f"{sku!r} is not upright" if item.upright else f"{sku!r} stands on a side that it may not"
    return None


def _sides_text(sides: Sequence[float]) -> str:
    return " × ".join(f"{side:.15g}" for side in sides)


def _replay(packed: PackedCarton, items: Mapping[str, Item], rules: Rules) -> tuple[str | None, bool]:
    """What goes wrong when the carton is loaded, and whether its units are steady."""
    numbers: list[float] = []
    for unit in packed.items:
        sku, x, y, z, length, width, height = unit
        item = items[sku]
        bears = math.inf if item.max_load is None else item.max_load
        numbers += (x, y, z, length, width, height, item.fragile, item.weight * unit.units, bears)
    units = np.fromiter(numbers, np.float64, len(numbers)).reshape(-1, UNIT_COLUMNS)
    inside = ticks_down(packed.length), ticks_down(packed.width), ticks_down(packed.height)
    padding = ticks_up(rules.item_padding), ticks_up(rules.wall_padding)
    scratch = np.empty((len(units), 7), np.int64), np.empty(4 * len(units))
    step, fault, steady = first_fault(units, inside, *padding, float(rules.min_support), *scratch)
    return f"{packed.items[step].sku!r} (step {step + 1}) {FAULTS[fault]}" if fault else None, steady


def _wrapped_boxes(units: Sequence[Placement], rules: Rules) -> Sequence[tuple[int, ...]]:
    """Each unit's low and high corner in ticks. A box includes its wrapping, and starts from the lining."""
    wrapping, lining, boxes = ticks_up(rules.item_padding), ticks_up(rules.wall_padding), []
    for unit in units:
        left, front, bottom = (ticks_up(start) - wrapping - lining for start in (unit.x, unit.y, unit.z))
        length, width, height = (ticks_up(side) + 2 * wrapping for side in (unit.length, unit.width, unit.height))
        boxes.append((left, front, bottom, left + length, front + width, bottom + height))
    return boxes


def _stability_fault(packed: PackedCarton, items: Mapping[str, Item], rules: Rules) -> str | None:
    if (rule := rules.stability) is None:
        return None
    units, boxes = [], _wrapped_boxes(packed.items, rules)
    for unit, (left, front, bottom, right, back, top) in zip(packed.items, boxes, strict=True):
        base = Rectangle(left, front, right, back)
        if rule != "stack" and any(edge % LENGTH_TICKS for edge in base):
            return f"{unit.sku!r} is not on the grid of whole numbers that the rule {rule} needs"
        units.append(Unit(base, bottom, top, items[unit.sku].mass))
    step = first_unstable(rule, units)
    return None if step is None else f"{packed.items[step].sku!r} (step {step + 1}) breaks the stability rule {rule}"


def _pile_of(units: Sequence[Placement], items: Mapping[str, Item], rules: Rules) -> Pile:
    """`items` are all of the order's."""
    if mass_of(items.values()) == "weight":
        masses = [items[unit.sku].weight * unit.units for unit in units]
    else:
        masses = [unit.length * unit.width * unit.height for unit in units]
    return Pile.of(np.array(_wrapped_boxes(units, rules), np.int64), np.array(masses, np.float64))


def stands_in_this_sequence(units: Sequence[Placement], items: Mapping[str, Item], rules: Rules) -> bool:
    """Whether a valid pile stands after each unit, if they are put down in this other sequence."""
    return not units or _pile_of(units, items, rules).first_to_topple() is None


def _pile_fault(packed: PackedCarton, items: Mapping[str, Item], rules: Rules) -> str | None:
    if len(packed.items) > limits.MAX_PILE_UNITS:
        return f"it has {len(packed.items):,} units, past a pallet's limit of {limits.MAX_PILE_UNITS:,}"
    pile = _pile_of(packed.items, items, rules)
    if (step := pile.first_to_topple()) is not None:
        return f"the pile falls when {packed.items[step].sku!r} (step {step + 1}) is put down"
    tilt = max(rules.tilt, packed.tilt or 0)
    return None if pile.bears(tilt) else f"the pile falls when it is leant by {tilt:g} degrees"
