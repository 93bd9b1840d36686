"""A carrier's tariff, and what it charges for a parcel."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

ROUNDING = 1 - 1e-12
"""Measures shrink by this before they are compared or rounded up, so that converting a unit never crosses a limit."""

Bands = tuple[tuple[float, Fraction], ...]
"""The price up to each billable weight. Both rise."""


class Surcharge(NamedTuple):
    """It applies to a parcel that is past any of its limits."""

    price: Fraction
    side_over: float = math.inf
    second_side_over: float = math.inf
    volume_over: float = math.inf
    weight_over: float = math.inf


class Quote(NamedTuple):
    postage: Fraction
    service: str
    billable_weight: float


@dataclass(frozen=True, kw_only=True)
class Service:
    """Its measures are in the tariff's own units. `prices` has bands by zone, or under None for every zone."""

    name: str
    prices: tuple[tuple[str | None, Bands], ...]
    round_sides_to: float | None = None
    divisor: float | None = None
    divisor_above: float = 0
    round_weight_to: float | None = None
    max_sides: tuple[float, ...] = (math.inf,) * 3
    max_length_and_girth: float = math.inf
    surcharges: tuple[Surcharge, ...] = ()

    def bands(self, zone: str | None) -> Bands:
        return next((bands for own, bands in self.prices if own in (None, zone)), ())

    def quote(self, sides: Sequence[float], gross: float, zone: str | None) -> Quote | None:
        short, mid, long = sorted([_rounded_up(side, self.round_sides_to) for side in sides])
        most, volume = sorted(self.max_sides), short * mid * long
        if short * ROUNDING > most[0] or mid * ROUNDING > most[1] or long * ROUNDING > most[2]:
            return None
        dimensional = volume / self.divisor if self.divisor and volume * ROUNDING > self.divisor_above else 0.0
        billable, bands = _rounded_up(max(gross, dimensional), self.round_weight_to), self.bands(zone)
        band = bisect_left(bands, (billable * ROUNDING,))
        if band == len(bands) or (long + 2 * (mid + short)) * ROUNDING > self.max_length_and_girth:
            return None
        postage = bands[band][1]
        for price, *limits in self.surcharges:
            if any(own * ROUNDING > limit for own, limit in zip((long, mid, volume, gross), limits, strict=True)):
                postage += price
        return Quote(postage, self.name, billable)

    def breaks(self, zone: str | None) -> Iterator[float]:
        """The gross weights just past which a price can change."""
        step = self.round_weight_to
        yield from (math.floor(most / step / ROUNDING) * step if step else most for most, _ in self.bands(zone))
        yield from (surcharge.weight_over for surcharge in self.surcharges if surcharge.weight_over < math.inf)


@dataclass(frozen=True)
class Rates:
    """A tariff, from `read_rates`. `length` and `weight` are the orders' units, measured in the tariff's."""

    services: tuple[Service, ...]
    length: float = 1.0
    weight: float = 1.0

    @property
    def zones(self) -> set[str]:
        return {zone for service in self.services for zone, _ in service.prices if zone is not None}

    def serves(self, zone: str | None) -> bool:
        return any(service.bands(zone) for service in self.services)

    def quote(self, sides: Sequence[float], gross: float, zone: str | None = None) -> Quote | None:
        """The cheapest service's, for a parcel of these outer sides; None if none takes it. The first wins a tie."""
        sides = [side * self.length for side in sides]
        quotes = [quote for service in self.services if (quote := service.quote(sides, gross * self.weight, zone))]
        best = min(quotes, key=lambda quote: quote.postage, default=None)
        return best and best._replace(billable_weight=best.billable_weight / self.weight)

    def tiers(self, sides: Sequence[float], zone: str | None) -> list[tuple[float, Fraction]]:
        """Each price that a parcel of these sides can have, after the most gross weight that it pays for. Both rise."""
        tiers: list[tuple[float, Fraction]] = []
        for gross in sorted({most / self.weight for service in self.services for most in service.breaks(zone)}):
            if quote := self.quote(sides, gross, zone):
                del tiers[len(tiers) - bool(tiers and tiers[-1][1] == quote.postage) :]
                tiers.append((gross, quote.postage))
        return tiers


def _rounded_up(value: float, step: float | None) -> float:
    return math.ceil(value / step * ROUNDING) * step if step else value
