"""The core of a clause-learning solver: watched literals, first-UIP learning and an activity heap.

Variable v has the literals 2v (true) and 2v + 1 (false). Variables come in words of 32, and `Sat.words` mirrors their
values as bit masks, so that a propagator can read a whole row of them at once.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined

WORD = 32
# Rows of Sat.words.
TRUE_BITS, SET_BITS = range(2)
# Columns of Sat.variables. FIRST_ON_LEVEL and REASONS_BELOW belong to the decision level of that number.
# PHASE is a variable's last value, and TARGET its value in the longest trail so far, or -1.
LEVEL, REASON, PHASE, TARGET, SEEN, IN_HEAP_AT, HEAP, TRAIL, FIRST_ON_LEVEL, REASONS_BELOW, MARKED = range(11)
VARIABLE_COLUMNS = 11
# Columns of Sat.literals: the first clause that watches it, and the propagators that it wakes when it comes true.
WATCHERS, WAKES = range(2)
# Entries of Sat.counters.
ASSIGNED, PROPAGATED, DEPTH, HEAP_SIZE, CLAUSES_END, MODEL_END, REASONS_END, AWAKE, STEPS, CONFLICTS, LEARNT = range(11)
LONGEST_TRAIL = 11
COUNTERS = 12
# A clause in the arena: its size, its glue, the next clause on each of its two watch lists, then its literals.
SIZE, GLUE, NEXT, LITERALS = 0, 1, 2, 4

REASON_ROOM = 1 << 17
"""The arena starts with a stack of propagators' reasons, which shrinks on backtracking. Clauses follow it."""
NONE = 0
DECAY = 0.98
RETARGET_EVERY = 1000
LONGEST_REASON = 1024


class Sat(NamedTuple):
    values: np.ndarray  # int8 (2V,): 1, -1 or 0, by literal
    words: np.ndarray  # int64 (2, V / WORD)
    variables: np.ndarray  # int32 (V, VARIABLE_COLUMNS)
    literals: np.ndarray  # int32 (2V, 2)
    activity: np.ndarray  # float64 (V + 1,); the last is the size of the next bump
    weights: np.ndarray  # float64 (V / WORD,): scales the bumps of a word's variables
    arena: np.ndarray  # int32
    counters: np.ndarray  # int64 (COUNTERS,)


def new_sat(words: int, clause_room: int) -> Sat:
    count = words * WORD
    return Sat(
        np.empty(2 * count, np.int8),
        np.empty((2, words), np.int64),
        np.empty((count, VARIABLE_COLUMNS), np.int32),
        np.empty((2 * count, 2), np.int32),
        np.empty(count + 1),
        np.empty(words),
        np.empty(REASON_ROOM + clause_room, np.int32),
        np.empty(COUNTERS, np.int64),
    )


@helper
def clear(sat: Sat, words: int) -> None:
    """Forget everything about the first `words` words of variables."""
    for word in range(words):
        sat.words[TRUE_BITS, word] = sat.words[SET_BITS, word] = 0
        sat.weights[word] = 1.0
    for variable in range(words * WORD):
        sat.variables[variable, PHASE], sat.variables[variable, SEEN] = 1, 0
        sat.variables[variable, TARGET] = sat.variables[variable, IN_HEAP_AT] = -1
        sat.activity[variable] = 0.0
    for literal in range(2 * words * WORD):
        sat.values[literal] = sat.literals[literal, WATCHERS] = sat.literals[literal, WAKES] = 0
    for counter in range(COUNTERS):
        sat.counters[counter] = 0
    sat.counters[CLAUSES_END], sat.counters[REASONS_END], sat.activity[-1] = REASON_ROOM, 1, 1.0


@helper
def assign(sat: Sat, literal: int, reason: int) -> None:
    variable, counters = literal >> 1, sat.counters
    sat.values[literal], sat.values[literal ^ 1] = 1, -1
    sat.words[SET_BITS, variable >> 5] |= 1 << (variable & 31)
    sat.words[TRUE_BITS, variable >> 5] |= (~literal & 1) << (variable & 31)
    sat.variables[variable, LEVEL], sat.variables[variable, REASON] = counters[DEPTH], reason
    sat.variables[counters[ASSIGNED], TRAIL] = literal
    counters[ASSIGNED] += 1
    counters[AWAKE] |= sat.literals[literal, WAKES]


@helper
def start_clause(sat: Sat, end: int) -> int:
    """Open an empty clause at CLAUSES_END or REASONS_END."""
    clause = sat.counters[end]
    sat.arena[clause + SIZE] = sat.arena[clause + GLUE] = 0
    return clause


@helper
def extend(sat: Sat, clause: int, literal: int) -> None:
    sat.arena[clause + LITERALS + sat.arena[clause + SIZE]] = literal
    sat.arena[clause + SIZE] += 1


@inlined
def may_imply(sat: Sat, literal: int) -> bool:
    """Whether the literal is free, and a reason for it would leave room for a conflict. No consequence is needed."""
    return sat.values[literal] == 0 and sat.counters[REASONS_END] < REASON_ROOM - 2 * LONGEST_REASON


@helper
def imply(sat: Sat, reason: int) -> None:
    """Assign the first literal of a reason just written, all of whose others are false."""
    sat.counters[REASONS_END] = reason + LITERALS + sat.arena[reason + SIZE]
    assign(sat, sat.arena[reason + LITERALS], reason)


@helper
def keep_clause(sat: Sat, clause: int) -> bool:
    """Store the clause just written, at depth 0, less its false literals. False if that leaves none."""
    arena, size = sat.arena, 0
    for at in range(clause + LITERALS, clause + LITERALS + arena[clause + SIZE]):
        if sat.values[arena[at]] > 0:
            return True
        if sat.values[arena[at]] == 0:
            arena[clause + LITERALS + size] = arena[at]
            size += 1
    arena[clause + SIZE] = size
    if size == 1:
        assign(sat, arena[clause + LITERALS], clause)
    elif size > 1:
        _watch(sat, clause)
    return size > 0


@helper
def _watch(sat: Sat, clause: int) -> None:
    for side in range(2):
        literal = sat.arena[clause + LITERALS + side]
        sat.arena[clause + NEXT + side] = sat.literals[literal, WATCHERS]
        sat.literals[literal, WATCHERS] = 2 * clause + side
    sat.counters[CLAUSES_END] = clause + LITERALS + sat.arena[clause + SIZE]


@helper
def propagate(sat: Sat) -> int:
    """Follow the clauses to a fixed point. Returns a clause whose literals are all false, or NONE."""
    arena, values, literals, counters = sat.arena, sat.values, sat.literals, sat.counters
    steps = 0
    while counters[PROPAGATED] < counters[ASSIGNED]:
        false = sat.variables[counters[PROPAGATED], TRAIL] ^ 1
        counters[PROPAGATED] += 1
        link, previous = literals[false, WATCHERS], -1  # a link is 2 × clause + the side that is watched
        while link != NONE:
            steps += 1
            clause, side = link >> 1, link & 1
            following, other = arena[clause + NEXT + side], arena[clause + LITERALS + 1 - side]
            if values[other] <= 0:
                at, end = clause + LITERALS + 2, clause + LITERALS + arena[clause + SIZE]
                while at < end and values[arena[at]] < 0:
                    at += 1
                if at < end:
                    fresh = arena[at]
                    arena[at], arena[clause + LITERALS + side] = false, fresh
                    arena[clause + NEXT + side], literals[fresh, WATCHERS] = literals[fresh, WATCHERS], link
                    if previous < 0:
                        literals[false, WATCHERS] = following
                    else:
                        arena[previous] = following
                    link = following
                    continue
                if values[other] < 0:
                    counters[STEPS] += steps
                    return clause
                assign(sat, other, clause)
            link, previous = following, clause + NEXT + side
    counters[STEPS] += steps
    return NONE


@helper
def learn(sat: Sat, conflict: int) -> bool:
    """Derive a clause from a conflict, jump back and assert it. False if the conflict needs no decision at all."""
    arena, variables, counters = sat.arena, sat.variables, sat.counters
    depth = 0
    for at in range(conflict + LITERALS, conflict + LITERALS + arena[conflict + SIZE]):
        depth = max(depth, variables[arena[at] >> 1, LEVEL])
    if depth == 0:
        return False
    _note_target(sat, variables[depth - 1, FIRST_ON_LEVEL])
    learnt = start_clause(sat, CLAUSES_END)
    arena[learnt + SIZE] = 1
    pending, pivot, place = 0, -1, counters[ASSIGNED]
    while pivot < 0 or pending > 0:
        for at in range(conflict + LITERALS, conflict + LITERALS + arena[conflict + SIZE]):
            variable = arena[at] >> 1
            if variable != pivot and not variables[variable, SEEN] and variables[variable, LEVEL] > 0:
                variables[variable, SEEN] = 1
                bump(sat, variable, sat.weights[variable >> 5] * sat.activity[-1])
                if variables[variable, LEVEL] == depth:
                    pending += 1
                else:
                    extend(sat, learnt, arena[at])
        place -= 1
        while not variables[variables[place, TRAIL] >> 1, SEEN]:
            place -= 1
        pivot = variables[place, TRAIL] >> 1
        variables[pivot, SEEN], conflict, pending = 0, variables[pivot, REASON], pending - 1
        counters[STEPS] += 8
    arena[learnt + LITERALS] = variables[place, TRAIL] ^ 1
    backtrack(sat, _shorten(sat, learnt))
    if arena[learnt + SIZE] > 1:
        _watch(sat, learnt)
    assign(sat, arena[learnt + LITERALS], learnt)
    counters[CONFLICTS] += 1
    counters[LEARNT] += 1
    sat.activity[-1] /= DECAY
    if sat.activity[-1] > 1e100:
        for variable in range(len(sat.activity)):
            sat.activity[variable] *= 1e-100
    return True


@helper
def _note_target(sat: Sat, sound: int) -> None:
    """Aim at the first `sound` literals of the trail if no longer run had no conflict. This finds solutions sooner."""
    if sound > sat.counters[LONGEST_TRAIL]:
        sat.counters[LONGEST_TRAIL] = sound
        for place in range(sound):
            sat.variables[sat.variables[place, TRAIL] >> 1, TARGET] = sat.variables[place, TRAIL] & 1
    if sat.counters[CONFLICTS] % RETARGET_EVERY == 0:
        sat.counters[LONGEST_TRAIL] = 0


@helper
def _shorten(sat: Sat, clause: int) -> int:
    """Drop the literals that the others imply, note the glue, put the deepest second, and return its level."""
    arena, variables = sat.arena, sat.variables
    first, end = clause + LITERALS + 1, clause + LITERALS + arena[clause + SIZE]
    levels = marked = 0
    for at in range(first, end):
        bit = 1 << variables[arena[at] >> 1, LEVEL] % 63
        arena[clause + GLUE] += levels & bit == 0
        levels |= bit
        variables[marked, MARKED] = arena[at] >> 1
        marked += 1
    kept, deepest = first, 0
    for at in range(first, end):
        literal, level = arena[at], variables[arena[at] >> 1, LEVEL]
        implied, marked = _is_implied(sat, literal >> 1, levels, marked)
        if not implied:
            arena[kept] = literal
            if level > deepest:
                arena[kept], arena[first], deepest = arena[first], literal, level
            kept += 1
    for at in range(marked):
        variables[variables[at, MARKED], SEEN] = 0
    arena[clause + SIZE] = kept - first + 1
    return deepest


@helper
def _is_implied(sat: Sat, start: int, levels: int, marked: int) -> tuple[bool, int]:
    """Whether every path back through reasons ends in a SEEN variable. If so, those on the way become SEEN too."""
    arena, variables = sat.arena, sat.variables
    before, following, variable = marked, marked, start
    while variables[variable, REASON] != NONE and levels >> variables[variable, LEVEL] % 63 & 1:
        reason = variables[variable, REASON]
        sat.counters[STEPS] += 2
        for at in range(reason + LITERALS, reason + LITERALS + arena[reason + SIZE]):
            cause = arena[at] >> 1
            if not variables[cause, SEEN] and variables[cause, LEVEL] > 0:
                variables[cause, SEEN], variables[marked, MARKED] = 1, cause
                marked += 1
        if following == marked:
            return True, marked
        variable = variables[following, MARKED]
        following += 1
    for at in range(before, marked):
        variables[variables[at, MARKED], SEEN] = 0
    return False, before


@helper
def backtrack(sat: Sat, depth: int) -> None:
    variables, counters = sat.variables, sat.counters
    if counters[DEPTH] > depth:
        for place in range(variables[depth, FIRST_ON_LEVEL], counters[ASSIGNED]):
            literal = variables[place, TRAIL]
            variable = literal >> 1
            sat.values[literal] = sat.values[literal ^ 1] = 0
            sat.words[SET_BITS, variable >> 5] &= ~(1 << (variable & 31))
            sat.words[TRUE_BITS, variable >> 5] &= ~(1 << (variable & 31))
            variables[variable, PHASE] = literal & 1
            offer(sat, variable)
        counters[STEPS] += 2 * (counters[ASSIGNED] - variables[depth, FIRST_ON_LEVEL])
        counters[ASSIGNED] = counters[PROPAGATED] = variables[depth, FIRST_ON_LEVEL]
        counters[REASONS_END], counters[DEPTH], counters[AWAKE] = variables[depth, REASONS_BELOW], depth, 0


@helper
def decide(sat: Sat) -> bool:
    """Give the most active free variable its target value, or else its last. False if none is free."""
    variables, counters = sat.variables, sat.counters
    while counters[HEAP_SIZE]:
        variable = _pop(sat)
        counters[STEPS] += 6
        if sat.values[2 * variable] == 0:
            variables[counters[DEPTH], FIRST_ON_LEVEL] = counters[ASSIGNED]
            variables[counters[DEPTH], REASONS_BELOW] = counters[REASONS_END]
            counters[DEPTH] += 1
            phase = variables[variable, TARGET if variables[variable, TARGET] >= 0 else PHASE]
            assign(sat, 2 * variable + phase, NONE)
            return True
    return False


@helper
def forget(sat: Sat, most_glue: int) -> bool:
    """At depth 0, drop the older half of the learnt clauses, but for those of little glue. False on a contradiction."""
    arena, counters = sat.arena, sat.counters
    clause, end = REASON_ROOM, counters[CLAUSES_END]
    model_end, recent = counters[MODEL_END], (counters[MODEL_END] + end) // 2
    while clause < end:
        for side in range(2):
            sat.literals[arena[clause + LITERALS + side], WATCHERS] = NONE
        clause += LITERALS + arena[clause + SIZE]
    counters[CLAUSES_END] = counters[MODEL_END] = clause = REASON_ROOM
    counters[LEARNT] = 0
    counters[STEPS] += end - REASON_ROOM
    while clause < end:
        length, target = LITERALS + arena[clause + SIZE], counters[CLAUSES_END]
        if clause < model_end or arena[clause + GLUE] <= (3 * most_glue if clause >= recent else most_glue):
            for at in range(length):
                arena[target + at] = arena[clause + at]
            if not keep_clause(sat, target):
                return False
        if clause < model_end:
            counters[MODEL_END] = counters[CLAUSES_END]
        clause += length
    return True


@helper
def offer(sat: Sat, variable: int) -> None:
    """Let a variable be decided on."""
    if sat.variables[variable, IN_HEAP_AT] < 0:
        sat.variables[variable, IN_HEAP_AT] = sat.counters[HEAP_SIZE]
        sat.counters[HEAP_SIZE] += 1
        bump(sat, variable, 0.0)


@helper
def bump(sat: Sat, variable: int, amount: float) -> None:
    variables, activity = sat.variables, sat.activity
    activity[variable] += amount
    at = variables[variable, IN_HEAP_AT]
    if at >= 0:
        while at > 0 and activity[variables[(at - 1) >> 1, HEAP]] < activity[variable]:
            parent = variables[(at - 1) >> 1, HEAP]
            variables[at, HEAP], variables[parent, IN_HEAP_AT] = parent, at
            at = (at - 1) >> 1
        variables[at, HEAP], variables[variable, IN_HEAP_AT] = variable, at


@helper
def _pop(sat: Sat) -> int:
    variables, activity = sat.variables, sat.activity
    sat.counters[HEAP_SIZE] -= 1
    size = sat.counters[HEAP_SIZE]
    top, last, at = variables[0, HEAP], variables[size, HEAP], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and activity[variables[child + 1, HEAP]] > activity[variables[child, HEAP]]
        if activity[variables[child, HEAP]] <= activity[last]:
            break
        variables[at, HEAP], variables[variables[child, HEAP], IN_HEAP_AT] = variables[child, HEAP], at
        at = child
    variables[at, HEAP], variables[last, IN_HEAP_AT] = last, at
    variables[top, IN_HEAP_AT] = -1
    return top


@helper
def against(sat: Sat, literal: int) -> int:
    """Open a reason why the literal is false."""
    reason = start_clause(sat, REASONS_END)
    extend(sat, reason, literal ^ 1)
    sat.counters[STEPS] += 5
    return reason
