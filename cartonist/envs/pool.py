"""The orders that an environment draws from, each paired with carton sets tight enough to teach something."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from cartonist.datasets.generators import Conveyor, PerfectFit, generate
from cartonist.envs.parcels import ParcelInstance, Parcels
from cartonist.formats.catalogues import built_in_cartons
from cartonist.kernels.learning.tasks import Tasks
from cartonist.kernels.search.heuristics import BEST_FIT
from cartonist.kernels.tables import ITEM, PAYLOAD, SIDES, WEIGHT
from cartonist.problem import Carton, InputError, Order, Rules
from cartonist.problem.errors import shown, suggestion
from cartonist.problem.order import Log
from cartonist.problem.rules import NO_RULES
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.carton_sets import carton_set_pages
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.instance import OFFLINE, Instance, InstanceOptions
from cartonist.solvers.packing import cartons_of
from cartonist.solvers.policy.arrivals import online_task
from cartonist.solvers.policy.tasks import Arrivals, Task, stack_tasks
from cartonist.solvers.policy.view import OnlineView, View
from cartonist.solvers.running.terms import NOT_RIGID, Terms

DEFAULT_ORDERS = 500
MOST_UNITS = 256
"""A larger order is learnt from one carton at a time, and a carton with more units than this is left out."""
MOST_LEVELS = 24
"""An order is played in best fit's carton set and in the ones just cheaper, up to this many in all."""
TIGHT_LEVELS = 3
"""The environments play only the dearest few of those. The shared-baseline algorithm plays any of them."""
DENSITIES = (0.93, 0.6)
"""On a pallet, the levels are ceilings under which the pile would be from this dense to this."""
MOST_CARTONS, MORE_ITEMS = 8, 16
"""Of an order that needs many cartons, only the first few are played, each with a few more items than best fit took."""

Entry = TypeVar("Entry")
Options = Mapping[str, Any]
"""Of `reset`: an `order` to play, and the names of `cartons` to play it in."""
OPTION_KEYS = ("order", "cartons")


def check_options(options: Options | None) -> None:
    if not isinstance(options, Mapping | None):
        raise InputError(f"the options of reset are a dict, not {shown(options)}")
    for key in options or ():
        if key not in OPTION_KEYS:
            raise InputError(f"reset has no option {shown(key)}; {suggestion(key, OPTION_KEYS)}")
    order, cartons = (options.get(key) if options else None for key in OPTION_KEYS)
    if not isinstance(order, Order | None):
        raise InputError(f"the option order must be an Order, not {shown(order)}")
    if cartons and order is None:
        raise InputError("the option cartons names cartons of an order, so it needs the option order too")


class OrderPool:
    """Orders as instances, and as tasks. It never changes, so environments and their copies share one."""

    def __init__(
        self,
        orders: Iterable[Order] | None = None,
        cartons: Sequence[Carton] | None = None,
        rules: Rules = NO_RULES,
        instance_options: InstanceOptions = OFFLINE,
    ) -> None:
        self.terms, self._instance_options = Terms(cartons or built_in_cartons(), rules=rules), instance_options
        if orders is None:
            orders = _default_orders(tuple(cartons or built_in_cartons()))
        self.instances = [instance for order in orders for instance in self._instances_of(order)]
        if not self.instances:
            raise InputError("none of the orders has an item that fits a carton")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def _instances_of(self, order: Order) -> list[Instance]:
        if isinstance(order, Log) and not self._instance_options.online:
            cause = "has no order column, so it is a log of arriving units, which only Online-v0 takes"
            raise InputError(f"the file of {order.id!r} {cause}; name its order column under `data.columns`")
        if self.terms.is_rigid(order, with_pallets=True):
            instances = [self.terms.instance(order, self._instance_options)]
        elif self._instance_options.online:
            raise InputError(f"online, goods and cartons are rigid, and order {order.id!r} has {NOT_RIGID}")
        elif self._instance_options.keeps_weights_apart:
            raise InputError(
                f"observations and constraints take only rigid goods, and order {order.id!r} has {NOT_RIGID}"
            )
        else:
            instances = Parcels(order, self.terms).instances()
        return [instance for instance in instances if instance.units]

    def instance_for(self, options: Options | None) -> Instance | None:
        check_options(options)
        if not options or options.get("order") is None:
            return None
        if not (instances := self._instances_of(options["order"])):
            raise InputError(f"no item of order {options['order'].id!r} fits a carton")
        return instances[0]

    def task_for(self, options: Options | None) -> Task | None:
        if not (instance := self.instance_for(options)) or not options:
            return None
        if names := options.get("cartons"):
            if isinstance(instance, ParcelInstance):
                raise InputError(f"cartons cannot be named for an order with {NOT_RIGID}")
            useful = [carton.name for carton in instance.catalogue]
            if len(names) > 2 or not set(names) <= set(useful):
                raise InputError(f"cartons must name one or two of the order's cartons: {', '.join(useful)}")
            return Task(instance, instance.counts, [useful.index(name) for name in names])
        if not (tasks := tight_tasks(instance)):
            raise InputError(f"order {instance.order.id!r} is too large to play without naming its cartons")
        return tasks[-1]

    @cached_property
    def tasks(self) -> list[Task]:
        return _worth_learning(
            [task for instance in self.instances for task in tight_tasks(instance)], lambda task: task
        )

    @cached_property
    def stacked(self) -> Tasks:
        return stack_tasks(self.tasks)

    @cached_property
    def level_ranges(self) -> tuple[Tasks, np.ndarray]:
        """Tasks, and int64 (runs, 2) runs of them, for an algorithm that finds its own frontier on each run."""
        runs = [levels for instance in self.instances for levels in _levels(instance)]
        runs = _worth_learning(runs, lambda levels: levels[0])
        ends = np.cumsum([len(levels) for levels in runs])
        return stack_tasks([task for levels in runs for task in levels]), np.stack([[0, *ends[:-1]], ends], axis=1)


class SequencePool(OrderPool):
    """Each order is one task: its first MOST_UNITS units, in the sequence in which they are listed."""

    def __init__(
        self, orders: Iterable[Order] | None, cartons: Sequence[Carton] | None, rules: Rules, view: OnlineView
    ) -> None:
        self._buffer, self._grid = view.buffer, view.grid
        orders = generate(Conveyor(), DEFAULT_ORDERS, 0, "train") if orders is None else orders
        super().__init__(orders, cartons, rules, view.instance_options)

    def task_for(self, options: Options | None) -> Task | None:
        if not (instance := self.instance_for(options)) or not options:
            return None
        if options.get("cartons") or not (task := online_task(instance, self._buffer, self._grid)):
            raise InputError("online, the carton is the catalogue's first, and the first unit must fit it")
        return task

    @cached_property
    def tasks(self) -> list[Task]:
        tasks = [task for instance in self.instances if (task := online_task(instance, self._buffer, self._grid))]
        if not tasks:
            raise InputError("no order starts with a unit that fits the catalogue's first carton")
        return [*map(_first_units, tasks)]

    @cached_property
    def level_ranges(self) -> tuple[Tasks, np.ndarray]:
        return self.stacked, np.arange(len(self.tasks))[:, None] + np.arange(2)


def _first_units(task: Task) -> Task:
    assert task.arrivals is not None
    arrivals = Arrivals(*(array[:MOST_UNITS] for array in task.arrivals))
    return task._replace(counts=task.counts[:MOST_UNITS], arrivals=arrivals)


def pool_for(view: View, orders: Iterable[Order] | None, cartons: Sequence[Carton] | None, rules: Rules) -> OrderPool:
    if isinstance(view, OnlineView):
        return SequencePool(orders, cartons, rules, view)
    return OrderPool(orders, cartons, rules, view.instance_options)


def _worth_learning(entries: list[Entry], task_of: Callable[[Entry], Task]) -> list[Entry]:
    if not entries:
        raise InputError(f"no order has a carton of {MOST_UNITS} units or fewer to learn from")
    # A lone unit leaves nothing to decide.
    return [entry for entry in entries if task_of(entry).counts.sum() > 1] or entries


@functools.lru_cache(maxsize=4)
def _default_orders(cartons: tuple[Carton, ...]) -> list[Order]:
    return list(generate(PerfectFit(cartons), DEFAULT_ORDERS, 0, "train"))


def tight_tasks(instance: Instance) -> list[Task]:
    """The top levels: best fit's set and the two just cheaper."""
    return [task for levels in _levels(instance, TIGHT_LEVELS) for task in levels]


def _levels(instance: Instance, most_levels: int = MOST_LEVELS) -> list[list[Task]]:
    """A roomy set teaches nothing, so an order is played only where a better packer would make a difference.

    That is the set that a generated order was cut from, or else levels: sets that rise to best fit's. An order
    that needs more than two cartons gives a task per carton: to fill it as full as possible from what is left.
    """
    if instance.units <= MOST_UNITS and (ceilings := _under_ceilings(instance)):
        return [ceilings[-most_levels:]]
    if instance.units <= MOST_UNITS:
        too_small: list[list[int]] = []
        for page in carton_set_pages(instance, most=min(2, instance.cap)):
            sets = page.sets.tolist()
            if source_set := next((row for row in sets if _was_cut_from(instance, row)), None):
                return [[Task(instance, instance.counts, source_set)]]
            if packing := construct(instance, BEST_FIT, Trial(instance.counts, page.sets)):
                cost = instance.cost(cartons_of(packing))
                too_small += sets[: int(np.searchsorted(page.costs, float(cost)))]
                rising_sets = [*too_small[1 - most_levels :], cartons_of(packing)]
                return [[Task(instance, instance.counts, carton_set) for carton_set in rising_sets]]
            too_small += sets
    tasks, left = [], instance.counts
    for filled in drive(Selector(instance).overflow(), functools.partial(construct, instance, BEST_FIT))[:MOST_CARTONS]:
        taken = np.bincount(filled.placed[:, ITEM], minlength=len(left))
        offered = np.minimum(left, np.maximum(2 * taken, np.cumsum(left > 0) <= MORE_ITEMS))
        if offered.sum() <= MOST_UNITS:
            tasks.append([Task(instance, offered, [filled.carton], partial=True)])
        left = left - taken
    return tasks


def _under_ceilings(instance: Instance) -> list[Task]:
    """The levels of an order that could go on one pallet are rising ceilings. Any other order has none."""
    weight = instance.counts @ instance.items[:, WEIGHT]
    for offer, (length, width, height, payload) in enumerate(instance.cartons[:, : PAYLOAD + 1].tolist()):
        solid_height = instance.volume / length / width
        takes_all = instance.holds[:, offer].all() and weight <= payload and solid_height < DENSITIES[0] * height
        if takes_all and instance.catalogue[offer].is_pallet:
            tallest = instance.items[:, SIDES + 2].max()
            ceilings = (
                (solid_height / np.linspace(*DENSITIES, MOST_LEVELS)).astype(int).clip(min(tallest, height), height)
            )
            return [
                Task(instance, instance.counts, [offer], ceiling=ceiling) for ceiling in np.unique(ceilings).tolist()
            ]
        if takes_all:
            break
    return []


def _was_cut_from(instance: Instance, carton_set: list[int]) -> bool:
    known = instance.order.known_volume
    return known is not None and math.isclose(known, sum(instance.catalogue[c].volume for c in carton_set if c >= 0))
