"""The propagator for lengths: along each axis, every chain of units that follow one another must fit its carton.

It rules out each relation, side and slot that would make a chain too long, and gives that chain as the reason.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cartonist.compiler.jit import helper
from cartonist.kernels.proof.encoding import BEFORE, Question, at_least, before, inside, pair_word
from cartonist.kernels.proof.sat import (
    NONE,
    REASONS_END,
    SET_BITS,
    STEPS,
    TRUE_BITS,
    Sat,
    against,
    extend,
    imply,
    may_imply,
    start_clause,
)
from cartonist.kernels.tables import SHORT

# A row per unit. RANK is the sorted side that it is known to reach, and LENGTH that side. It starts at START or later
# because of the unit BEHIND it, and ends by END because of the one AHEAD, or else because of its WALL.
RANK, LENGTH, START, END, BEHIND, AHEAD, WALL, WAITING, ORDER = range(9)
CHAIN_COLUMNS = 9
NOBODY = -1


@helper
def check_axis(sat: Sat, question: Question, chains: np.ndarray, axis: int) -> int:
    """Bring `chains` up to date and draw its consequences. Returns a conflict, or NONE."""
    units, cartons = question.units, question.cartons
    sat.counters[STEPS] += 6 * len(units)
    conflict = lay_out(sat, question, chains, axis)
    if conflict != NONE:
        return conflict
    for unit in range(len(units)):
        excess = chains[unit, START] + chains[unit, LENGTH] - chains[unit, END]
        if excess > 0:
            reason = start_clause(sat, REASONS_END)
            _blame_ahead(
                sat, question, chains, axis, unit, _blame_behind(sat, units, chains, axis, unit, excess, True), False
            )
            return reason
    for unit in range(len(units)):
        start, end = chains[unit, START], chains[unit, START] + chains[unit, LENGTH]
        for rank in range(chains[unit, RANK] + 1, 3):
            excess = start + units[unit, SHORT + rank] - chains[unit, END]
            if excess > 0 and may_imply(sat, at_least(unit, axis, rank)):
                reason = against(sat, at_least(unit, axis, rank))
                excess = _blame_behind(sat, units, chains, axis, unit, excess, False)
                _blame_ahead(sat, question, chains, axis, unit, excess, False)
                imply(sat, reason)
        for slot in range(len(cartons)):
            if end > cartons[slot, axis] and may_imply(sat, inside(unit, slot)):
                reason = against(sat, inside(unit, slot))
                _blame_behind(sat, units, chains, axis, unit, end - cartons[slot, axis], True)
                imply(sat, reason)
        undecided = ~sat.words[SET_BITS, pair_word(unit, BEFORE + axis)] & ((1 << len(units)) - 1) & ~(1 << unit)
        while undecided:
            other = trailing_zeros(undecided)
            undecided &= undecided - 1
            excess = end + chains[other, LENGTH] - chains[other, END]
            if excess > 0 and may_imply(sat, before(unit, other, axis)):
                reason = against(sat, before(unit, other, axis))
                excess = _blame_behind(sat, units, chains, axis, unit, excess, True)
                _blame_ahead(sat, question, chains, axis, other, excess, True)
                imply(sat, reason)
    return NONE


@helper
def measure(sat: Sat, question: Question, chains: np.ndarray, axis: int) -> None:
    """Fill RANK, LENGTH and WALL: how long each unit is at least, and the longest wall that it may still get."""
    units, cartons = question.units, question.cartons
    for unit in range(len(units)):
        rank = 2 if sat.values[at_least(unit, axis, 2)] > 0 else int(sat.values[at_least(unit, axis, 1)] > 0)
        wall = 0
        for slot in range(len(cartons)):
            wall = max(wall, cartons[slot, axis] if sat.values[inside(unit, slot)] >= 0 else 0)
        chains[unit, RANK], chains[unit, LENGTH], chains[unit, WALL] = rank, units[unit, SHORT + rank], wall


@helper
def lay_out(sat: Sat, question: Question, chains: np.ndarray, axis: int) -> int:
    """Fill `chains` with the longest paths through the relations chosen so far. A cycle among them is a conflict."""
    count = len(question.units)
    measure(sat, question, chains, axis)
    for unit in range(count):
        chains[unit, START], chains[unit, BEHIND], chains[unit, WAITING] = 0, NOBODY, 0
    for unit in range(count):
        followers = _followers(sat, unit, axis)
        while followers:
            chains[trailing_zeros(followers), WAITING] += 1
            followers &= followers - 1
    listed = done = 0
    for unit in range(count):
        chains[listed, ORDER] = unit
        listed += chains[unit, WAITING] == 0
    while done < listed:
        unit = chains[done, ORDER]
        done += 1
        followers, end = _followers(sat, unit, axis), chains[unit, START] + chains[unit, LENGTH]
        while followers:
            other = trailing_zeros(followers)
            followers &= followers - 1
            if end > chains[other, START]:
                chains[other, START], chains[other, BEHIND] = end, unit
            chains[other, WAITING] -= 1
            if chains[other, WAITING] == 0:
                chains[listed, ORDER] = other
                listed += 1
    if done < count:
        return _cycle(sat, chains, count, axis)
    for place in range(count - 1, -1, -1):
        unit = chains[place, ORDER]
        followers, end, ahead = _followers(sat, unit, axis), chains[unit, WALL], NOBODY
        while followers:
            other = trailing_zeros(followers)
            followers &= followers - 1
            if chains[other, END] - chains[other, LENGTH] < end:
                end, ahead = chains[other, END] - chains[other, LENGTH], other
        chains[unit, END], chains[unit, AHEAD] = end, ahead
    return NONE


@helper
def _followers(sat: Sat, unit: int, axis: int) -> int:
    return sat.words[TRUE_BITS, pair_word(unit, BEFORE + axis)]


@helper
def _cycle(sat: Sat, chains: np.ndarray, count: int, axis: int) -> int:
    """Every unit still waiting has one before it that is waiting too, so walking back ends up going round."""
    unit = 0
    for first in range(count):
        for second in range(count):
            if chains[first, WAITING] and _followers(sat, first, axis) >> second & 1:
                chains[second, BEHIND], unit = first, second
    for _ in range(count):
        unit = chains[unit, BEHIND]
    reason, second = start_clause(sat, REASONS_END), unit
    while True:
        extend(sat, reason, before(chains[second, BEHIND], second, axis) ^ 1)
        second = chains[second, BEHIND]
        if second == unit:
            return reason


@helper
def blame_length(sat: Sat, units: np.ndarray, chains: np.ndarray, axis: int, unit: int, excess: int) -> int:
    """Blame the shortest side of the unit that keeps the chain too long, and return the excess left."""
    rank = 0
    while chains[unit, LENGTH] - units[unit, SHORT + rank] >= excess:
        rank += 1
    if rank and sat.values[at_least(unit, axis, rank)] <= 0:
        rank = chains[unit, RANK]
    if rank:
        extend(sat, sat.counters[REASONS_END], at_least(unit, axis, rank) ^ 1)
    return excess - chains[unit, LENGTH] + units[unit, SHORT + rank]


@helper
def _blame_behind(sat: Sat, units: np.ndarray, chains: np.ndarray, axis: int, unit: int, excess: int, own: bool) -> int:
    """Add to the open reason the chain that ends in the unit, with the unit's `own` length or without."""
    if own:
        excess = blame_length(sat, units, chains, axis, unit, excess)
    while chains[unit, BEHIND] != NOBODY and chains[unit, START] >= excess:
        extend(sat, sat.counters[REASONS_END], before(chains[unit, BEHIND], unit, axis) ^ 1)
        unit = chains[unit, BEHIND]
        excess = blame_length(sat, units, chains, axis, unit, excess)
    return excess - chains[unit, START]


@helper
def _blame_ahead(
    sat: Sat, question: Question, chains: np.ndarray, axis: int, unit: int, excess: int, own: bool
) -> None:
    """Add the chain from the unit to a wall, and that wall."""
    reason = sat.counters[REASONS_END]
    if own:
        excess = blame_length(sat, question.units, chains, axis, unit, excess)
    while chains[unit, AHEAD] != NOBODY:
        extend(sat, reason, before(unit, chains[unit, AHEAD], axis) ^ 1)
        unit = chains[unit, AHEAD]
        excess = blame_length(sat, question.units, chains, axis, unit, excess)
    blame_wall(sat, question, chains, axis, unit, excess)


@helper
def blame_wall(sat: Sat, question: Question, chains: np.ndarray, axis: int, unit: int, excess: int) -> None:
    """Add the slots that the unit cannot be in, and whose walls would have taken the excess."""
    for slot in range(len(question.cartons)):
        if question.cartons[slot, axis] >= chains[unit, WALL] + excess:
            extend(sat, sat.counters[REASONS_END], inside(unit, slot))
