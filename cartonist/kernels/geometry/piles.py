"""The rule of statics on a pallet: whether the pile stands with one more unit, upright and leant toward each side.

A pile stands if there are forces at its contacts that hold every unit still. This finds such forces from the top down.
A unit and its load rest on springs that push and never pull, and each spring passes its force to the unit beneath.
Forces that are found prove that the pile stands. Other forces might hold a pile where these do not, so the rule errs
only on the safe side. docs/pallets.md states it.

Under a lean, every force is taken to act along gravity. It then keeps x + slope × z all the way down, so that is where
it is said to act. Each lean has a lane, and lengths are in the deck's length.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import LANES, Lanes, bits, get, highest, lanes, put, stack_array, where
from cartonist.kernels.tables import (
    ITEM,
    LEAN,
    MASS,
    PLACED,
    SLOPE_STEPS,
    SLOT,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    box_of,
    shared_area,
)
from cartonist.problem.limits import MAX_PILE_UNITS

EDGE_SHARE = 0.016
"""The rim of a contact carries nothing. It is this share of the upper unit's shorter side wide, which is a little more
than the validator asks for, so that rounding never makes the two disagree."""
CORNER_STIFFNESS = 0.02
"""A contact has a stiff spring where the unit beneath bears a load best, and at each corner one that is this much as
stiff. So a unit on several others shifts its weight among them before it presses on the edge of one."""
MOST_CONTACTS = 64
"""Any further contacts of one unit carry nothing."""
MOST_ITERATIONS = 8
"""Of Newton's method. It is exact once it knows which springs touch, and nearly always knows that after three."""
BALANCED = 0.005
"""The springs' resultant may miss the load's by this share of the rim."""
RIDGE = 1e-6
"""Keeps Newton's step finite when the springs that touch lie on one line."""
LEVEL_BUCKETS = 61
"""Units are found by the height of their tops in a hash table. A prime size spreads heights that are round numbers."""
NO_UNIT = -1
FALLS = 0.0

_LEANS = np.zeros((2, LANES), np.float32)
_LEANS[:, :4] = ((1, -1, 0, 0), (0, 0, 1, -1))
"""Along x and y, for each lane. The other lanes stand upright."""
_EVERY_LANE = 2**LANES - 1

# A force has three rows: a mass, and that times each coordinate of where it acts.
FORCE_ROWS = 3
# Columns of _Pile.contacts, and of _Pile.units. NEXT is the next unit in the same bucket.
LEFT, FRONT, RIGHT, BACK, AREA, MIDDLE_X, MIDDLE_Y, BELOW = range(8)
NEXT, CARRIES_NEW_UNIT = range(2)
SPRINGS = 5


class _Pile(NamedTuple):
    """Scratch for one trial. The new unit comes after the load's own."""

    forces: np.ndarray  # float32 (FORCE_ROWS × units, LANES): each unit's own weight and its load
    units: np.ndarray  # int64 (units, 2)
    buckets: np.ndarray  # int64 (LEVEL_BUCKETS, 1): the first unit in each
    contacts: np.ndarray  # float64 (MOST_CONTACTS, 8): of the unit that is being looked at


@helper
def pile_margin(load: Load, slot: int, box: Box, items: np.ndarray, item: int) -> float:
    """FALLS if the pile would not stand with a unit in this box, or if the box cannot be reached from above.

    Otherwise it is up to 1, and says how far the forces on this unit and on those that carry it stay from an edge.
    """
    placed, new = load.placed, load.tally[PLACED]
    pile = _Pile(
        stack_array(FORCE_ROWS * (new + 1), LANES, np.float32),
        stack_array(new + 1, 2, np.int64),
        stack_array(LEVEL_BUCKETS, 1, np.int64),
        stack_array(MOST_CONTACTS, BELOW + 1, np.float64),
    )
    if not _index_levels(pile, load, slot, box):
        return FALLS
    scale, slope = 1 / load.cartons[slot, 0], (load.cartons[slot, LEAN] - 1) / SLOPE_STEPS
    slopes = slope * get(_LEANS, 0), slope * get(_LEANS, 1)
    for row in range(FORCE_ROWS * (new + 1)):
        put(pile.forces, row, 0.0)
    pile.units[new, CARRIES_NEW_UNIT] = 1
    margin = _pass_down(pile, placed, new, box, items[item, MASS], scale, slopes)
    for unit in range(new - 1, -1, -1):
        if margin > FALLS and placed[unit, SLOT] == slot:
            mass = items[placed[unit, ITEM], MASS]
            unit_margin = _pass_down(pile, placed, unit, box_of(placed, unit), mass, scale, slopes)
            if unit_margin == FALLS or pile.units[unit, CARRIES_NEW_UNIT]:
                margin = min(margin, unit_margin)
    return margin


@inlined
def _index_levels(pile: _Pile, load: Load, slot: int, box: Box) -> bool:
    """Put the slot's units in their buckets. False if one of them is over the box, or if there are too many."""
    placed, count = load.placed, 0
    for bucket in range(LEVEL_BUCKETS):
        pile.buckets[bucket, 0] = NO_UNIT
    for unit in range(load.tally[PLACED]):
        if placed[unit, SLOT] == slot:
            if placed[unit, Z1] > box[Z0] and shared_area(placed, unit, box) > 0:
                return False
            bucket = _bucket_of(placed[unit, Z1])
            pile.units[unit, NEXT], pile.units[unit, CARRIES_NEW_UNIT] = pile.buckets[bucket, 0], 0
            pile.buckets[bucket, 0] = unit
            count += 1
    return count < MAX_PILE_UNITS


@inlined
def _bucket_of(level: int) -> int:
    """It is unsigned, which makes the remainder quicker."""
    return np.uint64(level) % np.uint64(LEVEL_BUCKETS)  # type: ignore[return-value]


@inlined
def _pass_down(
    pile: _Pile, placed: np.ndarray, unit: int, box: Box, own_mass: int, scale: float, slopes: tuple[Lanes, Lanes]
) -> float:
    """Share a unit's weight and load among those beneath it, and return its margin."""
    forces, contacts, first = pile.forces, pile.contacts, FORCE_ROWS * unit
    length, width = scale * (box[X1] - box[X0]), scale * (box[Y1] - box[Y0])
    bottom, middle_height = scale * box[Z0], 0.5 * scale * (box[Z0] + box[Z1])
    mass = get(forces, first) + float(own_mass)
    moment_x = get(forces, first + 1) + own_mass * (scale * box[X0] + 0.5 * length + slopes[0] * middle_height)
    moment_y = get(forces, first + 2) + own_mass * (scale * box[Y0] + 0.5 * width + slopes[1] * middle_height)
    shift = slopes[0] * bottom, slopes[1] * bottom
    x, y = moment_x / mass - shift[0], moment_y / mass - shift[1]

    rim = EDGE_SHARE * min(length, width)
    count = _list_contacts(pile, placed, box, scale, rim)
    left, front, right, back = np.inf, np.inf, -np.inf, -np.inf
    for contact in range(count):
        left, right = min(left, contacts[contact, LEFT]), max(right, contacts[contact, RIGHT])
        front, back = min(front, contacts[contact, FRONT]), max(back, contacts[contact, BACK])
    margin = -highest(max(max(left - x, x - right) * (2 / length), max(front - y, y - back) * (2 / width)))
    if not margin > FALLS:
        return FALLS
    if box[Z0] == 0:
        return margin
    if count == 1:
        _add_force(forces, int(contacts[0, BELOW]), mass, moment_x, moment_y)
    elif not _share_among_springs(pile, count, mass, (x, y), shift, rim):
        return FALLS
    for contact in range(count):
        pile.units[int(contacts[contact, BELOW]), CARRIES_NEW_UNIT] |= pile.units[unit, CARRIES_NEW_UNIT]
    return margin


@inlined
def _list_contacts(pile: _Pile, placed: np.ndarray, box: Box, scale: float, rim: float) -> int:
    """Write where the box rests on the deck or on other units, less the rim, and count those contacts."""
    if box[Z0] == 0:
        _write_contact(pile.contacts[0], box, box, scale, rim)
        return 1
    below, count = pile.buckets[_bucket_of(box[Z0]), 0], 0
    while below != NO_UNIT and count < MOST_CONTACTS:
        if placed[below, Z1] == box[Z0] and shared_area(placed, below, box) > 0:
            pile.contacts[count, BELOW] = below
            count += _write_contact(pile.contacts[count], box, box_of(placed, below), scale, rim)
        below = pile.units[below, NEXT]
    return count


@inlined
def _write_contact(contact: np.ndarray, upper: Box, lower: Box, scale: float, rim: float) -> bool:
    """False if it is nothing but rim."""
    contact[LEFT], contact[RIGHT] = scale * max(upper[X0], lower[X0]) + rim, scale * min(upper[X1], lower[X1]) - rim
    contact[FRONT], contact[BACK] = scale * max(upper[Y0], lower[Y0]) + rim, scale * min(upper[Y1], lower[Y1]) - rim
    contact[AREA] = (contact[RIGHT] - contact[LEFT]) * (contact[BACK] - contact[FRONT])
    contact[MIDDLE_X], contact[MIDDLE_Y] = 0.5 * scale * (lower[X0] + lower[X1]), 0.5 * scale * (lower[Y0] + lower[Y1])
    return contact[LEFT] < contact[RIGHT] and contact[FRONT] < contact[BACK]


@inlined
def _add_force(forces: np.ndarray, unit: int, mass: Lanes, moment_x: Lanes, moment_y: Lanes) -> None:
    first = FORCE_ROWS * unit
    put(forces, first, get(forces, first) + mass)
    put(forces, first + 1, get(forces, first + 1) + moment_x)
    put(forces, first + 2, get(forces, first + 2) + moment_y)


@inlined
def _spring(
    contact: np.ndarray, spring: int, load_at: tuple[Lanes, Lanes], shift: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes, float]:
    """Where a spring is, seen from the load, and its stiffness.

    The last is as near as can be to where a force would reach the deck under the middle of the unit beneath.
    """
    if spring == SPRINGS - 1:
        x = min(max(contact[MIDDLE_X] - shift[0], contact[LEFT]), contact[RIGHT])
        y = min(max(contact[MIDDLE_Y] - shift[1], contact[FRONT]), contact[BACK])
        return x - load_at[0], y - load_at[1], contact[AREA]
    corner_x, corner_y = contact[RIGHT if spring % 2 else LEFT], contact[BACK if spring // 2 else FRONT]
    return corner_x - load_at[0], corner_y - load_at[1], CORNER_STIFFNESS * contact[AREA]


@inlined
def _share_among_springs(
    pile: _Pile, count: int, mass: Lanes, load_at: tuple[Lanes, Lanes], shift: tuple[Lanes, Lanes], rim: float
) -> bool:
    """A spring at (x, y) from the load is pressed by 1 + pitch × x + roll × y, or else it has lost touch.

    Newton's method finds the pitch and the roll at which the springs balance the load. False if it finds none.
    """
    contacts, pitch, roll = pile.contacts, lanes(0.0), lanes(0.0)
    for _ in range(MOST_ITERATIONS):
        total = moment_x = moment_y = xx = xy = yy = lanes(0.0)
        for contact in range(count):
            for spring in range(SPRINGS):
                x, y, stiffness = _spring(contacts[contact], spring, load_at, shift)
                pressed = 1 + pitch * x + roll * y
                touching = where(pressed > 0, stiffness, 0.0)
                total += touching * pressed
                moment_x += touching * pressed * x
                moment_y += touching * pressed * y
                xx, xy, yy = xx + touching * x * x, xy + touching * x * y, yy + touching * y * y
        is_balanced = max(abs(moment_x), abs(moment_y)) < BALANCED * rim * total
        if bits(is_balanced) == _EVERY_LANE:
            _press_springs(pile, count, mass / total, (pitch, roll), load_at, shift)
            return True
        per_trace = 1 / (xx + yy)  # so that the determinant cannot underflow
        xx, xy, yy = xx * per_trace + RIDGE, xy * per_trace, yy * per_trace + RIDGE
        step = where(is_balanced, 0.0, per_trace / (xx * yy - xy * xy))
        pitch -= step * (yy * moment_x - xy * moment_y)
        roll -= step * (xx * moment_y - xy * moment_x)
    return False


@inlined
def _press_springs(
    pile: _Pile,
    count: int,
    mass_per_force: Lanes,
    pitch_and_roll: tuple[Lanes, Lanes],
    load_at: tuple[Lanes, Lanes],
    shift: tuple[Lanes, Lanes],
) -> None:
    pitch, roll = pitch_and_roll
    for contact in range(count):
        mass = moment_x = moment_y = lanes(0.0)
        for spring in range(SPRINGS):
            x, y, stiffness = _spring(pile.contacts[contact], spring, load_at, shift)
            borne = mass_per_force * stiffness * max(1 + pitch * x + roll * y, 0.0)
            mass += borne
            moment_x += borne * (x + load_at[0] + shift[0])
            moment_y += borne * (y + load_at[1] + shift[1])
        _add_force(pile.forces, int(pile.contacts[contact, BELOW]), mass, moment_x, moment_y)
