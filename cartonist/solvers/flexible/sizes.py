"""Which sizes of a packaging are worth giving to a rigid solver."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.geometry.size_classes import MOST_LOAD, MOST_VOLUME
from cartonist.solvers.flexible.packaging import VOLUME_SLACK, Packaging, Sides
from cartonist.solvers.flexible.shapes import Pieces, Shape, grid_of
from cartonist.solvers.flexible.size_classes import ClassTable, grown_extents

HEIGHT_SHARES = (0.3, 0.75, 1000.0)
"""Where several sides change, each volume is tried flat, nearly as a cube, and as a pile on the largest base."""
EASY_FILL = 1 / 3
"""A load that fills less than this is easy to pack, so sizes are not listed closely past it."""
MOST_TARIFF_LIMITS = 4
"""A class's sizes include those at this many of the volumes at which its price steps up."""
MOST_SUMS, MOST_EXACT_SIZES, MOST_SUMMED = 120, 24, 40
"""For exact fits: the lengths that are tried along one axis, the sizes that are listed, and the pieces that count."""


class Size(NamedTuple):
    packaging: Packaging
    sides: Sides


def volume_ladder(
    classes: ClassTable, size_class: int, load: float, least: float, most: float, spacing: float
) -> list[float]:
    """Billed volumes above `least` and up to `most`: a series that grows by `spacing`, and the tariff's limits."""
    most = min(most, classes.largest_volumes[size_class] * VOLUME_SLACK)
    if not 0 < least < most:
        return [most]
    offers = classes.offers_of(size_class)
    limits = offers[(offers[:, MOST_LOAD] >= load), MOST_VOLUME]
    limits = np.unique(limits[(least <= limits) & (limits < most)])[:MOST_TARIFF_LIMITS]
    top = min(most, least / EASY_FILL)
    rungs = max(1, round(math.log(top / least, spacing)))
    return [*(least * (top / least) ** (rung / rungs) for rung in range(1, rungs + 1)), *limits.tolist(), most]


def sizes_of(
    classes: ClassTable, size_class: int, packaging: Packaging, pieces: Pieces, volumes: Sequence[float]
) -> list[Size]:
    """The largest sizes within each of these billed volumes. A rigid carton has only its own."""
    if not packaging.free_axes:
        return [Size(packaging, packaging.whole)]
    shapes = [shape for shape, _ in pieces]
    grid, flat = grid_of(shapes), _flat_extent(shapes)
    starts = [([0, 0, 0], 1.0)]
    if len(packaging.free_axes) > 1:
        starts += [([side // grid for side in flat], share) for share in HEIGHT_SHARES]
    least, shares, most = zip(*[(*start, volume) for volume in volumes for start in starts], strict=True)
    chosen = np.full(len(most), size_class)
    extents, billed = grown_extents(
        classes.arrays, chosen, grid, np.array(least, np.int64), np.array(most), np.array(shares)
    )
    largest = sorted(shapes, key=lambda shape: -shape.volume)[:MOST_SUMMED]
    sizes = []
    for extent in dict.fromkeys(map(tuple, (extents[billed < np.inf] * grid).tolist())):
        if all(shape.fits(extent) for shape in largest) and (sides := packaging.around(extent, 0)):
            sizes.append(Size(packaging, sides))
    return sizes


def _flat_extent(shapes: Sequence[Shape]) -> list[int]:
    """The least that holds each shape when it lies flat, with its long side along x."""
    turns = [min(shape.turns, key=lambda turn: (turn[2], turn[1])) for shape in shapes]
    return [max(sides) for sides in zip(*turns, strict=True)]


def exact_fits(packaging: Packaging, pieces: Pieces) -> list[Size]:
    """Sizes that the pieces could fill to the last corner: each side is a sum of theirs, and the volumes are equal."""
    if sum([count for _, count in pieces]) > MOST_SUMMED:
        return []
    shapes = [shape for shape, count in pieces for _ in range(count)]
    lining, volume = packaging.lining, sum([math.prod(shape.turns[0]) for shape in shapes])
    *listed, last = packaging.free_axes
    grid = grid_of(shapes)
    cells = volume // grid**3
    lengths = [[whole - lining] for whole in packaging.whole]
    if any(cells % max(1, lengths[axis][0] // grid) for axis in range(3) if axis not in packaging.free_axes):
        return []
    for axis in listed:
        sums = _sums(shapes, axis, packaging.whole[axis] - lining)
        lengths[axis] = [length for length in sums if cells % (length // grid) == 0][:MOST_SUMS]
    lengths[last], sizes = [1], []
    for extent in map(list, itertools.product(*lengths)):
        if math.prod(extent) > 0 and volume % math.prod(extent) == 0:
            extent[last] = volume // math.prod(extent)
            sides = (extent[0] + lining, extent[1] + lining, extent[2] + lining)
            if packaging.around(extent, 0) == sides and all(shape.fits(extent) for shape, _ in pieces):
                sizes.append(Size(packaging, sides))
    return sizes[:MOST_EXACT_SIZES]


def _sums(shapes: Sequence[Shape], axis: int, most: int) -> list[int]:
    """The lengths of rows along the axis, those of the fewest pieces first. Past a few hundred, no more are added."""
    sums = {0: 0}
    for shape in shapes:
        if len(sums) > 4 * MOST_SUMS:
            break
        for (total, pieces), side in itertools.product(list(sums.items()), {turn[axis] for turn in shape.turns}):
            if total + side <= most:
                sums[total + side] = min(sums.get(total + side, pieces + 1), pieces + 1)
    return sorted(sums.keys() - {0}, key=lambda total: (sums[total], total))
