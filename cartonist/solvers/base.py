"""The interface that every solver answers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from pydantic import Field

from cartonist.problem import Item, Order, Rules
from cartonist.problem.plan import StageStatistics
from cartonist.settings.checked import Settings
from cartonist.settings.parts import Part
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import OFFLINE, ONLINE, Instance, InstanceOptions, Rank
from cartonist.solvers.packing import Packing

if TYPE_CHECKING:
    from cartonist.solvers.policy.beam_search import KernelPolicy


@dataclass(slots=True)
class Solution:
    """A solver's answer. The units that `packing` lacks found no room."""

    packing: Packing
    stage: str = ""
    bound: float = 0.0
    """A cost that the solver proved no better packing goes under."""
    proven: bool = False
    timed_out: bool = False
    was_cut_short: bool = False
    """For a `Budget` with `work`: the clock ended the search before that was done."""
    seconds: float = 0.0
    finishing: Clock | None = None
    """The time in which its cartons are arranged for a packer. Without it, they stay as the solver left them."""
    restack: Callable[[Packing, float], Packing] | None = None
    """With this much work, packs cartons afresh so that no unit tips, or gives []."""
    arrivals: list[Item] | None = None
    """Online: the item of each placement. Placements are then settled, and keep their sequence."""
    statistics: dict[str, StageStatistics] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Budget:
    """What a solver may spend on one order."""

    seconds: float | None
    seed: int
    work: float | None = None
    """For `auto`: it ends after the round in which its carton sets have had this much work, and not when it stalls."""
    to_beat: Rank | None = None
    """For `auto`: a carton set that does not rank better than this is not searched."""


class FlexibleSettings(Settings):
    """For orders with mailers, cut cartons, soft goods, kits or caps."""

    retired_keys = (
        "exact_patterns",
        "ruled_patterns",
        "exact_share",
        "deep_packagings",
        "stall_seconds",
        "stall_units",
        "most_stalls",
    )

    effort: int = Field(
        0,
        ge=0,
        le=8,
        description="With early stopping and no time limit given, a small flexible order gets this many rounds after "
        "the first. Each round has about three times the work of the last.",
    )


class ParcelSearch(NamedTuple):
    """How `auto` searches an order that is not rigid."""

    solver: "Solver"
    """It packs rigid units into listed sizes, within a `Budget`'s work."""
    settings: FlexibleSettings
    anneals: bool
    proves: bool
    most_early_units: int
    """An order of up to this many units ends after its rounds, unless a time limit is given."""
    work_limit: float | None
    pallet_policy: Callable[[], "KernelPolicy | None"]
    """Loads the policy that guides the search on pallets."""


class ParcelSolvers(NamedTuple):
    """What plans an order with mailers, cut cartons, soft goods, kits or caps."""

    quick: "Solver"
    """It places the units of the first plan, and ignores the clock."""
    search: ParcelSearch | None = None
    """Only with this is there a search, a proof, or a finishing step."""


class Solver(ABC):
    """Packs instances that have at least one unit. A solver keeps nothing from one order to the next."""

    default_time_limit: ClassVar[float | None] = None
    cannot_honour: ClassVar[tuple[str, ...]] = ()
    """Fields of `Rules` and of `Item`. A job that sets one is refused."""
    online: bool = False
    """It takes units as they arrive, and fills one carton, or pallet after pallet."""
    batch_size: int = 1
    """How many orders `solve_batch` would like at once."""

    @property
    def builds_piles(self) -> bool:
        """Whether it keeps the rule on pallets, as any does that asks the kernels where a unit may stand."""
        return "min_support" not in self.cannot_honour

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
