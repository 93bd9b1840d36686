"""Groups of rollouts for the shared-baseline algorithm. A rollout's advantage is its return less its group's mean.

The rollout buffer gets the moves that were made, and a few that might have been. Each has a weight. The gradient of
the sum of their scores, each times its weight and its rollout's advantage, estimates the policy gradient. Each step
also leaves a sample for the value network.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import NO, YES, helper, inlined, kernel
from cartonist.kernels.chance import uniform
from cartonist.kernels.geometry.spaces import note_least, open_slots
from cartonist.kernels.lanes import LANES
from cartonist.kernels.learning.afterstate.block import WIDTH
from cartonist.kernels.learning.afterstate.board import WINDOW_ITEMS, reset_board, update_board
from cartonist.kernels.learning.curriculum import Curriculum, EpisodeSpec, draw_episode, draw_levels, group_count
from cartonist.kernels.learning.network import score
from cartonist.kernels.learning.policy import (
    TIE,
    VALUE_WIDTH,
    Actor,
    make_move,
    mean_unit_volume,
    prepare_value,
    score_moves,
    score_of,
    top_score,
    write_value_input,
)
from cartonist.kernels.learning.tasks import (
    END_ITEM,
    FINISHED,
    FIRST_ITEM,
    MIDDLE_HEIGHT,
    ORDER_SHARE,
    OUTCOMES,
    SET_SHARE,
    SLOTS,
    Tasks,
    middle_height,
)
from cartonist.kernels.tables import ITEM, SUPPORT, Load, copy_rows, volume_of

NEGLIGIBLE = 12.0
"""A move that scores this far below the best is never made."""
SAMPLED_MOVES = 3
"""The expectation over all moves, in the gradient of a log-probability, is estimated from this many samples."""

TD_LAMBDA = 0.8
"""The lambda of the value network's TD(lambda) targets."""

# Columns of RolloutBuffer.weights: for the return, and for the entropy.
FOR_RETURN, FOR_ENTROPY = range(2)
# Columns of RolloutBuffer.value_samples. The samples of one group of rollouts and one depth share a PEER_GROUP.
# KNOWN_VALUE is the part that the value network need not estimate, and ESTIMATED_VALUE is that plus its estimate.
TARGET, PEER_GROUP, KNOWN_VALUE, ESTIMATED_VALUE = range(4)
SAMPLE_COLUMNS = 4
# RolloutBuffer.rollouts has each one's outcome, and then the row after its moves.
ROWS_END = OUTCOMES
# Entries of RolloutBuffer.sums. CHOICES counts the steps whose entropies are summed in ENTROPY.
ROWS, STEPS, EPISODES, CHOICES, ENTROPY = range(5)


class RolloutBuffer(NamedTuple):
    features: np.ndarray  # float32 (rows, features)
    weights: np.ndarray  # float32 (rows, 2)
    value_inputs: np.ndarray  # float32 (steps, VALUE_WIDTH)
    value_samples: np.ndarray  # float64 (steps, SAMPLE_COLUMNS)
    sums: np.ndarray  # float64 (5,)
    rollouts: np.ndarray  # float64 (most, ROWS_END + 1), group after group
    group: int  # rollouts in each
    exponentials: np.ndarray  # float64 (most moves,): scratch for one softmax


def new_rollout_buffer(steps: int, rollouts: int, units: int, moves: int, width: int = WIDTH) -> RolloutBuffer:
    """Room for `steps` steps, and for the last two groups to end, of episodes of up to `units` units."""
    samples = steps + 2 * rollouts * units
    rows = samples * (SAMPLED_MOVES + 2)
    return RolloutBuffer(
        features=np.empty((rows, width), np.float32),
        weights=np.empty((rows, 2), np.float32),
        value_inputs=np.empty((samples, VALUE_WIDTH), np.float32),
        value_samples=np.empty((samples, SAMPLE_COLUMNS)),
        sums=np.zeros(ENTROPY + 1),
        rollouts=np.empty((steps + 2 * rollouts, ROWS_END + 1)),
        group=rollouts,
        exponentials=np.empty(moves),
    )


@kernel
def play_groups(
    actor: Actor,
    load: Load,
    left: np.ndarray,
    worth: np.ndarray,
    curriculum: Curriculum,
    steps: int,
    rollout_buffer: RolloutBuffer,
) -> None:
    """Add groups to the buffer until it has counted `steps` steps."""
    stream, sums = actor.stream, rollout_buffer.sums
    while max(sums[STEPS], sums[EPISODES]) < steps:
        levels = draw_levels(curriculum, stream)
        frontier = levels.first
        while frontier < levels.last:
            probe = EpisodeSpec(frontier, levels.support, SLOTS, is_partial=False, is_unbuffered=False)
            if _play_episode(actor, load, left, worth, curriculum.tasks, probe, rollout_buffer, is_probe=YES):
                break
            frontier += 1
        for _ in range(group_count(curriculum, levels, frontier)):
            episode = draw_episode(curriculum, levels, frontier, stream)
            first_sample = int(sums[STEPS])
            for _ in range(rollout_buffer.group):
                start = int(sums[STEPS])
                _play_episode(actor, load, left, worth, curriculum.tasks, episode, rollout_buffer, is_probe=NO)
                for sample in range(start, int(sums[STEPS])):
                    rollout_buffer.value_samples[sample, PEER_GROUP] = first_sample + sample - start


@helper
def _play_episode(
    actor: Actor,
    load: Load,
    left: np.ndarray,
    worth: np.ndarray,
    tasks: Tasks,
    episode: EpisodeSpec,
    rollout_buffer: RolloutBuffer,
    is_probe: bool,
) -> bool:
    """Play one episode, and say whether it packed everything. A probe is greedy, and is not recorded."""
    board, first = actor.board, tasks.facts[episode.task, FIRST_ITEM]
    items = tasks.items[first : tasks.facts[episode.task, END_ITEM]]
    slots = episode.most_slots if tasks.cartons[episode.task, 1, 0] else 1
    copy_rows(tasks.cartons[episode.task], load.cartons, slots)
    open_slots(load, slots)
    load.tally[SUPPORT] = episode.support
    reset_board(board, load, slots)
    offered = packed = missing = room = 0.0
    for slot in range(slots):
        room += volume_of(load.cartons, slot)
    for item in range(len(items)):
        left[item], worth[item] = tasks.counts[first + item], volume_of(items, item)
        offered += left[item] * worth[item]
    note_least(load, items, left)
    mean_volume, first_sample = mean_unit_volume(items, left), int(rollout_buffer.sums[STEPS])
    while True:
        missing += update_board(board, load, items, left, worth)
        # The environment's episode ends when a unit is stranded. Play goes on after that, for the value targets.
        in_episode = episode.is_partial or not missing
        count = score_moves(actor, load, items, left) if in_episode or not is_probe else 0
        if not count:
            break
        move = choose(actor, count, is_probe)
        if not is_probe:
            sample = int(rollout_buffer.sums[STEPS])
            rollout_buffer.sums[STEPS] += 1
            if in_episode:
                record_step(actor, count, move, rollout_buffer)
            rollout_buffer.value_samples[sample, KNOWN_VALUE] = missing / mean_volume + prepare_value(
                board, load, mean_volume
            )
            write_value_input(actor, move, rollout_buffer.value_inputs[sample])
        if in_episode:
            packed += worth[actor.moves[move, ITEM]]
        make_move(board, load, items, left, actor.moves, move)
    is_complete = missing == 0 and board.sizes[WINDOW_ITEMS] == 0
    if not is_probe:
        for item in range(len(items)):
            missing += left[item] * worth[item]
        _set_targets(actor, rollout_buffer, first_sample, missing / mean_volume)
        end_rollout(rollout_buffer, load, packed / offered, packed / room, 1.0 * is_complete)
    return is_complete


@helper
def end_rollout(rollout_buffer: RolloutBuffer, load: Load, packed: float, filled: float, finished: float) -> None:
    outcome = rollout_buffer.rollouts[int(rollout_buffer.sums[EPISODES])]
    outcome[ORDER_SHARE], outcome[SET_SHARE], outcome[FINISHED] = packed, filled, finished
    outcome[MIDDLE_HEIGHT] = middle_height(load)
    outcome[ROWS_END] = rollout_buffer.sums[ROWS]
    rollout_buffer.sums[EPISODES] += 1


@inlined
def choose(actor: Actor, count: int, greedy: bool) -> int:
    """The best move, or one drawn by the softmax of the scores."""
    top, chosen, total = top_score(actor, count), 0, 0.0
    for move in range(count):
        score_gap = top - score_of(actor, move)
        if greedy and score_gap <= TIE:
            return move
        if not greedy and score_gap < NEGLIGIBLE:
            total += np.exp(-score_gap)
            if uniform(actor.stream) * total < np.exp(-score_gap):  # weighted reservoir sampling
                chosen = move
    return chosen


@helper
def record_step(actor: Actor, count: int, chosen: int, rollout_buffer: RolloutBuffer) -> None:
    """Record rows whose weighted scores s give the gradients of one step. Its weights add up to 0.

    ∇log π(a) = ∇s(a) − E[∇s], and the entropy's gradient is E[(E[s] − s) (∇s − ∇s(a))]. Both expectations over the
    policy's moves are estimated from SAMPLED_MOVES systematic samples.
    """
    exponentials, top, total, mean_gap = rollout_buffer.exponentials, top_score(actor, count), 0.0, 0.0
    for move in range(count):
        score_gap = top - score_of(actor, move)
        exponentials[move] = np.exp(-score_gap) if score_gap < NEGLIGIBLE else 0.0
        total += exponentials[move]
        mean_gap += exponentials[move] * score_gap
    mean_gap /= total
    rollout_buffer.sums[CHOICES] += 1
    rollout_buffer.sums[ENTROPY] += mean_gap + np.log(total)
    cumulative, share_total, entropy_total = uniform(actor.stream), 0.0, 0.0
    for move in range(count):
        before = cumulative
        cumulative += SAMPLED_MOVES * exponentials[move] / total
        share = (int(cumulative) - int(before)) / SAMPLED_MOVES
        if share and move != chosen:
            for_entropy = share * (top - score_of(actor, move) - mean_gap)
            _add_row(actor, move, -share, for_entropy, rollout_buffer)
            share_total += share
            entropy_total += for_entropy
    if share_total:
        _add_row(actor, chosen, share_total, -entropy_total, rollout_buffer)


@helper
def _add_row(actor: Actor, move: int, for_return: float, for_entropy: float, rollout_buffer: RolloutBuffer) -> None:
    row = int(rollout_buffer.sums[ROWS])
    rollout_buffer.weights[row, FOR_RETURN], rollout_buffer.weights[row, FOR_ENTROPY] = for_return, for_entropy
    for feature in range(rollout_buffer.features.shape[1]):
        rollout_buffer.features[row, feature] = actor.features[move // LANES, feature, move % LANES]
    rollout_buffer.sums[ROWS] += 1


@helper
def _set_targets(actor: Actor, rollout_buffer: RolloutBuffer, first: int, outcome: float) -> None:
    """Give a finished rollout's samples their targets, from its outcome and from the later values."""
    value_samples, end = rollout_buffer.value_samples, int(rollout_buffer.sums[STEPS])
    for start in range(first, end, LANES):
        for lane in range(min(LANES, end - start)):
            for feature in range(VALUE_WIDTH):
                actor.value_inputs[feature, lane] = rollout_buffer.value_inputs[start + lane, feature]
        score(actor.value_net, actor.value_inputs, actor.hidden, actor.values, 0)
        for lane in range(min(LANES, end - start)):
            value_samples[start + lane, ESTIMATED_VALUE] = (
                value_samples[start + lane, KNOWN_VALUE] + actor.values[0, lane]
            )
    for sample in range(end - 1, first - 1, -1):
        value_samples[sample, TARGET] = outcome - value_samples[sample, KNOWN_VALUE]
        outcome = TD_LAMBDA * outcome + (1 - TD_LAMBDA) * value_samples[sample, ESTIMATED_VALUE]
