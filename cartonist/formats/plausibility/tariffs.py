"""Warnings about a tariff that was read without a fault, but may not price these orders and cartons as meant."""

from collections.abc import Sequence

from cartonist.problem import Carton, Order, Rates
from cartonist.problem.carriers import Bill, ServiceInZone, Size
from cartonist.problem.errors import shown, suggestion
from cartonist.problem.names import name_key
from cartonist.problem.notices import log
from cartonist.problem.units import MILLIMETRES

BOARD_MM = 10
"""About what two walls of corrugated board add to an inner side."""
MOST_NAMED = 20


def warn_of_rates(orders: Sequence[Order], catalogue: Sequence[Carton], rates: Rates) -> None:
    _warn_of_missing_zones(orders, rates)
    _warn_of_missing_addresses(orders, rates)
    if any(order.cartons is None for order in orders):
        _warn_of_unknown_cartons(catalogue, rates)
        rigid = [carton for carton in catalogue if not carton.changes_shape]
        _warn_of_refused_cartons(rigid, rates)
        warn_of_inner_sides(rigid, rates)


def _warn_of_missing_zones(orders: Sequence[Order], rates: Rates) -> None:
    zones = rates.zones
    if zones and rates.serves(None) and (others := [own.id for own in orders if rates.zone_of(own) not in zones]):
        log.warning(
            "Orders in no zone of the rates get only the services without zones: %s, such as %r.",
            len(others),
            others[0],
        )
    elif not zones and (outside := [order.id for order in orders if is_outside_every_zone(order, rates)]):
        log.warning(
            "Orders in no zone of the rates are priced like the rest, since no price is by zone: %s, such as %r. "
            "For a service that goes only to some zones, give its prices under their names.",
            f"{len(outside):,}",
            outside[0],
        )


def is_outside_every_zone(order: Order, rates: Rates) -> bool:
    """Whether the rates tell zones apart, and the order's own zone or its country is in none of them."""
    if order.zone is not None:
        return bool(rates.zones) and rates.zone_named(order.zone) is None
    has_address = bool(rates.zone_map.areas) and order.country is not None
    return has_address and rates.zone_map.zone_of(order.country, order.postcode) is None


def _warn_of_missing_addresses(orders: Sequence[Order], rates: Rates) -> None:
    """A column that was not recognised would send every order to the home country, or to a country's widest zone."""
    by_address = [order for order in orders if order.zone is None]
    if not by_address or not rates.zone_map.areas:
        return
    countries = {area.country for area, _ in rates.zone_map.areas} - {rates.zone_map.home_country}
    if countries and all(order.country is None for order in by_address):
        log.warning("No order has a country. If a column holds it, name that with --columns country=HEADER.")
    lacking = [order for order in by_address if rates.zone_map.lacks_postcode(order.country, order.postcode)]
    if lacking and all(order.postcode is None for order in by_address):
        log.warning("No order has a postcode. If a column holds it, name that with --columns postcode=HEADER.")
    elif lacking:
        log.warning(
            "Orders whose postcode is missing or malformed get their country's zone, if it has one: %s, such as %s.",
            f"{len(lacking):,}",
            shown(lacking[0].id),
        )


def _warn_of_unknown_cartons(catalogue: Sequence[Carton], rates: Rates) -> None:
    names = [carton.name for carton in catalogue]
    for name in sorted(name for name in rates.tied_cartons if name_key(name) not in map(name_key, names))[:MOST_NAMED]:
        log.warning("The rates name the carton %s, which the catalogue lacks; %s", shown(name), suggestion(name, names))


def _warn_of_refused_cartons(cartons: Sequence[Carton], rates: Rates) -> None:
    zones = (None, *rates.zones)
    refused = [own for own in cartons if not any(rates.quote(own.outer, own.empty_weight, z, own.name) for z in zones)]
    if refused:
        log.warning("No service takes these cartons, so they are not used: %s.", _names_of(refused))


def warn_of_inner_sides(cartons: Sequence[Carton], rates: Rates) -> None:
    """Carriers measure outer sides. Name the cartons that have none, and whose board could take them past a limit."""
    services = [own for zone in (None, *sorted(rates.zones)) for own in rates.in_zone(zone)]
    board = BOARD_MM / float(MILLIMETRES[rates.unit])
    near = [
        carton
        for carton in cartons
        if not (carton.outer_length or carton.outer_width or carton.outer_height)
        and any(
            _passes_a_limit(own, [side * rates.length for side in carton.outer], board)
            for own in services
            if rates.takes_carton(own.service, carton.name) and not own.service.cartons
        )
    ]
    if near:
        log.warning(
            "These cartons are priced by their inner sides, and %s mm of board would take them past a limit of the "
            "rates: %s. Give their outer_length, outer_width and outer_height.",
            BOARD_MM,
            _names_of(near),
        )


def _passes_a_limit(service: ServiceInZone, inner: Sequence[float], board: float) -> bool:
    """Whether the board makes the service refuse the parcel, add a surcharge or start to bill its volume."""
    without, with_board = service.size(inner), service.size([side + board for side in inner])
    if not isinstance(without, Size) or not isinstance(bill := service.bill(without, 0), Bill):
        return False
    if not isinstance(with_board, Size) or not isinstance(larger := service.bill(with_board, 0), Bill):
        return True
    changes_band = service.service.billed_by == "volume" and larger.band_limit != bill.band_limit
    starts_billing_volume = bool(with_board.dimensional_weight) and not without.dimensional_weight
    return changes_band or starts_billing_volume or with_board.surcharges != without.surcharges


def _names_of(cartons: Sequence[Carton]) -> str:
    return ", ".join(shown(carton.name) for carton in cartons[:MOST_NAMED])
