"""The stability rules of online packing: whether a unit is legal at the moment that it is lowered.

`corners` and `hull` look at the unit's own base. `stack` follows its mass down through every unit beneath it.
docs/online.md states the rules.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, YES, helper, inlined
from cartonist.kernels.stability.hulls import encloses, turn, wrap
from cartonist.kernels.tables import PLACED, X0, X1, Y0, Y1, Z0, Z1, Box, Load, shared_area

NO_RULE, STACK, HULL, CORNERS = range(4)
RULE_NUMBERS = {None: NO_RULE, "stack": STACK, "hull": HULL, "corners": CORNERS}
# Entries of Statics.terms. CELLS is the cells of side 1 in one step of the grid.
RULE, CELLS = range(2)

MOST_CONTACTS = 64
"""A unit that would rest on more units than this counts as illegal."""
SHRINK = 0.1
MARGIN, TIE = 1e-7, 1e-10
"""As shares of the carton's longest side, or of its square. A centre must be inside a hull by the first. Two positions
closer than the second are equal."""
RIDGE = 1e-7
"""Makes a least-squares fit unique, by preferring small shares."""

# A force is a mass and its moments about the two walls. Statics.units has each unit's own force plus its load, and
# then what the unit on trial would add to that.
MASS, MOMENT_X, MOMENT_Y = range(3)
ADDED, IS_TOUCHED = 3, 6
# A row of Statics.contacts starts with the force that passes through it.
LEFT, FRONT, RIGHT, BACK, BELOW, SHARE = range(3, 9)
# Columns of Statics.starts.
FIRST_CONTACT, FIRST_CORNER = range(2)


class Statics(NamedTuple):
    """The forces in one carton. The unit on trial has the rows after those of the last placed one."""

    terms: np.ndarray  # int64 (2,)
    masses: np.ndarray  # float64 (units,): of each item row
    units: np.ndarray  # float64 (units + 1, 7)
    starts: np.ndarray  # int64 (units + 2, 2): a unit's rows in the next two end where the next unit's start
    contacts: np.ndarray  # float64 (capacity, 9)
    corners: np.ndarray  # float64 (capacity, 2): of each unit's shrunken hull
    points: np.ndarray  # float64 (4 MOST_CONTACTS, 2)
    triangle: np.ndarray  # float64 (MOST_CONTACTS + 1, MOST_CONTACTS + 1): a QR factor, and one more equation


def new_statics(units: int) -> Statics:
    contacts = 6 * units + MOST_CONTACTS
    return Statics(
        terms=np.zeros(2, np.int64),
        masses=np.ones(units),
        units=np.zeros((units + 1, IS_TOUCHED + 1)),
        starts=np.zeros((units + 2, 2), np.int64),
        contacts=np.empty((contacts, SHARE + 1)),
        corners=np.empty((4 * contacts, 2)),
        points=np.empty((4 * MOST_CONTACTS, 2)),
        triangle=np.empty((MOST_CONTACTS + 1, MOST_CONTACTS + 1)),
    )


@helper
def set_rule(statics: Statics, rule: int, cells: int, masses: np.ndarray) -> None:
    statics.terms[RULE], statics.terms[CELLS] = rule, cells
    for item in range(len(masses) if rule == STACK else 0):
        statics.masses[item] = masses[item]


@helper
def is_legal(statics: Statics, load: Load, box: Box, item: int) -> bool:
    rule, unit = statics.terms[RULE], load.tally[PLACED]
    if rule == NO_RULE or box[Z0] == 0:
        return True
    if rule != STACK:
        statics.starts[unit, FIRST_CONTACT] = 0  # nothing is kept of the earlier units
    if not _find_contacts(statics, load, unit, box):
        return False
    if rule == STACK:
        return _pass_down(statics, load, unit, box, statics.masses[item], keep=NO)
    contacts = statics.contacts[: statics.starts[unit + 1, FIRST_CONTACT]]
    return _keeps_hull(statics, contacts, box) if rule == HULL else _keeps_corners(contacts, box)


@helper
def add_unit(statics: Statics, load: Load, unit: int, box: Box, item: int) -> None:
    """Account for a legal placement, which comes after the first `unit` of the load."""
    if statics.terms[RULE] == STACK:
        _find_contacts(statics, load, unit, box)
        _pass_down(statics, load, unit, box, statics.masses[item], keep=YES)


@helper
def _find_contacts(statics: Statics, load: Load, unit: int, box: Box) -> bool:
    """List where the box rests on earlier units. False if there is no room to list them."""
    placed, contacts = load.placed, statics.contacts
    first = end = statics.starts[unit, FIRST_CONTACT] if unit else 0
    for below in range(unit):
        if placed[below, Z1] == box[Z0] and shared_area(placed, below, box) > 0:
            if end == len(contacts) or end - first == MOST_CONTACTS:
                return False
            own = contacts[end]
            own[LEFT], own[RIGHT] = max(placed[below, X0], box[X0]), min(placed[below, X1], box[X1])
            own[FRONT], own[BACK] = max(placed[below, Y0], box[Y0]), min(placed[below, Y1], box[Y1])
            own[BELOW], own[MASS], own[MOMENT_X], own[MOMENT_Y] = below, 0.0, 0.0, 0.0
            end += 1
    statics.starts[unit + 1, FIRST_CONTACT] = end
    return True


@helper
def _carried_share(contacts: np.ndarray, box: Box) -> float:
    area = 0.0
    for row in range(len(contacts)):
        area += (contacts[row, RIGHT] - contacts[row, LEFT]) * (contacts[row, BACK] - contacts[row, FRONT])
    return area / (float(box[X1] - box[X0]) * float(box[Y1] - box[Y0]))


@inlined
def _keeps_corners(contacts: np.ndarray, box: Box) -> bool:
    corners = 0
    for row in range(len(contacts)):
        along_x = int(contacts[row, LEFT] == box[X0]) + int(contacts[row, RIGHT] == box[X1])
        along_y = int(contacts[row, FRONT] == box[Y0]) + int(contacts[row, BACK] == box[Y1])
        corners += along_x * along_y
    share = _carried_share(contacts, box)
    return share > 0.95 or (share > 0.85 and corners >= 3) or (share > 0.5 and corners == 4)


@inlined
def _keeps_hull(statics: Statics, contacts: np.ndarray, box: Box) -> bool:
    """Lengths are in half cells here, so that the centres of the cells and of the base are whole numbers."""
    if _carried_share(contacts, box) > 0.5:
        return True
    cells = float(statics.terms[CELLS])
    corners = statics.corners[: _wrap_contacts(statics, contacts, 2 * cells, 1.0, statics.corners)]
    x, y = cells * (box[X0] + box[X1]), cells * (box[Y0] + box[Y1])
    if len(corners) != 2:
        return len(corners) > 2 and encloses(corners, x, y, 0.0)
    is_between = (x - corners[0, 0]) * (x - corners[1, 0]) + (y - corners[0, 1]) * (y - corners[1, 1]) <= 0
    return is_between and turn(corners[0, 0], corners[0, 1], corners[1, 0], corners[1, 1], x, y) == 0


@helper
def _wrap_contacts(statics: Statics, contacts: np.ndarray, scale: float, inset: float, corners: np.ndarray) -> int:
    points = statics.points
    for row in range(len(contacts)):
        for corner in range(4):
            x = scale * contacts[row, RIGHT] - inset if corner % 2 else scale * contacts[row, LEFT] + inset
            y = scale * contacts[row, BACK] - inset if corner // 2 else scale * contacts[row, FRONT] + inset
            points[4 * row + corner, 0], points[4 * row + corner, 1] = x, y
    return wrap(points[: 4 * len(contacts)], corners)


@inlined
def _write_shrunken_hull(statics: Statics, unit: int) -> None:
    contacts = statics.contacts[statics.starts[unit, FIRST_CONTACT] : statics.starts[unit + 1, FIRST_CONTACT]]
    first, count = statics.starts[unit, FIRST_CORNER], 0
    corners = statics.corners[first:]
    if len(contacts):
        count = _wrap_contacts(statics, contacts, 1.0, 0.0, corners)
    for axis in range(2):
        mean = 0.0
        for corner in range(count):
            mean += corners[corner, axis] / count
        for corner in range(count):
            corners[corner, axis] += SHRINK * (mean - corners[corner, axis])
    statics.starts[unit + 1, FIRST_CORNER] = first + count


@helper
def _pass_down(statics: Statics, load: Load, new: int, box: Box, mass: float, keep: bool) -> bool:
    """Say whether every unit stands with this one added. Only the units that its mass reaches are looked at."""
    units, size = statics.units, float(max(load.cartons[0, 0], load.cartons[0, 1]))
    _write_shrunken_hull(statics, new)
    for unit in range(new):
        units[unit, IS_TOUCHED] = 0
    units[new, MASS] = units[new, MOMENT_X] = units[new, MOMENT_Y] = units[new, IS_TOUCHED] = 0.0
    _add_force(units, new, mass, mass * (box[X0] + box[X1]) / 2, mass * (box[Y0] + box[Y1]) / 2)
    for unit in range(new, -1, -1):
        if not units[unit, IS_TOUCHED]:
            continue
        total = units[unit, MASS] + units[unit, ADDED + MASS]
        moment_x = units[unit, MOMENT_X] + units[unit, ADDED + MOMENT_X]
        moment_y = units[unit, MOMENT_Y] + units[unit, ADDED + MOMENT_Y]
        if keep:
            units[unit, MASS], units[unit, MOMENT_X], units[unit, MOMENT_Y] = total, moment_x, moment_y
        contacts = statics.contacts[statics.starts[unit, FIRST_CONTACT] : statics.starts[unit + 1, FIRST_CONTACT]]
        if len(contacts) == 0:
            continue
        if abs(total) <= MARGIN * abs(units[unit, MASS]):  # a negative share has cancelled its mass, centre and all
            return False
        x, y = moment_x / total, moment_y / total
        hull = statics.corners[statics.starts[unit, FIRST_CORNER] : statics.starts[unit + 1, FIRST_CORNER]]
        if not keep and not encloses(hull, x, y, MARGIN * size * size):
            return False
        is_over_one = _share_out(statics, contacts, x, y, size)
        for row in range(len(contacts)):
            own, passed = contacts[row], contacts[row, SHARE] * total
            at_x, at_y = (x, y) if is_over_one else _middle(contacts, row)
            change_x, change_y = passed * at_x - own[MOMENT_X], passed * at_y - own[MOMENT_Y]
            _add_force(units, int(own[BELOW]), passed - own[MASS], change_x, change_y)
            if keep:
                own[MASS], own[MOMENT_X], own[MOMENT_Y] = passed, passed * at_x, passed * at_y
    return True


@helper
def _add_force(units: np.ndarray, unit: int, mass: float, moment_x: float, moment_y: float) -> None:
    if not units[unit, IS_TOUCHED]:
        units[unit, ADDED + MASS] = units[unit, ADDED + MOMENT_X] = units[unit, ADDED + MOMENT_Y] = 0.0
        units[unit, IS_TOUCHED] = 1
    units[unit, ADDED + MASS] += mass
    units[unit, ADDED + MOMENT_X] += moment_x
    units[unit, ADDED + MOMENT_Y] += moment_y


@helper
def _middle(contacts: np.ndarray, row: int) -> tuple[float, float]:
    return (contacts[row, LEFT] + contacts[row, RIGHT]) / 2, (contacts[row, FRONT] + contacts[row, BACK]) / 2


@helper
def _arms(contacts: np.ndarray, first: int, second: int, x: float, y: float) -> tuple[float, float]:
    """How far (x, y) lies from each contact's middle, along the line from the second to the first, times its length."""
    first_x, first_y = _middle(contacts, first)
    second_x, second_y = _middle(contacts, second)
    line_x, line_y = first_x - second_x, first_y - second_y
    return (x - first_x) * line_x + (y - first_y) * line_y, (x - second_x) * line_x + (y - second_y) * line_y


@inlined
def _share_out(statics: Statics, contacts: np.ndarray, x: float, y: float, size: float) -> bool:
    """Write each contact's SHARE of a mass at (x, y), and say whether a single contact takes it all."""
    is_over_one, tie = False, TIE * size
    for row in range(len(contacts)):
        own = contacts[row]
        is_over = own[LEFT] + tie < x < own[RIGHT] - tie and own[FRONT] + tie < y < own[BACK] - tie
        own[SHARE] = 1.0 if is_over or len(contacts) == 1 else 0.0
        is_over_one |= own[SHARE] == 1
    if is_over_one:
        return True
    if len(contacts) == 2:
        to_first, to_second = _arms(contacts, 0, 1, x, y)
        contacts[0, SHARE] = abs(to_second) / (to_second - to_first)
        contacts[1, SHARE] = abs(to_first) / (to_second - to_first)
    else:
        _fit_levers(statics.triangle, contacts, x, y, tie * size)
    return False


@helper
def _fit_levers(triangle: np.ndarray, contacts: np.ndarray, x: float, y: float, tie: float) -> None:
    """The shares that best keep the lever rule for each pair of contacts and add up to 1, by least squares."""
    count = len(contacts)
    equation = triangle[count]
    for row in range(count + 1):
        for column in range(count + 1):
            triangle[row, column] = RIDGE if row == column and row < count else 0.0
    for first in range(count):
        for second in range(first + 1, count):
            to_first, to_second = _arms(contacts, first, second, x, y)
            if abs(to_first) > tie:
                equation[first], equation[second] = 1.0, -abs(to_second) / to_first
                _absorb(triangle, count)
    for column in range(count + 1):
        equation[column] = 1.0
    _absorb(triangle, count)
    for row in range(count - 1, -1, -1):
        rest = triangle[row, count]
        for column in range(row + 1, count):
            rest -= triangle[row, column] * contacts[column, SHARE]
        contacts[row, SHARE] = rest / triangle[row, row]


@helper
def _absorb(triangle: np.ndarray, count: int) -> None:
    """Rotate the equation in row `count` into the triangle above it, by Givens rotations, and clear that row."""
    equation = triangle[count]
    for row in range(count):
        if equation[row] != 0:
            length = np.sqrt(triangle[row, row] * triangle[row, row] + equation[row] * equation[row])
            cosine, sine = triangle[row, row] / length, equation[row] / length
            for column in range(row, count + 1):
                above = triangle[row, column]
                triangle[row, column] = cosine * above + sine * equation[column]
                equation[column] = cosine * equation[column] - sine * above
        equation[row] = 0.0
    equation[count] = 0.0
