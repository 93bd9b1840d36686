"""One order's best packing against every carton set that could beat it.

Each round gives every open set twice the work of the round before, first to rule it out and then to pack it, and gives
the policy a like amount for the sets that it thinks best. Work is counted, not timed, so the same seed takes the same
steps, and the clock only decides where they stop.
"""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cartonist.kernels.proof.exact import FITS, NO_FIT, UNKNOWN
from cartonist.kernels.search.annealing import REGLUED_FROM
from cartonist.solvers.auto.guided import GuidedSearch
from cartonist.solvers.auto.patterns import Patterns
from cartonist.solvers.auto.prover import Prover
from cartonist.solvers.auto.rebuild import Rebuild
from cartonist.solvers.auto.regrouper import Regrouper
from cartonist.solvers.auto.rivals import CartonSet, Rivals
from cartonist.solvers.auto.searcher import ANNEALED_UNITS, MOST_SLOTS, Attempt, Searcher, suits_grids
from cartonist.solvers.auto.specialist import Specialist, Tools
from cartonist.solvers.auto.splits import Splits
from cartonist.solvers.auto.stower import MOST_ITEMS, Stower
from cartonist.solvers.base import Solution
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.steadying import mended
from cartonist.solvers.instance import USUAL_CARTONS, Instance
from cartonist.solvers.packing import Packing, cartons_of, repriced, standing, volume_in
from cartonist.solvers.policy.guide import Guide, KernelPolicy

FIRST_WORK = 150_000
"""Per set and stage in the first round. A unit of work is about a nanosecond."""
MOST_WORK = 1e10
VISIT_WORK = 200_000
"""What setting a search up takes."""
FAVOURITES = 3
"""The sets that came closest to holding the order get a full share of search. The others get less by their rank."""
ROUNDS_FOR_ALL = 5
"""After this many rounds, a set that fits inside another open one waits until that one is settled."""
RUN_WORK = 1500
"""The work of one annealing run, per cubed unit."""
PROVABLE_UNITS = 30
GUIDED_UNITS = 1000
GUIDED_SHARES = {20: 0.5, 36: 5.0}
"""By an order's units: the policy's work, as a multiple of the other stages', while it packs more than they do."""
BEHIND_SHARE = 0.25
"""What annealing keeps of its work on a set that the policy has filled better, in an order too large to settle soon."""
EASY_UNITS = 12
HEAD_START = 6e6
SPECIALISTS: tuple[type[Specialist], ...] = (Splits, Patterns, Regrouper)
STOWED_UNITS, STOWING_FROM, STOWING_SHARE = 40, 2e6, 12.0
"""An order of this many units gets the block search once a set has had this work. If not all fits, it gets the most."""
PATIENCE = 2e5
PROVING_SHARES = {5: 1.0, 8: 3.0}
"""By a set's visits: a small order that the searches have not packed by then seldom is, so the proof gets more."""


class Stages(NamedTuple):
    search: bool
    exact: bool
    policy: KernelPolicy | None


@dataclass
class _Effort:
    """What has been done on one carton set."""

    visits: int = 0
    missing: float = 0.0
    searched: float = np.inf
    """The least volume left out without the policy."""
    fits: bool = False
    unruly: Packing = field(default_factory=list)
    """What the exact search found, which knows no rule on standing."""
    genes: np.ndarray = field(default_factory=lambda: np.empty(0))
    run_work: float = 0.0
    rebuild: Rebuild | None = None
    stower: Stower | None = None


class Contest:
    def __init__(
        self, stages: Stages, instance: Instance, packing: Packing, stage: str, clock: Clock, seed: int
    ) -> None:
        self.stages, self.instance, self.clock = stages, instance, clock
        self.best, self.standing, self.stage = packing, standing(instance, packing), stage
        self.rivals = Rivals(instance, packing, clock)
        self.searcher, self.prover = Searcher(instance, clock, seed), Prover(instance, clock)
        self.guide = Guide(stages.policy, instance, clock, seed) if stages.policy else None
        small = instance.units <= GUIDED_UNITS
        self.guided = GuidedSearch(self.guide, instance, self.rivals, clock) if self.guide and small else None
        self.work = 0.0
        """Done by the other stages since the guided search last ran."""
        self.visiting = 0.0
        """Done on the rivals since the specialists last ran."""
        self.leads = False
        """The policy packs more than the other stages do, and is still gaining."""
        self.rng = random.Random(seed)
        self.efforts: dict[CartonSet, _Effort] = {}
        self.tools = Tools(instance, self.rivals, self.prover, self.searcher, clock, seed)
        self.specialists: dict[type[Specialist], Specialist] = {}

    def run(self) -> Solution:
        rivals = self.rivals
        while True:
            rivals.refill()
            if (rivals.exhausted and not rivals.open) or self.clock.expired():
                break
            self.ask_specialists()
            sets = list(dict.fromkeys(rivals.samples(self.rng) + rivals.open))
            self.follow_policy(sets)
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
        if proven and not rivals.is_whole and self.stages.search:
            self.pack_the_most()
        return Solution(
            self.best,
            self.stage,
            rivals.bound(),
            proven,
            timed_out=not proven or (self.clock.rang and not rivals.is_whole),
        )

    def ask_specialists(self) -> None:
        work, self.visiting = self.visiting, 0.0
        for kind in SPECIALISTS if work and self.stages.search else ():
            if kind not in self.specialists and (self.stages.exact or not kind.proves):
                if not kind.suits(self.instance, self.rivals):
                    continue
                self.specialists[kind] = kind(self.tools)
            for packing in self.specialists[kind].run(kind.share * work) if kind in self.specialists else ():
                self.offer(packing, kind.stage)

    def pack_the_most(self) -> None:
        """Not all fits. Nothing can prove a packing the fullest, so a small order is given up on after a while."""
        work, patience = float(FIRST_WORK), PATIENCE * self.instance.units**2
        room = self.instance.carton_volumes[cartons_of(self.best)].sum()
        while work < patience and volume_in(self.instance, self.best) < room and not self.clock.expired():
            carton_set = tuple(sorted(cartons_of(self.best), reverse=True))
            self.search(carton_set, self.efforts.setdefault(carton_set, _Effort()), work)
            self.work, work = work, 1.5 * work
            self.follow_policy([carton_set])

    def follow_policy(self, sets: list[CartonSet]) -> None:
        units, guided = self.instance.units, self.guided
        if guided:
            work = self.work or self.head_start(sets)
            tried = [(guided.missing(own), self.efforts[own].searched) for own in sets if own in self.efforts]
            own, others = min(tried, key=min, default=(0, 1))
            self.leads = own < others and not guided.stalled and not suits_grids(self.instance.counts)
            self.leads = self.leads and not any(self.efforts[own].stower for own in sets if own in self.efforts)
            share = np.interp(units if self.leads else 0, list(GUIDED_SHARES), list(GUIDED_SHARES.values()))
            for packing in guided.run(sets, share * work, self.standing[0] > 0):
                self.offer(packing, "policy")
        self.work = 0.0

    def head_start(self, sets: list[CartonSet]) -> float:
        """On a large order the other stages bring little, unless its units fill some set exactly, as if cut from it."""
        instance = self.instance
        if self.efforts or not self.rivals.is_whole or instance.units <= PROVABLE_UNITS or suits_grids(instance.counts):
            return 0.0
        volume = instance.counts @ instance.item_volumes
        return 0.0 if any(instance.carton_volumes[list(own)].sum() < 1.001 * volume for own in sets) else HEAD_START

    def visit(self, carton_set: CartonSet, place: int) -> None:
        effort = self.efforts[carton_set]
        work = min(MOST_WORK, FIRST_WORK * 2.0 ** min(effort.visits, 30))
        done = self.work
        if not effort.fits and (self.stages.exact or not effort.visits):
            provable = self.instance.units <= PROVABLE_UNITS
            more = np.interp(effort.visits, list(PROVING_SHARES), list(PROVING_SHARES.values())) if provable else 1
            proving = work / (1 if provable else 8)
            verdict, packing = self.prover.check(carton_set, more * proving)
            self.work += proving if verdict == UNKNOWN else 0
            effort.fits = verdict == FITS
            if verdict == NO_FIT:
                self.rivals.rule_out(carton_set)
            if self.stages.exact:
                effort.unruly = packing
        if effort.unruly:
            self.offer(mended(self.instance, effort.unruly, work / 2, self.clock, self.rng.getrandbits(32)), "exact")
        # Where fewer cartons win, they are taken away one at a time.
        within_reach = self.standing[:2] != (0, len(self.best)) or not MOST_SLOTS < len(carton_set) < len(self.best) - 1
        if self.stages.search and within_reach and self.rivals.counts(carton_set):
            share = 1.0 if not effort.visits else min(1.0, FAVOURITES / (place + 1)) ** 2
            self.search(carton_set, effort, work * share)
            self.work += work * share + VISIT_WORK
        elif not within_reach:
            effort.missing = np.inf
        elif not (self.stages.search or self.stages.exact):
            self.work += work  # or the policy would have no share
        effort.visits += bool(within_reach)
        self.visiting += VISIT_WORK + self.work - done

    def search(self, carton_set: CartonSet, effort: _Effort, work: float) -> None:
        instance, searcher, counts = self.instance, self.searcher, self.instance.counts
        closest, by_policy = Attempt([], np.inf), self.guided.missing(carton_set) if self.guided else np.inf
        if len(carton_set) > USUAL_CARTONS:
            effort.rebuild = effort.rebuild or Rebuild(instance, carton_set, self.best, self.guide)
            closest, work = effort.rebuild.run(searcher, work, self.rng, self.clock), work / 4
        if closest.missing and self.suits_stowing(carton_set, effort, work):
            effort.stower = effort.stower or Stower(instance, counts, instance.item_volumes, carton_set, self.clock)
            closest = closest.or_better(effort.stower.run(work * (1 if self.rivals.is_whole else STOWING_SHARE)))
            self.offer(closest.packing if closest.missing == 0 or self.standing[0] > 0 else [], "blocks")
        if closest.missing and len(carton_set) <= MOST_SLOTS and suits_grids(counts):
            closest = closest.or_better(searcher.grids(counts, carton_set, work / 2))
        if closest.missing and len(carton_set) <= MOST_SLOTS and instance.units <= ANNEALED_UNITS:
            # Where blocks work on a small order, they work soon.
            patience = 1.0 if instance.units > REGLUED_FROM else min(1.0, 3 / (1 + effort.visits)) ** 2
            if packing := searcher.blocks(counts, carton_set, patience * work / 2):
                self.offer(packing, "blocks")
                return
            behind = instance.units > EASY_UNITS and by_policy < effort.searched and self.leads
            closest = closest.or_better(self.anneal(carton_set, effort, work * (BEHIND_SHARE if behind else 1)))
        effort.searched, effort.missing = min(effort.searched, closest.missing), min(closest.missing, by_policy)
        if closest.missing == 0 or self.standing[0] > 0:
            self.offer(closest.packing, "search")

    def suits_stowing(self, carton_set: CartonSet, effort: _Effort, work: float) -> bool:
        instance, overfull = self.instance, not self.rivals.is_whole
        able = instance.allows_blocks and len(carton_set) <= MOST_SLOTS and len(instance.items) <= MOST_ITEMS
        due = effort.stower or work >= (0 if overfull and len(self.efforts) < 4 else STOWING_FROM)
        return able and bool(due) and instance.units >= STOWED_UNITS and (overfull or suits_grids(instance.counts))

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
        packing = repriced(self.instance, packing)
        if packing and (new := standing(self.instance, packing)) < self.standing:
            self.best, self.standing, self.stage = packing, new, stage
            self.rivals.beat(packing)
