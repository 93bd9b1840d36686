"""Where a unit really lies, given a reading that is a little off.

Proposals are flush with walls and neighbours, so an honest reading often overlaps one of them or hangs in the air.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from cartonist.problem import Carton, Placement, Rules
from cartonist.problem.units import LENGTH_TICKS, ticks_down, ticks_up


def on_ticks(placement: Placement) -> Placement:
    """With its corner at the nearest tick, so that 0.1 + 0.2 lies where 0.3 does."""
    x, y, z = (round(length * LENGTH_TICKS) / LENGTH_TICKS for length in placement[1:4])
    return placement._replace(x=x, y=y, z=z)


def wrapped_boxes(placements: Sequence[Placement], rules: Rules) -> np.ndarray:
    """int64 (units, 6): the low and the high corner in ticks, with the wrapping, from inside the lining."""
    wrapping, lining = ticks_up(rules.item_padding), ticks_up(rules.wall_padding)
    low = np.array([[round(length * LENGTH_TICKS) for length in unit[1:4]] for unit in placements], np.int64)
    sides = np.array([[ticks_up(side) for side in unit[4:]] for unit in placements], np.int64)
    low = low.reshape(-1, 3) - wrapping - lining
    return np.hstack([low, low + sides.reshape(-1, 3) + 2 * wrapping])


def nearest_resting_places(
    readings: Sequence[Placement], placed: Sequence[Placement], carton: Carton, rules: Rules, tolerance: float
) -> list[Placement]:
    """For units that are put down in this sequence. One with no resting place in reach stays where it was read."""
    boxes, places = wrapped_boxes(placed, rules), []
    for reading in readings:
        place = next(resting_places(reading, boxes, carton, rules, tolerance), reading)
        places.append(place)
        boxes = np.vstack([boxes, wrapped_boxes([place], rules)])
    return places


def resting_places(
    reading: Placement, others: np.ndarray, carton: Carton, rules: Rules, tolerance: float
) -> Iterator[Placement]:
    """The places within `tolerance` on each axis where the unit would come to rest, the nearest first.

    Along x and y it stays where it was read, or is flush with a wall or with a side of another unit. Under a rule that
    counts cells, it may also go to the whole number on either side. `others` has the placed units' wrapped boxes.
    """
    (box,) = wrapped_boxes([reading], rules)
    low, sides, reach = box[:3], box[3:] - box[:3], ticks_up(tolerance)
    lining = ticks_up(rules.wall_padding)
    starts = []
    for axis, wall in enumerate((carton.length, carton.width)):
        last = ticks_down(wall) - 2 * lining - sides[axis]
        flush = np.concatenate([others[:, 3 + axis], others[:, axis] - sides[axis]])
        snapped = {0, last, *flush[abs(flush - low[axis]) <= reach].tolist()}
        if rules.stability in ("hull", "corners"):
            cell = low[axis] // LENGTH_TICKS
            snapped |= {cell * LENGTH_TICKS, (cell + 1) * LENGTH_TICKS}
        starts.append(
            [start for start in {low[axis], *snapped} if 0 <= start <= last and abs(start - low[axis]) <= reach]
        )
    offset = ticks_up(rules.item_padding) + lining
    for x, y in sorted(itertools.product(*starts), key=lambda corner: (np.hypot(*(corner - low[:2])), corner)):
        near, far = np.array([x, y]), np.array([x, y]) + sides[:2]
        is_beneath = ((others[:, :2] < far) & (near < others[:, 3:5])).all(axis=1)
        z = others[is_beneath, 5].max(initial=0)
        if abs(z - low[2]) <= reach:
            corner = (int(ticks + offset) / LENGTH_TICKS for ticks in (x, y, z))
            yield Placement._make((reading.sku, *corner, *reading[4:]))
