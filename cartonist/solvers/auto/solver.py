"""`auto` and `search`: a heuristic's packing, and then a contest to beat it or prove it."""

from functools import partial
from pathlib import Path

import numpy as np
from pydantic import Field

from cartonist.compiler.jit import compiling_aside
from cartonist.kernels.search.regrouping import regroup
from cartonist.problem import InputError
from cartonist.settings.bundled import shipped_policy
from cartonist.settings.checked import DataPath
from cartonist.settings.parts import register
from cartonist.solvers.auto.contest import SPECIALISTS, Contest, Stages
from cartonist.solvers.auto.first_packing import UNIT_BY_UNIT, first_packing, shelved
from cartonist.solvers.auto.prover import warm_up_prover
from cartonist.solvers.auto.restacker import restacked
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.auto.stower import Stower
from cartonist.solvers.base import Budget, Solution, Solver, SolverSettings
from cartonist.solvers.choosing.carton_sets import simple_bound
from cartonist.solvers.choosing.pacing import sampled
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.plans import plan_of
from cartonist.solvers.instance import Instance, tiny_instance
from cartonist.solvers.packing import Packing, is_complete, repriced, standing
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.guide import Guide, KernelPolicy

STEADYING_SHARES, STEADYING_GRACE = {0.1: 0.03, 1.0: 0.09}, 0.0002
"""A search that runs to its limit leaves a share of it for steadying, which may take these seconds more. Only a long
limit and a small order leave time to pack a carton afresh."""
RESTACKED_UNITS = 24


@register("search")
class SearchSettings(SolverSettings):
    """`auto` with neither the exact search nor the policy."""

    def build(self, name: str) -> Solver:
        return Auto(AutoSettings(exact=False, policy=False))


@register("auto")
class AutoSettings(SolverSettings):
    """Heuristics, the policy, searches and proofs, until the best plan is known or the time is up."""

    search: bool = Field(True, description="Anneal, glue blocks and build grids.")
    exact: bool = Field(True, description="Run the exact search on each set. Bounds are used either way.")
    policy: bool | DataPath = Field(
        True, union_mode="left_to_right", description="Guide the search by the shipped policy, or by this policy file."
    )

    def build(self, name: str) -> Solver:
        return Auto(self)


class Auto(Solver):
    default_time_limit = 1.0

    def __init__(self, settings: AutoSettings) -> None:
        self.stages = Stages(settings.search, settings.exact, _guiding(settings.policy))

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        steadying = Clock(budget.seconds and budget.seconds + STEADYING_GRACE)
        limit = budget.seconds if instance.units <= RESTACKED_UNITS else 0
        share = float(np.interp(limit or 0, list(STEADYING_SHARES), list(STEADYING_SHARES.values())))
        solution = self._cheapest(instance, Clock(budget.seconds and budget.seconds * (1 - share)), budget.seed)
        solution.steadying = steadying
        solution.restack = partial(restacked, instance, self.stages.policy, steadying, budget.seed)
        return solution

    def _cheapest(self, instance: Instance, clock: Clock, seed: int) -> Solution:
        packing, stage = repriced(instance, first_packing(instance, clock, seed)), "heuristic"
        over = clock.rang or _is_best(instance, packing)
        if not over and self.stages.policy and _suits_one_pass(instance):
            guide = Guide(self.stages.policy, instance, clock)
            own = repriced(instance, drive(Selector(instance, sampled, clock).cheaper_than(packing), guide.answer))
            if own and standing(instance, own) < standing(instance, packing):
                packing, stage = own, "policy"
                over = _is_best(instance, packing)
        if over or clock.rang:
            return Solution(packing, stage, proven=not clock.rang, timed_out=clock.rang)
        return Contest(self.stages, instance, packing, stage, clock, seed).run()

    def warm_up(self, instance: Instance) -> None:
        clock, carton_set = Clock(None), (len(instance.cartons) - 1,)
        with compiling_aside(warm_up_the_rest, regroup):
            plan_of(instance, Solution(first_packing(instance, clock, 0), steadying=clock), "")
            shelved(instance, [])
            searcher = Searcher(instance, clock, 0)
            searcher.anneal(searcher.genes(instance.counts), carton_set, 1)
            if self.stages.policy:
                Guide(self.stages.policy, instance).answer(Trial(instance.counts, np.array([carton_set])))
        warm_up_the_rest()


def warm_up_the_rest() -> None:
    """About half of what `auto` compiles."""
    warm_up_prover()
    instance, clock = tiny_instance(), Clock(None)
    Stower(instance, instance.counts, instance.item_volumes, (1,), clock).run(1)
    searcher = Searcher(instance, clock, 0)
    searcher.blocks(instance.counts, (1,), 1)
    searcher.grids(instance.counts, (1,), 1)
    contest = Contest(Stages(True, True, None), instance, first_packing(instance, clock, 0), "", clock, 0)
    for kind in SPECIALISTS:
        kind(contest.tools).warm_up()


def _suits_one_pass(instance: Instance) -> bool:
    """Grids do better, and sooner, with many copies of few items, and blocks with more than can fit."""
    if (
        instance.counts @ instance.item_volumes > 0.95 * instance.cap * instance.carton_volumes.max()
        and instance.units > UNIT_BY_UNIT
    ):
        return False
    return instance.units <= UNIT_BY_UNIT or (instance.units <= 400 and instance.units < 3 * len(instance.items))


def _is_best(instance: Instance, packing: Packing) -> bool:
    return is_complete(instance, packing) and simple_bound(instance, packing)[1]


def _guiding(choice: bool | Path) -> KernelPolicy | None:
    if choice is False:
        return None
    policy = PolicyFile(shipped_policy() if choice is True else choice)
    if not policy.in_kernel:
        raise InputError(
            f"{policy.path} cannot guide auto, which needs a relu mlp on the afterstate features, such as the "
            "quickstart trains. It still packs by itself, as the solver."
        )
    return policy.in_kernel
