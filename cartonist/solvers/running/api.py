"""`cartonist.pack` and `cartonist.pack_all`."""

import functools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.orders import OrderReader
from cartonist.formats.records import ReadOptions
from cartonist.problem import Carton, Item, Order, Plan, Rates, Rules
from cartonist.problem.rules import NO_RULES, Objective
from cartonist.solvers.registry import DEFAULT_SOLVER, SolverSpec
from cartonist.solvers.running.jobs import pack_across
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers

OrderLike = Order | Sequence[Item] | Mapping[str, Any]

_default_cartons = functools.cache(built_in_cartons)


def pack(
    order: OrderLike,
    cartons: Sequence[Carton] | None = None,
    *,
    solver: str | os.PathLike[str] = DEFAULT_SOLVER,
    settings: Mapping[str, Any] | None = None,
    max_cartons: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    rules: Rules = NO_RULES,
    objective: Objective | None = None,
    rates: Rates | None = None,
) -> Plan:
    """Choose cartons for one order, and return a validated plan.

    `order` is an `Order`, a list of `Item`s, or a dict shaped like a line of a JSON Lines order file. An order's own
    cartons and cap win over `cartons` and `max_cartons`; with no cartons at all, the built-in ones (in mm) are used.
    `solver` is a name or an exported policy's path, and `settings` are that solver's. `time_limit` is in seconds.
    `objective` is `two-cartons` or, with `rates` from `read_rates`, `cost`, unless it or the order says otherwise.

    Bad input raises `InputError`. An item that fits no carton does not: the plan lists it as unpacked.
    """
    catalogue = _default_cartons() if cartons is None else cartons
    terms = Terms(catalogue, max_cartons, time_limit, seed, rules, objective, rates)
    return packer_for(SolverSpec.parse(solver, settings)).pack(_as_order(order), terms)


def pack_all(
    orders: Iterable[OrderLike],
    cartons: Sequence[Carton] | None = None,
    *,
    solver: str | os.PathLike[str] = DEFAULT_SOLVER,
    settings: Mapping[str, Any] | None = None,
    max_cartons: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    rules: Rules = NO_RULES,
    objective: Objective | None = None,
    rates: Rates | None = None,
    jobs: int = 1,
) -> Iterator[Plan]:
    """Yield what `pack` gives for each order, in order.

    `jobs` is the number of processes, or 0 for one per core.
    """
    catalogue = _default_cartons() if cartons is None else cartons
    terms = Terms(catalogue, max_cartons, time_limit, seed, rules, objective, rates)
    return pack_across(map(_as_order, orders), SolverSpec.parse(solver, settings), terms, Workers(jobs))


def _as_order(order: OrderLike) -> Order:
    if isinstance(order, Order):
        return order
    if isinstance(order, Mapping):
        return OrderReader(ReadOptions()).order(dict(order))
    return Order("order", order)
