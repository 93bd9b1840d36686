"""The terms of a job."""

from collections.abc import Sequence
from dataclasses import dataclass

from cartonist.problem import Carton, InputError, Order, Rules, fields
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.order import checked_catalogue
from cartonist.problem.rules import NO_RULES
from cartonist.solvers.instance import Instance


@dataclass(frozen=True)
class Terms:
    """What holds for every order of a job, unless the order says otherwise."""

    cartons: Sequence[Carton] | None = None
    max_cartons: int | None = None
    time_limit: float | None = None
    seed: int = 0
    rules: Rules = NO_RULES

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

    def instance(self, order: Order) -> Instance:
        catalogue = order.cartons or self.cartons
        if not catalogue:
            raise InputError(f"order {order.id!r} has no cartons of its own, and no catalogue was given")
        return Instance(order, catalogue, order.max_cartons or self.max_cartons, self.rules)
