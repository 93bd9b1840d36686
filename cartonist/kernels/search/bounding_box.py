"""Simulated annealing toward the least billed volume of a size class around some units.

A state is a sequence of pieces, each with a preferred turn and a placement rule, and a target box. Pieces go into
maximal spaces one by one. They fill the target box as tightly as they can, and where it has no room they make it grow
as little as they can. A run depends on its units, its class, its seed and its work, and on nothing else.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, YES, helper, inlined, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.clock import WORK, spend
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.shapes import NESTED_UNITS, NO_PIECE, SHAPE, TURN_ROW, Batch, Shapes, support_of
from cartonist.kernels.geometry.size_classes import (
    LEAST_SIDE,
    LINING,
    MOST_VOLUME,
    SCALE,
    STEP,
    Extent,
    SizeClass,
    SizeClasses,
    billed_volume,
    cheapest_offer,
    class_at,
    grown,
    holds,
    is_free,
    shipped_side,
    stretched,
)
from cartonist.kernels.geometry.spaces import open_slots, place
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.tables import (
    FRAGILE,
    LEAST,
    PAYLOAD,
    PLACED,
    SHORT,
    SPACES,
    SUPPORT,
    UNLIMITED,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    copy_rows,
    extent,
    new_load,
    swap_rows,
    volume_of,
)
from cartonist.problem.units import LENGTH_TICKS

# A gene places a stack of UNITS of an item, or nothing if that is 0. TURN is a row of the turns, or NO_WISH.
# TAKEN notes the row that it got, or NO_PIECE. One more row after the genes has the target box in its first columns.
GOODS, UNITS, TURN, RULE, TAKEN = range(5)
GENE_COLUMNS = 5
NO_WISH = -1
TIGHTEST, NEAREST_ORIGIN, LOWEST = range(3)
RULES = 3

SPARE_STACKS = 2
"""An item that nests gets this many empty genes, so that its units can be split into more stacks."""
TEMPERATURE = 0.18
"""A move that adds this share of an average piece to the volume is accepted with probability 1/e."""
GROWTH_WEIGHT = 12.0
"""Growing the box by a piece's own volume counts for this much, where a loose fit on one side counts for 1."""
FIRST_FILL = 0.85
"""The first target box is one that the goods would fill this much."""
TARGET_CHANCE = 0.15
"""Of a move that changes the target box."""


class Scratch(NamedTuple):
    load: Load
    genes: np.ndarray  # int64 (2, most units + 1, GENE_COLUMNS): the present state and a trial
    stream: np.ndarray


class _Task(NamedTuple):
    shapes: Shapes
    size_class: SizeClass
    total: float  # the volume of the units on the grid, with none nested
    largest: float  # about the largest billed volume of the class
    cell: float  # the billed volume of one cell of the grid
    enough: float  # a billed volume whose price meets the lower bound


def new_scratch(units: int) -> Scratch:
    genes = np.zeros((2, units + 1, GENE_COLUMNS), np.int64)
    return Scratch(new_load(units, 1, 0), genes, np.zeros(1, np.uint64))


@kernel
def anneal_batch(
    shapes: Shapes,
    classes: SizeClasses,
    batch: Batch,
    largest: np.ndarray,
    seeds: np.ndarray,
    reached: np.ndarray,
    scratch: Scratch,
    allowed: np.ndarray,
) -> float:
    """Anneal each parcel until its work is done or its price meets its lower bound, and return the work done.

    `largest` has about the largest billed volume of each class. `reached` gets each parcel's least cost: its billed
    volume if it could be cut anywhere. Where some units never fitted, that is the class's largest, plus their share.
    """
    work = 0.0
    for parcel in range(len(batch.classes)):
        index, least = batch.classes[parcel], batch.least_volumes[parcel]
        size_class = class_at(classes, index, shapes.grid)
        offer = cheapest_offer(classes, index, least, batch.loads[parcel])
        enough = least * (1 + 1e-12) if classes.price_per_volume else classes.offers[offer, MOST_VOLUME]
        _prepare_load(shapes, size_class, batch.counts[parcel], scratch.load)
        cell = (shapes.grid / LENGTH_TICKS * size_class.limits[SCALE]) ** 3
        scratch.stream[0] = seeds[parcel]
        # A run seldom takes a tall stack apart, or builds one. So goods that nest get one run from each start.
        starts = 2 if _has_stacks(shapes, batch.counts[parcel]) else 1
        found = np.inf
        for start in range(starts):
            count, total = _first_genes(shapes, size_class, batch.counts[parcel], start == 0, scratch.genes[0])
            task = _Task(shapes, size_class, total, largest[index], cell, enough)
            allowed[WORK] = batch.work[parcel] / (1 + start)
            work += allowed[WORK]
            found, cost = _anneal(task, scratch, count, found, batch.packings[parcel], allowed)
            reached[parcel], batch.found_volumes[parcel] = min(reached[parcel], cost), max(found, least)
            if allowed[WORK] == -np.inf:  # the deadline has passed
                return work
            work -= allowed[WORK]
    return work


@inlined
def _has_stacks(shapes: Shapes, counts: np.ndarray) -> bool:
    has_stacks = False
    for item in range(len(counts)):
        has_stacks |= counts[item] > 1 and shapes.turns[shapes.ranges[item, 0], NESTED_UNITS] > 1
    return has_stacks


@helper
def _first_genes(
    shapes: Shapes, size_class: SizeClass, counts: np.ndarray, is_nested: bool, genes: np.ndarray
) -> tuple[int, float]:
    """Write the items in their sequence, the fragile ones last, and nested as deep as the class allows or not at all.

    Returns the number of genes, and the units' volume.
    """
    count, total = 0, 0.0
    for visit in range(2 * len(counts)):
        item, is_second_visit = visit % len(counts), visit >= len(counts)
        first, end = shapes.ranges[item, 0], shapes.ranges[item, 1]
        if (shapes.rules[shapes.turns[first, SHAPE], FRAGILE] > 0) != is_second_visit:
            continue
        left, tallest = counts[item], 1
        for row in range(first, end if left > 1 and is_nested else first):
            turn = shapes.turns[row]
            if tallest < turn[NESTED_UNITS] <= left and holds(size_class, (turn[0], turn[1], turn[2]), np.inf):
                tallest = turn[NESTED_UNITS]
        total += left * volume_of(shapes.turns, end - 1)
        stacks = -(-left // tallest)
        for gene in range(min(left, stacks + SPARE_STACKS)):
            units = -(-left // (stacks - gene)) if gene < stacks else 0
            genes[count, GOODS], genes[count, UNITS], genes[count, TURN] = item, units, NO_WISH
            genes[count, RULE] = TIGHTEST
            count, left = count + 1, left - units
    return count, total


@helper
def _prepare_load(shapes: Shapes, size_class: SizeClass, counts: np.ndarray, load: Load) -> None:
    """Give the load a carton that is as long on each axis as the class can be."""
    for axis in range(3):
        load.cartons[0, axis] = stretched(size_class, (0, 0, 0), axis, np.inf)[axis]
        load.tally[LEAST + axis] = UNLIMITED
        for item in range(len(counts)):
            for row in range(shapes.ranges[item, 0], shapes.ranges[item, 1] if counts[item] else 0):
                side = shapes.rules[shapes.turns[row, SHAPE], SHORT + axis]
                load.tally[LEAST + axis] = min(load.tally[LEAST + axis], side)
    load.tally[SUPPORT] = support_of(shapes, counts)


@helper
def _anneal(
    task: _Task, scratch: Scratch, count: int, found: float, packing: np.ndarray, allowed: np.ndarray
) -> tuple[float, float]:
    """The billed volume of the best packing, which is then in `packing`; and the volume reached.

    `found` is that of the packing which is there already, or infinity.
    """
    now, trial, load, stream = (
        scratch.genes[0, : count + 1],
        scratch.genes[1, : count + 1],
        scratch.load,
        scratch.stream,
    )
    reached = cost = np.inf
    shape = (0, 0, 0)
    moves = 0
    while (moves == 0 or allowed[WORK] > 0) and not (found < np.inf and found <= task.enough):
        copy_rows(now, trial, count + 1)
        if moves == 0:
            _aim(task, load, trial[count], shape, task.total * task.cell / FIRST_FILL, 0.6)
        elif moves < 3 or uniform(stream) < TARGET_CHANCE:
            if not _move_target(task, load, trial[count], shape, found, stream):
                _mutate(task.shapes, trial[:count], stream)
        else:
            _mutate(task.shapes, trial[:count], stream)
        moves += 1
        # Drawing the threshold first lets a hopeless trial stop early.
        threshold = cost * (1 - TEMPERATURE / count * np.log(1 - uniform(stream)))
        trial_cost, volume, trial_shape = _decode(task, load, trial, threshold, allowed)
        if trial_cost <= threshold:
            cost, shape, reached = trial_cost, trial_shape, min(reached, trial_cost)
            copy_rows(trial, now, count + 1)
            if volume < found:
                found = volume
                _keep(load, trial[:count], packing)
    return found, reached


@helper
def _aim(task: _Task, load: Load, target: np.ndarray, least: Extent, volume: float, height_share: float) -> None:
    """Make the target a box of about this billed volume. On an axis that cannot change, it is the whole side."""
    box = grown(task.size_class, least, volume, height_share)
    for axis in range(3):
        target[axis] = box[axis] if is_free(task.size_class.packaging, axis) else load.cartons[0, axis]


@helper
def _move_target(task: _Task, load: Load, target: np.ndarray, shape: Extent, found: float, stream: np.ndarray) -> bool:
    """Aim a little under the best volume, in a new shape or one like the present. False if no side can change."""
    packaging = task.size_class.packaging
    if not (is_free(packaging, 0) or is_free(packaging, 1) or is_free(packaging, 2)):
        return False
    volume = min(found, task.largest) * (1 - 0.15 * uniform(stream) ** 2)
    kind, cut_axis = uniform(stream), below(stream, 3)
    if kind < 0.15:
        _aim(task, load, target, (0, 0, 0), 0.0, 1.0)
    elif kind < 0.45:
        _aim(task, load, target, (0, 0, 0), volume, 0.15 + uniform(stream))
    else:
        scale = 0.6 + 0.4 * uniform(stream)
        least = (
            int(shape[0] * (scale if cut_axis == 0 else 0.99)),
            int(shape[1] * (scale if cut_axis == 1 else 0.99)),
            int(shape[2] * (scale if cut_axis == 2 or not is_free(packaging, cut_axis) else 0.99)),
        )
        _aim(task, load, target, stretched(task.size_class, least, below(stream, 3), volume), volume, 0.0)
    return True


@helper
def _decode(
    task: _Task, load: Load, genes: np.ndarray, threshold: float, allowed: np.ndarray
) -> tuple[float, float, Extent]:
    """Place the genes' pieces. Returns the cost, the billed volume if all found room, and the extent.

    It stops, with an infinite cost, once the cost is past `threshold`.
    """
    shapes, target = task.shapes, genes[len(genes) - 1]
    load.cartons[0, PAYLOAD] = UNLIMITED
    open_slots(load, 1)
    x = y = z = 0
    missing = cost = volume = work = 0.0
    for gene in range(len(genes) - 1):
        genes[gene, TAKEN] = NO_PIECE
        if not genes[gene, UNITS]:
            continue
        bound = (max(x, target[0], 1), max(y, target[1], 1), max(z, target[2], 1))
        row, box, looked_at = _choose(task, load, genes[gene], (x, y, z), bound, YES)
        if row == NO_PIECE and genes[gene, TURN] != NO_WISH:
            row, box, looked_at = _choose(task, load, genes[gene], (x, y, z), bound, NO)
        work += 150 + 25 * load.tally[SPACES] + 5 * looked_at
        if row == NO_PIECE:
            missing += genes[gene, UNITS] * volume_of(shapes.turns, shapes.ranges[genes[gene, GOODS], 1] - 1)
        else:
            genes[gene, TAKEN] = row
            place(load, shapes.rules, shapes.turns[row, SHAPE], 0, box)
            x, y, z = max(x, box[X1]), max(y, box[Y1]), max(z, box[Z1])
            volume = billed_volume(task.size_class, x, y, z)
        if missing:
            cost = max(volume, task.largest) * (1 + missing / task.total)
        else:
            cost = volume * _share_without_steps(task.size_class, (x, y, z))
        if cost > threshold:
            cost = np.inf
            break
    spend(allowed, work + 200)
    return cost, np.inf if missing else volume, (x, y, z)


@inlined
def _share_without_steps(size_class: SizeClass, reach: Extent) -> float:
    """The share of its volume that a packaging would keep if it could be cut anywhere, and not only by whole steps."""
    packaging, share = size_class.packaging, 1.0
    for axis in range(3 if packaging[STEP] else 0):
        side = max(reach[axis] * size_class.grid + packaging[LINING], packaging[LEAST_SIDE + axis])
        share *= side / shipped_side(packaging, axis, reach[axis] * size_class.grid)
    return share


@helper
def _choose(
    task: _Task, load: Load, gene: np.ndarray, reach: Extent, bound: Extent, keeps_wish: bool
) -> tuple[int, Box, int]:
    """The turn and the box that the gene's rule prefers, or NO_PIECE; and how many it looked at.

    `reach` is the extent of the pieces so far, and `bound` the box around those and the target.
    """
    shapes, spaces, packaging = task.shapes, load.spaces, task.size_class.packaging
    first, end = shapes.ranges[gene[GOODS], 0], shapes.ranges[gene[GOODS], 1]
    if keeps_wish and gene[TURN] != NO_WISH:
        first, end = gene[TURN], gene[TURN] + 1
    goes_outward = gene[RULE] == TIGHTEST and not (is_free(packaging, 0) or is_free(packaging, 1))
    bound_volume = float(bound[0]) * bound[1] * bound[2]
    best_row, best_box, best = NO_PIECE, (0, 0, 0, 0, 0, 0), np.inf
    for row in range(first, end):
        if shapes.turns[row, NESTED_UNITS] != gene[UNITS]:
            continue
        sides = (shapes.turns[row, 0], shapes.turns[row, 1], shapes.turns[row, 2])
        per_growth = GROWTH_WEIGHT / volume_of(shapes.turns, row)
        for space in range(load.tally[SPACES]):
            room = extent(spaces, space)
            if (sides[0] > room[0]) | (sides[1] > room[1]) | (sides[2] > room[2]):
                continue
            x, y, z = spaces[space, X0] + sides[0], spaces[space, Y0] + sides[1], spaces[space, Z0] + sides[2]
            growth = float(max(x, bound[0])) * max(y, bound[1]) * max(z, bound[2]) - bound_volume
            score = per_growth * growth
            if score >= best:
                continue
            score += _rule_score(spaces, space, sides, bound, gene[RULE])
            if score >= best or not holds(
                task.size_class, (max(x, reach[0]), max(y, reach[1]), max(z, reach[2])), np.inf
            ):
                continue
            box = position(load, space, sides, shapes.rules, shapes.turns[row, SHAPE], ONE, goes_outward)
            if box[X0] == NOWHERE:
                continue
            box = (box[X0], box[Y0], spaces[space, Z0], box[X1], box[Y1], z)
            has_moved = box[X1] != x or box[Y1] != y
            ends = (max(box[X1], reach[0]), max(box[Y1], reach[1]), max(z, reach[2]))
            if goes_outward or not has_moved or holds(task.size_class, ends, np.inf):
                best_row, best_box, best = row, box, score
    return best_row, best_box, (end - first) * load.tally[SPACES]


@inlined
def _rule_score(spaces: np.ndarray, space: int, sides: Extent, bound: Extent, rule: int) -> float:
    """Lower is better. The looseness of a side rises steeply from an exact fit, so that one tight side counts most."""
    score = 0.0
    for axis in range(3):
        start = spaces[space, X0 + axis]
        gap = max(0, min(spaces[space, X1 + axis], bound[axis]) - start - sides[axis])
        score += gap / (1.1 * gap + 0.1 * sides[axis])
        if rule != TIGHTEST:
            score += (6.0 if rule == NEAREST_ORIGIN else (0.5, 2.0, 12.0)[axis]) * start / bound[axis]
    return score


@helper
def _keep(load: Load, genes: np.ndarray, packing: np.ndarray) -> None:
    piece = 0
    for gene in range(len(genes)):
        if genes[gene, TAKEN] != NO_PIECE:
            for axis in range(3):
                packing[piece, axis] = load.placed[piece, X0 + axis]
            packing[piece, TURN_ROW] = genes[gene, TAKEN]
            piece += 1
    for unused in range(load.tally[PLACED], len(packing)):
        packing[unused, TURN_ROW] = NO_PIECE


@helper
def _mutate(shapes: Shapes, genes: np.ndarray, stream: np.ndarray) -> None:
    """One change, and sometimes more. Early genes are picked more often, since all later ones build on them."""
    count = len(genes)
    while True:
        gene, kind = int(count * uniform(stream) ** 1.5), uniform(stream)
        if kind < 0.2:
            _bring_forward(genes, stream)
        elif kind < 0.4:
            swap_rows(genes, gene, min(count - 1, gene + 1 + int(count * uniform(stream) ** 3)))
        elif kind < 0.85:
            _reshape(shapes, genes, gene, stream)
        else:
            genes[gene, RULE] = below(stream, RULES)
        if uniform(stream) < 0.6:
            return


@helper
def _bring_forward(genes: np.ndarray, stream: np.ndarray) -> None:
    """Move a piece that found no room, or else any piece, to an earlier place."""
    moved = below(stream, len(genes))
    for _ in range(len(genes)):
        if genes[moved, TAKEN] == NO_PIECE and genes[moved, UNITS]:
            break
        moved = (moved + 1) % len(genes)
    for at in range(moved, below(stream, moved + 1), -1):
        swap_rows(genes, at, at - 1)


@helper
def _reshape(shapes: Shapes, genes: np.ndarray, gene: int, stream: np.ndarray) -> None:
    """Wish for another turn or fold, now and then for all units of the item; or move units between two stacks."""
    item = genes[gene, GOODS]
    first, end = shapes.ranges[item, 0], shapes.ranges[item, 1]
    tallest = shapes.turns[first, NESTED_UNITS]
    if tallest > 1 and uniform(stream) < 0.3:
        other = below(stream, len(genes))
        while genes[other, GOODS] != item:
            other = (other + 1) % len(genes)
        moved = min(1 + below(stream, genes[gene, UNITS]), genes[gene, UNITS], tallest - genes[other, UNITS])
        genes[gene, UNITS] -= moved
        genes[other, UNITS] += moved
        genes[gene, TURN] = genes[other, TURN] = NO_WISH
        return
    while first < end and shapes.turns[first, NESTED_UNITS] > genes[gene, UNITS]:
        first += 1
    while first < end and shapes.turns[end - 1, NESTED_UNITS] < genes[gene, UNITS]:
        end -= 1
    wish = first + below(stream, end - first) if first < end and uniform(stream) < 0.8 else NO_WISH
    is_for_all = uniform(stream) < 0.25
    for other in range(len(genes)):
        if other == gene or (is_for_all and genes[other, GOODS] == item):
            genes[other, TURN] = wish
