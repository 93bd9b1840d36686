"""An order as a sequence of arrivals for one carton, and a packing of those as a solution."""

import math

import numpy as np

from cartonist.kernels.tables import CARTON_ID, ITEM
from cartonist.problem import Item
from cartonist.problem.errors import FieldError
from cartonist.problem.units import ticks_up
from cartonist.solvers.base import Solution
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled
from cartonist.solvers.policy.tasks import Arrivals, Task

MOST_GRID_CELLS = 1024
"""As many as there can be moves on offer. Every cell is tried and ranked at every step."""


def online_task(instance: Instance, buffer: int, grid: float | None = None) -> Task | None:
    """The units in the order listed, for the catalogue's first carton. None if that can take none of them.

    With a `grid`, moves lie at every multiple of that length, which the instance's step must divide.
    """
    offers = np.flatnonzero(instance.cartons[:, CARTON_ID] == 0).tolist()
    arriving = _arriving_units(instance)
    rows = np.array([row for row, _ in arriving], np.int64)
    if not offers or not instance.holds[rows[:buffer], offers[-1]].any():
        return None
    weights = np.array([unit.weight for _, unit in arriving], np.float64)
    masses = np.array([unit.mass for _, unit in arriving], np.float64)
    spacing = _spacing(instance, offers[-1], grid) if grid else 0
    arrivals = Arrivals(rows, weights, masses)
    return Task(instance, np.ones_like(rows), offers[-1:], partial=True, arrivals=arrivals, move_spacing=spacing)


def _spacing(instance: Instance, carton: int, grid: float) -> int:
    spacing = ticks_up(grid) // instance.step
    length, width = instance.cartons[carton, :2].tolist()
    cells = math.ceil(length / spacing) * math.ceil(width / spacing)
    if cells > MOST_GRID_CELLS:
        floor = f"the floor of carton {instance.catalogue[carton].name!r}"
        raise FieldError(
            "grid", f"of {grid:g} cuts {floor} into {cells:,} cells, past the limit of {MOST_GRID_CELLS:,}"
        )
    return spacing


def online_solution(task: Task, placed: np.ndarray) -> Solution:
    assert task.arrivals is not None
    if not len(placed):
        return Solution([])
    arriving, places = _arriving_units(task.instance), placed[:, ITEM].tolist()
    placed = placed.copy()
    placed[:, ITEM] = task.arrivals.rows[places]
    return Solution([Filled(task.carton_set[0], placed)], arrivals=[arriving[place][1] for place in places])


def _arriving_units(instance: Instance) -> list[tuple[int, Item]]:
    """Each unit's row and item, up to the first that fits no carton at all."""
    rows = {item.sku: row for row, lines in enumerate(instance.lines) for item in lines}
    arriving: list[tuple[int, Item]] = []
    for line in instance.order.lines:
        if line.sku in rows:
            arriving += [(rows[line.sku], line)] * line.quantity
        elif not line.own_box:
            break
    return arriving
