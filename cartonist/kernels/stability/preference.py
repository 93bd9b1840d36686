"""The one preference among layouts of a parcel. Each unit falls, in its turn, from where its gene holds it.

In falling importance, a layout keeps every rule, leaves a mailer lying flat, lets no unit tip, and has a low penalty.
The penalty is the sum of the weighted terms below.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.geometry.rules import ONE, may_join, stands
from cartonist.kernels.geometry.size_classes import WRAPS, SizeClass, billed_volume
from cartonist.kernels.geometry.spaces import record
from cartonist.kernels.tables import (
    FREE,
    ON_TOP_BANNED,
    PLACED,
    SUPPORT,
    X0,
    X1,
    Y0,
    Y1,
    Z0,
    Z1,
    Box,
    Load,
    copy_rows,
    rotated,
    shared_area,
)

# A gene puts a unit over a point of the floor. TROUBLED notes that it breaks a rule, tips or has a fault.
# CLUSTER is equal for the units that touch, directly or through others.
AT_X, AT_Y, UNIT, TURN, TROUBLED, CLUSTER = range(6)
GENE_COLUMNS = 6

# Faults, which a packer would not accept where they can be avoided. Each counts for every unit that has it.
ON_EDGE = 2.0
"""The unit does not lie on its largest face."""
APART = 3.0
"""It starts a cluster that touches no other."""
UNPROPPED = 1.5
"""It is so slender that it must be held, since no wall or earlier unit is against its broad side."""
OVER_FRAGILE = 1.0
"""It hangs over a fragile unit."""
# Finer points. The first four count for every unit, and the others come to at most their weight for the whole parcel.
OVERHANG = 0.6
"""Times the share of the unit's base that nothing carries."""
UNGUIDED = 0.5
"""It touches no unit that went in before it, so that a packer must judge its place by eye."""
CRUSHING, CRUSHING_RATIO = 1.0, 2
"""It weighs over that many times as much as the unit beneath. This counts in full as that unit's weight nears 0."""
NEW_STEP = 0.3
"""It touches no alike unit that is turned as it is, and so takes a step of its own."""
HEAVY_ON_LIGHT = 1.0
HEIGHT_OF_WEIGHT = 0.3
OFF_THE_FLOOR = 0.12
"""It is over twice the next weight, so that no unit goes on another just to be nearer the corner."""
OFF_THE_CORNER = 0.05
BULK = 3.0
"""Times the logarithm of the billed volume, where the packaging changes size."""

FLAT_ENOUGH = 1.2
"""A unit that is at most this many times as high as it could be still counts as lying flat."""
SLENDER, PROPPED_SHARE = 5, 0.3
"""A unit that is over this many times as high as it is thick falls, unless that share of its height is propped."""
BREACH = 0.6
"""In the annealer's score. A unit that tips counts for about as much."""
PENALTY_SHARE = 0.03
"""The penalty counts for this much in that score, so that it never stands in the way of a steady layout."""


class Contents(NamedTuple):
    items: np.ndarray  # int64 (items, ITEM_COLUMNS)
    rows: np.ndarray  # int64 (n,): each unit's row of `items`
    kinds: np.ndarray  # int64 (n,): equal for the units that a slip would name alike
    weights: np.ndarray  # float64 (n,): shares of the whole weight
    is_open: np.ndarray  # bool (n,): it nests, and so is open at the top and lies well only as it is listed
    best_heights: np.ndarray  # int64 (n,): the listed height, until `arrange` finds the one at which it lies best
    lowest_heights: np.ndarray  # int64 (n,): `arrange` finds the lowest that the carton allows
    carton: np.ndarray  # int64 (1, CARTON_COLUMNS)
    size_class: SizeClass  # it is read only if `most_volume` is above 0
    most_volume: float  # the billed volume that the parcel's price allows, or 0 if its size cannot change


class Rating(NamedTuple):
    """Ratings compare as tuples, and the lower is better."""

    breaches: float  # 0 for a valid layout
    is_on_end: bool
    tipping: int
    penalty: float
    faults: int
    score: float  # all of those, with a slope that leads out of them


@helper
def rate(contents: Contents, genes: np.ndarray, load: Load, threshold: float) -> Rating:
    """Drop the units into `load`. This stops, with an infinite score, once the score is past `threshold`."""
    copy_rows(contents.carton, load.cartons, 1)
    ceiling = contents.carton[0, 2]
    load.tally[PLACED] = tipping = faults = reach_x = reach_y = reach_z = 0
    breaches = penalty = leaning = 0.0
    for gene in range(len(genes)):
        unit, x, y = genes[gene, UNIT], genes[gene, AT_X], genes[gene, AT_Y]
        item = contents.rows[unit]
        length, width, height = rotated(contents.items, item, genes[gene, TURN])
        z, highest, is_over_fragile = _landing(load, x, y, x + length, y + width)
        box = (x, y, z, x + length, y + width, z + height)
        reach_x, reach_y, reach_z = max(reach_x, box[X1]), max(reach_y, box[Y1]), max(reach_z, box[Z1])

        breach = BREACH + 4 * (z + height - ceiling) / ceiling if z + height > ceiling else 0.0
        is_past_a_wall = box[X1] > contents.carton[0, 0] or box[Y1] > contents.carton[0, 1]
        if is_past_a_wall or not may_join(load, 0, contents.items, item):
            breach += 5 * BREACH
        if load.tally[SUPPORT] != FREE and not stands(load, 0, box, contents.items, item, ONE):
            breach += 2 * BREACH
        lean = _lean(load, box, highest) if z else 0.0
        unit_faults, unit_penalty = _unit_penalty(contents, genes, load, box, highest)
        genes[gene, TROUBLED] = breach > 0 or lean > 0 or unit_faults > 0 or is_over_fragile
        breaches, tipping, leaning = breaches + breach, tipping + (lean > 0), leaning + lean
        faults += unit_faults + is_over_fragile
        penalty += unit_penalty + OVER_FRAGILE * is_over_fragile
        if breaches + leaning + PENALTY_SHARE * penalty > threshold:
            return Rating(np.inf, True, 0, 0.0, 0, np.inf)
        record(load, contents.items, item, 0, box, ONE)

    for gene in range(1, len(genes)):
        if genes[gene, CLUSTER] == gene:
            genes[gene, TROUBLED], faults, penalty = True, faults + 1, penalty + APART
    is_on_end = False
    if contents.most_volume:
        volume = billed_volume(contents.size_class, reach_x, reach_y, reach_z)
        if volume == np.inf or volume > contents.most_volume:
            breaches += 5 * BREACH
        else:
            cell = billed_volume(contents.size_class, 1, 1, 1)
            penalty += BULK * np.log(volume / cell) if cell else 0.0
        is_on_end = contents.size_class.packaging[WRAPS] > 0 and reach_z > min(reach_x, reach_y)
    score = breaches + BREACH * is_on_end + leaning + PENALTY_SHARE * penalty
    return Rating(breaches, is_on_end, tipping, penalty, faults, score)


@inlined
def is_on_edge(contents: Contents, unit: int, height: int) -> bool:
    if contents.is_open[unit]:
        return height != contents.best_heights[unit]
    return height > FLAT_ENOUGH * contents.lowest_heights[unit]


@inlined
def _unit_penalty(contents: Contents, genes: np.ndarray, load: Load, box: Box, beneath: int) -> tuple[int, float]:
    """The faults and the penalty of the unit that goes in next. `beneath` is a unit that it rests on."""
    placed, gene = load.placed, load.tally[PLACED]
    unit, height = genes[gene, UNIT], box[Z1] - box[Z0]
    carried, touches, has_alike, joins_alike = 0.0, gene == 0, False, False
    genes[gene, CLUSTER] = gene
    thin_axis = 0 if box[X1] - box[X0] <= box[Y1] - box[Y0] else 1
    near, far = box[X0 + thin_axis], box[X1 + thin_axis]
    is_propped = height <= SLENDER * (far - near) or near == 0 or far == contents.carton[0, thin_axis]
    for row in range(gene):
        is_alike = contents.kinds[genes[row, UNIT]] == contents.kinds[unit]
        has_alike |= is_alike
        across = min(placed[row, X1], box[X1]) - max(placed[row, X0], box[X0])
        along = min(placed[row, Y1], box[Y1]) - max(placed[row, Y0], box[Y0])
        up = min(placed[row, Z1], box[Z1]) - max(placed[row, Z0], box[Z0])
        if min(across, along, up) == 0 and (across > 0) + (along > 0) + (up > 0) == 2:
            touches = True
            _join_clusters(genes, gene, row)
            is_propped |= (along if thin_axis else across) == 0 and up >= PROPPED_SHARE * height
            carried += shared_area(placed, row, box) if up == 0 else 0.0
            is_in_line = (placed[row, X0] == box[X0]) + (placed[row, Y0] == box[Y0]) + (placed[row, Z0] == box[Z0]) == 2
            joins_alike |= is_alike and is_in_line and genes[row, TURN] == genes[gene, TURN]

    best_height, weight = contents.best_heights[unit], contents.weights[unit]
    stands_on_edge = is_on_edge(contents, unit, height)
    penalty = ON_EDGE * (stands_on_edge + 0.25 * abs(height - best_height) / max(height, best_height))
    penalty += UNGUIDED * (not touches) + UNPROPPED * (not is_propped) + NEW_STEP * (has_alike and not joins_alike)
    penalty += HEIGHT_OF_WEIGHT * weight * (box[Z0] + height / 2) / contents.carton[0, 2]
    penalty += OFF_THE_CORNER * (box[X0] / contents.carton[0, 0] + box[Y0] / contents.carton[0, 1]) / len(genes)
    if box[Z0]:
        penalty += OFF_THE_FLOOR * (not joins_alike) / len(genes)
        penalty += OVERHANG * (1 - carried / (float(box[X1] - box[X0]) * (box[Y1] - box[Y0])))
        weight_beneath = contents.weights[genes[beneath, UNIT]]
        penalty += HEAVY_ON_LIGHT * max(0.0, weight - weight_beneath)
        if weight > CRUSHING_RATIO * weight_beneath:
            penalty += CRUSHING * (1 - CRUSHING_RATIO * weight_beneath / weight)
    return stands_on_edge + (not is_propped), penalty


@inlined
def _join_clusters(genes: np.ndarray, last: int, other: int) -> None:
    """A cluster goes by its first gene."""
    kept, ended = min(genes[last, CLUSTER], genes[other, CLUSTER]), max(genes[last, CLUSTER], genes[other, CLUSTER])
    if kept != ended:
        for gene in range(ended, last + 1):
            if genes[gene, CLUSTER] == ended:
                genes[gene, CLUSTER] = kept


@inlined
def _landing(load: Load, x0: int, y0: int, x1: int, y1: int) -> tuple[int, int, bool]:
    """The height at which a footprint comes to rest, a unit that it rests on, and whether a fragile one is below."""
    placed, z, highest, over_fragile = load.placed, 0, 0, False
    for row in range(load.tally[PLACED]):
        if (placed[row, X0] < x1) & (x0 < placed[row, X1]) & (placed[row, Y0] < y1) & (y0 < placed[row, Y1]):
            over_fragile |= placed[row, ON_TOP_BANNED] != 0
            if placed[row, Z1] > z:
                z, highest = placed[row, Z1], row
    return z, highest, over_fragile


@inlined
def _lean(load: Load, box: Box, first: int) -> float:
    """0 if the centre of the box's base lies in the hull of its contacts, and else up to 1, by how far it misses them.

    Seen from a centre outside the hull, all corners of the contacts lie in a fan of less than a half turn.
    """
    placed, middle_x, middle_y = load.placed, box[X0] + box[X1], box[Y0] + box[Y1]
    right_x = right_y = left_x = left_y = 0.0
    miss = 2.0
    for row in range(first, load.tally[PLACED]):
        if placed[row, Z1] != box[Z0]:
            continue
        x0, x1 = 2 * max(placed[row, X0], box[X0]) - middle_x, 2 * min(placed[row, X1], box[X1]) - middle_x
        y0, y1 = 2 * max(placed[row, Y0], box[Y0]) - middle_y, 2 * min(placed[row, Y1], box[Y1]) - middle_y
        if x0 >= x1 or y0 >= y1:
            continue
        distance = max(x0, -x1, 0) / (box[X1] - box[X0]) + max(y0, -y1, 0) / (box[Y1] - box[Y0])
        if distance == 0:
            return 0.0
        if miss == 2:
            right_x, right_y, left_x, left_y = float(x0), float(y0), float(x0), float(y0)
        miss = min(miss, distance)
        for corner in range(4):
            x, y = float(x1 if corner % 2 else x0), float(y1 if corner // 2 else y0)
            past_right, before_left = right_x * y - right_y * x, x * left_y - y * left_x
            if past_right > 0 and before_left < 0:
                left_x, left_y = x, y
            elif past_right < 0 and before_left > 0:
                right_x, right_y = x, y
            elif (
                past_right <= 0 and before_left <= 0 and (past_right + before_left < 0 or right_x * x + right_y * y < 0)
            ):
                return 0.0
    return 0.4 + 0.3 * miss
