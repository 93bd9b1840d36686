"""Why a unit that fits a pallet may still be left off it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

from cartonist.kernels.geometry.piles import EDGE_SHARE
from cartonist.problem import Carton, Item, Order, Plan, Rules, Unpacked
from cartonist.problem.rules import TILT_RESERVE


def with_tipping_units(plan: Plan, order: Order, catalogue: Sequence[Carton]) -> tuple[Unpacked, ...]:
    """The plan's unpacked units, with `tips_over` for those that fit only pallets and would fall even alone."""
    items = {item.sku: item for item in order.items}
    return tuple(
        replace(left, reason="tips_over")
        if left.reason == "no_room" and not any(may_stand_in(each, items[left.sku], plan.rules) for each in catalogue)
        else left
        for left in plan.unpacked
    )


def may_stand_in(carton: Carton, item: Item, rules: Rules) -> bool:
    if not item.is_rigid:
        return True
    slope, wrapping = math.tan(math.radians(rules.tilt + TILT_RESERVE)), 2 * rules.item_padding
    for length, width, height in permutations((item.length, item.width, item.height)):
        fits = height in item.heights and length <= carton.length and width <= carton.width and height <= carton.height
        tips = (1 - 2 * EDGE_SHARE) * (min(length, width) + wrapping) <= slope * (height + wrapping)
        if fits and not (carton.is_pallet and tips):
            return True
    return False
