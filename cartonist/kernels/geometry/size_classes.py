"""The size that a packaging takes around some goods, and what it then costs.

A *size class* is a packaging together with a carrier's limits on the outer sides. Within a class, the price depends
only on the weight and on the *billed volume*, which is the volume of the outer sides as the carrier rounds them.
Without rates a packaging is one class, and its billed volume is its inner volume. The billed volume never falls as the
goods' extent grows, and the searches' bounds rely on that.
"""

import math
from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.problem.carriers import ROUNDING
from cartonist.problem.units import LENGTH_TICKS

# A packaging is an int64 row of these, in ticks. The first two each start three columns. A STEP of 0 allows any cut.
# WRAPS is 1 if its thickness comes out of its length and its width, as a mailer's does.
WHOLE, LEAST_SIDE, STEP, WRAPS, LINING = 0, 3, 6, 7, 8
PACKAGING_COLUMNS = 9

# The limits are a float64 row. BOARD starts the three differences of outer and inner sides, in the order's units, and
# SCALE turns those into the tariff's. MIN_SIDES and MAX_SIDES each start three columns, the longest side first.
# The columns after HAS_LIMITS are read only if that is set.
BOARD, SCALE, HAS_LIMITS, ROUND_TO, ROUND_WAY, MIN_SIDES, MAX_SIDES = 0, 3, 4, 5, 6, 7, 10
MAX_LENGTH_AND_GIRTH, MAX_SUM_OF_SIDES, MAX_LONGEST_PLUS_SHORTEST = 13, 14, 15
LIMIT_COLUMNS = 16
ROUND_UP, ROUND_NEAREST, ROUND_DOWN = range(3)

# An offer is a price for parcels of up to a weight of goods and a billed volume.
PRICE, MOST_LOAD, MOST_VOLUME = range(3)

Extent = tuple[int, int, int]


class SizeClass(NamedTuple):
    packaging: np.ndarray  # int64 (PACKAGING_COLUMNS,)
    limits: np.ndarray  # float64 (LIMIT_COLUMNS,)
    grid: int  # the ticks in one unit of an extent


class SizeClasses(NamedTuple):
    packagings: np.ndarray  # int64 (classes, PACKAGING_COLUMNS)
    limits: np.ndarray  # float64 (classes, LIMIT_COLUMNS)
    offers: np.ndarray  # float64 (all offers, 3): each class's are together, by rising price
    offer_ranges: np.ndarray  # int64 (classes, 2): each one's rows of `offers`
    price_per_volume: float  # added to an offer's price: 1 where packaging costs its volume, and otherwise 0


def no_limits() -> np.ndarray:
    """A row of limits under which the billed volume is the inner one."""
    limits = np.zeros(LIMIT_COLUMNS)
    limits[SCALE] = 1
    limits[MAX_SIDES:] = np.inf
    return limits


@inlined
def class_at(classes: SizeClasses, index: int, grid: int) -> SizeClass:
    return SizeClass(classes.packagings[index], classes.limits[index], grid)


@inlined
def is_free(packaging: np.ndarray, axis: int) -> bool:
    """Whether the side along this axis can change."""
    return packaging[LEAST_SIDE + axis] < packaging[WHOLE + axis]


@helper
def shipped_side(packaging: np.ndarray, axis: int, extent: int) -> int:
    """The least that a side can be around goods of this extent in ticks. It may be more than the whole side."""
    whole, step = packaging[WHOLE + axis], packaging[STEP]
    side = max(extent + packaging[LINING], packaging[LEAST_SIDE + axis])
    return whole - (whole - side) // step * step if step and side < whole else side


@inlined
def can_be(packaging: np.ndarray, length: int, width: int, height: int) -> bool:
    """Whether the packaging is large enough for these inner sides."""
    wrapped = height * packaging[WRAPS]
    is_long_enough = length + wrapped <= packaging[WHOLE] and width + wrapped <= packaging[WHOLE + 1]
    return is_long_enough and height <= packaging[WHOLE + 2]


@inlined
def billed_volume(size_class: SizeClass, x: int, y: int, z: int) -> float:
    """Around goods of this extent. It is infinite if the class cannot hold them.

    A side under the carrier's minimum counts as that long, since the packaging could be left larger.
    """
    packaging, limits, grid = size_class
    length = shipped_side(packaging, 0, x * grid)
    width = shipped_side(packaging, 1, y * grid)
    height = shipped_side(packaging, 2, z * grid)
    if not can_be(packaging, length, width, height):
        return np.inf
    outer_length = (length * (1 / LENGTH_TICKS) + limits[BOARD]) * limits[SCALE]
    outer_width = (width * (1 / LENGTH_TICKS) + limits[BOARD + 1]) * limits[SCALE]
    outer_height = (height * (1 / LENGTH_TICKS) + limits[BOARD + 2]) * limits[SCALE]
    if limits[HAS_LIMITS]:
        return _volume_within(limits, outer_length, outer_width, outer_height)
    return outer_length * outer_width * outer_height


@helper
def _volume_within(limits: np.ndarray, length: float, width: float, height: float) -> float:
    """As `ServiceInZone.size` measures a parcel. A property test holds the two together."""
    if limits[ROUND_TO]:
        length, width, height = _rounded(limits, length), _rounded(limits, width), _rounded(limits, height)
    long = max(length, width, height, limits[MIN_SIDES])
    mid = max(min(length, width), min(max(length, width), height), limits[MIN_SIDES + 1])
    short = max(min(length, width, height), limits[MIN_SIDES + 2])
    is_refused = (
        (long * ROUNDING > limits[MAX_SIDES])
        | (mid * ROUNDING > limits[MAX_SIDES + 1])
        | (short * ROUNDING > limits[MAX_SIDES + 2])
        | ((long + 2 * (mid + short)) * ROUNDING > limits[MAX_LENGTH_AND_GIRTH])
        | ((long + mid + short) * ROUNDING > limits[MAX_SUM_OF_SIDES])
        | ((long + short) * ROUNDING > limits[MAX_LONGEST_PLUS_SHORTEST])
    )
    return np.inf if is_refused else short * mid * long


@inlined
def _rounded(limits: np.ndarray, side: float) -> float:
    steps = side / limits[ROUND_TO]
    if limits[ROUND_WAY] == ROUND_UP:
        return math.ceil(steps * ROUNDING) * limits[ROUND_TO]
    half = 0.5 if limits[ROUND_WAY] == ROUND_NEAREST else 0.0
    return math.floor(steps / ROUNDING + half) * limits[ROUND_TO]


@helper
def holds(size_class: SizeClass, extent: Extent, most_volume: float) -> bool:
    """Whether the class can hold goods of this extent within this billed volume."""
    volume = billed_volume(size_class, extent[0], extent[1], extent[2])
    return volume < np.inf and volume <= most_volume


@helper
def stretched(size_class: SizeClass, extent: Extent, axis: int, most_volume: float) -> Extent:
    """The extent, as long on one axis as `holds` allows. It is found by bisection."""
    x, y, z = extent
    held = extent[axis]
    too_long = (size_class.packaging[WHOLE + axis] - size_class.packaging[LINING]) // size_class.grid + 1
    side = too_long - 1
    while too_long - held > 1:
        trial = (side if axis == 0 else x, side if axis == 1 else y, side if axis == 2 else z)
        if holds(size_class, trial, most_volume):
            held = side
        else:
            too_long = side
        side = (held + too_long) // 2
    return held if axis == 0 else x, held if axis == 1 else y, held if axis == 2 else z


@helper
def grown(size_class: SizeClass, least: Extent, most_volume: float, height_share: float) -> Extent:
    """An extent of at least `least` that cannot grow on any axis within this billed volume.

    It first grows as a box with a square base whose height is `height_share` of its length, and then axis by axis.
    """
    packaging, grid = size_class.packaging, size_class.grid
    most_x, most_y, most_z = (packaging[WHOLE] // grid, packaging[WHOLE + 1] // grid, packaging[WHOLE + 2] // grid)
    lining = -(-packaging[LINING] // grid)
    extent, held, too_long = least, 0, max(most_x, most_y, most_z) + 1
    while too_long - held > 1:
        side = (held + too_long) // 2
        trial = (
            max(least[0], min(side, most_x - lining)),
            max(least[1], min(side, most_y - lining)),
            max(least[2], min(int(side * height_share), most_z - lining)),
        )
        if holds(size_class, trial, most_volume):
            extent, held = trial, side
        else:
            too_long = side
    for axis in range(3):
        extent = stretched(size_class, extent, axis, most_volume)
    return extent


@kernel
def grow_all(
    classes: SizeClasses,
    chosen: np.ndarray,
    grid: int,
    least: np.ndarray,
    most_volumes: np.ndarray,
    height_shares: np.ndarray,
    extents: np.ndarray,
    volumes: np.ndarray,
) -> None:
    """For each row, `grown` in the class `chosen[row]`, and its billed volume.

    That is infinite where not even `least[row]` is held. `least` and `extents` are int64 (rows, 3).
    """
    for row in range(len(chosen)):
        size_class = class_at(classes, chosen[row], grid)
        extent = (least[row, 0], least[row, 1], least[row, 2])
        volumes[row] = np.inf
        if holds(size_class, extent, most_volumes[row]):
            extent = grown(size_class, extent, most_volumes[row], height_shares[row])
            volumes[row] = billed_volume(size_class, extent[0], extent[1], extent[2])
        extents[row, 0], extents[row, 1], extents[row, 2] = extent


@kernel
def least_around_each(
    classes: SizeClasses, grid: int, extents: np.ndarray, ranges: np.ndarray, volumes: np.ndarray
) -> None:
    """Fill `volumes`, float64 (ranges, classes), with the least billed volume around any extent of each range."""
    for index in range(len(classes.packagings)):
        size_class = class_at(classes, index, grid)
        for choice in range(len(ranges)):
            least = np.inf
            for row in range(ranges[choice, 0], ranges[choice, 1]):
                least = min(least, billed_volume(size_class, extents[row, 0], extents[row, 1], extents[row, 2]))
            volumes[choice, index] = least


@inlined
def cheapest_offer(classes: SizeClasses, index: int, volume: float, load: float) -> int:
    """The row of the class's cheapest offer for a parcel, or -1 if it has none."""
    if volume < np.inf:
        for row in range(classes.offer_ranges[index, 0], classes.offer_ranges[index, 1]):
            if volume <= classes.offers[row, MOST_VOLUME] and load <= classes.offers[row, MOST_LOAD]:
                return row
    return -1


@inlined
def price_of(classes: SizeClasses, index: int, volume: float, load: float) -> float:
    row = cheapest_offer(classes, index, volume, load)
    return np.inf if row < 0 else classes.offers[row, PRICE] + classes.price_per_volume * volume


@helper
def most_volume_under(classes: SizeClasses, index: int, load: float, price: float) -> float:
    """The largest billed volume at which a parcel costs less than `price`, or -1 if there is none."""
    most = -1.0
    for row in range(classes.offer_ranges[index, 0], classes.offer_ranges[index, 1]):
        spare = price - classes.offers[row, PRICE]
        if spare <= 0:
            break
        if load <= classes.offers[row, MOST_LOAD]:
            affordable = spare / classes.price_per_volume if classes.price_per_volume else np.inf
            most = max(most, min(affordable, classes.offers[row, MOST_VOLUME]))
    return most


@kernel
def price_all(classes: SizeClasses, volumes: np.ndarray, loads: np.ndarray, prices: np.ndarray) -> None:
    """`volumes` and `prices` are float64 (parcels, classes), and `loads` has each parcel's weight of goods."""
    for parcel in range(len(volumes)):
        for index in range(volumes.shape[1]):
            prices[parcel, index] = price_of(classes, index, volumes[parcel, index], loads[parcel])


@kernel
def price_each(
    classes: SizeClasses, chosen: np.ndarray, volumes: np.ndarray, loads: np.ndarray, prices: np.ndarray
) -> None:
    """For each row, the price in the class `chosen[row]`."""
    for row in range(len(chosen)):
        prices[row] = price_of(classes, chosen[row], volumes[row], loads[row])


@kernel
def most_volumes_under(
    classes: SizeClasses, chosen: np.ndarray, loads: np.ndarray, prices: np.ndarray, volumes: np.ndarray
) -> None:
    """For each row, `most_volume_under` in the class `chosen[row]`."""
    for row in range(len(chosen)):
        volumes[row] = most_volume_under(classes, chosen[row], loads[row], prices[row])


@kernel
def raise_to_goods(
    classes: SizeClasses, capacities: np.ndarray, max_fills: np.ndarray, goods: np.ndarray, volumes: np.ndarray
) -> None:
    """Raise `volumes`, float64 (parcels, classes), to the billed volume that each parcel's goods need.

    `goods` is float64 (parcels, 2): their bare volume, and their volume with wrapping.
    """
    for index in range(volumes.shape[1]):
        size_class = class_at(classes, index, 1)
        for parcel in range(len(volumes)):
            if goods[parcel, 1] > capacities[index]:
                volumes[parcel, index] = np.inf
            elif goods[parcel, 1] and volumes[parcel, index] < np.inf:
                needed = _billed_for_goods(size_class, goods[parcel, 0] / max_fills[index], goods[parcel, 1])
                volumes[parcel, index] = max(volumes[parcel, index], needed)


@helper
def _billed_for_goods(size_class: SizeClass, inner: float, room: float) -> float:
    """A lower bound, if the packaging needs this inner volume, and this much room within its lining."""
    packaging, limits = size_class.packaging, size_class.limits
    free_axes, free_axis, base, lined_base = 0, 0, 1.0, 1.0
    for axis in range(3):
        if is_free(packaging, axis):
            free_axes, free_axis = free_axes + 1, axis
        else:
            base *= packaging[WHOLE + axis] / LENGTH_TICKS
            lined_base *= max(1, packaging[WHOLE + axis] - packaging[LINING]) / LENGTH_TICKS
    if free_axes == 0:
        return 0.0
    if free_axes == 1:
        needed = max(room / lined_base * LENGTH_TICKS, inner / base * LENGTH_TICKS - packaging[LINING])
        side = int(min(needed * (1 - 1e-12), 2.0 * packaging[WHOLE + free_axis]))
        return billed_volume(size_class, side * (free_axis == 0), side * (free_axis == 1), side * (free_axis == 2))
    if limits[ROUND_TO] and limits[ROUND_WAY] != ROUND_UP:
        return 0.0
    # By the inequality of Minkowski, the board adds least where the sides are in its own proportions.
    board = max(0.0, limits[BOARD] * limits[BOARD + 1] * limits[BOARD + 2])
    return ((max(inner, room) ** (1 / 3) + board ** (1 / 3)) * limits[SCALE]) ** 3 * (1 - 1e-13)
