"""A plan in linear time, for when the clock runs out on a huge order before anything better is ready."""

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.tables import (
    FRAGILE,
    ITEM,
    PAYLOAD,
    SLOT,
    STOCK,
    TURNS,
    WEIGHT,
    X0,
    X1,
    rotated,
    volume_of,
)


@kernel
def shelve(
    items: np.ndarray,
    sequence: np.ndarray,
    holds: np.ndarray,
    cartons: np.ndarray,
    layered: bool,
    opened: np.ndarray,
    placed: np.ndarray,
) -> int:
    """Lay the units in rows, and rows in layers, and return how many were placed. This uses up the stock in `cartons`.

    Unless `layered`, there is one layer, in which a unit stands only on its own twin: that suits every rule.
    `opened` int64 (most cartons,) gets each slot's carton.
    """
    count, slot, carton = 0, -1, -1
    x = y = z = row_end = layer_end = payload = 0
    for item in sequence:
        fits = slot >= 0 and holds[item, carton] and items[item, WEIGHT] <= payload
        sides = _flattest(items, item, cartons[carton])
        on_twin = fits and not layered and placed[count - 1, ITEM] == item and not items[item, FRAGILE]
        if on_twin and placed[count - 1, X1 + 2] + sides[2] <= cartons[carton, 2]:
            corner = (placed[count - 1, X0], placed[count - 1, X0 + 1], placed[count - 1, X1 + 2])
            count, payload = _put(placed, count, corner, sides, slot, item), payload - items[item, WEIGHT]
            continue
        if fits and x + sides[0] > cartons[carton, 0]:
            x, y = 0, row_end
        if fits and y + sides[1] > cartons[carton, 1]:
            x, y, z, row_end = 0, 0, layer_end, 0
        if not fits or z + sides[2] > cartons[carton, 2] or (z > 0 and not layered):
            largest = _largest_holder(holds, cartons, item)
            if largest < 0 or slot + 1 == len(opened):
                continue
            slot, carton = slot + 1, largest
            opened[slot], payload = carton, cartons[carton, PAYLOAD]
            cartons[carton, STOCK] -= 1
            x = y = z = row_end = layer_end = 0
            sides = _flattest(items, item, cartons[carton])
        count, payload = _put(placed, count, (x, y, z), sides, slot, item), payload - items[item, WEIGHT]
        x, row_end, layer_end = x + sides[0], max(row_end, y + sides[1]), max(layer_end, z + sides[2])
    return count


@helper
def _largest_holder(holds: np.ndarray, cartons: np.ndarray, item: int) -> int:
    """The largest carton in stock that holds the item, or -1."""
    largest, most = -1, 0.0
    for carton in range(len(cartons)):
        if holds[item, carton] and cartons[carton, STOCK] > 0 and volume_of(cartons, carton) > most:
            largest, most = carton, volume_of(cartons, carton)
    return largest


@helper
def _flattest(items: np.ndarray, item: int, walls: np.ndarray) -> tuple[int, int, int]:
    best = (0, 0, walls[2] + 1)
    for turn in range(items[item, TURNS]):
        x, y, z = rotated(items, item, turn)
        if x <= walls[0] and y <= walls[1] and (z < best[2] or (z == best[2] and y < best[1])):
            best = (x, y, z)
    return best


@helper
def _put(
    placed: np.ndarray, row: int, corner: tuple[int, int, int], sides: tuple[int, int, int], slot: int, item: int
) -> int:
    for axis in range(3):
        placed[row, X0 + axis], placed[row, X1 + axis] = corner[axis], corner[axis] + sides[axis]
    placed[row, SLOT], placed[row, ITEM] = slot, item
    return row + 1
