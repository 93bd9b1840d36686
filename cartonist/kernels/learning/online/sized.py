"""The features that only the set `online-sizes` has, for LANES moves side by side.

They measure a move, and the room that it leaves, by the sizes that have arrived. So they suit goods of any shape.
"""

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import Lanes, bits, floor, get, lanes, put, root, where
from cartonist.kernels.learning.afterstate.block import ascending, share_of_sum, write
from cartonist.kernels.learning.online.arrived import (
    FOOTPRINT,
    FOOTPRINT_SPREAD,
    HEIGHT,
    HEIGHT_SPREAD,
    LEAST_SIDE,
    MEAN_MASS,
    NARROW,
    REMEMBERED,
    REPEATS,
    SHARED_HEIGHTS,
    TURNS_FREELY,
    VOLUME,
    WIDE,
)
from cartonist.kernels.learning.online.layout import (
    GAP_SIZES,
    GAPS,
    GOODS,
    HIGH,
    LEVELS,
    LOW,
    MOVE_MARGIN,
    MOVE_MASS,
    NEARLY_ONE,
    OUTSIZE,
    SAMPLE_CARRIED,
    SAMPLE_COPIES,
    SAMPLE_HEADROOM,
    SAMPLE_SUMMARY,
    SAMPLES,
    SIZED_WIDTH,
)
from cartonist.kernels.learning.online.room import ABOVE, FACES, is_cut, list_floor, remainder, standing_room
from cartonist.kernels.learning.online.skyline import ARRIVED, LEVEL, TILES, Skyline, needs_support
from cartonist.kernels.tables import LEAN, PLACED, SLOPE_STEPS, SPACES, X0, X1, Y0, Y1, Z0, Z1, Load, extent

BESIDE = 0.25
"""Against the mean narrow side. A unit could bridge a gap this wide, so a tile this near counts as beside the move."""
CENTRE_MARGIN = 0.1
"""Against the same. A unit's centre is taken to need this much support on each side."""
EQUAL = 1e-4
"""Against the mean height. Two heights that differ by less are equal but for float32's rounding."""
OUTSIZE_WIDTHS, LONG_SHARE = (0.61, 0.99, 1.31), 0.89
"""Against the mean narrow side, and against the floor's length. None is round, so that no grid ties with one."""
STEEP_SLOPE = 0.25
"""About 14 degrees, which is more than mixed piles are asked to bear."""


@helper
def describe_by_sizes(skyline: Skyline, load: Load) -> None:
    mean_level = _describe_levels(skyline, load)
    _describe_gaps(skyline, load)
    _describe_goods(skyline, load, mean_level)
    _fit_samples(skyline, load)
    _sum_up_samples(skyline, load, mean_level)


@inlined
def _signed(difference: Lanes) -> Lanes:
    """It maps a number of either sign into [0, 1], and is ½ at nothing."""
    return 0.5 + 0.5 * difference / (1 + abs(difference))


@inlined
def _left_over(room: Lanes, side: Lanes) -> Lanes:
    """What remains of a length after as many of the side as fit."""
    return max(room - side * floor(room / (NEARLY_ONE * side)), 0.0)


@inlined
def _describe_levels(skyline: Skyline, load: Load) -> float:
    """Write LEVEL_FEATURES, and return the surface's mean level before the move."""
    work, tiles, means, samples = skyline.work, skyline.tiles, skyline.arrived.means, skyline.arrived.samples
    left, front, bottom = get(work, LOW), get(work, LOW + 1), get(work, LOW + 2)
    right, back, top = get(work, HIGH), get(work, HIGH + 1), get(work, HIGH + 2)
    per_height, reach, ceiling = 1 / means[HEIGHT], BESIDE * means[NARROW], float(load.cartons[0, 2])
    trapped = edges = drop = rise = flush = nearly_flush = one_unit_apart = lanes(0.0)
    mean_level, lowest, highest = 0.0, ceiling, 0.0
    for tile in range(skyline.sizes[TILES]):
        level, area = float(tiles[tile, LEVEL]), float(tiles[tile, X1] - tiles[tile, X0])
        area *= tiles[tile, Y1] - tiles[tile, Y0]
        mean_level += level * area / load.cartons[0, 0] / load.cartons[0, 1]
        lowest, highest = min(lowest, level), max(highest, level)
        along_x = min(right, tiles[tile, X1]) - max(left, tiles[tile, X0])
        along_y = min(back, tiles[tile, Y1]) - max(front, tiles[tile, Y0])
        trapped += max(along_x, 0.0) * max(along_y, 0.0) * (bottom - level)
        # The part of the tile that lies in a band around the move, against the band's width.
        band_x = max(min(right + reach, tiles[tile, X1]) - max(left - reach, tiles[tile, X0]), 0.0)
        band_y = max(min(back + reach, tiles[tile, Y1]) - max(front - reach, tiles[tile, Y0]), 0.0)
        edge = (band_x * band_y - max(along_x, 0.0) * max(along_y, 0.0)) * (1 / reach)
        if bits(edge > 0):
            step = abs(top - level) * per_height
            edges += edge
            drop += edge * where(top > level, step, 0.0)
            rise += edge * where(top < level, step, 0.0)
            flush += where(step < EQUAL, edge, 0.0)
            nearly_flush += edge / (1 + 10 * step)
            for sample in range(SAMPLES):
                one_unit_apart += where(abs(step - samples[sample, HEIGHT] * per_height) < EQUAL, edge, 0.0)
    base, headroom = (right - left) * (back - front), ceiling - top
    per_edge = 1 / (2 * (right - left + back - front) + 4 * reach)
    fitting = left_over = lanes(0.0)
    for sample in range(SAMPLES):
        fitting += where(headroom >= NEARLY_ONE * samples[sample, HEIGHT], 1.0, 0.0)
        left_over += _left_over(headroom, lanes(samples[sample, HEIGHT]))
    one = lanes(1.0)
    values = (
        share_of_sum((top - bottom) * per_height, one),
        _signed((bottom - mean_level) * per_height),
        share_of_sum((bottom - lowest) * per_height, one),
        _signed((top - highest) * per_height),
        share_of_sum(4 * trapped / base * per_height, one),
        share_of_sum(2 * trapped * (1 / means[VOLUME]), one),
        edges * per_edge,
        share_of_sum(drop * per_edge, one),
        share_of_sum(rise * per_edge, one),
        root(max(flush * per_edge, 0.0)),
        nearly_flush * per_edge,
        root(max(one_unit_apart * per_edge * (1 / SAMPLES), 0.0)),
        share_of_sum(headroom * per_height, lanes(2.0)),
        fitting * (1 / SAMPLES),
        left_over * (per_height / SAMPLES),
        _left_over(headroom, top - bottom) / (top - bottom),
    )
    write(work, LEVELS, values)
    return mean_level


@inlined
def _describe_gaps(skyline: Skyline, load: Load) -> None:
    """Write GAP_FEATURES. Each is an area, which is a length of gap times the face beside it."""
    work, means, samples = skyline.work, skyline.arrived.means, skyline.arrived.samples
    dead = left_over = least_left_over = left_by_copies = left_to_edges = lanes(0.0)
    for gap_row in range(4):
        axis, gap = gap_row // 2, get(work, GAP_SIZES + gap_row)
        side = get(work, HIGH + axis) - get(work, LOW + axis)
        face = get(work, HIGH + 1 - axis) - get(work, LOW + 1 - axis)
        to_edge = load.cartons[0, axis] - get(work, HIGH + axis) if gap_row % 2 else get(work, LOW + axis)
        least = gap
        for sample in range(SAMPLES):
            narrow, wide = lanes(samples[sample, NARROW]), lanes(samples[sample, WIDE])
            rest = min(_left_over(gap, narrow), _left_over(gap, wide))
            dead += where(gap < NEARLY_ONE * narrow, gap * face, 0.0)
            left_over += rest * face
            left_to_edges += min(_left_over(to_edge, narrow), _left_over(to_edge, wide)) * face
            least = min(least, rest)
        least_left_over += least * face
        left_by_copies += min(_left_over(gap, side), _left_over(gap, face)) * face
    half = lanes(0.5 * means[FOOTPRINT])
    values = (
        share_of_sum(dead * (1 / SAMPLES), half),
        share_of_sum(left_over * (1 / SAMPLES), half),
        share_of_sum(2 * least_left_over, half),
        share_of_sum(left_by_copies, half),
        share_of_sum(left_to_edges * (1 / SAMPLES), half),
    )
    write(work, GAPS, values)


@inlined
def _describe_goods(skyline: Skyline, load: Load, mean_level: float) -> None:
    """Write GOODS_FEATURES."""
    work, means, walls = skyline.work, skyline.arrived.means, load.cartons[0]
    length, width = get(work, HIGH) - get(work, LOW), get(work, HIGH + 1) - get(work, LOW + 1)
    long_wall, short_wall = float(max(walls[0], walls[1])), float(min(walls[0], walls[1]))
    along, across = (length, width) if walls[0] >= walls[1] else (width, length)
    placed_volume = 0.0
    for row in range(load.tally[PLACED]):
        x, y, z = extent(load.placed, row)
        placed_volume += float(x) * y * z
    values = (
        along * (1 / long_wall),
        across * (1 / short_wall),
        share_of_sum(length * width, lanes(means[FOOTPRINT])),
        share_of_sum(get(work, MOVE_MASS), lanes(means[MEAN_MASS])),
        get(work, MOVE_MARGIN),
        lanes(1.0 * (walls[LEAN] > 0)),
        lanes(walls[LEAN] / (SLOPE_STEPS * STEEP_SLOPE)),
        lanes(means[WIDE] / long_wall),
        lanes(means[NARROW] / short_wall),
        lanes(2 * means[HEIGHT] / walls[2]),
        lanes(means[HEIGHT] / (means[HEIGHT] + means[NARROW])),
        lanes(short_wall / long_wall),
        lanes(means[FOOTPRINT_SPREAD]),
        lanes(2 * means[HEIGHT_SPREAD]),
        lanes(means[REPEATS]),
        lanes(means[SHARED_HEIGHTS]),
        lanes(means[TURNS_FREELY]),
        root(lanes(skyline.sizes[ARRIVED] / REMEMBERED)),
        lanes(placed_volume / (long_wall * short_wall * mean_level) if mean_level else 1.0),
    )
    write(work, GOODS, values)


@inlined
def _fit_samples(skyline: Skyline, load: Load) -> None:
    """For each sample, keep the most headroom, the most carried area and the most copies that any remainder offers."""
    work, spaces, means, samples = skyline.work, load.spaces, skyline.arrived.means, skyline.arrived.samples
    must_stand, margin = needs_support(skyline, load), CENTRE_MARGIN * means[NARROW]
    for sample in range(SAMPLES):
        for first in (SAMPLE_HEADROOM, SAMPLE_CARRIED, SAMPLE_COPIES):
            put(work, first + sample, 0.0)
    for row in range(OUTSIZE, SIZED_WIDTH):
        put(work, row, 0.0)
    for space in range(load.tally[SPACES]):
        if min(extent(spaces, space)) < means[LEAST_SIDE]:
            continue
        cut, floor_tiles = is_cut(skyline, load, space), list_floor(skyline, load, space)
        for face in range(FACES if bits(cut) else 1):
            room = remainder(skyline, load, space, face, cut)
            level = where(cut, get(work, HIGH + 2), spaces[space, Z0]) if face == ABOVE else lanes(spaces[space, Z0])
            x, y, z = room[1] - room[0], room[3] - room[2], spaces[space, Z1] - level
            if not bits(min(min(x, y), z) >= NEARLY_ONE * means[LEAST_SIDE]):
                continue
            standing_x, standing_y, carried = standing_room(skyline, load, room, level, floor_tiles, margin)
            x, y = (standing_x, standing_y) if must_stand else (max(x, 0.0), max(y, 0.0))
            _fit_outsizes(skyline, load, min(x, y), max(x, y), z)
            short, mid, long = ascending(x, y, z)
            for sample in range(SAMPLES):
                narrow, wide, height = (mid, long, short) if samples[sample, TURNS_FREELY] else (x, y, z)
                per_narrow, per_wide = (
                    1 / (NEARLY_ONE * samples[sample, NARROW]),
                    1 / (NEARLY_ONE * samples[sample, WIDE]),
                )
                as_it_is = floor(narrow * per_narrow) * floor(wide * per_wide)
                turned = floor(narrow * per_wide) * floor(wide * per_narrow)
                copies = max(as_it_is, turned) * floor(height * (1 / (NEARLY_ONE * samples[sample, HEIGHT])))
                _keep_most(skyline, SAMPLE_COPIES + sample, copies)
                _keep_most(skyline, SAMPLE_HEADROOM + sample, where(copies > 0, z, 0.0))
                _keep_most(skyline, SAMPLE_CARRIED + sample, where(copies > 0, carried * (per_narrow * per_wide), 0.0))


@inlined
def _fit_outsizes(skyline: Skyline, load: Load, narrow: Lanes, wide: Lanes, headroom: Lanes) -> None:
    """Bring OUTSIZE_FEATURES up to date with one remainder."""
    means, walls = skyline.arrived.means, load.cartons[0]
    has_headroom = headroom >= NEARLY_ONE * means[HEIGHT]
    length = where(has_headroom, wide * (1 / max(walls[0], walls[1])), 0.0)
    for row in range(len(OUTSIZE_WIDTHS)):
        _keep_most(skyline, OUTSIZE + row, where(narrow >= OUTSIZE_WIDTHS[row] * means[NARROW], length, 0.0))
    row = OUTSIZE + len(OUTSIZE_WIDTHS)
    _keep_most(skyline, row, where(has_headroom, narrow * (1 / min(walls[0], walls[1])), 0.0))
    takes_long = (length >= LONG_SHARE) & (narrow >= NEARLY_ONE * means[NARROW])
    _keep_most(skyline, row + 1, where(takes_long, headroom * (1 / walls[2]), 0.0))


@inlined
def _keep_most(skyline: Skyline, row: int, value: Lanes) -> None:
    put(skyline.work, row, max(get(skyline.work, row), value))


@inlined
def _sum_up_samples(skyline: Skyline, load: Load, mean_level: float) -> None:
    """Turn what `_fit_samples` kept into features, and write SAMPLE_FEATURES."""
    work, means, samples, walls = skyline.work, skyline.arrived.means, skyline.arrived.samples, load.cartons[0]
    mean_headroom, total_area = walls[2] - mean_level, 0.0
    fit = area_fit = fits_twice = depth = carried = area_carried = held = lanes(0.0)
    for sample in range(SAMPLES):
        area, copies = samples[sample, NARROW] * samples[sample, WIDE], get(work, SAMPLE_COPIES + sample)
        share = min(get(work, SAMPLE_CARRIED + sample), 1.0)
        under_mean = _signed((get(work, SAMPLE_HEADROOM + sample) - mean_headroom) * (0.5 / means[HEIGHT]))
        under_mean = where(copies > 0, 0.25 + 0.75 * under_mean, 0.0)
        put(work, SAMPLE_HEADROOM + sample, under_mean)
        put(work, SAMPLE_CARRIED + sample, share)
        total_area += area
        fit += min(copies, 1.0)
        area_fit += area * min(copies, 1.0)
        fits_twice += area * share_of_sum(copies, lanes(3.0))
        depth += area * under_mean
        carried += share
        area_carried += area * share
        held += copies * (area * samples[sample, HEIGHT])
    free_volume = float(walls[0]) * walls[1] * max(mean_headroom, means[HEIGHT])
    per_area = 1 / total_area
    values = (
        fit * (1 / SAMPLES),
        area_fit * per_area,
        fits_twice * per_area,
        depth * per_area,
        carried * (1 / SAMPLES),
        area_carried * per_area,
        root(held * (1 / (SAMPLES * free_volume))),
    )
    write(work, SAMPLE_SUMMARY, values)
