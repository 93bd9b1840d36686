"""What the advisor is asked: which of today's sizes stay, and where the new ones come from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cartonist.advisor.sizes import CarrierLimits, FreeSizes, Proportions, Sizes, SupplierSizes
from cartonist.evaluation.config import Entry
from cartonist.problem import Carton, InputError, Order, Rates
from cartonist.problem.names import name_key
from cartonist.problem.notices import log
from cartonist.problem.packaging_changes import PackagingChanges
from cartonist.problem.packaging_kinds import KINDS
from cartonist.solvers.auto.solver import AutoSettings
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers

QUICK_SOLVER = SolverSpec("best-fit")
"""It checks that orders ship."""
SOLVER_WORK_PER_SECOND = 2.5e8
"""`auto` counts only its work on carton sets against a limit. With this much, it takes about a second in all."""
NO_TIME_LIMIT = 10**6


def counting_work(solver: str, terms: Terms) -> tuple[Entry, Terms]:
    """The solver with its time limit turned into a limit on work, so that no plan depends on the machine's speed."""
    assert terms.time_limit, "`advise` always has one"
    spec = SolverSpec.parse(solver)
    is_auto = isinstance(spec.checked_settings(), AutoSettings)
    if spec.name == "search":
        solver = "auto:exact=false:policy=false"
    elif not is_auto:
        if packer_for(spec).solver.default_time_limit is None:  # it ends by itself
            return Entry(solver=solver), replace(terms, time_limit=None)
        log.warning("%s stops by the clock, so another run may measure another saving.", spec.name)
        return Entry(solver=solver), terms
    limits = {"stopping.work_limit": SOLVER_WORK_PER_SECOND * terms.time_limit, "scheduler.patience": 0}
    settings = {key: value for key, value in limits.items() if key not in spec.settings}
    return Entry(solver=solver, settings=settings), replace(terms, time_limit=NO_TIME_LIMIT, is_default_limit=True)


def todays_sizes(orders: Sequence[Order], catalogue: Sequence[Carton]) -> list[Carton]:
    """Every size that some order may use today."""
    catalogues = {id(own): own for order in orders for own in [order.cartons or catalogue]}
    today = list({carton.name: carton for own in catalogues.values() for carton in own}.values())
    if len({carton.cost is None for carton in today}) > 1:
        raise InputError("some orders' cartons have costs and others' have none, so their plans cannot be added up")
    return today


def always_kept(orders: Sequence[Order], today: Sequence[Carton], rates: Rates | None = None) -> list[Carton]:
    """No new size stands in for mailers, pallets, cartons made to measure, and any that rules or rates name."""
    named = {name for order in orders for item in order.items if item.only_in for name in item.only_in.split("|")}
    named |= rates.tied_cartons if rates else set()
    named_keys = set(map(name_key, named))
    return [
        carton
        for carton in today
        if KINDS[carton.kind].closes_around_goods
        or carton.is_pallet
        or carton.min_length
        or carton.min_width
        or name_key(carton.name) in named_keys
    ]


def size_source(
    orders: Sequence[Order],
    today: Sequence[Carton],
    supplier: Sequence[Carton] | None,
    step: float,
    carrier: CarrierLimits,
    shape: Proportions,
) -> Sizes:
    if supplier is None:
        items = [item for order in orders for item in order.items]
        keeps_height = any(item.upright or item.vertical for item in items)
        sorted_sides = 1 if any(item.fixed for item in items) else 2 if keeps_height else 3
        return FreeSizes(today, step, carrier, shape, sorted_sides)
    if (supplier[0].cost is None) != (today[0].cost is None):
        raise InputError("give a cost for both today's cartons and the supplier's, or for neither")
    offered = [
        replace(carton, max_weight=gross)
        for carton in supplier
        if carrier.allow((carton.length, carton.width, carton.height))
        and shape.allow(carton)
        and carton.stock != 0
        and ((gross := carrier.gross(carton.max_weight)) is None or gross >= carton.empty_weight)
    ]
    if not offered:
        raise InputError("none of the supplier's sizes is within the limits given")
    return SupplierSizes(offered)


@dataclass(frozen=True, kw_only=True)
class Brief:
    """Keep `kept`, add `add` sizes from `sizes`, drop `drop` of those kept, and then make the `changes`.

    With a share that is to be `within_cap` on empty space, `add` is the most sizes, and the fewest that do are added.
    The search neither prices nor drops those that are `always_kept`.
    """

    sizes: Sizes
    add: int
    kept: Sequence[Carton] = ()
    drop: int = 0
    always_kept: Sequence[Carton] = ()
    changes: PackagingChanges = field(default_factory=PackagingChanges)
    within_cap: float | None = None
    solver: Entry
    solver_seconds: float
    """About what it takes for a hard order."""
    terms: Terms
    """Its cartons are today's, for the orders that have none of their own."""
    unit: str
    seconds: float
    """It is turned into amounts of work, and no clock is read."""
    held_out_share: float
    workers: Workers
