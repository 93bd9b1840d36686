"""Whole sequences in one kernel call: packed greedily, or played in groups for the shared-baseline algorithm."""

import numpy as np

from cartonist.compiler.jit import NO, YES, helper, inlined, kernel
from cartonist.kernels.lanes import LANES, get, put
from cartonist.kernels.learning.curriculum import Curriculum, draw_episode, draw_levels
from cartonist.kernels.learning.network import score
from cartonist.kernels.learning.online.features import describe_arrivals
from cartonist.kernels.learning.online.skyline import (
    ARRIVED,
    Skyline,
    apply_task_rules,
    find_moves,
    lower_unit,
    offer_arrivals,
    rebuild_surface,
)
from cartonist.kernels.learning.policy import Actor
from cartonist.kernels.learning.rollouts import (
    EPISODES,
    FOR_RETURN,
    ROWS,
    STEPS,
    RolloutBuffer,
    choose,
    end_rollout,
    record_step,
)
from cartonist.kernels.learning.tasks import END_ITEM, FIRST_ITEM
from cartonist.kernels.stability.statics import NO_RULE, RULE
from cartonist.kernels.tables import (
    FREE,
    ITEM,
    LEAN,
    PLACED,
    SHORT,
    SPACES,
    SUPPORT,
    X0,
    Y0,
    Z0,
    Load,
    copy_rows,
    extent,
    fits_within,
    volume_of,
)

SAMPLED_UNITS = 40
"""The chance that the next unit has a place is estimated from this many units of the sequence."""
LEAST_SURVIVAL = 0.03
"""A rollout ends once a real episode would have got this far with less than this probability."""


@kernel
def pack_sequence(
    actor: Actor,
    skyline: Skyline,
    load: Load,
    items: np.ndarray,
    left: np.ndarray,
    buffer: int,
    is_learnt: bool,
    first_move: int,
    most_steps: int,
) -> int:
    """Go on filling the load, whose carton and rules are set, until no unit in the buffer fits.

    The first move is the given one, unless that is -1. Unless `is_learnt`, each unit goes deepest, then furthest to the
    front, then to the left. After `most_steps` it stops, and returns the number of moves on offer, scored in `actor`.
    """
    rebuild_surface(skyline, load)
    moves, steps = actor.moves, 0
    while True:
        count = offer_arrivals(skyline, load, items, left, buffer, moves)
        if not count:
            return 0
        if steps == 0 and first_move >= 0:
            best = first_move
        elif is_learnt:
            _score_moves(actor, skyline, load, items, count, buffer)
            best = choose(actor, count, greedy=YES)
        else:
            best = _deepest(moves, count)
        if steps == most_steps:
            return count
        lower_unit(skyline, load, items, left, moves, best)
        steps += 1


@inlined
def _deepest(moves: np.ndarray, count: int) -> int:
    best = 0
    for move in range(count):
        if (moves[move, Z0], moves[move, Y0], moves[move, X0]) < (moves[best, Z0], moves[best, Y0], moves[best, X0]):
            best = move
    return best


@helper
def _score_moves(actor: Actor, skyline: Skyline, load: Load, items: np.ndarray, count: int, buffer: int) -> None:
    for block in range((count + LANES - 1) // LANES):
        describe_arrivals(skyline, load, items, actor.moves[block * LANES : count], buffer)
        score(actor.net, skyline.work, actor.hidden, actor.scores, block)
        for feature in range(skyline.width):
            put(actor.features[block], feature, get(skyline.work, feature))


@kernel
def play_sequences(
    actor: Actor,
    skyline: Skyline,
    load: Load,
    left: np.ndarray,
    curriculum: Curriculum,
    steps: int,
    rollout_buffer: RolloutBuffer,
) -> None:
    """Add groups to the buffer until it has counted `steps` steps. `actor.offered` is the longest buffer."""
    stream, tasks = actor.stream, curriculum.tasks
    while max(rollout_buffer.sums[STEPS], rollout_buffer.sums[EPISODES]) < steps:
        levels = draw_levels(curriculum, stream)
        episode = draw_episode(curriculum, levels, levels.first, stream)
        task = episode.task
        items = tasks.items[tasks.facts[task, FIRST_ITEM] : tasks.facts[task, END_ITEM]]
        apply_task_rules(skyline, tasks, task)
        buffer = 1 if episode.is_unbuffered else actor.offered
        for _ in range(rollout_buffer.group):
            copy_rows(tasks.cartons[task], load.cartons, 1)
            load.tally[SUPPORT], load.tally[PLACED] = episode.support, 0
            _play_episode(actor, skyline, load, items, left, buffer, rollout_buffer)


@inlined
def _play_episode(
    actor: Actor,
    skyline: Skyline,
    load: Load,
    items: np.ndarray,
    left: np.ndarray,
    buffer: int,
    rollout_buffer: RolloutBuffer,
) -> None:
    """Play one episode, and note its expected outcome.

    Which unit ends it is mostly luck, which would add variance to the return. So without a buffer, a unit that has no
    place is skipped, and each later reward is weighted by the probability that a real episode would have survived.
    """
    order_volume, expected_volume, survival = 0.0, 0.0, 1.0
    for item in range(len(items)):
        left[item] = 1
        order_volume += volume_of(items, item)
    rebuild_surface(skyline, load)
    while survival > LEAST_SURVIVAL:
        count = offer_arrivals(skyline, load, items, left, buffer, actor.moves)
        latest = skyline.sizes[ARRIVED] - 1
        if not count:
            if buffer > 1 or not left[latest] or _has_place(skyline, load, items, latest):
                break
            left[latest] = 0
            continue
        _score_moves(actor, skyline, load, items, count, buffer)
        move = choose(actor, count, greedy=NO)
        first_row = int(rollout_buffer.sums[ROWS])
        record_step(actor, count, move, rollout_buffer)
        for row in range(first_row, int(rollout_buffer.sums[ROWS])):
            rollout_buffer.weights[row, FOR_RETURN] *= survival
        rollout_buffer.sums[STEPS] += 1
        expected_volume += survival * volume_of(items, actor.moves[move, ITEM])
        lower_unit(skyline, load, items, left, actor.moves, move)
        if buffer == 1 and latest + 1 < len(items):
            sampled, fitting = min(len(items), SAMPLED_UNITS), 0
            for item in range(sampled):
                fitting += _has_place(skyline, load, items, len(items) - 1 - item)
            survival *= fitting / sampled
    finished = survival * (load.tally[PLACED] == len(items))
    end_rollout(
        rollout_buffer, load, expected_volume / order_volume, expected_volume / volume_of(load.cartons, 0), finished
    )


@helper
def _has_place(skyline: Skyline, load: Load, items: np.ndarray, item: int) -> bool:
    """Room in a space is enough on a carton's floor, or where no rule asks for support."""
    is_free = load.tally[SUPPORT] == FREE and skyline.statics.terms[RULE] == NO_RULE
    has_room = False
    for space in range(load.tally[SPACES]):
        x, y, z = extent(load.spaces, space)
        if items[item, SHORT] <= min(x, y, z) and fits_within(items, item, x, y, z):
            if is_free or (load.spaces[space, Z0] == 0 and not load.cartons[0, LEAN]):
                return True
            has_room = True
    return has_room and find_moves(skyline, load, items, item, one_is_enough=YES) > 0
