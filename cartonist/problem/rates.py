"""A tariff: which of its services take a parcel, and what the cheapest charges."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import NamedTuple

from cartonist.problem.carriers import Bill, Service, ServiceInZone, Size, dips_in, without_dips
from cartonist.problem.countries import country_code
from cartonist.problem.errors import FieldError, shown, suggestion
from cartonist.problem.names import ByName, name_key
from cartonist.problem.order import Order
from cartonist.problem.zones import ZoneMap, zone_key


class Quote(NamedTuple):
    postage: Fraction
    service: str
    billable_weight: float


@dataclass(frozen=True)
class Rates:
    """A tariff, from `read_rates`. `length` and `weight` are the orders' units, measured in the tariff's.

    Methods take and give measures in the orders' units. Their `carton` is the name of the parcel's carton, or None
    for goods that ship in their own box.
    """

    services: tuple[Service, ...]
    length: float = 1.0
    weight: float = 1.0
    zone_map: ZoneMap = field(default=ZoneMap(), kw_only=True)
    unit: str = field(default="mm", kw_only=True)
    weight_unit: str = field(default="g", kw_only=True)

    @functools.cached_property
    def _hash(self) -> int:
        return hash(self._values())

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple:
        return _received, self._values()  # a hash of text does not hold in another process

    def _values(self) -> tuple:
        return tuple(getattr(self, own.name) for own in fields(self))

    @property
    def zones(self) -> set[str]:
        return {zone for service in self.services for zone, _ in service.prices if zone is not None}

    @functools.cached_property
    def _zone_names(self) -> dict[str, str]:
        """Each zone that the tariff names anywhere, under that name and under its `zone_key`."""
        by_zone = [table for own in self.services for table in (own.prices, own.price_per_weight_beyond)]
        by_zone += [surcharge.price for service in self.services for surcharge in service.surcharges]
        names = [zone for table in by_zone for zone, _ in table if zone is not None]
        return {zone_key(name): name for name in names} | {name: name for name in names}

    def zone_named(self, zone: str | None) -> str | None:
        """The tariff's own spelling of a zone, or None if no price depends on it."""
        if zone is None:
            return None
        return self._zone_names.get(zone) or self._zone_names.get(zone_key(zone))

    def zone_of(self, order: Order) -> str | None:
        """An order's own zone wins over its address."""
        return self.zone_named(order.zone or self.zone_map.zone_of(order.country, order.postcode))

    def serves(self, zone: str | None) -> bool:
        return bool(self.in_zone(zone))

    def why_uncovered(self, order: Order) -> str | None:
        """What is wrong with an order's zone, if no service goes there."""
        if self.serves(self.zone_of(order)):
            return None
        where = f"in order {order.id!r}"
        if order.zone is not None or not self.zone_map.areas:
            cause = "is missing, and the rates are by zone" if order.zone is None else f"{order.zone!r} has no rates"
            return f"{cause}, {where}; {suggestion(order.zone, self.zones)}"
        if order.country is None and self.zone_map.home_country is None:
            return f"is missing {where}, and so is its country; give one, or give the rates a home_country"
        if order.country is not None and country_code(order.country) is None:
            return f"is missing {where}, and {shown(order.country)} is no known country; write its two-letter code"
        postcode = "no postcode" if order.postcode is None else f"the postcode {shown(order.postcode)}"
        country = order.country or self.zone_map.home_country
        return f"is missing {where}, and no zone of the rates covers {shown(country)} with {postcode}"

    @functools.cached_property
    def tied_cartons(self) -> frozenset[str]:
        """Those that some service names, and that therefore go by no other."""
        return frozenset(name for service in self.services for name in service.cartons or ())

    @functools.cached_property
    def _tied_keys(self) -> frozenset[str]:
        return frozenset(map(name_key, self.tied_cartons))

    @functools.cached_property
    def has_min_sides(self) -> bool:
        return any(any(service.min_sides) for service in self.services)

    @functools.cached_property
    def has_dips(self) -> bool:
        """Whether some band costs less than a lighter one."""
        return any(dips_in(bands) for service in self.services for _, bands in service.prices)

    @functools.cached_property
    def floor(self) -> "Rates":
        """The dearest tariff whose prices never fall, and under which no parcel costs more than under this one."""
        if not self.has_dips:
            return self
        services = tuple(
            replace(service, prices=tuple((zone, without_dips(bands)) for zone, bands in service.prices))
            for service in self.services
        )
        return replace(self, services=services)

    def only(self, names: Iterable[str]) -> "Rates":
        """The tariff in which no other service takes a parcel. Cartons stay tied to the services that name them."""
        services = ByName({service.name: service for service in self.services})
        allowed = set()
        for name in names:
            if not (service := services.find(name)):
                raise FieldError("services", f"has {shown(name)}, which is no service; {suggestion(name, services)}")
            allowed.add(service.name)
        if not allowed:
            raise FieldError("services", "is empty")
        return self if allowed == services.keys() else _restricted(self, frozenset(allowed))

    @functools.cached_property
    def _in_zones(self) -> dict[str | None, list[ServiceInZone]]:
        return {}

    def in_zone(self, zone: str | None) -> list[ServiceInZone]:
        """The services that go there."""
        if zone not in self._in_zones:
            zone = self.zone_named(zone)
        if zone not in self._in_zones:
            self._in_zones[zone] = [own for service in self.services if (own := ServiceInZone(service, zone)).limits]
        return self._in_zones[zone]

    def takes_carton(self, service: Service, carton: str | None) -> bool:
        if not self.tied_cartons:
            return True
        key = name_key(carton or "")
        return key not in self._tied_keys if service.cartons is None else key in map(name_key, service.cartons)

    def _sized(
        self, sides: Sequence[float], zone: str | None, carton: str | None
    ) -> Iterator[tuple[ServiceInZone, Size]]:
        """The services that take a parcel of these outer sides, if it is light enough."""
        sides = [side * self.length for side in sides]
        for own in self.in_zone(zone):
            if self.takes_carton(own.service, carton) and isinstance(size := own.size(sides), Size):
                yield own, size

    def quote(
        self, sides: Sequence[float], gross: float, zone: str | None = None, carton: str | None = None
    ) -> Quote | None:
        """The cheapest service's, for a parcel of these outer sides; None if none takes it. The first wins a tie."""
        best = None
        for own, size in self._sized(sides, zone, carton):
            bill = own.bill(size, gross * self.weight)
            if isinstance(bill, Bill) and (best is None or bill.charges.postage < best.postage):
                best = Quote(bill.charges.postage, own.service.name, bill.billable_weight / self.weight)
        return best

    def tiers(
        self, sides: Sequence[float], zone: str | None, carton: str | None = None, up_to: float = math.inf
    ) -> list[tuple[float, Fraction]]:
        """What a parcel of these sides pays as it gets heavier, each price after the most gross weight that it is for.

        The last is the first that reaches the gross weight `up_to`.
        """
        heaviest = up_to * self.weight
        listed = [list(service.steps(size, heaviest)) for service, size in self._sized(sides, zone, carton)]
        # The steps that each service has left, with its next one last.
        remaining = [steps[::-1] for steps in listed if steps]
        tiers: list[tuple[float, Fraction]] = []
        while remaining:
            most, charges = min((steps[-1] for steps in remaining), key=lambda step: (step[1].approximate, -step[0]))
            reached = min(steps[-1][0] for steps in remaining)
            is_last = reached >= heaviest
            if tiers and tiers[-1][1] == charges.postage:
                tiers.pop()
            tiers.append(((most if is_last else reached) / self.weight, charges.postage))
            if is_last:
                break
            for steps in remaining:
                if steps[-1][0] == reached:
                    steps.pop()
            remaining = [steps for steps in remaining if steps]
        return tiers


@functools.lru_cache(maxsize=64)
def _restricted(rates: Rates, allowed: frozenset[str]) -> Rates:
    """Every order gets the same object, so that the caches of price lists find it without comparing every price."""
    services = (service if service.name in allowed else replace(service, prices=()) for service in rates.services)
    return replace(rates, services=tuple(services))


@functools.lru_cache(maxsize=8)
def _received(
    services: tuple[Service, ...], length: float, weight: float, zone_map: ZoneMap, unit: str, weight_unit: str
) -> Rates:
    """A worker keeps one copy of a tariff, so that its caches find it without comparing every price."""
    return Rates(services, length, weight, zone_map=zone_map, unit=unit, weight_unit=weight_unit)
