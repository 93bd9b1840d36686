"""One order's best packing against every carton set that could beat it.

Each round gives every open set twice the work of the round before, first to rule it out and then to pack it. Work is
counted, not timed, so the same seed takes the same steps on any machine, and the clock only decides where they stop.
"""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cartonist.kernels.proof.exact import FITS, NO_FIT
from cartonist.kernels.search.annealing import REGLUED_FROM
from cartonist.solvers.auto.prover import Prover
from cartonist.solvers.auto.rebuild import Rebuild
from cartonist.solvers.auto.rivals import CartonSet, Rivals
from cartonist.solvers.auto.searcher import ANNEALED_UNITS, MOST_SLOTS, Attempt, Searcher, suits_grids
from cartonist.solvers.base import Solution
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.packing import Packing, standing
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.rollouts import Ask, Rollouts
from cartonist.solvers.policy.view import PlacementView
from cartonist.solvers.selection import Trial

FIRST_WORK = 150_000
"""Per set and stage in the first round. A unit of work is about a nanosecond."""
MOST_WORK = 1e10
FAVOURITES = 3
"""The sets that came closest to holding the order get a full share of search. The others get less by their rank."""
ROUNDS_FOR_ALL = 5
"""After this many rounds, a set that fits inside another open one waits until that one is settled."""
RUN_WORK = 1500
"""The work of one annealing run, per cubed unit."""
PROVABLE_UNITS = 30
POLICY_UNITS = 120
POLICY_WIDTHS = {3: 4, 6: 32}
"""The policy's beam width, by the round in which it runs."""


class Stages(NamedTuple):
    search: bool
    exact: bool
    policy: PolicyFile | None


def ask_policy(policy: PolicyFile, instance: Instance, carton_set: CartonSet, width: int, clock: Clock) -> Packing:
    assert isinstance(policy.view, PlacementView)  # the shipped policy places units
    ask = Ask(instance, Trial(instance.counts, np.array([carton_set])), 0)
    return Rollouts(policy.view, policy, width, clock=clock).answer([ask])[0][0]


@dataclass
class _Effort:
    """What has been done on one carton set."""

    visits: int = 0
    missing: float = 0.0
    fits: bool = False
    """The exact search found room, but not a packing that counts."""
    genes: np.ndarray = field(default_factory=lambda: np.empty(0))
    run_work: float = 0.0
    rebuild: Rebuild | None = None


class Contest:
    def __init__(self, stages: Stages, instance: Instance, packing: Packing, clock: Clock, seed: int) -> None:
        self.stages, self.instance, self.clock = stages, instance, clock
        self.best, self.standing, self.stage = packing, standing(instance, packing), "heuristic"
        self.rivals = Rivals(instance, packing, clock)
        self.searcher, self.prover = Searcher(instance, clock, seed), Prover(instance, clock)
        self.rng = random.Random(seed)
        self.efforts: dict[CartonSet, _Effort] = {}

    def run(self) -> Solution:
        rivals = self.rivals
        while True:
            rivals.refill()
            if (rivals.exhausted and not rivals.open) or self.clock.expired():
                break
            sets = list(dict.fromkeys(rivals.samples(self.rng) + rivals.open))
            visited = [carton_set for carton_set in sets if carton_set in self.efforts]
            worn = {carton_set for carton_set in visited if self.efforts[carton_set].visits >= ROUNDS_FOR_ALL}
            resting = worn & rivals.nested() if worn else worn
            sets = [carton_set for carton_set in sets if carton_set not in resting]
            closest = sorted(sets, key=lambda carton_set: self.efforts.setdefault(carton_set, _Effort()).missing)
            places = {carton_set: place for place, carton_set in enumerate(closest)}
            for carton_set in sets:
                if rivals.counts(carton_set) and not self.clock.expired():
                    self.visit(carton_set, places[carton_set])
            if len(self.efforts) > 2000:
                self.efforts = {carton_set: self.efforts[carton_set] for carton_set in sets}
        proven = rivals.exhausted and not rivals.open
        return Solution(self.best, self.stage, rivals.bound(), proven, timed_out=not proven)

    def visit(self, carton_set: CartonSet, place: int) -> None:
        effort = self.efforts[carton_set]
        work = min(MOST_WORK, FIRST_WORK * 2.0 ** min(effort.visits, 30))
        if not effort.fits and (self.stages.exact or not effort.visits):
            verdict, packing = self.prover.check(carton_set, work / (1 if self.instance.units <= PROVABLE_UNITS else 8))
            effort.fits = verdict == FITS
            if verdict == NO_FIT:
                self.rivals.rule_out(carton_set)
            if self.stages.exact and packing:
                self.offer(packing, "exact")
        # Without a cap, cartons are taken away one at a time.
        within_reach = self.instance.cap or self.standing[0] or not MOST_SLOTS < len(carton_set) < len(self.best) - 1
        if self.stages.search and within_reach and self.rivals.counts(carton_set):
            share = 1.0 if not effort.visits else min(1.0, FAVOURITES / (place + 1)) ** 2
            self.search(carton_set, effort, work * share)
        elif not within_reach:
            effort.missing = np.inf
        small = len(carton_set) <= USUAL_CARTONS and self.instance.units <= POLICY_UNITS
        width = POLICY_WIDTHS.get(effort.visits)
        if self.stages.policy and width and small and place < FAVOURITES and self.rivals.counts(carton_set):
            self.offer(ask_policy(self.stages.policy, self.instance, carton_set, width, self.clock), "policy")
        effort.visits += bool(within_reach)

    def search(self, carton_set: CartonSet, effort: _Effort, work: float) -> None:
        instance, searcher, counts = self.instance, self.searcher, self.instance.counts
        closest = Attempt([], np.inf)
        if len(carton_set) > USUAL_CARTONS:
            effort.rebuild = effort.rebuild or Rebuild(instance, carton_set, self.best)
            closest, work = effort.rebuild.run(searcher, work, self.rng, self.clock), work / 4
        if closest.missing and len(carton_set) <= MOST_SLOTS and suits_grids(counts):
            closest = closest.or_better(searcher.grids(counts, carton_set, work / 2))
        if closest.missing and len(carton_set) <= MOST_SLOTS and instance.units <= ANNEALED_UNITS:
            # Where blocks work on a small order, they work soon.
            patience = 1.0 if instance.units > REGLUED_FROM else min(1.0, 3 / (1 + effort.visits)) ** 2
            if packing := searcher.blocks(counts, carton_set, patience * work / 2):
                self.offer(packing, "blocks")
                return
            closest = closest.or_better(self.anneal(carton_set, effort, work))
        effort.missing = closest.missing
        if closest.missing == 0 or self.standing[0] > 0:
            self.offer(closest.packing, "search")

    def anneal(self, carton_set: CartonSet, effort: _Effort, work: float) -> Attempt:
        """Go on with the set's run, and start afresh when it has had its share: short runs beat a long one."""
        closest = Attempt([], np.inf)
        while work > 0 and closest.missing and not self.clock.expired():
            if effort.run_work <= 0:
                effort.genes = self.searcher.genes(self.instance.counts)
                effort.run_work = RUN_WORK * max(self.instance.units, 12) ** 3
            share = min(work, effort.run_work)
            work, effort.run_work = work - share, effort.run_work - share
            closest = closest.or_better(self.searcher.anneal(effort.genes, carton_set, share))
        return closest

    def offer(self, packing: Packing, stage: str) -> None:
        if packing and (new := standing(self.instance, packing)) < self.standing:
            self.best, self.standing, self.stage = packing, new, stage
            self.rivals.beat(packing)
