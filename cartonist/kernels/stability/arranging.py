"""The search for the layout of a parcel that `preference` rates best.

It starts from the best of the packing as it was found, that packing turned or pushed into a corner, and layouts that
are built afresh. Simulated annealing then slides and turns units, and lets them change places. Last, the gaps
that this leaves are closed.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.clock import spend
from cartonist.kernels.stability.drop import bottom_first, push_into_corner
from cartonist.kernels.stability.laying import FIXED_STYLES, lay_out
from cartonist.kernels.stability.preference import (
    AT_X,
    AT_Y,
    GENE_COLUMNS,
    TROUBLED,
    TURN,
    UNIT,
    Contents,
    Rating,
    is_on_edge,
    rate,
)
from cartonist.kernels.tables import (
    FREE,
    ITEM,
    PLACED_COLUMNS,
    SUPPORT,
    TURNS,
    X0,
    X1,
    Y0,
    Z0,
    Z1,
    Load,
    copy_rows,
    extent,
    new_load,
    rotated,
    swap_rows,
)

WARM, COOL = 0.1, 0.001
"""The temperatures while units tip or break a rule, and afterwards."""
RETURN_EVERY = 40
"""Moves, for each squared unit, after which a search that has strayed starts again from its best."""
FLIP_CHANCE = 0.002
PUSHING_WORK = 6.0
"""For each pair of units, to push a layout into the corner."""
LEAST_LAYOUTS, MOST_LAYOUTS = 2, 24
"""Built afresh: always this many, and while the best has a fault, up to this many."""
HOPELESS_LAYOUTS = 10
"""If none of this many held all the units, the parcel is too full for more to be tried."""


class Scratch(NamedTuple):
    load: Load
    genes: np.ndarray  # int64 (3, n, GENE_COLUMNS): the present layout, a trial and the best
    boxes: np.ndarray  # int64 (n + 1, PLACED_COLUMNS)
    keys: np.ndarray  # float64 (n,)
    stream: np.ndarray


def new_scratch(units: int, support: int, seed: int) -> Scratch:
    genes, boxes = np.empty((3, units, GENE_COLUMNS), np.int64), np.empty((units + 1, PLACED_COLUMNS), np.int64)
    return Scratch(new_load(units, 1, support), genes, boxes, np.empty(units), np.array([seed], np.uint64))


@kernel
def arrange(
    contents: Contents, placed: np.ndarray, scratch: Scratch, polish: int, allowed: np.ndarray
) -> tuple[bool, bool, int]:
    """Rearrange `placed`, which is in loading order. Returns whether it is then valid and steady, and its faults.

    Until it is valid and steady, the search goes on as long as it is `allowed`. Then it makes `polish` more moves.
    Afterwards a placement's ITEM is the row that its unit had before, and the rows are bottom first again.
    """
    best, count = scratch.genes[2], len(placed)
    _find_best_heights(contents)
    for unit in range(count):
        placed[unit, ITEM] = unit
    _write_genes(contents, placed, best)
    rating = rate(contents, best, scratch.load, np.inf)
    rating = _try_as_a_whole(contents, placed, scratch, rating, allowed)
    rating = _try_layouts(contents, placed, scratch, rating, allowed)
    rating = _anneal(contents, scratch, rating, polish, allowed)
    rating = _close_gaps(contents, scratch, rating, allowed)

    _read_best(contents, scratch, placed)
    bottom_first(placed, scratch.boxes)
    return rating.breaches == 0, rating.tipping == 0, rating.faults


@helper
def _find_best_heights(contents: Contents) -> None:
    """A unit keeps its listed side up if the carton allows that and it then lies well. Any other lies lowest."""
    walls = contents.carton[0]
    for unit in range(len(contents.rows)):
        lowest, is_allowed = walls[2], False
        for turn in range(contents.items[contents.rows[unit], TURNS]):
            length, width, height = rotated(contents.items, contents.rows[unit], turn)
            if length <= walls[0] and width <= walls[1] and height <= walls[2]:
                lowest = min(lowest, height)
                is_allowed |= height == contents.best_heights[unit]
        contents.lowest_heights[unit] = lowest
        if not is_allowed or is_on_edge(contents, unit, contents.best_heights[unit]):
            contents.best_heights[unit] = lowest


@helper
def _write_genes(contents: Contents, boxes: np.ndarray, genes: np.ndarray) -> bool:
    """From boxes whose ITEM is their unit. False if one is turned as it may not be."""
    is_allowed = True
    for gene in range(len(genes)):
        unit = boxes[gene, ITEM]
        item, turn = contents.rows[unit], 0
        while turn < contents.items[item, TURNS] and rotated(contents.items, item, turn) != extent(boxes, gene):
            turn += 1
        is_allowed &= turn < contents.items[item, TURNS]
        genes[gene, AT_X], genes[gene, AT_Y] = boxes[gene, X0], boxes[gene, Y0]
        genes[gene, UNIT], genes[gene, TURN] = unit, turn
    return is_allowed


@helper
def _read_best(contents: Contents, scratch: Scratch, boxes: np.ndarray) -> None:
    """Write the best layout's boxes, in the sequence of its genes, and each with its unit as its ITEM."""
    best = scratch.genes[2]
    rate(contents, best, scratch.load, np.inf)
    copy_rows(scratch.load.placed, boxes, len(best))
    for gene in range(len(best)):
        boxes[gene, ITEM] = best[gene, UNIT]


@helper
def _consider(contents: Contents, scratch: Scratch, best_rating: Rating, allowed: np.ndarray) -> Rating:
    """Make the layout in `scratch.boxes` the best, if it is better. Returns the best's rating."""
    trial, count = scratch.genes[1], len(contents.rows)
    boxes = scratch.boxes[:count]
    bottom_first(boxes, scratch.boxes[count:])
    if not _write_genes(contents, boxes, trial):
        return best_rating
    spend(allowed, _rating_work(scratch.load, count))
    rating = rate(contents, trial, scratch.load, np.inf)
    if not _is_better(rating, best_rating):
        return best_rating
    copy_rows(trial, scratch.genes[2], count)
    return rating


@inlined
def _is_better(rating: Rating, other: Rating) -> bool:
    """The margin keeps rounding from counting as a gain."""
    key = (rating.breaches, int(rating.is_on_end), rating.tipping, rating.penalty + 1e-9)
    return key < (other.breaches, int(other.is_on_end), other.tipping, other.penalty)


@inlined
def _rating_work(load: Load, count: int) -> float:
    return 60 + count * (20 + count * (1.5 if load.tally[SUPPORT] == FREE else 3.0))


@helper
def _try_as_a_whole(
    contents: Contents, placed: np.ndarray, scratch: Scratch, rating: Rating, allowed: np.ndarray
) -> Rating:
    """Try the packing with each of its axes vertical, and pushed into the corner."""
    boxes, count = scratch.boxes, len(placed)
    for vertical in (2, 1, 0):
        if not spend(allowed, PUSHING_WORK * count * count):
            break
        copy_rows(placed, boxes, count)
        for unit in range(count):
            for end in (X0, X1):
                boxes[unit, end + 2], boxes[unit, end + vertical] = boxes[unit, end + vertical], boxes[unit, end + 2]
        push_into_corner(boxes[:count])
        rating = _consider(contents, scratch, rating, allowed)
    return rating


@helper
def _try_layouts(
    contents: Contents, placed: np.ndarray, scratch: Scratch, rating: Rating, allowed: np.ndarray
) -> Rating:
    """Where the size can change, there is no telling when it is small enough, so more styles are always tried."""
    least = FIXED_STYLES + LEAST_LAYOUTS if contents.most_volume else LEAST_LAYOUTS
    has_held = False
    for style in range(MOST_LAYOUTS):
        is_sound = not (rating.breaches or rating.is_on_end or rating.tipping or rating.faults)
        if (is_sound and style >= least) or (style == HOPELESS_LAYOUTS and not has_held) or not spend(allowed, 0.0):
            break
        if lay_out(contents, placed, style, scratch.load, scratch.boxes, scratch.keys, allowed):
            has_held = True
            rating = _consider(contents, scratch, rating, allowed)
    return rating


@helper
def _anneal(contents: Contents, scratch: Scratch, best_rating: Rating, polish: int, allowed: np.ndarray) -> Rating:
    now, trial, best = scratch.genes[0], scratch.genes[1], scratch.genes[2]
    load, stream, count = scratch.load, scratch.stream, len(contents.rows)
    copy_rows(best, now, count)
    score, moves = best_rating.score, 0
    while (is_searching := best_rating.breaches > 0 or best_rating.tipping > 0) or moves < polish:
        if not spend(allowed, _rating_work(load, count)):
            break
        moves += 1
        if moves % (RETURN_EVERY * count * count) == 0:
            copy_rows(best, now, count)
            score = best_rating.score
        copy_rows(now, trial, count)
        if moves == 1 or (is_searching and uniform(stream) < FLIP_CHANCE):
            _flip(trial)
        elif not _mutate(contents, trial, stream):
            continue
        threshold = score - (WARM if is_searching else COOL) * np.log(1 - uniform(stream))
        rating = rate(contents, trial, load, threshold)
        if rating.score <= threshold:
            score = rating.score
            copy_rows(trial, now, count)
            if _is_better(rating, best_rating):
                if is_searching or rating.faults < best_rating.faults:
                    moves = 0
                best_rating = rating
                copy_rows(trial, best, count)
    return best_rating


@helper
def _close_gaps(contents: Contents, scratch: Scratch, rating: Rating, allowed: np.ndarray) -> Rating:
    """Slide the units toward the corner, all together and then one by one, where that gives a better layout."""
    trial, best, boxes, count = scratch.genes[1], scratch.genes[2], scratch.boxes, len(contents.rows)
    if rating.faults and spend(allowed, PUSHING_WORK * count * count):
        _read_best(contents, scratch, boxes)
        push_into_corner(boxes[:count])
        rating = _consider(contents, scratch, rating, allowed)
    _read_best(contents, scratch, boxes)
    for move in range(2 * count):
        gene, axis = divmod(move, 2)
        stop = _next_stop(boxes[:count], gene, axis)
        if stop < best[gene, AT_X + axis] and spend(allowed, _rating_work(scratch.load, count)):
            copy_rows(best, trial, count)
            trial[gene, AT_X + axis] = stop
            trial_rating = rate(contents, trial, scratch.load, rating.score)
            if _is_better(trial_rating, rating):
                rating = trial_rating
                copy_rows(trial, best, count)
                copy_rows(scratch.load.placed, boxes, count)
    return rating


@inlined
def _next_stop(boxes: np.ndarray, box: int, axis: int) -> int:
    """How far a box can slide toward the corner: to the wall, to another box, or to the edge of one that carries it."""
    stop, start, across = 0, boxes[box, X0 + axis], 1 - axis
    nearest_edge = start if boxes[box, Z0] else 0
    for other in range(len(boxes)):
        if boxes[other, X0 + across] >= boxes[box, X1 + across] or boxes[box, X0 + across] >= boxes[other, X1 + across]:
            continue
        if boxes[other, X1 + axis] > start:
            if boxes[other, Z1] == boxes[box, Z0]:
                nearest_edge = min(nearest_edge, boxes[other, X0 + axis])
        elif boxes[other, Z1] > boxes[box, Z0]:
            stop = max(stop, boxes[other, X1 + axis])
    return max(stop, nearest_edge)


@helper
def _flip(genes: np.ndarray) -> None:
    """Turn the layout upside down. Each unit keeps its own way up."""
    for low in range(len(genes) // 2):
        swap_rows(genes, low, len(genes) - 1 - low)


@inlined
def _mutate(contents: Contents, genes: np.ndarray, stream: np.ndarray) -> bool:
    """Change one unit or two. False if that leaves one too large for the carton."""
    count, kind = len(genes), uniform(stream)
    gene, other = below(stream, count), below(stream, count)
    for _ in range(count if uniform(stream) < 0.4 else 0):
        gene = gene if genes[gene, TROUBLED] else (gene + 1) % count
    if other == gene:
        other = (other + 1) % count
    if kind < 0.35:
        _align(contents, genes, gene, other, below(stream, 2), stream)
    elif kind < 0.5:
        _turn(contents, genes, gene, stream)
    elif kind < 0.7:  # each takes the other's place
        for column in (UNIT, TURN):
            genes[gene, column], genes[other, column] = genes[other, column], genes[gene, column]
        if uniform(stream) < 0.5:
            _turn(contents, genes, gene, stream)
    else:
        if kind < 0.9:  # it goes somewhere else
            if uniform(stream) < 0.5:
                _turn(contents, genes, gene, stream)
            _align(contents, genes, gene, other, 0, stream)
            _align(contents, genes, gene, other, 1, stream)
        to = count - 1 if uniform(stream) < 0.3 else below(stream, count)
        if not _keep_inside(contents, genes, gene):
            return False
        for at in range(gene, to, 1 if to > gene else -1):
            swap_rows(genes, at, at + (1 if to > gene else -1))
    return _keep_inside(contents, genes, gene) and _keep_inside(contents, genes, other)


@helper
def _sides(contents: Contents, genes: np.ndarray, gene: int) -> tuple[int, int, int]:
    return rotated(contents.items, contents.rows[genes[gene, UNIT]], genes[gene, TURN])


@helper
def _align(contents: Contents, genes: np.ndarray, gene: int, other: int, axis: int, stream: np.ndarray) -> None:
    """Along one axis, slide a unit to a wall, to an edge or the middle of another unit, or a little way."""
    side, start, span = (
        _sides(contents, genes, gene)[axis],
        genes[other, AT_X + axis],
        _sides(contents, genes, other)[axis],
    )
    wall, nudge = contents.carton[0, axis], int(side * (uniform(stream) - 0.5))
    places = (0, wall, start - side, start + span, start, start + span - side, start + (span - side) // 2)
    choice = below(stream, len(places) + 1)
    genes[gene, AT_X + axis] = places[choice] if choice < len(places) else genes[gene, AT_X + axis] + nudge


@helper
def _turn(contents: Contents, genes: np.ndarray, gene: int, stream: np.ndarray) -> None:
    """Turn a unit about one corner of its base."""
    before = _sides(contents, genes, gene)
    genes[gene, TURN] = below(stream, contents.items[contents.rows[genes[gene, UNIT]], TURNS])
    for axis in range(2):
        genes[gene, AT_X + axis] += (before[axis] - _sides(contents, genes, gene)[axis]) * below(stream, 2)


@helper
def _keep_inside(contents: Contents, genes: np.ndarray, gene: int) -> bool:
    sides, walls = _sides(contents, genes, gene), contents.carton[0]
    for axis in range(2):
        genes[gene, AT_X + axis] = max(0, min(genes[gene, AT_X + axis], walls[axis] - sides[axis]))
    return sides[0] <= walls[0] and sides[1] <= walls[1] and sides[2] <= walls[2]
