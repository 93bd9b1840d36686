"""Packing the same cartons afresh, with more than half of each unit's base carried, so that none can tip."""

from copy import copy

import numpy as np
from pydantic import Field

from cartonist.kernels.tables import FULL_SUPPORT
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.clock import Clock
from cartonist.solvers.packing import Packing, cartons_of, counts_in
from cartonist.solvers.policy.beam_search import BeamSearch

WORK_PER_STATE = 15_000
"""About what a beam search takes for one state."""
SHORT_LIMIT, LONG_LIMIT = 0.1, 1.0
"""In seconds."""


class SteadyingSettings(Settings):
    """A search that runs to its limit leaves a share of the time for making its plan steady."""

    share: float = Field(
        0.03,
        ge=0,
        le=0.5,
        description="This fraction of the time limit is reserved for finishing, unless `restacking_share` applies.",
    )
    restacking_share: float = Field(
        0.09,
        ge=0,
        le=0.5,
        description="For a small order, the fraction of the time limit reserved for finishing goes linearly from "
        "`share` at a limit of 0.1 s to this value at 1 s or more.",
    )
    restacked_units: int = Field(
        24,
        ge=0,
        description="`restacking_share` applies to orders of at most this many units, to leave time for repacking.",
    )
    grace_seconds: float = Field(
        0.0002, ge=0, le=1, description="The finishing step may run this many seconds past the time limit."
    )

    def share_of(self, seconds: float, units: int) -> float:
        """Only a long limit and a small order leave time to pack a carton afresh."""
        if units > self.restacked_units:
            return self.share
        way = min(1.0, max(0.0, (seconds - SHORT_LIMIT) / (LONG_LIMIT - SHORT_LIMIT)))
        return self.share + way * (self.restacking_share - self.share)


def restacked(state: SearchState, clock: Clock, packing: Packing, work: float) -> Packing:
    """Or [] if that fails. Beam searches and annealing take turns, each time with four times the work."""
    counts, carton_set = counts_in(state.instance, packing), cartons_of(packing)
    units = counts.sum()
    if units > state.searcher_settings.most_annealed_units or work < WORK_PER_STATE * units:
        return []
    strict = copy(state.instance)
    strict.support = max(strict.support, FULL_SUPPORT // 2 + 1)
    beam_search = state.policy and BeamSearch(state.policy, strict, clock, state.seed)
    searcher = Searcher(strict, clock, state.seed, state.searcher_settings)
    genes = searcher.genes(counts)
    for share in (work / 32, work / 8, work / 2):
        width = int(share / (WORK_PER_STATE * units))
        found = beam_search.answer(Trial(counts, np.array([carton_set])), width) if beam_search and width else []
        if not found:
            attempt = searcher.anneal(genes, carton_set, share / 4 if beam_search else share)
            found = attempt.packing if attempt.missing == 0 else []
        if found or clock.expired():
            return found if len(found) == len(packing) else []
    return []
