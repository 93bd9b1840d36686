"""An order as a sequence of arrivals, and a packing of those as a solution."""

import math
from collections.abc import Generator

import numpy as np

from cartonist.kernels.tables import CARTON_ID, ITEM, PLACED_COLUMNS, STOCK
from cartonist.problem import Item, limits
from cartonist.problem.errors import FieldError
from cartonist.problem.order import Log
from cartonist.problem.units import ticks_up
from cartonist.solvers.base import Solution
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled
from cartonist.solvers.pallets.reasons import may_stand_in
from cartonist.solvers.policy.tasks import Arrivals, Task

MOST_GRID_CELLS = 1024
"""As many as there can be moves on offer. Every cell is tried and ranked at every step."""
NOTHING_PLACED = np.empty((0, PLACED_COLUMNS), np.int64)

Arriving = list[tuple[int, Item]]
"""Each unit's row of the instance, and its item."""
Filling = Generator[Task, np.ndarray, Solution]
"""It yields the task of each carton in turn, is sent the placements in that, and returns the solution."""


def online_task(instance: Instance, buffer: int, grid: float | None = None) -> Task | None:
    """The units in the order listed, for the catalogue's first carton. None if that can take none of them.

    With a `grid`, moves lie at every multiple of that length, which the instance's step must divide.
    """
    offer = _first_offer(instance)
    return None if offer is None else _task_of(instance, offer, _arriving_units(instance), buffer, grid)


def filling(instance: Instance, buffer: int, grid: float | None = None) -> Filling:
    """An order fills one carton. A full pallet, or a log's carton, is followed by as many more as are allowed."""
    solution, offer = Solution([], arrivals=[]), _first_offer(instance)
    if offer is None or not instance.units:
        return solution
    waiting, goes_on = _arriving_units(instance), _goes_on(instance)
    most = min(instance.cap, instance.cartons[offer, STOCK]) if goes_on else 1
    if goes_on:  # a unit that not even an empty one takes must not close the one that is being filled
        takes = instance.holds[:, offer] & _stand_alone(instance, offer)
        waiting = [(row, unit) for row, unit in waiting if takes[row]]
    while waiting and len(solution.packing) < most:
        in_reach = waiting[: _most_held(instance, offer) + buffer] if goes_on else waiting
        task = _task_of(instance, offer, in_reach, buffer, grid)
        placed = (yield task) if task else NOTHING_PLACED
        if task and len(placed):
            _add_filled(solution, task, placed, in_reach)
            taken = set(placed[:, ITEM].tolist())
            waiting[: len(in_reach)] = [unit for place, unit in enumerate(in_reach) if place not in taken]
        elif goes_on:
            del waiting[0]  # it has no legal move even so, as under a user's constraint
        else:
            break
    return solution


def _stand_alone(instance: Instance, offer: int) -> np.ndarray:
    """For each row of the instance, whether one unit may stand in the empty carton."""
    carton = instance.catalogue[offer]
    return np.array(
        [not carton.is_pallet or may_stand_in(carton, lines[0], instance.rules) for lines in instance.lines]
    )


def _most_held(instance: Instance, offer: int) -> int:
    """A task gets no more units than could go in, so that a long log takes linear time."""
    by_volume = int(instance.carton_volumes[offer] / instance.item_volumes.min()) + 1
    return min(by_volume, limits.MAX_PILE_UNITS) if instance.catalogue[offer].is_pallet else by_volume


def _goes_on(instance: Instance) -> bool:
    offer = _first_offer(instance)
    return isinstance(instance.order, Log) or (offer is not None and instance.catalogue[offer].is_pallet)


def _first_offer(instance: Instance) -> int | None:
    """Of the catalogue's first carton, the offer that bears the most weight."""
    offers = np.flatnonzero(instance.cartons[:, CARTON_ID] == 0)
    return int(offers[-1]) if len(offers) else None


def _task_of(instance: Instance, offer: int, arriving: Arriving, buffer: int, grid: float | None) -> Task | None:
    rows = np.array([row for row, _ in arriving], np.int64)
    if not instance.holds[rows[:buffer], offer].any():
        return None
    weights = np.array([unit.weight for _, unit in arriving], np.float64)
    masses = np.array([unit.mass for _, unit in arriving], np.float64)
    spacing = _spacing(instance, offer, grid) if grid else 0
    arrivals = Arrivals(rows, weights, masses)
    return Task(instance, np.ones_like(rows), [offer], partial=True, arrivals=arrivals, move_spacing=spacing)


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
    """Of an `online_task`."""
    solution = Solution([], arrivals=[])
    if len(placed):
        _add_filled(solution, task, placed, _arriving_units(task.instance))
    return solution


def _add_filled(solution: Solution, task: Task, placed: np.ndarray, arriving: Arriving) -> None:
    assert task.arrivals is not None and solution.arrivals is not None
    places, placed = placed[:, ITEM].tolist(), placed.copy()
    placed[:, ITEM] = task.arrivals.rows[places]
    solution.packing.append(Filled(task.carton_set[0], placed))
    solution.arrivals += [arriving[place][1] for place in places]


def _arriving_units(instance: Instance) -> Arriving:
    """A unit that fits no carton at all ends the sequence. On a line that goes on, it is passed over."""
    rows = {item.sku: row for row, lines in enumerate(instance.lines) for item in lines}
    arriving: Arriving = []
    for line in instance.order.lines:
        if line.sku in rows:
            arriving += [(rows[line.sku], line)] * line.quantity
        elif not (line.own_box or _goes_on(instance)):
            break
    return arriving
