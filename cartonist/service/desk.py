"""From a request to the orders, terms and solver that it asks for, within the server's limits."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from pydantic import BaseModel

from cartonist.problem import Carton, InputError, Item, Order
from cartonist.problem.errors import FieldError, shown, suggestion
from cartonist.service.gate import Limits
from cartonist.service.schemas import Options, OrderIn
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.terms import Terms

Built = TypeVar("Built")


def packers_by_name(solvers: Iterable[str]) -> dict[str, Packer]:
    """A policy file goes by its name without folder or suffix, so that clients are not told the server's paths."""
    named: dict[str, str] = {}
    for solver in solvers:
        spec = SolverSpec.parse(solver)
        given = spec.name if spec.is_file else spec.settings.get("policy", "")
        name = solver.replace(given, spec.path.stem, 1) if spec.path else solver
        if named.setdefault(name, solver) != solver:
            raise InputError(f"requests would know both {named[name]} and {solver} as {name!r}; rename the file")
    return {name: Packer(name, SolverSpec.parse(solver).build()) for name, solver in named.items()}


@dataclass(frozen=True)
class Desk:
    """`packers` are warm, and the first is the default. A request picks one by its key, so it can name no file."""

    packers: Mapping[str, Packer]
    terms: Terms
    limits: Limits
    unit: str = "mm"
    weight_unit: str = "g"

    def job(self, options: Options, orders: Mapping[str, OrderIn]) -> tuple[Packer, Terms, list[Order]]:
        """`orders` are keyed by their place in the request. Any fault is a `FieldError` with its whole path."""
        name = options.solver or next(iter(self.packers))
        if name not in self.packers:
            raise FieldError("solver", f"{shown(name)} is not on offer here; {suggestion(name, self.packers)}")
        if len(orders) > self.limits.max_batch:
            raise FieldError("orders", f"has {len(orders):,} entries, past the limit of {self.limits.max_batch:,}")
        packer = self.packers[name]
        terms, built = self._terms(options, packer), [self._order(order, path) for path, order in orders.items()]
        try:
            packer.check(built, terms)
        except InputError as error:
            raise FieldError("solver", str(error)) from error
        return packer, terms, built

    def _terms(self, options: Options, packer: Packer) -> Terms:
        most = self.limits.max_time_limit
        if (options.time_limit or 0) > most:
            raise FieldError("time_limit", f"is {options.time_limit:g}, past this server's limit of {most:g}")
        with _under("rules."):
            changed = options.rules.model_dump(exclude_none=True) if options.rules else {}
            rules = replace(self.terms.rules, **changed) if changed else self.terms.rules
        return Terms(
            _each(Carton, options.cartons, "cartons") if options.cartons else self.terms.cartons,
            options.max_cartons or self.terms.max_cartons,
            options.time_limit or min(most, self.terms.time_limit or packer.solver.default_time_limit or most),
            options.seed,
            rules,
        )

    def _order(self, order: OrderIn, path: str) -> Order:
        with _under(path):
            if (units := sum(item.quantity for item in order.items)) > self.limits.max_units:
                raise FieldError("items", f"add up to {units:,} units, past the limit of {self.limits.max_units:,}")
            cartons = _each(Carton, order.cartons, "cartons") if order.cartons and path else None
            return Order(order.order, _each(Item, order.items, "items"), cartons, max_cartons=order.max_cartons)


def _each(build: Callable[..., Built], models: Sequence[BaseModel], name: str) -> list[Built]:
    built = []
    for index, model in enumerate(models):
        with _under(f"{name}.{index}."):
            built.append(build(**vars(model)))
    return built


@contextmanager
def _under(path: str) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise FieldError(path + error.field, error.cause) from error
