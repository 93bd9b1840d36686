"""Gluing small bundles into chunks, so that an order of many has few enough subsets to list."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from cartonist.solvers.flexible.assortment import admission_key
from cartonist.solvers.flexible.columns import Chunks
from cartonist.solvers.flexible.goods import Bundles, Pattern, joined


def subset_count(copies: Sequence[int]) -> float:
    return math.prod([count + 1.0 for count in copies])


def one_by_one(pattern: Pattern) -> Chunks:
    return [(((bundle, 1),), copies) for bundle, copies in pattern]


def chunked(
    bundles: Bundles, parts: Sequence[Pattern], most_subsets: int, noise: Callable[[], float] = lambda: 1.0
) -> Chunks:
    """Glue the two smallest chunks that may share any parcel, until there are few enough subsets.

    Nothing is glued across `parts`. A chunk counts as `noise` times its volume. If the rules on sharing leave too many
    subsets, there are no chunks.
    """
    piles: dict[tuple, list[tuple[float, Pattern]]] = {}
    for number, part in enumerate(parts):
        for bundle, copies in part:
            rules = [(item.group, admission_key(item)) for item, _ in bundles.bundles[bundle].members]
            key = (number, *rules) if len(rules) == 1 else (number, bundle)
            piles.setdefault(key, []).extend((bundles.volumes[bundle] * noise(), ((bundle, 1),)) for _ in range(copies))
    while True:
        counts = Counter([chunk for pile in piles.values() for _, chunk in pile])
        if subset_count(list(counts.values())) <= most_subsets:
            return sorted(counts.items())
        for pile in piles.values():
            pile.sort(reverse=True)
        if not (gluable := [pile for pile in piles.values() if len(pile) > 1]):
            return []
        pile = min(gluable, key=lambda pile: pile[-1][0] + pile[-2][0])
        (volume, chunk), (other_volume, other_chunk) = pile.pop(), pile.pop()
        pile.append((volume + other_volume, joined(chunk, other_chunk)))
