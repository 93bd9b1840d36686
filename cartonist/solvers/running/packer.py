"""Runs one solver on orders. Every plan leaves through here, and so through the validator."""

import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, repeat

from cartonist.problem import Carton, InputError, Item, Order, Plan, Unpacked, fields
from cartonist.problem.errors import FieldError, printable
from cartonist.problem.notices import log
from cartonist.problem.validator import certify
from cartonist.solvers.base import Budget, Solution, Solver
from cartonist.solvers.finishing.parcels import with_lines
from cartonist.solvers.finishing.plans import plan_of
from cartonist.solvers.flexible.plans import flexible_plan, warm_up
from cartonist.solvers.instance import Instance, tiny_instance
from cartonist.solvers.pallets.reasons import with_tipping_units
from cartonist.solvers.running.terms import NOT_RIGID, Terms
from cartonist.solvers.running.workers import batches

FINISHING_SECONDS_PER_UNIT = 3.5e-6
"""What settling, naming and validating a unit takes; an item takes as much again. The solver gets the rest."""
WARMING_SECONDS = 300
"""Long enough for a first run to compile in. The order itself is proven at once."""
RULE_NAMES = {"min_support": "a minimum support", "fragile": "fragile items"}


class Packer:
    """A solver that is loaded and, unless it is only to check jobs, warm."""

    def __init__(self, name: str, solver: Solver, warm: bool = True) -> None:
        self.name, self.solver = name, solver
        self._parcel_solvers = solver.parcel_solvers()
        self._is_warm_for_cartons = self._is_warm_for_pallets = False
        if warm:
            instance, warming = tiny_instance(), Packer(name, solver.for_warming(), warm=False)
            warming.solver.warm_up(instance)
            warming.pack(instance.order, Terms(instance.catalogue))

    def check(self, orders: Sequence[Order], terms: Terms) -> None:
        """Refuse a job whose rules the solver cannot honour."""
        for order in orders:
            terms.check_stability(order, self.solver.instance_options(order, terms.rules).online)
            if not self.solver.builds_piles and terms.catalogue(order).has_pallets:
                cause = f"{self.name!r} cannot keep a pile standing, and order {order.id!r} may go on a pallet"
                raise FieldError("solver", f"{cause}; auto and the heuristics can build one")
            if not self._parcel_solvers and not self._is_rigid(order, terms):
                raise FieldError(
                    "solver",
                    f"{self.name!r} takes only rigid goods in rigid cartons, and order {order.id!r} has {NOT_RIGID}; "
                    "auto, policy and the heuristics can pack it",
                )
        for rule in self.solver.cannot_honour:
            values = (getattr(item, rule, None) for order in orders for item in order.items)
            if getattr(terms.rules, rule, 0) or any(value is not None and value is not False for value in values):
                name = RULE_NAMES.get(rule, rule)
                raise FieldError("solver", f"{self.name!r} cannot honour {name}; auto and the heuristics can")

    def _is_rigid(self, order: Order, terms: Terms) -> bool:
        """A solver that cannot search a pallet's height fills it as if it were a carton of the full height."""
        return terms.is_rigid(order, with_pallets=not self._parcel_solvers)

    def pack(self, order: Order, terms: Terms) -> Plan:
        return self._pack_batch([order], terms)[0]

    def pack_all(self, orders: Iterable[Order], terms: Terms) -> Iterator[Plan]:
        """Plans in the orders' sequence, each as soon as its batch is done."""
        for batch in batches(orders, repeat(self.solver.batch_size)):
            try:
                plans: Iterable[Plan] = self._pack_batch(batch, terms)
            except InputError as error:  # the orders before the bad one still get their plans
                plans = self._pack_singly(batch, terms, error)
            yield from plans

    def _pack_singly(self, orders: Sequence[Order], terms: Terms, batch_error: InputError) -> Iterator[Plan]:
        for order in orders:
            yield self.pack(order, terms)
        cause = "failed on a batch of orders but on none alone, so a part may not heed the state's masks"
        log.warning("%s %s: %s", printable(self.name), cause, printable(str(batch_error)))

    def _pack_batch(self, orders: Sequence[Order], terms: Terms) -> list[Plan]:
        self.check(orders, terms)
        for order in orders if terms.rates else ():
            terms.prepare_prices(order)
        are_batched = [self._is_rigid(order, terms) and terms.covers(order) for order in orders]
        if all(are_batched):
            return self._pack_rigid(orders, terms)
        plans = iter(self._pack_rigid(list(compress(orders, are_batched)), terms))
        return [
            next(plans) if is_batched else self._pack_alone(order, terms)
            for order, is_batched in zip(orders, are_batched, strict=True)
        ]

    def _pack_alone(self, order: Order, terms: Terms) -> Plan:
        if terms.covers(order):
            return self._pack_flexible(order, terms)
        unpacked = tuple(Unpacked(item.sku, item.quantity, "no_zone") for item in order.items)
        objective = order.objective or terms.default_objective
        return Plan(order.id, "incomplete", (), unpacked, solver=self.name, objective=objective, rules=terms.rules)

    def warm_parcel_search(self) -> None:
        """Load the kernels that only orders which are not rigid need."""
        self._warm_for_cartons()
        self._warm_for_pallets()

    def _warm_for_cartons(self) -> None:
        if self._parcel_solvers and not self._is_warm_for_cartons:
            self._is_warm_for_cartons = True
            order = Order("warm-up", [Item("a", 5, 3, 1, folds=1), Item("b", 2, 2, 3, 2)])
            terms = Terms([Carton("c", 9, 9, 9, min_height=1)], time_limit=WARMING_SECONDS)
            self._pack_flexible(order, terms)
            warm_up(terms.problem(order, self._parcel_solvers, seed=0))

    def _warm_for_pallets(self) -> None:
        if self._parcel_solvers and self.solver.builds_piles and not self._is_warm_for_pallets:
            self._is_warm_for_pallets = True
            order = Order("warm-up", [Item("a", 5, 3, 2, 7, upright=True), Item("b", 2, 2, 3, 2)])
            pallet = Carton("p", 10, 9, 9, kind="pallet")
            self._pack_flexible(order, Terms([pallet], time_limit=WARMING_SECONDS, is_default_limit=True))

    def _pack_flexible(self, order: Order, terms: Terms) -> Plan:
        assert self._parcel_solvers, "`check` refuses the order otherwise"
        catalogue = terms.catalogue(order)
        if catalogue.has_pallets:
            self._warm_for_pallets()
        if not (catalogue.has_pallets and all(carton.is_pallet for carton in catalogue)):
            self._warm_for_cartons()
        started, limit = time.perf_counter(), terms.time_limit or self.solver.default_time_limit
        problem = terms.problem(order, self._parcel_solvers, _seed_of(order, terms))
        held_back = time.perf_counter() - started + FINISHING_SECONDS_PER_UNIT * (order.units + len(order.items))
        seconds = limit and max(0.0, limit - held_back)
        plan = flexible_plan(problem, seconds, self.name)
        _complete(order, plan, terms)
        fields.store(plan, seconds=time.perf_counter() - started)
        return plan

    def _pack_rigid(self, orders: Sequence[Order], terms: Terms) -> list[Plan]:
        time_limit = terms.time_limit or self.solver.default_time_limit
        instances, budgets, spent = [], [], []
        for order in orders:
            started = time.perf_counter()
            instance = terms.instance(order, self.solver.instance_options(order, terms.rules))
            instances.append(instance)
            spent.append(time.perf_counter() - started)
            if instance.units:
                held_back = spent[-1] + FINISHING_SECONDS_PER_UNIT * (instance.units + len(order.items))
                budgets.append(Budget(time_limit and max(time_limit - held_back, 0.0), _seed_of(order, terms)))
        solutions = iter(self.solver.solve_batch([instance for instance in instances if instance.units], budgets))
        plans = []
        for instance, seconds in zip(instances, spent, strict=True):
            solution = next(solutions) if instance.units else Solution([])
            started = time.perf_counter()
            plan = plan_of(instance, solution, self.name)
            if instance.has_dips and plan.status == "feasible" and not instance.online:
                left = time_limit and time_limit - seconds - solution.seconds - (time.perf_counter() - started)
                plan = self._without_missed_dips(instance, plan, terms, left)
            _complete(instance.order, plan, terms)
            fields.store(plan, seconds=seconds + solution.seconds + time.perf_counter() - started)
            plans.append(plan)
        return plans

    def _without_missed_dips(self, instance: Instance, plan: Plan, terms: Terms, seconds: float | None) -> Plan:
        """A parcel that was chosen for a dip may be too light for it. A plan without dips may then be cheaper."""
        order = instance.order
        if seconds is not None and seconds <= 0:
            return plan
        options = self.solver.instance_options(order, terms.rules)._replace(with_dips=False)
        second = terms.instance(order, options)
        (solution,) = self.solver.solve_batch([second], [Budget(seconds, _seed_of(order, terms))])
        other = plan_of(second, solution, self.name)
        if other.unpacked or other.cost >= plan.cost or len(other.cartons) > max(len(plan.cartons), instance.by_cost):
            return plan
        fields.store(other, status="feasible", lower_bound=plan.lower_bound and min(plan.lower_bound, other.cost))
        return other


def _complete(order: Order, plan: Plan, terms: Terms) -> None:
    """Validate a plan, and write into it what is known only then."""
    certify(order, plan, terms.cartons, terms.max_cartons)
    if plan.unpacked and (catalogue := terms.catalogue(order)).has_pallets:
        fields.store(plan, unpacked=with_tipping_units(plan, order, catalogue))
    lines = order.lines
    if any(line.reference for line in lines):
        fields.store(plan, cartons=with_lines(plan.cartons, lines))
    if order.fallback_skus:
        fields.store(plan, fallback_skus=order.fallback_skus)


def _seed_of(order: Order, terms: Terms) -> int:
    """It comes from the order's id, so that a plan does not depend on its place in the file."""
    return terms.seed * 2**32 + zlib.crc32(order.id.encode())
