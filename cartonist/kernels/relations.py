"""Do these units fit this one carton? A complete search over rotations and over how each pair is kept apart.

Two units do not overlap exactly when one lies before the other on some axis. The search chooses such relations, and
propagation keeps the longest chain through each unit within the carton. Rotations are variables too: until one is
fixed, a unit counts with its shortest possible side on each axis.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cartonist.kernels.clock import spend
from cartonist.kernels.tables import SIDES, TURNS, UPRIGHT, copy_rows, rotated, volume_of
from cartonist.problem.jit import helper, kernel

UNKNOWN, FITS, NO_FIT = range(3)

# A state has a row per unit. Each name but the last starts three columns, one per axis. HEAD and TAIL are the room
# needed before and after the unit. AFTER is the set of units known to follow it, and BANNED those that must not.
SIZE, HEAD, TAIL, AFTER, BANNED, ROTATIONS = 0, 3, 6, 9, 12, 15
STATE_COLUMNS = 16
ROTATION = 3
"""In a decision (first, second, kind), the kind is an axis, or this: `second` is then a rotation of `first`."""
SOLVED, FAILED = -1, -2


class Relations(NamedTuple):
    """Room for searching with up to n units."""

    units: np.ndarray  # int64 (n, ITEM_COLUMNS): each unit's item row, largest first
    states: np.ndarray  # int64 (depth, n, STATE_COLUMNS)
    decisions: np.ndarray  # int64 (depth, 3)
    blame: np.ndarray  # float64 (n, n): how often a pair, or a unit's rotation on the diagonal, caused a failure


@kernel
def decide(shop: Relations, count: int, walls: np.ndarray, allowed: np.ndarray) -> int:
    """FITS, NO_FIT or UNKNOWN for the first `count` units. After FITS, HEAD and SIZE of state 0 are a packing."""
    units, states, decisions = shop.units[:count], shop.states, shop.decisions
    twin_axis = _set_up(units, walls, states[0], shop.blame)
    depth = 0
    while spend(allowed, 60.0 + 22.0 * count * count):
        first, second, kind = _propagate(units, walls, states[depth], shop.blame)
        if first == SOLVED:
            copy_rows(states[depth], states[0], count)
            return FITS
        if first != FAILED:
            decisions[depth, 0], decisions[depth, 1], decisions[depth, 2] = first, second, kind
            copy_rows(states[depth], states[depth + 1], count)
            depth += 1
            if kind == ROTATION:
                states[depth, first, ROTATIONS] = 1 << second
            else:
                _put_before(states[depth], count, first, second, kind)
            continue
        if depth == 0:
            return NO_FIT
        depth -= 1
        state, first, second, kind = states[depth], decisions[depth, 0], decisions[depth, 1], decisions[depth, 2]
        if kind == ROTATION:
            state[first, ROTATIONS] &= ~(1 << second)
            continue
        state[first, BANNED + kind] |= 1 << second
        related = 0
        for unit in range(count):
            related |= state[unit, AFTER + kind]
        if not related and kind != twin_axis:  # the other direction is this one's mirror image
            state[second, BANNED + kind] |= 1 << first
    return UNKNOWN


@helper
def _set_up(units: np.ndarray, walls: np.ndarray, state: np.ndarray, blame: np.ndarray) -> int:
    """The first state, less symmetric copies. Returns the axis along which identical units are sorted, or -1."""
    longest = 0 if walls[0] >= max(walls[1], walls[2]) else (1 if walls[1] >= walls[2] else 2)
    twin_axis, upright = -1, False
    for unit in range(len(units)):
        for column in range(STATE_COLUMNS):
            state[unit, column] = 0
        state[unit, ROTATIONS] = (1 << units[unit, TURNS]) - 1
        upright |= units[unit, UPRIGHT] == 1
        for other in range(unit + 1):
            blame[other, unit] = np.sqrt(volume_of(units, unit) * volume_of(units, other)) / volume_of(units, 0)
            same = other < unit and units[unit, UPRIGHT] == units[other, UPRIGHT]
            for side in range(3):
                same &= units[unit, SIDES + side] == units[other, SIDES + side]
            if same:
                state[unit, BANNED + longest] |= 1 << other
                twin_axis = longest
    if twin_axis < 0:  # where two walls are equal, swapping those axes turns any packing into another
        for turn in range(units[0, TURNS]):
            sides = rotated(units, 0, turn)
            for a, b in ((0, 1), (0, 2), (1, 2)):
                if walls[a] == walls[b] and sides[a] < sides[b] and not (upright and b == 2):
                    state[0, ROTATIONS] &= ~(1 << turn)
    return twin_axis


@helper
def _put_before(state: np.ndarray, count: int, first: int, second: int, axis: int) -> None:
    followers = state[second, AFTER + axis] | 1 << second
    for unit in range(count):
        if unit == first or state[unit, AFTER + axis] >> first & 1:
            state[unit, AFTER + axis] |= followers


@helper
def _propagate(units: np.ndarray, walls: np.ndarray, state: np.ndarray, blame: np.ndarray) -> tuple[int, int, int]:
    """Tighten the state until nothing changes. Returns the next decision, or SOLVED or FAILED in its first place."""
    count = len(units)
    while True:
        stuck = _tighten_units(units, walls, state)
        if stuck >= 0:
            blame[stuck, stuck] += 1
            return FAILED, 0, 0
        changed, urgency, decision = False, 0.0, (SOLVED, 0, 0)
        for j in range(count):
            rotations = _bits(state[j, ROTATIONS])
            if rotations > 1 and (blame[j, j] + 1e-9) / rotations > urgency:
                urgency, decision = (blame[j, j] + 1e-9) / rotations, (j, trailing_zeros(state[j, ROTATIONS]), ROTATION)
            for i in range(j):
                after_i = state[i, AFTER] | state[i, AFTER + 1] | state[i, AFTER + 2]
                after_j = state[j, AFTER] | state[j, AFTER + 1] | state[j, AFTER + 2]
                if (after_i >> j | after_j >> i) & 1:
                    continue
                ways, roomiest, slack = _ways_apart(walls, state, i, j)
                if ways == 0:
                    blame[i, j] += 1
                    return FAILED, 0, 0
                if ways == 1:
                    _put_before(state, count, roomiest[0], roomiest[1], roomiest[2])
                    changed = True
                    continue
                changed |= _drop_rotations(units, state, i, slack) | _drop_rotations(units, state, j, slack)
                if state[i, ROTATIONS] == 0 or state[j, ROTATIONS] == 0:
                    blame[i, j] += 1
                    return FAILED, 0, 0
                if (blame[i, j] + 1e-9) / ways > urgency:
                    urgency, decision = (blame[i, j] + 1e-9) / ways, roomiest
        if not changed:
            return decision


@helper
def _tighten_units(units: np.ndarray, walls: np.ndarray, state: np.ndarray) -> int:
    """Bring sizes, heads and tails up to date with rotations and relations. Returns a unit that cannot fit, or -1."""
    changed = True
    while changed:
        changed = False
        for unit in range(len(units)):
            x = y = z = 1 << 62
            for turn in range(units[unit, TURNS]):
                if state[unit, ROTATIONS] >> turn & 1:
                    sides = rotated(units, unit, turn)
                    if (
                        (state[unit, HEAD] + sides[0] + state[unit, TAIL] <= walls[0])
                        & (state[unit, HEAD + 1] + sides[1] + state[unit, TAIL + 1] <= walls[1])
                        & (state[unit, HEAD + 2] + sides[2] + state[unit, TAIL + 2] <= walls[2])
                    ):
                        x, y, z = min(x, sides[0]), min(y, sides[1]), min(z, sides[2])
                    else:
                        state[unit, ROTATIONS] &= ~(1 << turn)
            if state[unit, ROTATIONS] == 0:
                return unit
            state[unit, SIZE], state[unit, SIZE + 1], state[unit, SIZE + 2] = x, y, z
        for unit in range(len(units)):
            for axis in range(3):
                followers = state[unit, AFTER + axis]
                if followers & (state[unit, BANNED + axis] | 1 << unit):
                    return unit
                end = state[unit, HEAD + axis] + state[unit, SIZE + axis]
                while followers:
                    other = trailing_zeros(followers)
                    followers &= followers - 1
                    rest = state[other, SIZE + axis] + state[other, TAIL + axis]
                    changed |= (end > state[other, HEAD + axis]) | (rest > state[unit, TAIL + axis])
                    state[other, HEAD + axis] = max(state[other, HEAD + axis], end)
                    state[unit, TAIL + axis] = max(state[unit, TAIL + axis], rest)
    return -1


@helper
def _ways_apart(
    walls: np.ndarray, state: np.ndarray, i: int, j: int
) -> tuple[int, tuple[int, int, int], tuple[int, int, int]]:
    """How many relations can still separate the pair, the roomiest of them, and the most room to spare on each axis."""
    ways, roomiest, most = 0, (i, j, 0), -1.0
    x = y = z = -1
    for axis in range(3):
        free = walls[axis] - state[i, SIZE + axis] - state[j, SIZE + axis]
        forward = -1 if state[i, BANNED + axis] >> j & 1 else free - state[i, HEAD + axis] - state[j, TAIL + axis]
        backward = -1 if state[j, BANNED + axis] >> i & 1 else free - state[j, HEAD + axis] - state[i, TAIL + axis]
        ways += int(forward >= 0) + int(backward >= 0)
        x, y, z = y, z, max(forward, backward)
        if z >= 0 and z > most * walls[axis]:
            most, roomiest = z / walls[axis], (i, j, axis) if forward >= backward else (j, i, axis)
    return ways, roomiest, (x, y, z)


@helper
def _drop_rotations(units: np.ndarray, state: np.ndarray, unit: int, slack: tuple[int, int, int]) -> bool:
    """Drop the rotations that outgrow the pair's spare room on every axis, and say whether there were any."""
    before = state[unit, ROTATIONS]
    if before & (before - 1):
        x, y, z = state[unit, SIZE] + slack[0], state[unit, SIZE + 1] + slack[1], state[unit, SIZE + 2] + slack[2]
        for turn in range(units[unit, TURNS]):
            sides = rotated(units, unit, turn)
            state[unit, ROTATIONS] &= ~(int((sides[0] > x) & (sides[1] > y) & (sides[2] > z)) << turn)
    return state[unit, ROTATIONS] != before


@helper
def _bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count
