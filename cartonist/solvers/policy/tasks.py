"""Tasks: what episodes start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.learning.tasks import (
    END_ITEM,
    FACT_COLUMNS,
    FIRST_ITEM,
    MOVE_SPACING,
    PARTIAL,
    SLOTS,
    TASK_CELLS,
    TASK_RULE,
    TASK_STEP,
    TASK_SUPPORT,
    Tasks,
)
from cartonist.kernels.stability.statics import RULE_NUMBERS
from cartonist.kernels.tables import CARTON_COLUMNS
from cartonist.problem import Item
from cartonist.problem.units import LENGTH_TICKS
from cartonist.solvers.instance import Instance


class Arrivals(NamedTuple):
    """An online task's units, with an entry for each in the sequence in which they arrive."""

    rows: np.ndarray
    """Each one's row of the instance's items."""
    weights: np.ndarray
    masses: np.ndarray
    """What the rule `stack` takes each to weigh."""


class Task(NamedTuple):
    """`counts` units of an instance, to go into one set of one or two cartons."""

    instance: Instance
    counts: np.ndarray
    carton_set: Sequence[int]
    partial: bool = False
    arrivals: Arrivals | None = None
    """Online. `counts` then has a 1 for each unit, and a placement's ITEM is a place in this sequence."""
    move_spacing: int = 0
    """Online: unless it is 0, moves lie at every multiple of this many steps of the grid."""
    ceiling: int = 0
    """Unless it is 0, the pile on its one pallet must stay within this many steps, in place of the pallet's height."""


def stack_tasks(tasks: Sequence[Task]) -> Tasks:
    """Tasks as flat arrays. Neighbours with the same units share their rows."""
    items: list[np.ndarray] = []
    counts: list[np.ndarray] = []
    masses: list[np.ndarray] = []
    weights: list[float] = []
    facts = np.zeros((len(tasks), FACT_COLUMNS), np.int64)
    cartons = np.zeros((len(tasks), SLOTS, CARTON_COLUMNS), np.int64)
    walls = np.zeros((len(tasks), SLOTS, 3), np.int64)
    for index, (instance, units, carton_set, partial, arrivals, move_spacing, ceiling) in enumerate(tasks):
        if not counts or units is not counts[-1]:
            counts.append(units)
            items.append(instance.items[arrivals.rows] if arrivals else instance.items)
            masses.append(arrivals.masses if arrivals else np.ones(len(units)))
            weights += arrivals.weights.tolist() if arrivals else map(_shared_weight, instance.lines)
        row = facts[index]
        row[FIRST_ITEM], row[END_ITEM] = len(weights) - len(units), len(weights)
        row[TASK_SUPPORT], row[PARTIAL], row[TASK_STEP] = instance.support, partial, instance.step
        row[TASK_RULE], row[TASK_CELLS] = RULE_NUMBERS[instance.rules.stability], instance.step // LENGTH_TICKS
        row[MOVE_SPACING] = move_spacing
        for slot, carton in enumerate(carton_set):
            if carton >= 0:
                cartons[index, slot] = instance.cartons[carton]
                walls[index, slot] = instance.walls[carton]
        if ceiling:
            cartons[index, 0, 2], walls[index, 0, 2] = ceiling, ceiling * instance.step
    return Tasks(
        items=np.concatenate(items),
        counts=np.concatenate(counts),
        facts=facts,
        cartons=cartons,
        masses=np.concatenate(masses),
        weights=np.array(weights, np.float64),
        walls=walls,
    )


def _shared_weight(items: Sequence[Item]) -> float:
    """NaN for a row of items that differ in weight. Such items share a row only where nothing reads weights."""
    weight = items[0].weight
    return weight if len(items) == 1 or all(item.weight == weight for item in items) else np.nan


def joined(first: Tasks, second: Tasks) -> Tasks:
    facts = second.facts.copy()
    facts[:, [FIRST_ITEM, END_ITEM]] += len(first.items)
    return Tasks(*map(np.concatenate, zip(first, second._replace(facts=facts), strict=True)))


def selected(tasks: Tasks, chosen: np.ndarray) -> Tasks:
    """These tasks alone, with facts and cartons that may be changed. Their items are shared."""
    return tasks._replace(facts=tasks.facts[chosen], cartons=tasks.cartons[chosen], walls=tasks.walls[chosen])


def largest_task(tasks: Tasks) -> tuple[int, int]:
    """The most item rows that any task has, and the most units."""
    first, end = tasks.facts[:, FIRST_ITEM], tasks.facts[:, END_ITEM]
    units_before = np.concatenate([[0], tasks.counts.cumsum()])
    return int((end - first).max()), int((units_before[end] - units_before[first]).max())
