"""BED-BPP (Kagerer et al., IJRR 2023): its real grocery orders, and plans in the form that its judge reads."""

import json
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from cartonist.disk.decoding import decode
from cartonist.disk.files import read_bytes
from cartonist.problem import Carton, InputError, Item, Order, Plan
from cartonist.problem.errors import shown

HOW_TO_GET = "its order file, such as bed-bpp_v1.json, from github.com/floriankagerer/bed-bpp-env"
FILE_PATTERN = "*bed-bpp*.json"
HEIGHT = 2000
DECKS = {"euro-pallet": (1200, 800), "rollcontainer": (800, 700)}
"""Its judge takes neither to have walls."""
_SIDES = ("length/mm", "width/mm", "height/mm")


class BedOrders:
    """The first `count` orders of a file. Each case has its place in the order's sequence for a SKU."""

    def __init__(self, path: Path, count: int) -> None:
        try:
            listed = json.loads(decode(read_bytes(path), path))
            self._listed: dict[str, Any] = dict(islice(listed.items(), count))
        except (AttributeError, ValueError, RecursionError) as error:
            raise InputError(f"{path} is not BED-BPP's order file, which is a JSON object of orders") from error
        self.orders = [self._order(name, path) for name in self._listed]
        if not self.orders:
            raise InputError(f"{path}: there are no orders in it")

    def _order(self, name: str, path: Path) -> Order:
        try:
            target, cases = self._listed[name]["properties"]["target"], self._listed[name]["item_sequence"]
            if target not in DECKS:
                raise InputError(f"its target is {shown(target)}, and not {' or '.join(DECKS)}")
            items = [_item(place, cases[place]) for place in sorted(cases, key=int)]
            return Order(name, items, [Carton(target, *DECKS[target], HEIGHT, kind="pallet")], max_cartons=1)
        except (KeyError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{path}: order {shown(name)} is not one of BED-BPP's: {cause}") from error

    def plans_text(self, plans: Iterable[Plan]) -> str:
        """JSON: for each order, its cases in loading order. Those that found no room are left out."""
        return json.dumps({plan.order: self._actions(plan) for plan in plans}, indent=1) + "\n"

    def _actions(self, plan: Plan) -> list[dict[str, Any]]:
        cases, actions = self._listed[plan.order]["item_sequence"], []
        for unit in (unit for pallet in plan.cartons for unit in pallet.items):
            is_turned = unit.length != cases[unit.sku]["length/mm"]
            actions.append({"item": cases[unit.sku], "orientation": int(is_turned), "flb_coordinates": unit[1:4]})
        return actions


def _item(place: str, case: dict[str, Any]) -> Item:
    length, width, height = (case[side] for side in _SIDES)
    return Item(place, length, width, height, weight=case["weight/kg"], upright=True)
