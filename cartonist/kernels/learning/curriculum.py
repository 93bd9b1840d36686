"""Which episodes the shared-baseline algorithm plays. Both of its rollout sources draw them here.

An order's levels are a run of tasks: the order in carton sets of rising cost. Its frontier is the first level that the
greedy policy completes, or else its last. Episodes are drawn from the frontier and the levels just below it, where a
better policy would make a difference. An online order has one level.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.learning.tasks import PARTIAL, TASK_RULE, TASK_SUPPORT, Tasks
from cartonist.kernels.stability.statics import NO_RULE
from cartonist.kernels.tables import FREE, FULL_SUPPORT

SUPPORT_TENTHS = (4, 5, 6, 7, 8, 9, 10, 10)
"""The minimum supports that are drawn. Full support is the hardest, so it is drawn twice as often."""


class Curriculum(NamedTuple):
    """The shares are the algorithm's settings of those names."""

    tasks: Tasks
    level_ranges: np.ndarray  # int64 (orders, 2): an order's first task, and the one after its last
    most_items: int  # the item rows of the largest task
    is_online: bool
    levels_below_frontier: int
    support_share: float
    overfull_share: float
    unbuffered_share: float


class Levels(NamedTuple):
    """One order's tasks, from `first` to `last`, and the minimum support under which they are played this time."""

    first: int
    last: int
    support: int


class EpisodeSpec(NamedTuple):
    """One task, as a group of rollouts plays it."""

    task: int
    support: int
    most_slots: int
    is_partial: bool
    is_unbuffered: bool


@kernel
def draw_levels(curriculum: Curriculum, stream: np.ndarray) -> Levels:
    order = below(stream, len(curriculum.level_ranges))
    first, end = curriculum.level_ranges[order, 0], curriculum.level_ranges[order, 1]
    facts = curriculum.tasks.facts[first]
    support = facts[TASK_SUPPORT]
    support_share = curriculum.support_share if facts[TASK_RULE] == NO_RULE else 0.0
    if support == FREE and uniform(stream) < support_share:
        support = FULL_SUPPORT * SUPPORT_TENTHS[below(stream, len(SUPPORT_TENTHS))] // 10
    return Levels(first, end - 1, support)


@kernel
def group_count(curriculum: Curriculum, levels: Levels, frontier: int) -> int:
    """Finding a frontier costs a rollout per level. Two groups share that cost if three levels can be drawn."""
    choices = 1 + min(frontier - levels.first, curriculum.levels_below_frontier)
    return 2 if choices >= 3 else 1


@kernel
def draw_episode(curriculum: Curriculum, levels: Levels, frontier: int, stream: np.ndarray) -> EpisodeSpec:
    """An overfull episode loses its second carton, and fills the first as full as it goes."""
    task, is_overfull, is_unbuffered = frontier, False, False
    if curriculum.is_online:
        is_unbuffered = uniform(stream) < curriculum.unbuffered_share
    else:
        lowest = max(levels.first, frontier - curriculum.levels_below_frontier)
        task = lowest + below(stream, frontier - lowest + 1)
        has_two_cartons = curriculum.tasks.cartons[task, 1, 0] > 0
        is_overfull = has_two_cartons and uniform(stream) < curriculum.overfull_share
    is_partial = is_overfull or curriculum.tasks.facts[task, PARTIAL] == 1
    return EpisodeSpec(task, levels.support, 1 if is_overfull else 2, is_partial, is_unbuffered)
