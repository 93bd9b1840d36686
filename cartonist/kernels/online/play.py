"""Whole sequences in one kernel call: packed greedily, or played in groups for the shared-baseline algorithm."""

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.lanes import LANES, get, put
from cartonist.kernels.online.features import ONLINE_WIDTH, describe_arrivals
from cartonist.kernels.online.skyline import ARRIVED, Skyline, lower, offer_arrivals, retrace
from cartonist.kernels.policy.episodes import END_ITEM, FIRST_ITEM, TASK_SUPPORT
from cartonist.kernels.scorer.groups import (
    EPISODES,
    FOR_RETURN,
    ROWS,
    STEPS,
    Course,
    Tape,
    choose,
    drawn_support,
    end_rollout,
    record_step,
)
from cartonist.kernels.scorer.network import score
from cartonist.kernels.scorer.play import Player
from cartonist.kernels.tables import (
    ITEM,
    PLACED,
    SPACES,
    SUPPORT,
    Load,
    copy_rows,
    extent,
    fits_within,
    volume_of,
)

SAMPLED_UNITS = 40
UNLIKELY = 0.03


@kernel
def pack_sequence(
    player: Player, skyline: Skyline, load: Load, items: np.ndarray, left: np.ndarray, buffer: int, learnt: bool
) -> None:
    """Fill the load, whose carton and support are set, until no unit in the buffer fits.

    Unless `learnt`, each goes deepest, then furthest to the front, then to the left.
    """
    retrace(skyline, load)
    moves = player.moves
    while True:
        count, best = offer_arrivals(skyline, load, items, left, buffer, moves), 0
        if not count:
            return
        if learnt:
            _score_moves(player, skyline, load, items, count, buffer)
            best = choose(player, count, np.bool_(True))  # type: ignore[arg-type]
        for move in range(0 if learnt else count):
            if (moves[move, 2], moves[move, 1], moves[move, 0]) < (moves[best, 2], moves[best, 1], moves[best, 0]):
                best = move
        lower(skyline, load, items, left, moves, best)


@helper
def _score_moves(player: Player, skyline: Skyline, load: Load, items: np.ndarray, count: int, buffer: int) -> None:
    for block in range((count + LANES - 1) // LANES):
        describe_arrivals(skyline, load, items, player.moves[block * LANES : count], buffer)
        score(player.net, skyline.work, player.hidden, player.scores, block)
        for feature in range(ONLINE_WIDTH):
            put(player.features[block], feature, get(skyline.work, feature))


@kernel
def play_sequences(
    player: Player, skyline: Skyline, load: Load, left: np.ndarray, course: Course, steps: int, tape: Tape
) -> None:
    """Add groups to the tape until it has counted `steps` steps. `player.offered` is the longest buffer."""
    stream, tasks = player.stream, course.tasks
    while max(tape.sums[STEPS], tape.sums[EPISODES]) < steps:
        task = below(stream, len(tasks.facts))
        items = tasks.items[tasks.facts[task, FIRST_ITEM] : tasks.facts[task, END_ITEM]]
        support = drawn_support(tasks.facts[task, TASK_SUPPORT], course.support_share, stream)
        buffer = 1 if uniform(stream) < course.unbuffered_share else player.offered
        for _ in range(tape.group):
            copy_rows(tasks.cartons[task], load.cartons, 1)
            load.tally[SUPPORT], load.tally[PLACED] = support, 0
            _roll(player, skyline, load, items, left, buffer, tape)


@inlined
def _roll(
    player: Player,
    skyline: Skyline,
    load: Load,
    items: np.ndarray,
    left: np.ndarray,
    buffer: int,
    tape: Tape,
) -> None:
    """Play one episode, and note its expected outcome.

    Which unit ends it is mostly luck. So without a buffer, one that has no room is passed over, and what follows counts
    by the chance that a unit drawn from the sequence would have had room.
    """
    offered, gained, chance = 0.0, 0.0, 1.0
    for item in range(len(items)):
        left[item], offered = 1, offered + volume_of(items, item)
    retrace(skyline, load)
    while chance > UNLIKELY:
        count = offer_arrivals(skyline, load, items, left, buffer, player.moves)
        latest = skyline.sizes[ARRIVED] - 1
        if not count:
            if buffer > 1 or not left[latest] or _has_room(load, items, latest):
                break
            left[latest] = 0
            continue
        _score_moves(player, skyline, load, items, count, buffer)
        move, first_row = choose(player, count, np.bool_(False)), int(tape.sums[ROWS])  # type: ignore[arg-type]
        record_step(player, count, move, tape)
        for row in range(first_row, int(tape.sums[ROWS])):
            tape.weights[row, FOR_RETURN] *= chance
        tape.sums[STEPS] += 1
        gained += chance * volume_of(items, player.moves[move, ITEM])
        lower(skyline, load, items, left, player.moves, move)
        if buffer == 1 and latest + 1 < len(items):
            sampled, fitting = min(len(items), SAMPLED_UNITS), 0
            for item in range(sampled):
                fitting += _has_room(load, items, len(items) - 1 - item)
            chance *= fitting / sampled
    finished = chance * (load.tally[PLACED] == len(items))
    end_rollout(tape, load, gained / offered, gained / volume_of(load.cartons, 0), finished)


@helper
def _has_room(load: Load, items: np.ndarray, item: int) -> bool:
    for space in range(load.tally[SPACES]):
        x, y, z = extent(load.spaces, space)
        if items[item, 0] <= min(x, y, z) and fits_within(items, item, x, y, z):
            return True
    return False
