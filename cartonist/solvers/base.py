"""The interface that every solver answers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from pydantic import Field

from cartonist.problem import Item, Order, Rules
from cartonist.problem.plan import StageStatistics
from cartonist.settings.checked import Settings
from cartonist.settings.parts import Part
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import OFFLINE, ONLINE, Instance, InstanceOptions
from cartonist.solvers.packing import Packing


@dataclass(slots=True)
class Solution:
    """A solver's answer. The units that `packing` lacks found no room."""

    packing: Packing
    stage: str = ""
    bound: float = 0.0
    """A cost that the solver proved no better packing goes under."""
    proven: bool = False
    timed_out: bool = False
    seconds: float = 0.0
    steadying: Clock | None = None
    """The time in which its units may be moved about in their cartons, so that they stand better."""
    restack: Callable[[Packing, float], Packing] | None = None
    """With this much work, packs cartons afresh so that no unit tips, or gives []."""
    arrivals: list[Item] | None = None
    """Online: the item of each placement. The one carton's placements are then settled, and keep their sequence."""
    statistics: dict[str, StageStatistics] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Budget:
    """What a solver may spend on one order."""

    seconds: float | None
    seed: int


class FlexibleSettings(Settings):
    """For orders with mailers, cut cartons, soft goods, kits or caps."""

    exact_patterns: int = Field(
        64, ge=0, le=2**16, description="Partitions are searched exactly if the order has up to this many subsets."
    )
    ruled_patterns: int = Field(4096, ge=0, le=2**16, description="Or this many, where rules and not sizes decide.")
    exact_share: float = Field(
        0.8, gt=0, le=1, description="That search starts no new pass after this share of the time."
    )
    deep_packagings: int = Field(4, ge=0, description="The whole order is tried at length in this many packagings.")
    stall_seconds: float = Field(
        0.002, gt=0, description="Unless a time limit is given, local search ends after this long without a gain."
    )
    stall_units: int = Field(12, ge=1, description="Past this many units, that grows with the cube of their number.")
    most_stalls: float = Field(2, ge=1, description="It also ends after this many times as long in all.")


class ParcelSolvers(NamedTuple):
    """The rigid solvers that place the units of an order with mailers, cut cartons, soft goods, kits or caps."""

    whole: "Solver"
    """For the whole order, in cartons that are not cut."""
    quick: "Solver"
    """For one parcel. It ignores the clock."""
    deep: "Solver | None" = None
    """For one parcel, in a given time. Only with this is there a search, or a proof."""
    settings: FlexibleSettings = FlexibleSettings()


class Solver(ABC):
    """Packs instances that have at least one unit. A solver keeps nothing from one order to the next."""

    default_time_limit: ClassVar[float | None] = None
    cannot_honour: ClassVar[tuple[str, ...]] = ()
    """Fields of `Rules` and of `Item`. A job that sets one is refused."""
    online: bool = False
    """It takes units as they arrive, and fills one carton."""
    batch_size: int = 1
    """How many orders `solve_batch` would like at once."""

    @abstractmethod
    def solve(self, instance: Instance, budget: Budget) -> Solution: ...

    def solve_batch(self, instances: Sequence[Instance], budgets: Sequence[Budget]) -> list[Solution]:
        """Solve several orders, and say what time each took."""
        solutions = []
        for instance, budget in zip(instances, budgets, strict=True):
            started = time.perf_counter()
            solution = self.solve(instance, budget)
            solution.seconds = time.perf_counter() - started
            solutions.append(solution)
        return solutions

    def instance_options(self, order: Order, rules: Rules) -> InstanceOptions:
        """How it needs an order to be tabulated."""
        return ONLINE if self.online else OFFLINE

    def as_online(self) -> "Solver | None":
        """Its form that takes units as they arrive, if it has one."""
        return self if self.online else None

    def parcel_solvers(self) -> ParcelSolvers | None:
        """None if it takes only rigid goods in rigid cartons."""
        return None

    def for_warming(self) -> "Solver":
        """A solver that uses the same kernels. It is this one, unless that would show a user's part a made-up order."""
        return self

    def warm_up(self, instance: Instance) -> None:
        """Load every kernel and library now, on a tiny instance, so that no order's time includes them."""
        self.solve(instance, Budget(self.default_time_limit, 0))


class SolverSettings(Part):
    noun = "solver"
    home = "cartonist.solvers"

    def build(self, name: str) -> Solver:
        raise NotImplementedError
