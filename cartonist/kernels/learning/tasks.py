"""What an episode starts from, and the outcome that it is scored by."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper
from cartonist.kernels.tables import PLACED, SLOT, Z0, Load, extent

SLOTS = 2
"""The most cartons in an episode's set."""
# Columns of Tasks.facts. A PARTIAL task packs what it can, and does not stop when a unit is stranded.
# TASK_STEP is the ticks in one step of the task's integer grid.
FIRST_ITEM, END_ITEM, TASK_SUPPORT, PARTIAL, TASK_STEP = range(5)
# Online only. TASK_RULE and TASK_CELLS are the terms of the stability rule. Unless MOVE_SPACING is 0, moves lie at
# every multiple of it. An UNBUFFERED task offers only the next unit, whatever the buffer.
TASK_RULE, TASK_CELLS, MOVE_SPACING, UNBUFFERED = range(5, 9)
FACT_COLUMNS = 9
# An episode's outcome so far, as `rewards.Outcome` has it.
ORDER_SHARE, SET_SHARE, FINISHED, MIDDLE_HEIGHT = range(4)
OUTCOMES = 4


class Tasks(NamedTuple):
    """What episodes start from. Each task owns a run of rows in `items` and `counts`, largest item first."""

    items: np.ndarray  # int64 (rows, ITEM_COLUMNS)
    counts: np.ndarray  # int64 (rows,)
    facts: np.ndarray  # int64 (tasks, FACT_COLUMNS)
    cartons: np.ndarray  # int64 (tasks, SLOTS, CARTON_COLUMNS); zeros in an unused slot
    masses: np.ndarray  # float64 (rows,): what the rule `stack` takes each unit to weigh
    weights: np.ndarray  # float64 (rows,): in the order's unit
    walls: np.ndarray  # int64 (tasks, SLOTS, 3): the inner sides in ticks, before they were rounded down to the grid


@helper
def middle_height(load: Load) -> float:
    """Of the placed volume, as a share of the cartons' heights."""
    moment = total = 0.0
    for row in range(load.tally[PLACED]):
        x, y, z = extent(load.placed, row)
        moment += float(x) * y * z * (load.placed[row, Z0] + z / 2) / load.cartons[load.placed[row, SLOT], 2]
        total += float(x) * y * z
    return moment / total if total else 0.0
