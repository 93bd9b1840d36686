"""Sharing weight evenly among an order's parcels."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from cartonist.solvers.clock import Clock

Key = TypeVar("Key", bound=Hashable)

UNEVEN = 0.05
"""Two parcels of mixed goods are left alone if their weights differ by less than this share."""
MOST_EXCHANGES = 4
"""Tried between two parcels, the most promising first."""
MOST_FAILURES, MOST_GAINS = 8, 500
"""The pairs of parcels for which no exchange works, and those for which one does, before the search ends."""
MOST_COMPARED = 30
"""Swaps are looked for among this many kinds of goods in each parcel."""


class Exchange(NamedTuple, Generic[Key]):
    heavy: int
    light: int
    out: Counter[Key]
    """What goes from the heavy parcel to the light one."""
    back: Counter[Key]


def share_weight_evenly(
    contents: list[Counter[Key]],
    weights: Mapping[Key, float],
    exchange: Callable[[Exchange[Key]], bool],
    clock: Clock,
) -> None:
    """Again and again, exchange goods between the heaviest parcel and the lightest.

    `contents` counts the goods of each parcel, and is kept up to date. `exchange` repacks two parcels, and says whether
    they could take it at no cost.
    """
    loads = [_load(goods, weights) for goods in contents]
    mean = sum(loads) / len(loads)
    open_parcels, gains, failures = set(range(len(loads))), 0, 0
    while len(open_parcels) > 1 and gains < MOST_GAINS and failures < MOST_FAILURES and not clock.expired():
        light = min(open_parcels, key=loads.__getitem__)
        heavy = max(open_parcels, key=loads.__getitem__)
        gap = loads[heavy] - loads[light]
        is_one_kind = len(contents[heavy].keys() | contents[light].keys()) == 1
        if gap <= (0 if is_one_kind else UNEVEN * loads[heavy]):
            return
        wanted = min(loads[heavy] - mean, mean - loads[light])
        options = list(_exchanges(contents[heavy], contents[light], weights, wanted if wanted > 0 else gap / 2, gap))
        done = next((option for option in options if exchange(Exchange(heavy, light, *option))), None)
        if done is None:
            failures += 1
            open_parcels.remove(heavy if loads[heavy] - mean > mean - loads[light] else light)
            continue
        gains += 1
        out, back = done
        contents[heavy] = contents[heavy] + back - out
        contents[light] = contents[light] + out - back
        loads[heavy], loads[light] = _load(contents[heavy], weights), _load(contents[light], weights)


def _load(goods: Counter[Key], weights: Mapping[Key, float]) -> float:
    return sum([weights[key] * count for key, count in goods.items()])


def _exchanges(
    heavy: Counter[Key], light: Counter[Key], weights: Mapping[Key, float], wanted: float, gap: float
) -> Iterator[tuple[Counter[Key], Counter[Key]]]:
    """Moves and swaps that narrow the gap, those that shift about the `wanted` weight first."""
    options: list[tuple[float, Counter[Key], Counter[Key]]] = []
    for key in list(heavy)[:MOST_COMPARED]:
        if not weights[key]:
            continue
        most = min(heavy[key], heavy.total() - 1)
        count = min(most, max(1, round(wanted / weights[key])))
        counts = dict.fromkeys((count, (count + 1) // 2, 1)) if most else {}
        options += [(moved * weights[key], Counter({key: moved}), Counter()) for moved in counts]
        for other in list(light)[:MOST_COMPARED]:
            if (difference := weights[key] - weights[other]) > 0:
                swapped = min(heavy[key], light[other], max(1, round(wanted / difference)))
                options.append((swapped * difference, Counter({key: swapped}), Counter({other: swapped})))
    narrowing = [option for option in options if 0 < option[0] < gap * (1 - 1e-9)]
    narrowing.sort(key=lambda option: (abs(option[0] - wanted), len(option[2])))
    return ((out, back) for _, out, back in narrowing[:MOST_EXCHANGES])
