"""The exact search: a clause-learning solver that knows about lengths and capacities.

It decides whether units fit a carton set. All its state is in a `Sat`, so a search that runs out of work can go on.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cartonist.kernels.clock import spend
from cartonist.kernels.proof.chains import LENGTH, START, check_axis, lay_out
from cartonist.kernels.proof.encoding import ALL_AXES, CAPACITIES, INSIDE, Question, encode, inside
from cartonist.kernels.proof.sat import (
    ASSIGNED,
    AWAKE,
    CLAUSES_END,
    CONFLICTS,
    LEARNT,
    NONE,
    PROPAGATED,
    REASONS_END,
    STEPS,
    TRUE_BITS,
    Sat,
    backtrack,
    decide,
    extend,
    forget,
    imply,
    learn,
    propagate,
    start_clause,
)
from cartonist.kernels.proof.scales import KEPT, MARGIN
from cartonist.kernels.tables import PAYLOAD, SLACK, SLOT, WEIGHT, X0, X1, volume_of
from cartonist.problem.jit import helper, kernel

UNKNOWN, FITS, NO_FIT = range(3)

WORK_PER_STEP = 8.0
RESTART_EVERY = 250
FORGET_EVERY = 3000
KEPT_GLUE = 4
CLAUSE_ROOM = 1 << 20
BY_VOLUME, BY_WEIGHT = KEPT, KEPT + 1
"""Measures of a slot's load, after the scales."""


@kernel
def begin(sat: Sat, question: Question) -> int:
    """Start a search. The answer is NO_FIT or UNKNOWN."""
    sound = encode(sat, question)
    sat.counters[AWAKE] = ALL_AXES | CAPACITIES
    return UNKNOWN if sound else NO_FIT


@kernel
def search(
    sat: Sat, question: Question, chains: np.ndarray, sums: np.ndarray, placed: np.ndarray, allowed: np.ndarray
) -> int:
    """Go on until FITS, NO_FIT or the work is spent. After FITS, `placed` has each unit's box and slot.

    `chains` int64 (n, CHAIN_COLUMNS) and `sums` float32 (KEPT,) are scratch.
    """
    counters = sat.counters
    while True:
        conflict = _deduce(sat, question, chains, sums)
        if conflict != NONE:
            if not learn(sat, conflict):
                return NO_FIT
            if not _restart_if_due(sat):
                return NO_FIT
        elif not decide(sat):
            _read_packing(sat, question, chains, placed)
            return FITS
        work, counters[STEPS] = WORK_PER_STEP * counters[STEPS], 0
        if not spend(allowed, work):
            return UNKNOWN


@helper
def _restart_if_due(sat: Sat) -> bool:
    """False if tidying the clauses showed a contradiction."""
    counters = sat.counters
    crowded = counters[CLAUSES_END] > len(sat.arena) - 2 * len(sat.values)
    if crowded or counters[CONFLICTS] % RESTART_EVERY == 0:
        backtrack(sat, 0)
    if crowded or (counters[LEARNT] >= FORGET_EVERY and counters[CONFLICTS] % RESTART_EVERY == 0):
        return forget(sat, -1 if crowded else KEPT_GLUE)
    return True


@helper
def _deduce(sat: Sat, question: Question, chains: np.ndarray, sums: np.ndarray) -> int:
    """Run the clauses and every propagator that is awake to a fixed point. Returns a conflict, or NONE."""
    counters, conflict = sat.counters, NONE
    while conflict == NONE:
        if counters[PROPAGATED] < counters[ASSIGNED]:
            conflict = propagate(sat)
        elif counters[AWAKE] & CAPACITIES:
            counters[AWAKE] &= ~CAPACITIES
            for slot in range(len(question.cartons)):
                conflict = conflict or _check_capacity(sat, question, sums, slot)
        elif counters[AWAKE]:
            axis = trailing_zeros(counters[AWAKE])
            counters[AWAKE] &= ~(1 << axis)
            conflict = check_axis(sat, question, chains, axis)
        else:
            break
    return conflict


@helper
def _check_capacity(sat: Sat, question: Question, sums: np.ndarray, slot: int) -> int:
    """Keep the slot within its volume, its payload and every scale, and keep out the units that would not be."""
    units, shares, members = question.units, question.shares[slot], sat.words[TRUE_BITS, INSIDE + slot]
    sat.counters[STEPS] += 3 * len(units)
    room, payload = volume_of(question.cartons, slot) * SLACK, question.cartons[slot, PAYLOAD]
    for scale in range(KEPT):
        sums[scale] = 0
    for unit in range(len(units)):
        if members >> unit & 1:
            if _overflow(question, slot, unit, sums, room, payload)[0] >= 0:
                return _blame_load(sat, question, slot, unit, members & ((1 << unit) - 1), sums, room, payload)
            room, payload = room - volume_of(units, unit), payload - units[unit, WEIGHT]
            for scale in range(KEPT):
                sums[scale] += shares[unit, scale]
    for unit in range(len(units)):
        if sat.values[inside(unit, slot)] == 0 and _overflow(question, slot, unit, sums, room, payload)[0] >= 0:
            imply(sat, _blame_load(sat, question, slot, unit, members, sums, room, payload))
    return NONE


@helper
def _overflow(
    question: Question, slot: int, unit: int, sums: np.ndarray, room: float, payload: int
) -> tuple[int, float]:
    """The measure that the unit would overflow the slot by, and how far; -1 if there is none."""
    shares, over = question.shares[slot, unit], False
    for scale in range(KEPT):
        over |= sums[scale] + shares[scale] > np.float32(1 + MARGIN)
    if over:
        worst = 0
        for scale in range(KEPT):
            if sums[scale] + shares[scale] > sums[worst] + shares[worst]:
                worst = scale
        return worst, float(sums[worst] + shares[worst]) - 1 - MARGIN
    if volume_of(question.units, unit) > room:
        return BY_VOLUME, volume_of(question.units, unit) - room
    if question.units[unit, WEIGHT] > payload:
        return BY_WEIGHT, float(question.units[unit, WEIGHT] - payload) / SLACK
    return -1, 0.0


@helper
def _blame_load(
    sat: Sat, question: Question, slot: int, unit: int, members: int, sums: np.ndarray, room: float, payload: int
) -> int:
    """The reason why the unit cannot join these members, leaving out the small ones that make no difference."""
    measure, excess = _overflow(question, slot, unit, sums, room, payload)
    reason = start_clause(sat, REASONS_END)
    extend(sat, reason, inside(unit, slot) ^ 1)
    for member in range(len(question.units) - 1, -1, -1):
        if members >> member & 1:
            if measure < KEPT:
                amount = float(question.shares[slot, member, measure])
            else:
                amount = volume_of(question.units, member) if measure == BY_VOLUME else question.units[member, WEIGHT]
            if amount < excess:
                excess -= amount
            else:
                extend(sat, reason, inside(member, slot) ^ 1)
    return reason


@helper
def _read_packing(sat: Sat, question: Question, chains: np.ndarray, placed: np.ndarray) -> None:
    for axis in range(3):
        lay_out(sat, question, chains, axis)
        for unit in range(len(placed)):
            placed[unit, X0 + axis] = chains[unit, START]
            placed[unit, X1 + axis] = chains[unit, START] + chains[unit, LENGTH]
    for slot in range(len(question.cartons)):
        for unit in range(len(placed)):
            if sat.values[inside(unit, slot)] > 0:
                placed[unit, SLOT] = slot
