"""`auto` and `search`: start from a heuristic's plan, and work on every carton set that could beat it.

Each round gives every open set twice the work of the round before, first to rule it out and then to pack it. Work is
counted, not timed, so the same seed takes the same steps on any machine, and the clock only decides where they stop.
"""

import random
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from cartonist.datasets.bundled import shipped_policy
from cartonist.datasets.settings import Settings
from cartonist.kernels.annealing import REGLUED_FROM
from cartonist.kernels.exact import FITS, NO_FIT
from cartonist.solvers.base import Budget, Clock, Solution, Solver
from cartonist.solvers.carton_sets import simple_bound
from cartonist.solvers.first_packing import first_packing, shelved
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.packing import Packing, is_complete, standing
from cartonist.solvers.policy_file import PolicyFile
from cartonist.solvers.prover import Prover
from cartonist.solvers.rebuild import Rebuild
from cartonist.solvers.rivals import CartonSet, Rivals
from cartonist.solvers.rollouts import Ask, Rollouts
from cartonist.solvers.searcher import ANNEALED_UNITS, MOST_SLOTS, Attempt, Searcher, suits_grids
from cartonist.solvers.selection import Trial
from cartonist.solvers.view import PlacementView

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


class SearchSettings(Settings):
    """`search` has no settings."""


class AutoSettings(Settings):
    search: bool = Field(True, description="Anneal, glue blocks and build grids.")
    exact: bool = Field(True, description="Run the exact search on each set. Bounds are used either way.")
    policy: bool = Field(False, description="Give the shipped policy a beam on the closest sets.")


class Auto(Solver):
    default_time_limit = 1.0

    def __init__(self, name: str, settings: AutoSettings) -> None:
        self.settings = settings
        self.policy = PolicyFile(shipped_policy()) if settings.policy else None

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        clock = Clock(budget.seconds)
        packing = first_packing(instance, clock, budget.seed)
        if clock.rang or (is_complete(instance, packing) and simple_bound(instance, packing)[1]):
            return Solution(packing, "heuristic", proven=not clock.rang, timed_out=clock.rang)
        return _Contest(self, instance, packing, clock, budget.seed).run()

    def warm_up(self, instance: Instance) -> None:
        clock, carton_set = Clock(None), (len(instance.cartons) - 1,)
        searcher = Searcher(instance, clock, 0)
        searcher.anneal(searcher.genes(instance.counts), carton_set, 1)
        searcher.blocks(instance.counts, carton_set, 1)
        searcher.grids(instance.counts, carton_set, 1)
        Prover(instance, clock).check(carton_set, 1)
        shelved(instance, [])
        self.ask_policy(instance, carton_set, 1, clock)

    def ask_policy(self, instance: Instance, carton_set: CartonSet, width: int, clock: Clock) -> Packing:
        if self.policy is None or not isinstance(self.policy.view, PlacementView):
            return []
        ask = Ask(instance, Trial(instance.counts, np.array([carton_set])), 0)
        return Rollouts(self.policy.view, self.policy, width, clock=clock).answer([ask])[0][0]


class Search(Auto):
    """`auto` with neither the exact search nor the policy."""

    def __init__(self, name: str, settings: SearchSettings) -> None:
        super().__init__(name, AutoSettings(exact=False, policy=False))


@dataclass
class _Progress:
    """What has been done on one carton set."""

    visits: int = 0
    missing: float = 0.0
    fits: bool = False
    """The exact search found room, but not a packing that counts."""
    genes: np.ndarray = field(default_factory=lambda: np.empty(0))
    run_work: float = 0.0
    rebuild: Rebuild | None = None


class _Contest:
    """One order's best packing against its rival sets."""

    def __init__(self, auto: Auto, instance: Instance, packing: Packing, clock: Clock, seed: int) -> None:
        self.auto, self.settings, self.instance, self.clock = auto, auto.settings, instance, clock
        self.best, self.standing, self.stage = packing, standing(instance, packing), "heuristic"
        self.rivals = Rivals(instance, packing, clock)
        self.searcher, self.prover = Searcher(instance, clock, seed), Prover(instance, clock)
        self.rng = random.Random(seed)
        self.progress: dict[CartonSet, _Progress] = {}

    def run(self) -> Solution:
        rivals = self.rivals
        while True:
            rivals.refill()
            if (rivals.exhausted and not rivals.open) or self.clock.expired():
                break
            sets = list(dict.fromkeys(rivals.samples(self.rng) + rivals.open))
            visited = [carton_set for carton_set in sets if carton_set in self.progress]
            worn = {carton_set for carton_set in visited if self.progress[carton_set].visits >= ROUNDS_FOR_ALL}
            resting = worn & rivals.nested() if worn else worn
            sets = [carton_set for carton_set in sets if carton_set not in resting]
            closest = sorted(sets, key=lambda carton_set: self.progress.setdefault(carton_set, _Progress()).missing)
            places = {carton_set: place for place, carton_set in enumerate(closest)}
            for carton_set in sets:
                if rivals.counts(carton_set) and not self.clock.expired():
                    self.visit(carton_set, places[carton_set])
            if len(self.progress) > 2000:
                self.progress = {carton_set: self.progress[carton_set] for carton_set in sets}
        proven = rivals.exhausted and not rivals.open
        return Solution(self.best, self.stage, rivals.bound(), proven, timed_out=not proven)

    def visit(self, carton_set: CartonSet, place: int) -> None:
        progress = self.progress[carton_set]
        work = min(MOST_WORK, FIRST_WORK * 2.0 ** min(progress.visits, 30))
        if not progress.fits and (self.settings.exact or not progress.visits):
            verdict, packing = self.prover.check(carton_set, work / (1 if self.instance.units <= PROVABLE_UNITS else 8))
            progress.fits = verdict == FITS
            if verdict == NO_FIT:
                self.rivals.rule_out(carton_set)
            if self.settings.exact and packing:
                self.offer(packing, "exact")
        # Without a cap, cartons are taken away one at a time.
        within_reach = self.instance.cap or self.standing[0] or not MOST_SLOTS < len(carton_set) < len(self.best) - 1
        if self.settings.search and within_reach and self.rivals.counts(carton_set):
            share = 1.0 if not progress.visits else min(1.0, FAVOURITES / (place + 1)) ** 2
            self.search(carton_set, progress, work * share)
        elif not within_reach:
            progress.missing = np.inf
        small = len(carton_set) <= USUAL_CARTONS and self.instance.units <= POLICY_UNITS
        if progress.visits in POLICY_WIDTHS and small and place < FAVOURITES and self.rivals.counts(carton_set):
            self.offer(
                self.auto.ask_policy(self.instance, carton_set, POLICY_WIDTHS[progress.visits], self.clock), "policy"
            )
        progress.visits += bool(within_reach)

    def search(self, carton_set: CartonSet, progress: _Progress, work: float) -> None:
        instance, searcher, counts = self.instance, self.searcher, self.instance.counts
        closest = Attempt([], np.inf)
        if len(carton_set) > USUAL_CARTONS:
            progress.rebuild = progress.rebuild or Rebuild(instance, carton_set, self.best)
            closest, work = progress.rebuild.run(searcher, work, self.rng, self.clock), work / 4
        if closest.missing and len(carton_set) <= MOST_SLOTS and suits_grids(counts):
            closest = closest.or_better(searcher.grids(counts, carton_set, work / 2))
        if closest.missing and len(carton_set) <= MOST_SLOTS and instance.units <= ANNEALED_UNITS:
            # Where blocks work on a small order, they work soon.
            patience = 1.0 if instance.units > REGLUED_FROM else min(1.0, 3 / (1 + progress.visits)) ** 2
            if packing := searcher.blocks(counts, carton_set, patience * work / 2):
                self.offer(packing, "blocks")
                return
            closest = closest.or_better(self.anneal(carton_set, progress, work))
        progress.missing = closest.missing
        if closest.missing == 0 or self.standing[0] > 0:
            self.offer(closest.packing, "search")

    def anneal(self, carton_set: CartonSet, progress: _Progress, work: float) -> Attempt:
        """Go on with the set's run, and start afresh when it has had its share: short runs beat a long one."""
        closest = Attempt([], np.inf)
        while work > 0 and closest.missing and not self.clock.expired():
            if progress.run_work <= 0:
                progress.genes = self.searcher.genes(self.instance.counts)
                progress.run_work = RUN_WORK * max(self.instance.units, 12) ** 3
            share = min(work, progress.run_work)
            work, progress.run_work = work - share, progress.run_work - share
            closest = closest.or_better(self.searcher.anneal(progress.genes, carton_set, share))
        return closest

    def offer(self, packing: Packing, stage: str) -> None:
        if packing and (new := standing(self.instance, packing)) < self.standing:
            self.best, self.standing, self.stage = packing, new, stage
            self.rivals.beat(packing)
