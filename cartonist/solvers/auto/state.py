"""What the stages share while one order is searched."""

import random
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cartonist.solvers.auto.incumbent import Incumbent
from cartonist.solvers.auto.open_sets import CartonSet, OpenSets, OpenSetSettings
from cartonist.solvers.auto.prover import Prover, ProverSettings
from cartonist.solvers.auto.searcher import Searcher, SearcherSettings
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance, Rank
from cartonist.solvers.packing import Packing, repriced
from cartonist.solvers.policy.beam_search import BeamSearch, KernelPolicy


@dataclass(slots=True)
class SetRecord:
    """What has been done on one carton set."""

    visits: int = 0
    missing: float = 0.0
    """The least volume that was left out of it on the latest visit. Sets are ranked by this."""
    least_missing: float = np.inf
    """The least that the stages of the phase PACK have ever left out."""
    fits: bool = False
    """The exact search has found that it holds the order, but for the rules on standing."""
    is_searched_by_blocks: bool = False
    """A stage searches it with blocks of units. The policy seldom does better on such a set."""
    memory: dict[str, Any] = field(default_factory=dict)
    """By a stage's name, where that stage left off."""


@dataclass
class SearchState:
    """Most orders are settled by the first packing, so what a search needs is built when it is first asked for."""

    instance: Instance
    clock: Clock
    seed: int
    policy: KernelPolicy | None
    has_exact_search: bool
    """Some stage runs the exact search on each carton set."""
    open_set_settings: OpenSetSettings
    prover_settings: ProverSettings
    searcher_settings: SearcherSettings
    incumbent: Incumbent = field(init=False)
    records: dict[CartonSet, SetRecord] = field(default_factory=dict)
    missing_by_policy: dict[CartonSet, float] = field(default_factory=dict)
    to_beat: Rank | None = None
    """Of a plan that was found elsewhere. No carton set is open that ranks no better."""
    leader: str = ""
    """The name of the stage that found the incumbent."""
    blocks_lead: bool = False
    """The incumbent was built of blocks of units. The policy seldom does better on such a load."""
    policy_leads: bool = False
    """The policy packs more than the other stages do, and is still gaining."""

    def __post_init__(self) -> None:
        self.incumbent = Incumbent([], "", np.inf, self.instance.rank([]))

    @cached_property
    def open_sets(self) -> OpenSets:
        return OpenSets(self.instance, self.incumbent, self.clock, self.open_set_settings, self.to_beat)

    @cached_property
    def prover(self) -> Prover:
        return Prover(self.instance, self.clock, self.prover_settings)

    @cached_property
    def searcher(self) -> Searcher:
        return self.new_searcher()

    def new_searcher(self) -> Searcher:
        return Searcher(self.instance, self.clock, self.seed, self.searcher_settings)

    @cached_property
    def beam_search(self) -> BeamSearch | None:
        return BeamSearch(self.policy, self.instance, self.clock, self.seed) if self.policy else None

    @cached_property
    def rng(self) -> random.Random:
        return random.Random(self.seed)

    @property
    def sets_ruled_out(self) -> int:
        return self.open_sets.ruled_out if "open_sets" in vars(self) else 0

    def end_search(self) -> None:
        """Free the large arrays now. A paused stage is a cycle of references, and lives until a full collection."""
        self.records.clear()
        vars(self).pop("prover", None)

    def offer(self, packing: Packing, stage: str) -> None:
        """Make the packing the incumbent, if it is better."""
        if not packing and self.incumbent.stage:
            return
        rival = Incumbent.of(self.instance, repriced(self.instance, packing), stage)
        if rival.beats(self.incumbent):
            self.incumbent = rival
            if "open_sets" in vars(self):
                self.open_sets.beat(rival)
