"""What the units that have arrived are like. The features of the set `online-sizes` measure a move against this."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.learning.online.layout import SAMPLES
from cartonist.kernels.tables import LONG, MASS, MID, ORIENTATIONS, SHORT, SIDES, UPRIGHT, volume_of

REMEMBERED = 64
"""The latest units that count. That is about a pallet's worth, and keeps a step's time bounded."""

# Columns of Arrived.samples. A unit that may turn freely lies flat, with its shortest side as its height.
NARROW, WIDE, HEIGHT, TURNS_FREELY = range(4)
# Entries of Arrived.means. The first four are as above. The next three are of each unit, and the rest of all together.
FOOTPRINT, VOLUME, MEAN_MASS, FOOTPRINT_SPREAD, HEIGHT_SPREAD, REPEATS, SHARED_HEIGHTS, LEAST_SIDE = range(4, 12)


class Arrived(NamedTuple):
    samples: np.ndarray  # float64 (SAMPLES, 4): units at even steps from the smallest footprint to the largest
    means: np.ndarray  # float64 (LEAST_SIDE + 1,)
    by_footprint: np.ndarray  # int64 (REMEMBERED,)


def new_arrived() -> Arrived:
    return Arrived(np.zeros((SAMPLES, TURNS_FREELY + 1)), np.zeros(LEAST_SIDE + 1), np.zeros(REMEMBERED, np.int64))


@inlined
def _lying(items: np.ndarray, item: int) -> tuple[float, float, float, float]:
    if items[item, ORIENTATIONS] > UPRIGHT:
        return float(items[item, MID]), float(items[item, LONG]), float(items[item, SHORT]), 1.0
    length, width = float(items[item, SIDES]), float(items[item, SIDES + 1])
    return min(length, width), max(length, width), float(items[item, SIDES + 2]), 0.0


@inlined
def _footprint(items: np.ndarray, item: int) -> float:
    sides = _lying(items, item)
    return sides[NARROW] * sides[WIDE]


@helper
def summarise_arrivals(arrived: Arrived, items: np.ndarray, end: int) -> None:
    """Of the latest of the first `end` units."""
    first = max(0, end - REMEMBERED)
    count, ranked = end - first, arrived.by_footprint
    for item in range(first, end):
        at = item - first
        while at > 0 and _footprint(items, ranked[at - 1]) > _footprint(items, item):
            ranked[at] = ranked[at - 1]
            at -= 1
        ranked[at] = item
    for sample in range(SAMPLES):
        sides = _lying(items, ranked[(2 * sample * (count - 1) + SAMPLES - 1) // (2 * SAMPLES - 2)])
        for column in range(len(sides)):
            arrived.samples[sample, column] = sides[column]
    _write_means(arrived.means, items[first:end])


@inlined
def _write_means(means: np.ndarray, items: np.ndarray) -> None:
    """A spread is the mean distance from the mean, as a share of that."""
    share = 1 / len(items)
    for entry in range(len(means)):
        means[entry] = 0.0
    means[LEAST_SIDE] = items[0, SHORT]
    for item in range(len(items)):
        sides, has_height_of_earlier = _lying(items, item), False
        for column in range(len(sides)):
            means[column] += share * sides[column]
        means[FOOTPRINT] += share * _footprint(items, item)
        means[VOLUME] += share * volume_of(items, item)
        means[MEAN_MASS] += share * items[item, MASS]
        means[LEAST_SIDE] = min(means[LEAST_SIDE], items[item, SHORT])
        means[REPEATS] += share * (item > 0 and _lying(items, item - 1) == sides)
        for earlier in range(item):
            has_height_of_earlier |= _lying(items, earlier)[HEIGHT] == sides[HEIGHT]
        means[SHARED_HEIGHTS] += share * has_height_of_earlier
    for item in range(len(items)):
        means[FOOTPRINT_SPREAD] += share * abs(_footprint(items, item) / means[FOOTPRINT] - 1)
        means[HEIGHT_SPREAD] += share * abs(_lying(items, item)[HEIGHT] / means[HEIGHT] - 1)
