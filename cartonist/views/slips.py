"""What the station's page shows of one order."""

from typing import Any

import numpy as np
import zxingcpp

from cartonist.problem import Order, Plan
from cartonist.problem.empty_space import Room
from cartonist.problem.order import mass_of
from cartonist.views.steps import steps_of

LONGEST_LINEAR = 30
"""A longer id would not print sharply across a 4-inch label."""
UTF_8 = {"eci": 26}
"""Without this mark in a QR code, a scanner guesses its character set."""


def slip_record(order: Order, plan: Plan) -> dict[str, Any]:
    """Units and steps name their item by its place in `goods`. A step's units follow those of the step before.

    A step has its number of placements, its words, and its number of units, which is more where they are nested.
    """
    items = {item.sku: item for item in order.items}
    places = {sku: place for place, sku in enumerate(items)}
    cartons, has_weights = [], mass_of(order.items) == "weight"
    for carton in plan.cartons:
        steps = [] if carton.own_box else steps_of(carton, items, plan.rules)
        units = carton.items if carton.own_box else [unit for step in steps for unit in step.units]
        room = Room.of(carton, plan.rules)
        cartons.append(
            {
                "name": carton.name,
                "sides": (carton.length, carton.width, carton.height),
                "kind": carton.kind,
                "hasWalls": room.has_walls,
                "tilt": carton.tilt,
                "hasWeights": has_weights,
                "fill": round(carton.fill_rate, 4),
                "voidFill": room.void_fill(plan.rules),
                "cut": carton.cut,
                "contents": [(places[sku], count) for sku, count in carton.contents.items()],
                "loose": [(places[sku], count) for sku, count in carton.loose],
                "weight": carton.weight,
                "ownBox": carton.own_box,
                "service": carton.service,
                "units": [(places[unit.sku], *unit[1:]) for unit in units],
                "steps": [(len(step.units), step.words, sum(unit.units for unit in step.units)) for step in steps],
            }
        )
    return {
        "order": plan.order,
        "status": plan.status,
        "fill": round(plan.fill_rate, 4),
        "steady": plan.steady,
        "goods": [(item.sku, item.title or item.sku, item.fragile) for item in order.items],
        "unpacked": [(places[left.sku], left.quantity, left.reason) for left in plan.unpacked],
        "barcode": barcode_rows(plan.order),
        "cartons": cartons,
    }


def barcode_rows(text: str) -> list[str]:
    """Rows of modules, 1 for dark: one row of Code 128, or a QR code for a text that is long or not ASCII."""
    linear = len(text) <= LONGEST_LINEAR and text.isascii() and text.isprintable()
    try:
        if linear:
            symbol = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.Code128)
        else:
            symbol = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.QRCode, **({} if text.isascii() else UTF_8))
    except (ValueError, RuntimeError):  # more than any QR code holds
        return []
    dark = np.asarray(symbol.to_image(scale=1, add_quiet_zones=False)) < 128
    return [(row + np.uint8(ord("0"))).tobytes().decode() for row in dark[: 1 if linear else None]]
