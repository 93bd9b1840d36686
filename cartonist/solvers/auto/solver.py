"""The solvers `auto` and `search`."""

from copy import copy
from functools import cache, cached_property, partial
from pathlib import Path

from cartonist.compiler.jit import compiling_aside
from cartonist.kernels.search.heuristics import BEST_FIT
from cartonist.kernels.search.reassignment import reassign
from cartonist.problem import InputError
from cartonist.settings.bundled import shipped_policy, shipped_policy_of
from cartonist.settings.parts import register
from cartonist.solvers.auto.portfolio import PortfolioSettings
from cartonist.solvers.auto.restacking import restacked
from cartonist.solvers.auto.scheduler import Scheduler
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.auto.stopping import Stopping
from cartonist.solvers.auto.ties import smallest_at_the_price
from cartonist.solvers.base import Budget, ParcelSearch, ParcelSolvers, Solution, Solver, SolverSettings
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.selection import Selector, drive
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.plans import plan_of
from cartonist.solvers.instance import Instance, tiny_instance
from cartonist.solvers.policy.beam_search import TRUSTED_COPIES, BeamSearch, KernelPolicy
from cartonist.solvers.policy.exported import PolicyFile

COMPILED_HERE = ("heuristic", "policy_pass", "policy_beam", "annealing")
"""On a first run, another process compiles the kernels of the other stages, which take about as long."""
POLICY_UNITS, POLICY_COPIES = 120, 40
"""In a parcel of more units than this, or of more copies of a few items, the policy's pass is too slow for a move."""


@register("search")
class SearchSettings(SolverSettings):
    """`auto` with neither the exact search nor the policy."""

    def build(self, name: str) -> Solver:
        return Auto(AutoSettings(exact=False, policy=False))


@register("auto")
class AutoSettings(PortfolioSettings):
    """Heuristics, the policy, searches and proofs, until the best plan is known or the time is up."""

    def build(self, name: str) -> Solver:
        return Auto(self)


class Auto(Solver):
    default_time_limit = 1.0

    def __init__(self, settings: AutoSettings) -> None:
        self.settings, self.policy = settings, _policy_of(settings.policy, shipped_policy())
        self._stages = settings.chosen_stages()
        self._has_exact_search = any(stage.searches_exactly for stage in self._stages)

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        steadying, seconds = self.settings.steadying, budget.seconds
        finishing = Clock(seconds and seconds + steadying.grace_seconds)
        searching = Clock(seconds and seconds * (1 - steadying.share_of(seconds, instance.units)))
        state = self.new_state(instance, searching, budget.seed)
        state.to_beat = budget.to_beat
        stopping = Stopping(state, self.settings.stopping, budget.work)
        solution = Scheduler(state, partial(self._stages_of, state), self.settings.scheduler, stopping).run()
        if budget.work is None:  # or else the search for parcels asked, which breaks its own ties
            solution.packing = smallest_at_the_price(state, solution.packing, finishing)
        state.end_search()
        solution.was_cut_short = searching.rang
        solution.finishing = finishing
        solution.restack = partial(restacked, state, finishing)
        return solution

    def parcel_solvers(self) -> ParcelSolvers:
        return self._parcel_solvers

    @cached_property
    def _parcel_solvers(self) -> ParcelSolvers:
        """That search has no use for a packing that leaves units out, and keeps its own time for finishing."""
        rigid, settings = copy(self), self.settings
        scheduler = settings.scheduler.model_copy(update={"patience": 0})
        steadying = settings.steadying.model_copy(update={"share": 0, "restacking_share": 0})
        rigid.settings = settings.model_copy(update={"scheduler": scheduler, "steadying": steadying})
        search = ParcelSearch(
            solver=rigid,
            settings=settings.flexible,
            anneals=settings.search,
            proves=settings.exact,
            most_early_units=settings.stopping.most_units if settings.stopping.early else 0,
            work_limit=settings.stopping.work_limit,
            pallet_policy=cache(partial(_policy_of, settings.policy, shipped_policy_of("pallet"))),
        )
        return ParcelSolvers(FirstThatFits(self.policy), search)

    def new_state(self, instance: Instance, clock: Clock, seed: int) -> SearchState:
        shared = self.settings.open_sets, self.settings.prover, self.settings.searcher
        return SearchState(instance, clock, seed, self.policy, self._has_exact_search, *shared)

    def _stages_of(self, state: SearchState, phase: Phase) -> list[Stage]:
        return [
            stage(state, getattr(self.settings, stage.name, None)) for stage in self._stages if stage.phase is phase
        ]

    def warm_up(self, instance: Instance) -> None:
        with compiling_aside(warm_up_the_rest, reassign):
            state = self.warm_up_stages(instance, COMPILED_HERE)
            plan_of(instance, Solution(state.incumbent.packing, finishing=state.clock), "")
        warm_up_the_rest()

    def warm_up_stages(self, instance: Instance, names: tuple[str, ...]) -> SearchState:
        state = self.new_state(instance, Clock(None), 0)
        stages = [stage for phase in Phase for stage in self._stages_of(state, phase)]
        stages[0].run(Turn())  # the heuristic, so that there is an incumbent
        for stage in sorted(stages, key=lambda stage: stage.phase is Phase.ORDER):
            if stage.name in names:
                stage.warm_up()
        return state


class FirstThatFits(Solver):
    """One pass of the policy, or else best fit, in each carton set by rising cost."""

    def __init__(self, policy: KernelPolicy | None) -> None:
        self._policy = policy

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        has_copies = instance.units >= TRUSTED_COPIES * len(instance.items)
        if self._policy and instance.units <= (POLICY_COPIES if has_copies else POLICY_UNITS):
            answer = BeamSearch(self._policy, instance, seed=budget.seed).answer
            return Solution(drive(Selector(instance).choose(), answer))
        return Solution(drive(Selector(instance).choose(), partial(construct, instance, BEST_FIT)))


def warm_up_the_rest() -> None:
    solver = Auto(AutoSettings(policy=False))
    names = tuple(stage.name for stage in solver.settings.chosen_stages() if stage.name not in COMPILED_HERE)
    solver.warm_up_stages(tiny_instance(), names)


def _policy_of(choice: bool | Path, shipped: Path) -> KernelPolicy | None:
    if choice is False:
        return None
    policy = PolicyFile(shipped if choice is True else choice)
    if not policy.in_kernel:
        raise InputError(
            f"{policy.path} cannot guide auto, which needs a relu mlp on the afterstate features. `cartonist export "
            "--distil` makes one of a run that places units, unless it has constraints. "
            "This file still packs by itself, as the solver."
        )
    return policy.in_kernel
