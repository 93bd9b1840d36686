"""A log of units as sequences to train on. Its latest part is held out, as tomorrow's goods would be."""

import random
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from cartonist.datasets.generators import Stream
from cartonist.datasets.line_goods import MOST_UNITS
from cartonist.problem import Carton, InputError, Item
from cartonist.problem.order import Log

OFFERED = 1.2
"""A sequence has this many times its carton's volume, so that it never runs out."""


def stretches(log: Log, carton: Carton, held_out_share: float, count: int, seed: int, stream: Stream) -> list[Log]:
    """Up to `count` runs of consecutive units, each for one carton. Held-out ones start at even steps."""
    units = [line.with_quantity(1) for line in log.lines for _ in range(line.quantity)]
    split = round((1 - held_out_share) * len(units))
    parts = units[:split], units[split:]
    if min(sum(unit.volume for unit in part) for part in parts) < carton.volume:
        raise InputError(
            f"its {len(units):,} units are too few: both the earlier part and the {held_out_share:.0%} that is held "
            f"out must fill {carton.name!r}"
        )
    first, part = (0, parts[0]) if stream == "train" else (split, parts[1])
    ends = _ends(part, OFFERED * carton.volume)
    if stream == "train":
        starts = random.Random(seed).sample(range(len(ends)), min(count, len(ends)))
    else:
        starts = np.unique(np.linspace(0, len(ends) - 1, count).astype(int)).tolist()
    return [Log(f"{log.id}-{first + start + 1}", part[start : ends[start]], max_cartons=1) for start in starts]


def _ends(units: Sequence[Item], volume: float) -> list[int]:
    """For each unit that has that much volume from it on, and at least for the first, where its run ends."""
    before = np.array([0, *accumulate(unit.volume for unit in units)])
    ends = np.minimum(before.searchsorted(before[:-1] + volume), np.arange(len(units)) + MOST_UNITS)
    return ends[: max(1, np.count_nonzero(ends <= len(units)))].tolist()
