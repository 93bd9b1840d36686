"""One carton that is loaded unit by unit: what a session holds, and what `POST /v1/place` is sent."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, SLOT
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
from cartonist.problem.carton import has_fixed_room
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.validator import certify, checked_steadiness
from cartonist.solvers.finishing.plans import placements_of, plan_of
from cartonist.solvers.instance import ONLINE, InstanceOptions
from cartonist.solvers.policy.arrivals import online_solution, online_task
from cartonist.solvers.policy.online import OnlineSolver
from cartonist.solvers.policy.tasks import Task
from cartonist.solvers.running.landing import nearest_resting_places, on_ticks, resting_places, wrapped_boxes
from cartonist.solvers.running.terms import NOT_RIGID, Terms

ORDER_ID = "session"


@dataclass(frozen=True)
class Loading:
    """`placements[i]` is where the unit `units[i]` lies. They have passed the validator, and never change."""

    carton: Carton
    rules: Rules
    tolerance: float = 0
    """How far a new unit may lie from where it is said to be, along each axis."""
    units: tuple[Item, ...] = ()
    placements: tuple[Placement, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.carton, Carton):
            raise InputError(f"carton must be a Carton, not {shown(self.carton)}")
        if not isinstance(self.rules, Rules):
            raise InputError(f"rules must be a Rules object, not {shown(self.rules)}")
        fields.store(self, tolerance=fields.number("tolerance", self.tolerance, limits.MAX_SIDE))
        if not has_fixed_room(self.carton):
            raise InputError(f"online, cartons are rigid, and {self.carton.name!r} is a mailer, or is cut or capped")

    def with_placed(self, placed: Sequence[tuple[Item, Placement]]) -> "Loading":
        """These units too, in this sequence, or `InputError` if one cannot be where it is said to be."""
        units = [one_unit(item) for item, _ in placed]
        readings = [_checked_reading(item, placement) for item, placement in placed]
        if not placed:
            return self
        return self._with_nearest(units, readings) if self.tolerance else self._validated(units, readings)

    def _with_nearest(self, units: Sequence[Item], readings: Sequence[Placement]) -> "Loading":
        """Each unit at the nearest legal place to its reading.

        The validator replays the whole load, so it is asked about many units at once. If it refuses them, bisection
        finds the units whose nearest resting place is not legal.
        """
        if len(units) == 1:
            return self._with_one_nearest(units[0], readings[0])
        with suppress(InputError):
            places = nearest_resting_places(readings, self.placements, self.carton, self.rules, self.tolerance)
            return self._validated(units, places)
        half = len(units) // 2
        with_first_half = self._with_nearest(units[:half], readings[:half])
        return with_first_half._with_nearest(units[half:], readings[half:])

    def _with_one_nearest(self, unit: Item, reading: Placement) -> "Loading":
        boxes = wrapped_boxes(self.placements, self.rules)
        for place in resting_places(reading, boxes, self.carton, self.rules, self.tolerance):
            with suppress(InputError):
                return self._validated([unit], [place])
        return self._validated([unit], [reading])  # it fails, and says why

    def _validated(self, new_units: Sequence[Item], new_placements: Sequence[Placement]) -> "Loading":
        units, placements, carton = (*self.units, *new_units), (*self.placements, *new_placements), self.carton
        self.check_weights(new_units)
        packed = PackedCarton(carton.name, carton.length, carton.width, carton.height, placements)
        plan = Plan(ORDER_ID, "feasible", (packed,), rules=self.rules)
        try:
            checked_steadiness(Order(ORDER_ID, units, [carton]), plan, None, None)
        except InvalidPlanError as error:
            advice = self._advice if error.is_of_position else ""
            raise InputError(f"a unit cannot be there: {error.faults}.{advice}") from error
        return replace(self, units=units, placements=placements)

    @property
    def _advice(self) -> str:
        if self.tolerance:
            return f" No place within {self.tolerance:g} of it is legal either."
        return " If its position was measured, set a tolerance."

    def check_skus(self, units: Sequence[Item]) -> None:
        """As in an order, one SKU stands for one item."""
        known = {unit.sku: unit for unit in self.units}
        for unit in units:
            if not known.setdefault(unit.sku, unit).is_like(unit):
                cause = "was given before with another size, weight or rule; give this unit a SKU of its own"
                raise InputError(f"the SKU {shown(unit.sku)} {cause}")

    def check_weights(self, units: Sequence[Item]) -> None:
        """Volumes stand in for all weights or for none, so a mix would change what the earlier units weigh."""
        by_presence = {bool(unit.weight): unit.sku for unit in (*self.units, *units)}
        if self.carton.is_pallet and len(by_presence) > 1:
            cause = f"{shown(by_presence[True])} has a weight and {shown(by_presence[False])} has none"
            raise InputError(f"{cause}; on a pallet, give every unit a weight, or none")

    def unweighed_sku(self, units: Sequence[Item]) -> str | None:
        """Of these and the placed units, one that has no weight although some rule compares weights."""
        together = [*self.units, *units]
        has_limit = self.carton.max_weight is not None or any(unit.max_load is not None for unit in together)
        compares_masses = self.rules.stability == "stack" and any(unit.weight for unit in together)
        return next((unit.sku for unit in together if not unit.weight), None) if has_limit or compares_masses else None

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
        plan = plan_of(task.instance, online_solution(task, placed), solver_name)
        certify(task.instance.order, plan, None, None)
        return plan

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
        boxes = wrapped_boxes(self.placements, self.rules)
        options = options._replace(divides=math.gcd(options.divides, *boxes.ravel().tolist()))
        order = Order(ORDER_ID, [*self.units, *waiting], [self.carton], max_cartons=1)
        instance = Terms(rules=self.rules).instance(order, options)
        placed = np.zeros((len(boxes), PLACED_COLUMNS), np.int64)
        placed[:, :SLOT] = boxes // instance.step
        placed[:, ITEM] = np.arange(len(placed))
        return online_task(instance, buffer, grid), placed

    def _placements(self, task: Task, moves: np.ndarray, waiting: Sequence[Item]) -> list[Placement]:
        units = [waiting[arrival - len(self.units)] for arrival in moves[:, ITEM].tolist()]
        instance = task.instance
        return list(placements_of(moves, units, instance.rules, instance.step, instance.whole))


def one_unit(item: Any) -> Item:
    if not isinstance(item, Item):
        raise InputError(f"a unit is given as an Item, not {shown(item)}")
    if not item.is_rigid or item.own_box:
        raise InputError(f"online, goods are rigid and go into the carton, and {item.sku!r} has own_box, {NOT_RIGID}")
    return item.with_quantity(1)


def _checked_reading(item: Item, placement: Any) -> Placement:
    """A corner may be a little below zero, since it may have been measured."""
    if not isinstance(placement, Placement):
        raise InputError(f"the place of {item.sku!r} is given as a Placement, not {shown(placement)}")
    if placement.sku != item.sku:
        raise InputError(f"the placement is for {shown(placement.sku)}, and the item is {item.sku!r}")
    for name, length in zip(Placement._fields[1:], placement[1:], strict=True):
        if not isinstance(length, Real) or not abs(length) <= limits.MAX_SIDE:
            raise FieldError(name, f"must be a number of at most {limits.MAX_SIDE:,}, not {shown(length)}")
    sides = (fields.side(name, getattr(placement, name)) for name in Placement._fields[4:])
    return on_ticks(Placement(item.sku, *map(float, placement[1:4]), *sides))
