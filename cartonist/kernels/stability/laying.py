"""Lays a parcel's units out afresh as a packer would: the largest base first, each lying flat in the lowest corner.

A *style* is a number that varies the sequence and the turns. The first FIXED_STYLES are chosen by hand, and the later
ones at random.
"""

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.chance import scramble
from cartonist.kernels.clock import spend
from cartonist.kernels.geometry.rules import ONE
from cartonist.kernels.geometry.size_classes import billed_volume
from cartonist.kernels.geometry.spaces import may_hold, note_least_of, open_slots, place
from cartonist.kernels.geometry.support import NOWHERE, position
from cartonist.kernels.stability.preference import Contents, is_on_edge
from cartonist.kernels.tables import (
    FRAGILE,
    FULL_SUPPORT,
    ITEM,
    PLACED,
    SPACES,
    SUPPORT,
    TURNS,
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
    rotated,
    volume_of,
)

# The fixed styles. Alike units are turned alike in the first two, and only where that costs no height in the next two.
ALIKE_ALONG_X, HEAVIEST_FIRST, LOWEST_ALONG_X, LOWEST_ALONG_Y, TURNED_AS_FOUND = range(5)
FIXED_STYLES = 5

FIRM_SUPPORT, LEAST_SUPPORT = int(0.8 * FULL_SUPPORT), int(0.55 * FULL_SUPPORT)
"""Most styles ask for the first. With the second, over half of each base is still carried, so that no unit tips."""


@helper
def lay_out(
    contents: Contents,
    found: np.ndarray,
    style: int,
    load: Load,
    boxes: np.ndarray,
    keys: np.ndarray,
    allowed: np.ndarray,
) -> bool:
    """Say whether all units found room. They are then in `boxes`, each with its row of `found` as its ITEM."""
    count, ruled_support = len(contents.rows), load.tally[SUPPORT]
    _sort_units(contents, style, boxes, keys)
    copy_rows(contents.carton, load.cartons, 1)
    open_slots(load, 1)
    note_least_of(load, contents.items, contents.rows)
    is_lenient = style >= FIXED_STYLES and style % 2 == 1
    load.tally[SUPPORT] = max(ruled_support, LEAST_SUPPORT if is_lenient else FIRM_SUPPORT)
    reach = (0, 0, 0)
    for step in range(count):
        unit = boxes[step, ITEM]
        box = _best_box(contents, load, unit, extent(found, unit), style, reach)
        if box[X0] == NOWHERE or not spend(allowed, 100 + load.tally[SPACES] * (50 + 2.0 * step)):
            break
        place(load, contents.items, contents.rows[unit], 0, box)
        for column in range(6):
            boxes[step, column] = box[column]
        reach = (max(reach[0], box[X1]), max(reach[1], box[Y1]), max(reach[2], box[Z1]))
    load.tally[SUPPORT] = ruled_support
    return load.tally[PLACED] == count


@inlined
def _noise(style: int, kind: int, purpose: int) -> float:
    """A number from 0 to 1 that is the same for all units of one kind."""
    return float(scramble(np.uint64((style * 1009 + kind) * 7 + purpose)) >> np.uint64(11)) * 2.0**-53


@helper
def _sort_units(contents: Contents, style: int, boxes: np.ndarray, keys: np.ndarray) -> None:
    """Write the units into the column ITEM, in the style's sequence. Fragile ones come last, and alike together."""
    for unit in range(len(keys)):
        item, kind = contents.rows[unit], contents.kinds[unit]
        keys[unit] = volume_of(contents.items, item) / contents.best_heights[unit]
        if style == HEAVIEST_FIRST:
            keys[unit] = contents.weights[unit]
        elif style >= FIXED_STYLES:
            keys[unit] *= 1 + 3 * _noise(style, kind, 0) ** 2
        if contents.items[item, FRAGILE]:
            keys[unit] = -1 / (1 + keys[unit])
        at = unit
        while at > 0 and (keys[boxes[at - 1, ITEM]], contents.kinds[boxes[at - 1, ITEM]]) < (keys[unit], kind):
            boxes[at, ITEM] = boxes[at - 1, ITEM]
            at -= 1
        boxes[at, ITEM] = unit


@helper
def _best_box(
    contents: Contents, load: Load, unit: int, as_found: tuple[int, int, int], style: int, reach: tuple[int, int, int]
) -> Box:
    """Its X0 is NOWHERE if the unit has no room. `reach` is the extent of the units so far."""
    item, kind, spaces = contents.rows[unit], contents.kinds[unit], load.spaces
    is_random = style >= FIXED_STYLES
    lies_along_x = _noise(style, kind, 1) < 0.5 if is_random else style in (ALIKE_ALONG_X, LOWEST_ALONG_X)
    insists = _noise(style, kind, 2) < 0.6 if is_random else style not in (LOWEST_ALONG_X, LOWEST_ALONG_Y)
    fills_rows_along_y = is_random and _noise(style, 0, 3) < 0.5
    is_compact = contents.most_volume > 0 and (style == ALIKE_ALONG_X or (style >= TURNED_AS_FOUND and style % 3 != 0))

    best_box, best_key = (NOWHERE, 0, 0, 0, 0, 0), (np.inf, 0.0, 0.0, 0, 0, 0, 0)
    for turn in range(contents.items[item, TURNS]):
        sides = rotated(contents.items, item, turn)
        edge_height = float(sides[2] * is_on_edge(contents, unit, sides[2]))
        is_wished = sides[2] == contents.best_heights[unit] and (sides[0] >= sides[1]) == lies_along_x
        if style == TURNED_AS_FOUND:
            edge_height, is_wished = 0.0, sides == as_found
        unwished = int(not is_wished)
        for space in range(load.tally[SPACES] if edge_height <= best_key[0] else 0):
            room, x, y, z = extent(spaces, space), spaces[space, X0], spaces[space, Y0], spaces[space, Z0]
            if sides[0] > room[0] or sides[1] > room[1] or sides[2] > room[2]:
                continue
            first, second = (x, y) if fills_rows_along_y else (y, x)
            is_beaten = (edge_height, float(unwished * insists), 0.0, z, first, second, unwished) >= best_key
            if (is_beaten and not is_compact) or not may_hold(load, space, contents.items, item):
                continue
            box = position(load, space, sides, contents.items, item, ONE, False)
            if box[X0] == NOWHERE:
                continue
            volume = 0.0
            if contents.most_volume:
                ends = max(reach[0], box[X1]), max(reach[1], box[Y1]), max(reach[2], box[Z1])
                volume = billed_volume(contents.size_class, ends[0], ends[1], ends[2])
            first, second = (box[X0], box[Y0]) if fills_rows_along_y else (box[Y0], box[X0])
            key = (edge_height, float(unwished * insists), volume if is_compact else 0.0, z, first, second, unwished)
            if volume < np.inf and volume <= contents.most_volume and key < best_key:
                best_box, best_key = box, key
    return best_box
