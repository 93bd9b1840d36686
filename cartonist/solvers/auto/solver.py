"""`auto` and `search`: a heuristic's packing, and then a contest to beat it or prove it."""

from pydantic import Field

from cartonist.datasets.bundled import shipped_policy
from cartonist.datasets.settings import Settings
from cartonist.kernels.proof import exact
from cartonist.problem.jit import compiling_aside
from cartonist.solvers.auto.contest import Contest, Stages, ask_policy
from cartonist.solvers.auto.first_packing import first_packing, shelved
from cartonist.solvers.auto.prover import warm_up_prover
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.base import Budget, Solution, Solver
from cartonist.solvers.carton_sets import simple_bound
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import is_complete
from cartonist.solvers.policy.exported import PolicyFile


class SearchSettings(Settings):
    """`search` has no settings."""


class AutoSettings(Settings):
    search: bool = Field(True, description="Anneal, glue blocks and build grids.")
    exact: bool = Field(True, description="Run the exact search on each set. Bounds are used either way.")
    policy: bool = Field(False, description="Give the shipped policy a beam on the closest sets.")


class Auto(Solver):
    default_time_limit = 1.0

    def __init__(self, name: str, settings: AutoSettings) -> None:
        self.stages = Stages(settings.search, settings.exact, PolicyFile(shipped_policy()) if settings.policy else None)

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        clock = Clock(budget.seconds)
        packing = first_packing(instance, clock, budget.seed)
        if clock.rang or (is_complete(instance, packing) and simple_bound(instance, packing)[1]):
            return Solution(packing, "heuristic", proven=not clock.rang, timed_out=clock.rang)
        return Contest(self.stages, instance, packing, clock, budget.seed).run()

    def warm_up(self, instance: Instance) -> None:
        clock, carton_set = Clock(None), (len(instance.cartons) - 1,)
        with compiling_aside(warm_up_prover, exact.search):
            first_packing(instance, clock, 0)
            shelved(instance, [])
            searcher = Searcher(instance, clock, 0)
            searcher.anneal(searcher.genes(instance.counts), carton_set, 1)
            searcher.blocks(instance.counts, carton_set, 1)
            searcher.grids(instance.counts, carton_set, 1)
        warm_up_prover()
        if self.stages.policy:
            ask_policy(self.stages.policy, instance, carton_set, 1, clock)


class Search(Auto):
    """`auto` with neither the exact search nor the policy."""

    def __init__(self, name: str, settings: SearchSettings) -> None:
        super().__init__(name, AutoSettings(exact=False, policy=False))
