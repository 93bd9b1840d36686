"""What an order costs to ship by each service. The HTTP service and `cartonist.options` both follow these steps.

The order is first packed with every allowed service on offer, just as `pack` does. It is then packed for each of the
`services_left`, and `ranked_options` makes the answer of all those plans.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from cartonist.problem import InputError, Order, Plan
from cartonist.solvers.running.terms import Terms


@dataclass(frozen=True)
class Option:
    """One way to ship a whole order. `cost` is the plan's: its postage, packaging and handling.

    `services` has one name, unless it is cheapest to send the parcels by different services. `service` is that name,
    or those names with ` + ` between them.
    """

    service: str
    services: tuple[str, ...]
    cost: float
    plan: Plan


def check_has_rates(terms: Terms) -> None:
    if not terms.rates:
        raise InputError("options are by service, and there are no rates; give a rates file, or a shop that has one")


def services_left(order: Order, terms: Terms, first: Plan) -> list[str]:
    """The services that go to the order's zone, less the one whose best plan `first` already is."""
    assert terms.rates, "`check_has_rates` comes first"
    names = [priced.service.name for priced in terms.rates.in_zone(terms.zone_of(order))]
    if len(names) == 1:
        return []
    return [name for name in names if first.unpacked or _services_of(first) != (name,)]


def ranked_options(plans: Sequence[Plan]) -> list[Option]:
    """Cheapest first. A plan that leaves units out is no option, and nor is a mix of services that saves nothing."""
    options = [
        Option(" + ".join(services), services, plan.cost, plan)
        for plan in plans
        if not plan.unpacked and (services := _services_of(plan))
    ]
    options.sort(key=lambda option: (option.cost, len(option.services)))
    return [option for place, option in enumerate(options) if place == 0 or len(option.services) == 1]


def _services_of(plan: Plan) -> tuple[str, ...]:
    return tuple(sorted({carton.service for carton in plan.cartons if carton.service}))
