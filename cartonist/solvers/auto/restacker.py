"""Packing the same cartons afresh, with more than half of each unit's base carried, so that none can tip."""

from copy import copy

import numpy as np

from cartonist.kernels.tables import FULL_SUPPORT
from cartonist.solvers.auto.searcher import ANNEALED_UNITS, Searcher
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, cartons_of, counts_in
from cartonist.solvers.policy.guide import Guide, KernelPolicy

WORK_PER_STATE = 15_000
"""About what a beam takes for one state."""


def restacked(
    instance: Instance, policy: KernelPolicy | None, clock: Clock, seed: int, packing: Packing, work: float
) -> Packing:
    """Or [] if that fails. Beams and annealing take turns, each time with four times the work."""
    counts, carton_set = counts_in(instance, packing), cartons_of(packing)
    if (units := counts.sum()) > ANNEALED_UNITS or work < WORK_PER_STATE * units:
        return []
    strict = copy(instance)
    strict.support = max(instance.support, FULL_SUPPORT // 2 + 1)
    guide, searcher = policy and Guide(policy, strict, clock, seed), Searcher(strict, clock, seed)
    genes = searcher.genes(counts)
    for share in (work / 32, work / 8, work / 2):
        width, found = int(share / (WORK_PER_STATE * units)), []
        if guide and width:
            found = guide.answer(Trial(counts, np.array([carton_set])), width)
        if not found and (attempt := searcher.anneal(genes, carton_set, share / 4 if guide else share)).missing == 0:
            found = attempt.packing
        if found or clock.expired():
            return found if len(found) == len(packing) else []
    return []
