"""A plan as an RGB image, drawn with NumPy alone, and as an animation."""

import colorsys
import zlib
from collections import deque
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import numpy as np

from cartonist.disk.files import StrPath, atomic_path
from cartonist.problem import PackedCarton, Plan, fields

# A view from above one corner: the screen's right and up, and the way towards the viewer.
_TOWARDS = np.array([0.62, 0.55, 0.56]) / np.linalg.norm([0.62, 0.55, 0.56])
_RIGHT = np.array([-_TOWARDS[1], _TOWARDS[0], 0]) / np.hypot(*_TOWARDS[:2])
_UP = np.cross(_TOWARDS, _RIGHT)
_SHADES = np.array([0.7, 0.85, 1.0])
_CARDBOARD = np.array([232, 214, 184])
DECK_SHARE = 0.05
"""A pallet's deck is drawn this thick, against its width."""
MOST_CARTONS, MOST_FRAMES = 2, 200


def sku_colour(sku: str) -> np.ndarray:
    hue = zlib.crc32(sku.encode()) * 0.618034 % 1
    return 255 * np.array(colorsys.hsv_to_rgb(hue, 0.55, 0.92))


def draw_plan(plan: Plan, side: int = 256) -> np.ndarray:
    """uint8 (side, 2 × side, 3): the plan's first two cartons at one scale, with their near walls cut away."""
    image = np.full((side, MOST_CARTONS * side, 3), 255, np.uint8)
    deque(_loading(plan, image), 0)
    return image


def animate(plan: Plan, path: StrPath, *, side: int = 360, seconds_per_unit: float = 0.25) -> Path:
    """Write a GIF in which the plan's first two cartons are loaded, unit by unit. It needs Pillow."""
    from PIL import Image

    side = fields.count("side", side, 16, 2048)
    pause = max(20, round(1e3 * fields.number("seconds_per_unit", seconds_per_unit, 60)))
    image = np.full((side, min(MOST_CARTONS, max(1, len(plan.cartons))) * side, 3), 255, np.uint8)
    every = 1 + sum(len(carton.items) for carton in plan.cartons[:MOST_CARTONS]) // MOST_FRAMES
    frames = [Image.fromarray(image).quantize() for _ in islice(_loading(plan, image), 0, None, every)]
    first, *rest = [*frames, Image.fromarray(image).quantize()]
    with atomic_path(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=[pause] * len(frames) + [2000], loop=0)
    return Path(path)


def _loading(plan: Plan, image: np.ndarray) -> Iterator[None]:
    """Draw the cartons and then their units, and pause after each."""
    cartons, side = plan.cartons[:MOST_CARTONS], len(image)
    span = max((float(np.linalg.norm(carton_sides(carton))) for carton in cartons), default=1.0)
    for index, carton in enumerate(cartons):
        yield from _draw_carton(carton, 1.02 * span / side, image[:, index * side : (index + 1) * side])


def carton_sides(carton: PackedCarton) -> np.ndarray:
    return np.array([carton.length, carton.width, carton.height], dtype=float)


def _draw_carton(carton: PackedCarton, pixel: float, panel: np.ndarray) -> Iterator[None]:
    """Send a ray through each pixel, and keep the nearest face that it meets."""
    offsets = (np.arange(len(panel)) - len(panel) / 2 + 0.5) * pixel
    sides = carton_sides(carton)
    rays = sides / 2 + offsets[None, :, None] * _RIGHT - offsets[:, None, None] * _UP
    nearest = np.full(panel.shape[:2], -np.inf)
    deck = np.array([0, 0, -DECK_SHARE * min(carton.length, carton.width)]), sides * (1, 1, 0), _CARDBOARD, False
    boxes = [deck if carton.is_pallet else (np.zeros(3), sides, _CARDBOARD, True)]
    boxes += [(np.array(unit[1:4]), np.add(unit[1:4], unit[4:7]), sku_colour(unit.sku), False) for unit in carton.items]
    for low, high, colour, hollow in boxes:
        window = _window(low - sides / 2, high - sides / 2, offsets)
        enters, leaves = (low - rays[window]) / _TOWARDS, (high - rays[window]) / _TOWARDS
        faces = -enters if hollow else leaves
        depth = enters.max(axis=2) if hollow else leaves.min(axis=2)
        thickness = leaves.min(axis=2) - enters.max(axis=2)
        hit = (thickness > 0) & (depth >= nearest[window])
        ranked = np.sort(faces[hit], axis=1)
        on_edge = (ranked[:, 1] - ranked[:, 0] < 1.5 * pixel) | (thickness[hit] < 1.5 * pixel)
        panel[window][hit] = colour * (_SHADES[faces[hit].argmin(axis=1)] * np.where(on_edge, 0.55, 1))[:, None]
        nearest[window][hit] = depth[hit]
        yield


def _window(low: np.ndarray, high: np.ndarray, offsets: np.ndarray) -> tuple[slice, slice]:
    """The rows and columns of pixels that a box can cover. Its corners are measured from the carton's centre."""
    corners = np.array(list(product(*zip(low, high, strict=True))))
    down, right = -corners @ _UP, corners @ _RIGHT
    top, bottom = np.searchsorted(offsets, [down.min(), down.max()])
    first_column, last_column = np.searchsorted(offsets, [right.min(), right.max()])
    return slice(top, bottom), slice(first_column, last_column)
