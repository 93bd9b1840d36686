"""The propagator for cliques: units that are all apart from each other on one axis must fit its wall end to end.

`chains` sees the same only once their sequence is chosen, and would refute each sequence separately. This one only
prunes, so it may stop early.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cartonist.compiler.jit import helper
from cartonist.kernels.proof.chains import LENGTH, RANK, WALL, blame_length, blame_wall, measure
from cartonist.kernels.proof.encoding import APART, Question, apart, at_least, pair_word
from cartonist.kernels.proof.sat import (
    NONE,
    REASONS_END,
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

# Bit masks of units. MATES, by unit, are those apart from it. The rest, by depth, are the stack of Bron and Kerbosch's
# algorithm: a clique, the units that may join it, those that were tried already, and those still to branch on.
MATES, MEMBERS, JOINERS, TRIED, BRANCHES = range(5)
CLIQUE_COLUMNS = 5
MOST_BRANCHES = 300


@helper
def check_cliques(sat: Sat, question: Question, chains: np.ndarray, masks: np.ndarray, axis: int) -> int:
    """Draw the consequences of each maximal clique. Returns a conflict, or NONE."""
    measure(sat, question, chains, axis)
    linked = _find_mates(sat, masks, axis)
    sat.counters[STEPS] += 3 * len(masks)
    depth, budget = 0, MOST_BRANCHES
    masks[0, MEMBERS], masks[0, JOINERS], masks[0, TRIED], masks[0, BRANCHES] = 0, linked, 0, linked
    while depth >= 0 and budget > 0:
        if not masks[depth, BRANCHES]:
            depth -= 1
            continue
        budget -= 1
        sat.counters[STEPS] += 1
        unit = trailing_zeros(masks[depth, BRANCHES])
        members = masks[depth, MEMBERS] | 1 << unit
        joiners, tried = masks[depth, JOINERS] & masks[unit, MATES], masks[depth, TRIED] & masks[unit, MATES]
        masks[depth, BRANCHES] &= ~(1 << unit)
        masks[depth, JOINERS] &= ~(1 << unit)
        masks[depth, TRIED] |= 1 << unit
        if joiners:
            depth += 1
            masks[depth, MEMBERS], masks[depth, JOINERS], masks[depth, TRIED] = members, joiners, tried
            masks[depth, BRANCHES] = joiners & ~masks[trailing_zeros(tried if tried else joiners), MATES]
        elif not tried:
            conflict = _limit_sides(sat, question, chains, axis, members)
            if conflict != NONE:
                return conflict
            _limit_joiners(sat, question, chains, masks, axis, members, linked & ~members)
    return NONE


@helper
def _find_mates(sat: Sat, masks: np.ndarray, axis: int) -> int:
    """Fill MATES, and return the units that have any."""
    linked = 0
    for unit in range(len(masks)):
        masks[unit, MATES] = 0
    for unit in range(len(masks)):
        later = sat.words[TRUE_BITS, pair_word(unit, APART + axis)]
        masks[unit, MATES] |= later
        linked |= later | int(later != 0) << unit
        while later:
            masks[trailing_zeros(later), MATES] |= 1 << unit
            later &= later - 1
    return linked


@helper
def _length(chains: np.ndarray, members: int) -> int:
    total = 0
    while members:
        total += chains[trailing_zeros(members), LENGTH]
        members &= members - 1
    return total


@helper
def _limit_sides(sat: Sat, question: Question, chains: np.ndarray, axis: int, members: int) -> int:
    """A clique that is too long is a conflict. Else no member may turn a side to the axis that would make it so."""
    first = trailing_zeros(members)
    slack = chains[first, WALL] - _length(chains, members)
    sat.counters[STEPS] += 3
    if slack < 0:
        reason = start_clause(sat, REASONS_END)
        members, excess = _needed(chains, members, 1 << first, -slack)
        _blame_apart(sat, axis, members, 0)
        _blame_lengths(sat, question, chains, axis, members, first, excess)
        return reason
    rest = members
    while rest:
        unit = trailing_zeros(rest)
        rest &= rest - 1
        for rank in range(chains[unit, RANK] + 1, 3):
            excess = question.units[unit, SHORT + rank] - chains[unit, LENGTH] - slack
            if excess > 0 and may_imply(sat, at_least(unit, axis, rank)):
                reason = against(sat, at_least(unit, axis, rank))
                needed, excess = _needed(chains, members, 1 << first | 1 << unit, excess)
                _blame_apart(sat, axis, needed, 0)
                _blame_lengths(sat, question, chains, axis, needed & ~(1 << unit), first, excess)
                imply(sat, reason)
    return NONE


@helper
def _limit_joiners(
    sat: Sat, question: Question, chains: np.ndarray, masks: np.ndarray, axis: int, members: int, outsiders: int
) -> None:
    """An outsider and its mates in the clique are a clique too. No other member may join it and make it too long."""
    while outsiders:
        outsider = trailing_zeros(outsiders)
        outsiders &= outsiders - 1
        mates, strangers = members & masks[outsider, MATES], members & ~masks[outsider, MATES]
        sat.counters[STEPS] += mates != 0
        slack = chains[outsider, WALL] - _length(chains, mates) - chains[outsider, LENGTH]
        while mates and strangers:
            unit = trailing_zeros(strangers)
            strangers &= strangers - 1
            if chains[unit, LENGTH] > slack and may_imply(sat, apart(unit, outsider, axis)):
                reason, pair = against(sat, apart(unit, outsider, axis)), 1 << unit | 1 << outsider
                needed, excess = _needed(chains, mates | pair, pair, chains[unit, LENGTH] - slack)
                _blame_apart(sat, axis, needed, pair)
                _blame_lengths(sat, question, chains, axis, needed, outsider, excess)
                imply(sat, reason)


@helper
def _needed(chains: np.ndarray, members: int, kept: int, excess: int) -> tuple[int, int]:
    """The members less the small ones without which they are still too long, and the excess left."""
    for unit in range(len(chains) - 1, -1, -1):
        if (members & ~kept) >> unit & 1 and chains[unit, LENGTH] < excess:
            members, excess = members & ~(1 << unit), excess - chains[unit, LENGTH]
    return members, excess


@helper
def _blame_apart(sat: Sat, axis: int, members: int, but: int) -> None:
    """Add to the open reason that each two members are apart, except the two in `but`."""
    while members:
        unit = trailing_zeros(members)
        members &= members - 1
        later = members & ~but if but >> unit & 1 else members
        while later:
            extend(sat, sat.counters[REASONS_END], apart(unit, trailing_zeros(later), axis) ^ 1)
            later &= later - 1


@helper
def _blame_lengths(
    sat: Sat, question: Question, chains: np.ndarray, axis: int, members: int, walled: int, excess: int
) -> None:
    """Add the members' sides, and the wall of unit `walled`. Units that are apart are together, so it is theirs too."""
    while members:
        excess = blame_length(sat, question.units, chains, axis, trailing_zeros(members), excess)
        members &= members - 1
    blame_wall(sat, question, chains, axis, walled, excess)
