"""A plan as an RGB image, drawn with NumPy alone."""

import colorsys
import zlib

import numpy as np

from cartonist.problem import PackedCarton, Plan

# A view from above one corner: the screen's right and up, and the way towards the viewer.
_TOWARDS = np.array([0.62, 0.55, 0.56]) / np.linalg.norm([0.62, 0.55, 0.56])
_RIGHT = np.array([-_TOWARDS[1], _TOWARDS[0], 0]) / np.hypot(*_TOWARDS[:2])
_UP = np.cross(_TOWARDS, _RIGHT)
_SHADES = np.array([0.7, 0.85, 1.0])
_CARDBOARD = np.array([232, 214, 184])
MOST_CARTONS = 2


def sku_colour(sku: str) -> np.ndarray:
    hue = zlib.crc32(sku.encode()) * 0.618034 % 1
    return 255 * np.array(colorsys.hsv_to_rgb(hue, 0.55, 0.92))


def draw_plan(plan: Plan, side: int = 256) -> np.ndarray:
    """uint8 (side, 2 × side, 3): the plan's first two cartons at one scale, with their near walls cut away."""
    image = np.full((side, MOST_CARTONS * side, 3), 255, np.uint8)
    cartons = plan.cartons[:MOST_CARTONS]
    span = max((float(np.linalg.norm(carton_sides(carton))) for carton in cartons), default=1.0)
    for index, carton in enumerate(cartons):
        _draw_carton(carton, 1.02 * span / side, image[:, index * side : (index + 1) * side])
    return image


def carton_sides(carton: PackedCarton) -> np.ndarray:
    return np.array([carton.length, carton.width, carton.height], dtype=float)


def _draw_carton(carton: PackedCarton, pixel: float, panel: np.ndarray) -> None:
    """Send a ray through each pixel, and keep the nearest face that it meets."""
    offsets = (np.arange(len(panel)) - len(panel) / 2 + 0.5) * pixel
    sides = carton_sides(carton)
    rays = sides / 2 + offsets[None, :, None] * _RIGHT - offsets[:, None, None] * _UP
    nearest = np.full(panel.shape[:2], -np.inf)
    boxes = [(np.zeros(3), sides, _CARDBOARD, True)]
    boxes += [(np.array(unit[1:4]), np.add(unit[1:4], unit[4:7]), sku_colour(unit.sku), False) for unit in carton.items]
    for low, high, colour, hollow in boxes:
        enters, leaves = (low - rays) / _TOWARDS, (high - rays) / _TOWARDS
        faces = -enters if hollow else leaves
        depth = enters.max(axis=2) if hollow else leaves.min(axis=2)
        thickness = leaves.min(axis=2) - enters.max(axis=2)
        hit = (thickness > 0) & (depth >= nearest)
        ranked = np.sort(faces[hit], axis=1)
        on_edge = (ranked[:, 1] - ranked[:, 0] < 1.5 * pixel) | (thickness[hit] < 1.5 * pixel)
        panel[hit] = colour * (_SHADES[faces[hit].argmin(axis=1)] * np.where(on_edge, 0.55, 1))[:, None]
        nearest[hit] = depth[hit]
