"""The validator's statics: whether forces exist that hold a pile still. It shares no code with the solvers' own.

docs/pallets.md states the rule. A linear program decides it. That takes milliseconds, so a pile is first tried on
springs, which find the forces in microseconds for any pile that a solver has built.
"""

import math
from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.problem.limits import MAX_TILT
from cartonist.problem.rules import TILT_RESERVE

RIM = 0.015
"""No force acts nearer to the edge of a contact than this share of the upper unit's shorter side."""
SOFTNESS = 0.02
"""The stiffness of a contact's four corners, against that of the point where the unit beneath bears a load best."""
NEWTON_STEPS, OFF_BALANCE = 20, 1e-9
"""The springs are given up after this many steps, unless their resultant is this near the load, in lengths of deck."""
SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
DECK = -1
# Columns of a contact, which is a rectangle less its rim, and the unit beneath.
LEFT, FRONT, RIGHT, BACK, BELOW = range(5)

Slopes = tuple[float, float]
"""How far gravity runs along x and y for each length that it runs down."""


class Pile(NamedTuple):
    """Units in loading order. Each rests on the deck or on earlier ones."""

    boxes: np.ndarray  # float64 (units, 6): the low corner and the high one
    masses: np.ndarray  # float64 (units,)
    contacts: np.ndarray  # float64 (contacts, 5), unit by unit
    starts: np.ndarray  # int64 (units + 1,): each unit's first contact

    @classmethod
    def of(cls, boxes: np.ndarray, masses: np.ndarray) -> "Pile":
        """`boxes` are whole numbers, so that a top and a bottom are level or not, with no rounding."""
        upper, lower = np.nonzero(boxes[:, None, 2] == boxes[None, :, 5])
        (on_deck,) = np.nonzero(boxes[:, 2] == 0)
        beneath = np.concatenate([lower, np.full(len(on_deck), DECK)])
        upper, lower = np.concatenate([upper, on_deck]), np.concatenate([lower, on_deck])
        scaled = boxes / boxes[:, 3].max()
        rims = RIM * (scaled[:, 3:5] - scaled[:, :2]).min(axis=1, keepdims=True)[upper]
        low = np.maximum(scaled[upper, :2], scaled[lower, :2]) + rims
        high = np.minimum(scaled[upper, 3:5], scaled[lower, 3:5]) - rims
        (carrying,) = np.nonzero((low < high).all(axis=1))
        carrying = carrying[np.argsort(upper[carrying], kind="stable")]
        starts = np.searchsorted(upper[carrying], np.arange(len(boxes) + 1))
        return cls(scaled, masses / masses.mean(), np.column_stack([low, high, beneath])[carrying], starts)

    def first_to_topple(self) -> int | None:
        """The first unit after which the upright pile does not stand."""
        unit = self._first_off_springs((0.0, 0.0), first=0)
        while unit is not None and self._has_equilibrium((0.0, 0.0), unit + 1):
            unit = self._first_off_springs((0.0, 0.0), first=unit + 1)
        return unit

    def bears(self, tilt: float) -> bool:
        """Whether the whole pile stands when it is leant by this many degrees toward each side."""
        units = len(self.masses)
        return all(self._holds_on_springs(lean) or self._has_equilibrium(lean, units) for lean in _leans(tilt))

    def greatest_tilt(self, known: float) -> float:
        """At least the `known` one, and otherwise in whole degrees. Only the springs are asked, so it may be low."""
        for tilt in range(math.floor(known) + 1, MAX_TILT + 1):
            if not all(map(self._holds_on_springs, _leans(tilt))):
                break
            known = tilt
        return known

    def _holds_on_springs(self, slopes: Slopes) -> bool:
        return self._first_off_springs(slopes, first=len(self.masses) - 1) is None

    def _first_off_springs(self, slopes: Slopes, first: int) -> int | None:
        loads, passed = np.zeros((len(self.masses), 4)), np.zeros((len(self.contacts), 3))
        unit = _first_unheld(self, slopes, first, loads, passed)
        return unit if unit < len(self.masses) else None

    def _has_equilibrium(self, slopes: Slopes, units: int) -> bool:
        """Of the first `units`. There is a force at each corner of each contact, and three equations for each unit."""
        from ortools.linear_solver import pywraplp

        program = pywraplp.Solver.CreateSolver("GLOP")
        middles = (self.boxes[:, :3] + self.boxes[:, 3:]) / 2
        equations = [[program.Constraint(due, due) for due in (mass, 0, 0)] for mass in self.masses[:units].tolist()]
        for upper in range(units):
            z = self.boxes[upper, 2]
            for left, front, right, back, lower in self.contacts[self.starts[upper] : self.starts[upper + 1]]:
                for x, y in ((left, front), (left, back), (right, front), (right, back)):
                    force = program.NumVar(0, program.infinity(), "")
                    for unit, sign in ((upper, 1), (int(lower), -1)) if lower != DECK else ((upper, 1),):
                        arms = np.array([x, y]) - middles[unit, :2] + np.multiply(slopes, z - middles[unit, 2])
                        for equation, factor in zip(equations[unit], (1, *arms.tolist()), strict=True):
                            equation.SetCoefficient(force, sign * factor)
        return program.Solve() == pywraplp.Solver.OPTIMAL


def _leans(tilt: float) -> list[Slopes]:
    slope = math.tan(math.radians(tilt + TILT_RESERVE))
    return [(slope * x, slope * y) for x, y in SIDES]


@kernel
def _first_unheld(pile: Pile, slopes: Slopes, first: int, loads: np.ndarray, passed: np.ndarray) -> int:
    """The first unit from `first` on after which the springs do not hold the pile, or else the number of units.

    `loads` has each unit's mass with its load, the moments of that, and a 1 if it has changed. `passed` has the same
    for what goes through each contact. Moments are taken where a force's line meets the deck.
    """
    for new in range(len(pile.masses)):
        box, mass = pile.boxes[new], pile.masses[new]
        loads[new, 0], loads[new, 3] = mass, 1
        for axis in range(2):
            loads[new, 1 + axis] = mass * (box[axis] + box[3 + axis] + slopes[axis] * (box[2] + box[5])) / 2
        for unit in range(new if new >= first else -1, -1, -1):
            if loads[unit, 3] and not _settle(pile, slopes, unit, loads, passed):
                return new
    return len(pile.masses)


@helper
def _settle(pile: Pile, slopes: Slopes, unit: int, loads: np.ndarray, passed: np.ndarray) -> bool:
    """Let a unit sink into its springs until they balance it, and bring the loads of those beneath up to date."""
    mass, z = loads[unit, 0], pile.boxes[unit, 2]
    at_deck = loads[unit, 1] / mass, loads[unit, 2] / mass
    drift = slopes[0] * z, slopes[1] * z
    sinking, total = _balance(pile, unit, at_deck, drift)
    if not total > 0:
        return False
    loads[unit, 3] = 0
    for contact in range(pile.starts[unit], pile.starts[unit + 1]):
        below, share, arm_x, arm_y = int(pile.contacts[contact, BELOW]), 0.0, 0.0, 0.0
        for spring in range(5 if below != DECK else 0):
            x, y, stiffness = _spring_of(pile, contact, spring, at_deck, drift)
            force = stiffness * max(0.0, 1 + sinking[0] * x + sinking[1] * y) / total
            share, arm_x, arm_y = share + force, arm_x + force * (x + at_deck[0]), arm_y + force * (y + at_deck[1])
        for column, now in enumerate((mass * share, mass * arm_x, mass * arm_y)):
            if now != passed[contact, column]:
                loads[below, column] += now - passed[contact, column]
                loads[below, 3], passed[contact, column] = 1, now
    return True


@helper
def _balance(pile: Pile, unit: int, at_deck: Slopes, drift: Slopes) -> tuple[Slopes, float]:
    """The slopes at which a unit sinks into its springs, and the sum of their forces, which is 0 if it tips."""
    along_x = along_y = 0.0
    for _ in range(NEWTON_STEPS):
        total = turn_x = turn_y = xx = xy = yy = 0.0
        for contact in range(pile.starts[unit], pile.starts[unit + 1]):
            for spring in range(5):
                x, y, stiffness = _spring_of(pile, contact, spring, at_deck, drift)
                force = stiffness * (1 + along_x * x + along_y * y)
                if force > 0:
                    total, turn_x, turn_y = total + force, turn_x + force * x, turn_y + force * y
                    xx, xy, yy = xx + stiffness * x * x, xy + stiffness * x * y, yy + stiffness * y * y
        if abs(turn_x) + abs(turn_y) < OFF_BALANCE * total:
            return (along_x, along_y), total
        ridge = OFF_BALANCE * (xx + yy)
        determinant = (xx + ridge) * (yy + ridge) - xy * xy
        along_x -= ((yy + ridge) * turn_x - xy * turn_y) / determinant
        along_y -= ((xx + ridge) * turn_y - xy * turn_x) / determinant
    return (0.0, 0.0), 0.0


@helper
def _spring_of(pile: Pile, contact: int, spring: int, at_deck: Slopes, drift: Slopes) -> tuple[float, float, float]:
    """Where a spring's line meets the deck, seen from where the load's does, and its stiffness."""
    left, front, right, back, below = pile.contacts[contact]
    stiffness = (right - left) * (back - front)
    if spring < 4 or below == DECK:
        x, y, stiffness = (left, right)[spring % 2], (front, back)[spring // 2 % 2], SOFTNESS * stiffness
    else:
        box = pile.boxes[int(below)]
        x = min(max((box[0] + box[3]) / 2 - drift[0], left), right)
        y = min(max((box[1] + box[4]) / 2 - drift[1], front), back)
    return x + drift[0] - at_deck[0], y + drift[1] - at_deck[1], stiffness
