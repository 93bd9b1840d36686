"""A service as a list of price classes, for packaging whose size is still to be chosen.

A price class has limits on the sides, within which a fixed set of surcharges is paid. Its price then depends only on
weight and volume. A parcel's postage is the least that any class asks. Measures are in the tariff's own units.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.problem.carriers import JUST_PAST, ROUNDING, Bill, ServiceInZone, Size, Surcharge, rounded

MOST_CLASSES = 256
"""Of one service for one packaging. Real tariffs have a few, and only dozens of surcharges on size would pass this."""
REACH_RATIO = 2
"""Steps are listed up to the next power of this past what is asked for, so that packagings share their lists."""


class Thresholds(NamedTuple):
    """The measures that a surcharge can be on."""

    side: float = math.inf
    second_side: float = math.inf
    length_and_girth: float = math.inf
    volume: float = math.inf
    weight: float = math.inf

    @classmethod
    def of(cls, surcharge: Surcharge) -> "Thresholds":
        sides = surcharge.side_over, surcharge.second_side_over, surcharge.length_and_girth_over
        return cls(*sides, surcharge.volume_over, surcharge.weight_over)

    def passes(self, other: "Thresholds") -> bool:
        return any(measure > limit for measure, limit in zip(self, other, strict=True))


class SideLimits(NamedTuple):
    """A limit that the packaging cannot reach is infinite."""

    max_sides: tuple[float, ...]  # the longest first
    max_length_and_girth: float
    max_sum_of_sides: float
    max_longest_plus_shortest: float


class PriceClass(NamedTuple):
    limits: SideLimits
    steps: np.ndarray  # float64 (steps, 3): a postage, and the most gross weight and volume that it pays for


class PriceClasses(NamedTuple):
    classes: list[PriceClass]
    are_all_listed: bool


def price_classes(service: ServiceInZone, largest: Sequence[float], heaviest: float) -> PriceClasses:
    """For parcels within these outer sides and this gross weight."""
    step = service.service.round_sides_to
    sides = sorted((rounded(side, step, "up") if step else side for side in largest), reverse=True)
    long, mid, short = map(max, sides, service.min_sides)
    reach = Thresholds(long, mid, long + 2 * (mid + short), long * mid * short, heaviest)
    surcharges = [Thresholds.of(surcharge) for surcharge, _ in service.surcharges]

    # Each class stays under the thresholds of some surcharges, and pays all the others.
    regions, are_all_listed = {reach: None}, True
    for thresholds in surcharges:
        if len(regions) < MOST_CLASSES:
            regions |= dict.fromkeys([Thresholds(*map(min, region, thresholds)) for region in regions])
        else:
            are_all_listed = False

    classes = []
    for region in regions:
        paid = tuple(number for number, thresholds in enumerate(surcharges) if region.passes(thresholds))
        steps = _steps_within(service, paid, region, reach)
        if len(steps):
            classes.append(PriceClass(_side_limits(service, region, (long, mid, short)), steps))
    return PriceClasses(classes, are_all_listed)


def _side_limits(service: ServiceInZone, region: Thresholds, largest: tuple[float, float, float]) -> SideLimits:
    def if_reached(limit: float, measure: float) -> float:
        return limit if measure > limit else math.inf

    long, mid, short = largest
    max_sides = map(min, service.max_sides, (region.side, region.second_side, math.inf))
    max_length_and_girth = min(service.service.max_length_and_girth, region.length_and_girth)
    return SideLimits(
        tuple(map(if_reached, max_sides, largest)),
        if_reached(max_length_and_girth, long + 2 * (mid + short)),
        if_reached(service.service.max_sum_of_sides, long + mid + short),
        if_reached(service.service.max_longest_plus_shortest, long + short),
    )


def _steps_within(service: ServiceInZone, paid: tuple[int, ...], region: Thresholds, reach: Thresholds) -> np.ndarray:
    """The steps up to the first that covers the region, with its thresholds on weight and volume applied."""
    steps = _steps(service, paid, _next_power(region.weight), _next_power(region.volume))
    covers = (steps[:, 1] >= region.weight) & (steps[:, 2] >= region.volume)
    steps = steps[: covers.argmax() + 1 if covers.any() else None].copy()
    most_gross = min(service.service.max_weight, region.weight if region.weight < reach.weight else math.inf)
    most_volume = region.volume if region.volume < reach.volume else math.inf
    steps[:, 1:] = np.minimum(steps[:, 1:], (most_gross, most_volume)) / ROUNDING
    return steps


def _next_power(measure: float) -> float:
    return REACH_RATIO ** math.ceil(math.log(measure, REACH_RATIO) + JUST_PAST) if measure else 0


@functools.lru_cache(maxsize=1024)
def _steps(service: ServiceInZone, paid: tuple[int, ...], heaviest: float, largest: float) -> np.ndarray:
    return np.array(list(_billed_steps(service, paid, heaviest, largest)), np.float64).reshape(-1, 3)


def _billed_steps(
    service: ServiceInZone, paid: tuple[int, ...], heaviest: float, largest: float
) -> Iterator[tuple[float, float, float]]:
    """They are read off the service's own bills, for an empty parcel that is ever bulkier."""
    terms, measure = service.service, 0.0
    while isinstance(bill := service.bill(Size((0, 0, 0), measure, measure, paid), 0), Bill):
        end = service.end_of_step(bill)
        if terms.billed_by == "volume":
            most_gross, most_volume = math.inf, end
        else:
            end = most_gross = rounded(end, terms.round_weight_to, "down") if terms.round_weight_to else end
            most_volume = max(end * terms.divisor, terms.divisor_above) if terms.divisor else math.inf
        yield bill.charges.approximate, most_gross, most_volume
        if most_gross >= heaviest and most_volume >= largest:
            return
        measure = end * (1 + JUST_PAST) if end else JUST_PAST
