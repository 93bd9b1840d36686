"""Simulated annealing over the sequence, rotations and placement rules of the units in one carton set."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.clock import spend
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.spaces import may_hold, open_slots, place
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.search.gluing import FIRST, SECOND, glue, reglue, take_apart
from cartonist.kernels.tables import (
    PLACED,
    SLOT,
    SPACES,
    TURNS,
    X0,
    X1,
    Box,
    Load,
    copy_rows,
    extent,
    rotated,
    swap_rows,
    volume_of,
)

# A gene places one piece. TURN and FAVOURED_SLOT are preferences, or NO_WISH. MISSED notes that it found no room.
PIECE, TURN, RULE, FAVOURED_SLOT, MISSED = range(5)
GENE_COLUMNS = 5
NO_WISH = -1
TIGHTEST, NEAREST_CORNER, SMALLEST_SPACE, LOWEST = range(4)
RULES = 4

BLOCK_ROOM = 24
REGLUED_FROM = 20

TEMPERATURE = 0.05
"""A move that leaves out this share of an average piece's worth more is accepted with probability 1/e."""


class AnnealingScratch(NamedTuple):
    """Room for searching with up to n units of m items."""

    pieces: np.ndarray  # int64 (m + BLOCK_ROOM × n, ITEM_COLUMNS): the items, then blocks
    joints: np.ndarray  # int64 (m + BLOCK_ROOM × n, JOINT_COLUMNS)
    worth: np.ndarray  # float64 (m + BLOCK_ROOM × n,): what leaving a piece out costs
    loose: np.ndarray  # int64 (2, n)
    genes: np.ndarray  # int64 (3, n, GENE_COLUMNS): a trial, the best so far, and the genes of blocks
    stream: np.ndarray


@kernel
def anneal(
    scratch: AnnealingScratch, load: Load, cartons: np.ndarray, genes: np.ndarray, moves: float, allowed: np.ndarray
) -> float:
    """Improve `genes` for up to `moves` moves, leave the best packing in `load`, and return its missing worth."""
    trial, best = scratch.genes[0, : len(genes)], scratch.genes[1, : len(genes)]
    total = 0.0
    for gene in range(len(genes)):
        total += scratch.worth[genes[gene, PIECE]]
    missing = least = _decode(scratch, load, cartons, genes, np.inf, allowed)
    copy_rows(genes, best, len(genes))
    while least > 0 and moves > 0 and spend(allowed, 10.0 * len(genes)):
        moves -= 1
        copy_rows(genes, trial, len(genes))
        _mutate(trial, len(cartons), scratch.stream)
        # Drawing the threshold first lets a hopeless trial stop at its first misses.
        threshold = missing - TEMPERATURE * total / len(genes) * np.log(1 - uniform(scratch.stream))
        result = _decode(scratch, load, cartons, trial, threshold, allowed)
        if result <= threshold:
            missing = result
            copy_rows(trial, genes, len(genes))
            if missing <= least:
                least = missing
                copy_rows(trial, best, len(genes))
    return least if least == 0 else _decode(scratch, load, cartons, best, np.inf, allowed)


@kernel
def anneal_blocks(
    scratch: AnnealingScratch, load: Load, cartons: np.ndarray, units: np.ndarray, items: int, allowed: np.ndarray
) -> bool:
    """Glue the units afresh and anneal the blocks briefly, again and again. True if `load` then holds every unit."""
    loose, tolerance, barren = scratch.loose[0], 0.0, 0
    while spend(allowed, 25.0 * len(units) ** 2) and barren < 4:
        for unit in range(len(units)):
            loose[unit] = units[unit]
        count = glue(scratch.pieces, scratch.joints, items, loose, 0, len(units), cartons, tolerance, scratch.stream)
        known = items + len(units) - count
        if tolerance == 0 and len(units) > REGLUED_FROM and count < 0.8 * len(units):
            for _ in range(4 * len(units)):
                if (
                    known + len(units) > len(scratch.pieces)
                    or count <= len(cartons)
                    or not spend(allowed, 150.0 * count)
                ):
                    break
                count, known = reglue(
                    scratch.pieces, scratch.joints, items, known, scratch.loose, count, cartons, scratch.stream
                )
        stay_exact = 0.8 if tolerance == 0 and 2 * count < len(units) else 0.4
        tolerance = 0.0 if uniform(scratch.stream) < stay_exact else 0.02 + 0.06 * uniform(scratch.stream)
        barren = barren + 1 if count == len(units) else 0
        for block in range(items, known):
            scratch.worth[block] = (
                scratch.worth[scratch.joints[block, FIRST]] + scratch.worth[scratch.joints[block, SECOND]]
            )
        genes = scratch.genes[2, :count]
        for gene in range(count):
            at = gene
            while at > 0 and volume_of(scratch.pieces, genes[at - 1, PIECE]) < volume_of(scratch.pieces, loose[gene]):
                genes[at, PIECE] = genes[at - 1, PIECE]
                at -= 1
            genes[at, PIECE] = loose[gene]
            genes[gene, TURN], genes[gene, RULE], genes[gene, FAVOURED_SLOT] = NO_WISH, TIGHTEST, NO_WISH
        if not barren and anneal(scratch, load, cartons, genes, 40.0, allowed) == 0:
            take_apart(load, scratch.pieces, scratch.joints, items)
            return True
    return False


@helper
def _decode(
    scratch: AnnealingScratch, load: Load, cartons: np.ndarray, genes: np.ndarray, threshold: float, allowed: np.ndarray
) -> float:
    """Place the genes' pieces in turn, and return the worth of those that miss, stopping once past `threshold`."""
    copy_rows(cartons, load.cartons, len(cartons))
    open_slots(load, len(cartons))
    missing = work = 0.0
    for gene in range(len(genes)):
        piece = genes[gene, PIECE]
        work += 60 + 22 * load.tally[SPACES] + load.tally[PLACED]
        space, box = _choose(load, scratch.pieces, genes, gene)
        genes[gene, MISSED] = space < 0
        if space >= 0:
            place(load, scratch.pieces, piece, load.spaces[space, SLOT], box)
        else:
            missing += scratch.worth[piece]
            if missing > threshold:
                break
    spend(allowed, work)
    return missing


@helper
def _choose(load: Load, pieces: np.ndarray, genes: np.ndarray, gene: int) -> tuple[int, Box]:
    piece, rule = genes[gene, PIECE], genes[gene, RULE]
    wished_turn = NO_WISH if genes[gene, TURN] == NO_WISH else genes[gene, TURN] % pieces[piece, TURNS]
    best_space, best_box, best = -1, (0, 0, 0, 0, 0, 0), np.inf
    for space in range(load.tally[SPACES]):
        if not may_hold(load, space, pieces, piece):
            continue
        x, y, z = extent(load.spaces, space)
        base = _space_score(load, space, rule, volume_of(pieces, piece))
        base += 200.0 * (genes[gene, FAVOURED_SLOT] != load.spaces[space, SLOT])
        for turn in range(pieces[piece, TURNS]):
            sides = rotated(pieces, piece, turn)
            if (sides[0] > x) | (sides[1] > y) | (sides[2] > z):
                continue
            gap_x, gap_y, gap_z = 1 - sides[0] / x, 1 - sides[1] / y, 1 - sides[2] / z
            # Rises steeply from an exact fit, so that one tight side counts for more than three loose ones.
            looseness = gap_x / (gap_x + 0.1) + gap_y / (gap_y + 0.1) + gap_z / (gap_z + 0.1)
            score = base + looseness + 100.0 * (turn != wished_turn)
            if score < best:
                box = position(load, space, sides, pieces, piece, ONE, rule != LOWEST)
                if box[X0] != NOWHERE:
                    best_space, best_box, best = space, box, score
    return best_space, best_box


@helper
def _space_score(load: Load, space: int, rule: int, volume: float) -> float:
    """From 0 to 30, lower is better. Under TIGHTEST only the fit of the sides counts."""
    spaces, walls = load.spaces, load.cartons[load.spaces[space, SLOT]]
    score = 0.0
    if rule == SMALLEST_SPACE:
        x, y, z = extent(spaces, space)
        score = 30 * (1 - volume / (float(x) * y * z))
    elif rule != TIGHTEST:
        for axis in range(3):
            near = spaces[space, X0 + axis]
            if rule == LOWEST:
                score += (1.0, 4.0, 25.0)[axis] * near / walls[axis]
            else:
                score += 20 * min(near, walls[axis] - spaces[space, X1 + axis]) / walls[axis]
    return score


@helper
def _mutate(genes: np.ndarray, slots: int, stream: np.ndarray) -> None:
    """One change, and sometimes more. Early genes are picked more often, since all later ones build on them."""
    count = len(genes)
    while True:
        gene, kind = int(count * uniform(stream) ** 1.5), uniform(stream)
        if kind < 0.2:
            missed = below(stream, count)
            for _ in range(count):
                missed = missed if genes[missed, MISSED] else (missed + 1) % count
            for at in range(missed, below(stream, missed + 1), -1):
                swap_rows(genes, at, at - 1)
        elif kind < 0.45:
            swap_rows(genes, gene, min(count - 1, gene + 1 + int(count * uniform(stream) ** 3)))
        elif kind < 0.75:
            genes[gene, TURN] = max(NO_WISH, below(stream, 8) - 2)
        elif kind < 0.9 or slots == 1:
            genes[gene, RULE] = below(stream, RULES)
        else:
            genes[gene, FAVOURED_SLOT] = below(stream, slots + 1) - 1
        if uniform(stream) < 0.6:
            return
