"""The terms of a job."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cartonist.problem import Carton, InputError, Order, Rates, Rules, fields
from cartonist.problem.carton import has_fixed_room
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.order import Catalogue, checked_catalogue, rules_of
from cartonist.problem.rules import NO_RULES, OBJECTIVES, Objective
from cartonist.problem.units import LENGTH_TICKS
from cartonist.solvers.base import ParcelSolvers
from cartonist.solvers.flexible.assortment import assortment_of
from cartonist.solvers.flexible.problem import Problem
from cartonist.solvers.instance import OFFLINE, Instance, InstanceOptions
from cartonist.solvers.offers import prepare_offers

NOT_RIGID = "mailers, cut cartons, caps, soft goods, kits or only_in"


@dataclass(frozen=True)
class Terms:
    """What holds for every order of a job, unless the order says otherwise."""

    cartons: Sequence[Carton] | None = None
    max_cartons: int | None = None
    time_limit: float | None = None
    seed: int = 0
    rules: Rules = NO_RULES
    objective: Objective | None = None
    rates: Rates | None = None
    is_default_limit: bool = False
    """The time limit is only the solver's own, spelt out."""

    def __post_init__(self) -> None:
        if self.cartons is not None:
            fields.store(self, cartons=checked_catalogue(self.cartons))
        if self.max_cartons is not None:
            fields.store(self, max_cartons=fields.count("max_cartons", self.max_cartons, 1, 10**12))
        if self.time_limit is not None and fields.number("time_limit", self.time_limit, 10**7) == 0:
            raise FieldError("time_limit", "must be greater than zero")
        fields.store(self, seed=fields.count("seed", self.seed, 0, 2**63))
        if not isinstance(self.rules, Rules):
            raise FieldError("rules", f"must be a Rules object, not {shown(self.rules)}")
        if self.objective is not None:
            fields.store(self, objective=fields.choice("objective", self.objective, OBJECTIVES))
        if not isinstance(self.rates, Rates | None):
            raise FieldError("rates", f"must be what read_rates gives, not {shown(self.rates)}")

    @property
    def default_objective(self) -> Objective:
        return self.objective or ("cost" if self.rates else "two-cartons")

    def allowing(self, services: Sequence[str] | None) -> "Terms":
        """These terms, under which only the named services take parcels. None allows them all."""
        if services is None:
            return self
        if not isinstance(services, list | tuple | set) or not all(isinstance(name, str) for name in services):
            raise FieldError("services", f"must be a list of names, not {shown(services)}")
        if not self.rates:
            raise FieldError("services", "can only be named under rates, and there are none")
        return replace(self, rates=self.rates.only(services))

    def zone_of(self, order: Order) -> str | None:
        return self.rates.zone_of(order) if self.rates else None

    def covers(self, order: Order) -> bool:
        """Whether some service goes to the order's zone. Without rates, every order ships."""
        return not self.rates or self.rates.serves(self.rates.zone_of(order))

    def check_zone(self, order: Order) -> None:
        if self.rates and (cause := self.rates.why_uncovered(order)):
            raise FieldError("zone", cause)

    def prepare_prices(self, order: Order) -> None:
        """Make the price list of the order's zone. Later orders share it, so it is no part of this one's time."""
        if not self.rates:
            return
        catalogue, zone = self.catalogue(order), self.zone_of(order)
        if not self.is_rigid(order):
            assortment = assortment_of(catalogue, rules_of(order, self.rules), self.rates, zone)
            assortment.size_classes(order.items)
            if not assortment.whole_cartons:
                return
            catalogue = assortment.whole_cartons
        prepare_offers(catalogue, rules_of(order, self.rules), self.rates, zone, order.items)

    def catalogue(self, order: Order) -> Catalogue:
        if not (catalogue := order.cartons or self.cartons):
            raise InputError(f"order {order.id!r} has no cartons of its own, and no catalogue was given")
        return checked_catalogue(catalogue)

    def is_rigid(self, order: Order, with_pallets: bool = False) -> bool:
        """Whether it has no mailer, cut carton, soft goods, kit or cap, and unless `with_pallets` no pallet."""
        catalogue = self.catalogue(order)
        has_rigid_cartons = catalogue.is_rigid or (with_pallets and all(map(has_fixed_room, catalogue)))
        return has_rigid_cartons and all(item.is_rigid for item in order.items)

    def problem(self, order: Order, solvers: ParcelSolvers, seed: int) -> Problem:
        """An order that is not rigid, as `solvers/flexible` takes it."""
        self.check_stability(order, online=False)
        cap, objective = order.max_cartons or self.max_cartons, order.objective or self.default_objective
        assortment = assortment_of(self.catalogue(order), rules_of(order, self.rules), self.rates, self.zone_of(order))
        has_given_limit = bool(self.time_limit) and not self.is_default_limit
        return Problem(order, assortment, cap, objective, solvers, seed, has_given_limit)

    def instance(self, order: Order, options: InstanceOptions = OFFLINE) -> Instance:
        """The order must be rigid."""
        catalogue = self.catalogue(order)
        cap, objective = order.max_cartons or self.max_cartons, order.objective or self.default_objective
        rules = rules_of(order, self.rules)
        self.check_stability(order, options.online)
        instance = Instance(order, catalogue, cap, rules, objective, self.rates, options)
        if rules.stability in ("hull", "corners") and instance.units and instance.step % LENGTH_TICKS:
            cause = f"{rules.stability} counts cells, so the sides of units and cartons must be whole numbers"
            if options.divides % LENGTH_TICKS:
                raise FieldError("stability", f"{rules.stability} counts cells, so `grid` must be a whole number")
            raise FieldError("stability", f"{cause}, and in order {order.id!r} they are not; stack takes any sizes")
        return instance

    def check_stability(self, order: Order, online: bool) -> None:
        if (rule := order.stability or self.rules.stability) and not online:
            cause = f"{rule} is a rule on units that are placed as they arrive"
            raise FieldError(
                "stability", f"{cause}, which only the solver online, agents and the environment Online-v0 keep"
            )
