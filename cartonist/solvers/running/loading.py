"""One carton that is loaded unit by unit: what a session holds, and what `POST /v1/place` is sent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, X1
from cartonist.problem import (
    Carton,
    InputError,
    InvalidPlanError,
    Item,
    Order,
    PackedCarton,
    Placement,
    Plan,
    Rules,
    fields,
    limits,
)
from cartonist.problem.errors import shown
from cartonist.problem.units import LENGTH_TICKS, ticks_up
from cartonist.problem.validator import checked_steadiness
from cartonist.solvers.finishing.plans import placements_of, plan_of
from cartonist.solvers.instance import ONLINE, InstanceOptions
from cartonist.solvers.policy.arrivals import online_solution, online_task
from cartonist.solvers.policy.online import OnlineSolver
from cartonist.solvers.policy.tasks import Task
from cartonist.solvers.running.terms import NOT_RIGID, Terms

ORDER_ID = "session"


@dataclass(frozen=True)
class Loading:
    """`placements[i]` is where the unit `units[i]` lies. They have passed the validator, and never change."""

    carton: Carton
    rules: Rules
    units: tuple[Item, ...] = ()
    placements: tuple[Placement, ...] = ()
    is_steady: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.carton, Carton):
            raise InputError(f"carton must be a Carton, not {shown(self.carton)}")
        if not isinstance(self.rules, Rules):
            raise InputError(f"rules must be a Rules object, not {shown(self.rules)}")
        if not self.carton.is_rigid:
            raise InputError(f"online, cartons are rigid, and {self.carton.name!r} is a mailer, or is cut or capped")

    def with_placed(self, placed: Sequence[tuple[Item, Placement]]) -> "Loading":
        """These units too, in this sequence, or `InputError` if one cannot be where it is said to be."""
        if not placed:
            return self
        units = (*self.units, *(one_unit(item) for item, _ in placed))
        placements = (*self.placements, *(_checked_placement(item, placement) for item, placement in placed))
        carton = self.carton
        packed = PackedCarton(carton.name, carton.length, carton.width, carton.height, placements)
        plan = Plan(ORDER_ID, "feasible", (packed,), rules=self.rules)
        try:
            is_steady = checked_steadiness(Order(ORDER_ID, units, [carton]), plan, None, None)
        except InvalidPlanError as error:
            raise InputError(f"a unit cannot be there: {error.faults}") from error
        return replace(self, units=units, placements=placements, is_steady=is_steady)

    def next_placement(self, solver: OnlineSolver, waiting: Sequence[Item]) -> Placement | None:
        """Where the solver would put one of the waiting units."""
        waiting = self._placeable(waiting)
        task, placed = self._task(solver, waiting)
        move = solver.next_move(task, placed, seed=len(self.units)) if task else None
        return self._placements(task, move[None], waiting)[0] if task and move is not None else None

    def moves(self, solver: OnlineSolver, waiting: Sequence[Item]) -> list[Placement]:
        waiting = self._placeable(waiting)
        task, placed = self._task(solver, waiting)
        return self._placements(task, solver.moves(task, placed), waiting) if task else []

    def plan(self, solver_name: str) -> Plan:
        task, placed = self._task_with((), ONLINE, buffer=1) if self.units else (None, None)
        if task is None or placed is None:
            return Plan(ORDER_ID, "feasible", (), solver=solver_name, rules=self.rules, steady=True)
        return replace(plan_of(task.instance, online_solution(task, placed), solver_name), steady=self.is_steady)

    def _placeable(self, waiting: Sequence[Item]) -> Sequence[Item]:
        """A sequence ends at a unit that not even the empty carton holds, but here the others may still go in."""
        if len(waiting) == 1:
            return waiting
        instance = Terms(rules=self.rules).instance(Order(ORDER_ID, waiting, [self.carton]), ONLINE)
        rejected = {unpacked.sku for unpacked in instance.rejected}
        return [item for item in waiting if item.sku not in rejected] or waiting

    def _task(self, solver: OnlineSolver, waiting: Sequence[Item]) -> tuple[Task | None, np.ndarray]:
        view = solver.view
        return self._task_with(waiting, view.instance_options, view.buffer, view.grid)

    def _task_with(
        self, waiting: Sequence[Item], options: InstanceOptions, buffer: int, grid: float | None = None
    ) -> tuple[Task | None, np.ndarray]:
        """The placed and the waiting units as one task, and the placements on its grid, which divides their corners."""
        wrapping = ticks_up(self.rules.item_padding)
        start = wrapping + ticks_up(self.rules.wall_padding)
        boxes = np.rint(np.array([unit[1:] for unit in self.placements]).reshape(-1, 6) * LENGTH_TICKS)
        corners = boxes[:, :3].astype(np.int64) - start
        options = options._replace(divides=math.gcd(options.divides, *corners.ravel().tolist()))
        order = Order(ORDER_ID, [*self.units, *waiting], [self.carton], max_cartons=1)
        instance = Terms(rules=self.rules).instance(order, options)
        sides = np.array([[ticks_up(side) for side in unit[4:]] for unit in self.placements], np.int64).reshape(-1, 3)
        placed = np.zeros((len(corners), PLACED_COLUMNS), np.int64)
        placed[:, :X1] = corners // instance.step
        placed[:, X1 : 2 * X1] = (corners + sides + 2 * wrapping) // instance.step
        placed[:, ITEM] = np.arange(len(placed))
        return online_task(instance, buffer, grid), placed

    def _placements(self, task: Task, moves: np.ndarray, waiting: Sequence[Item]) -> list[Placement]:
        units = [waiting[arrival - len(self.units)] for arrival in moves[:, ITEM].tolist()]
        return list(placements_of(task.instance, moves, units))


def one_unit(item: Any) -> Item:
    if not isinstance(item, Item):
        raise InputError(f"a unit is given as an Item, not {shown(item)}")
    if not item.is_rigid or item.own_box:
        raise InputError(f"online, goods are rigid and go into the carton, and {item.sku!r} has own_box, {NOT_RIGID}")
    return item.with_quantity(1)


def _checked_placement(item: Item, placement: Any) -> Placement:
    """Its corner is rounded to the nearest tick, so that 0.1 + 0.2 lies where 0.3 does."""
    if not isinstance(placement, Placement):
        raise InputError(f"the place of {item.sku!r} is given as a Placement, not {shown(placement)}")
    if placement.sku != item.sku:
        raise InputError(f"the placement is for {shown(placement.sku)}, and the item is {item.sku!r}")
    lengths = [fields.number(name, getattr(placement, name), limits.MAX_SIDE) for name in Placement._fields[1:]]
    corner = [round(length * LENGTH_TICKS) / LENGTH_TICKS for length in lengths[:3]]
    return Placement(item.sku, *corner, *lengths[3:])
