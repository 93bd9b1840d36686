"""Groups of rollouts for the shared-baseline algorithm: many of one task, each judged against their mean.

A rollout leaves on a tape the moves that it made, and a few that it might have. Each has a weight, such that the
gradient of the weighted sum of their scores, each times its rollout's standing, estimates the policy gradient.
Each step also leaves a case for the judge.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import below, uniform
from cartonist.kernels.lanes import LANES
from cartonist.kernels.policy.episodes import (
    END_ITEM,
    FINISHED,
    FIRST_ITEM,
    MIDDLE_HEIGHT,
    ORDER_SHARE,
    OUTCOMES,
    PARTIAL,
    SET_SHARE,
    TASK_SUPPORT,
    Tasks,
    middle_height,
)
from cartonist.kernels.scorer.block import WIDTH
from cartonist.kernels.scorer.board import LIVE, survey, take_up
from cartonist.kernels.scorer.network import score
from cartonist.kernels.scorer.play import (
    JUDGE_WIDTH,
    TIE,
    Player,
    make_move,
    mean_unit,
    score_of,
    size_up,
    top_score,
    weigh_moves,
    write_case,
)
from cartonist.kernels.spaces import note_least, open_slots
from cartonist.kernels.tables import FREE, FULL_SUPPORT, ITEM, SUPPORT, Load, copy_rows, volume_of

NEGLIGIBLE = 12.0
"""A move that scores this far below the best is never made."""
DRAWS = 3
"""The mean over all moves, in the gradient of a log-chance, is estimated from this many evenly spaced draws."""

FORESIGHT = 0.8
"""The lambda of the judge's TD(lambda) targets."""

# Columns of Tape.weights: for the return, and for the entropy.
FOR_RETURN, FOR_ENTROPY = range(2)
# Columns of Tape.notes, for each case. PEERS is shared by the cases of one group and depth.
# KNOWN is what the judge need not estimate, and EXPECTED is that plus its estimate.
TARGET, PEERS, KNOWN, EXPECTED = range(4)
NOTE_COLUMNS = 4
# Tape.rollouts has each one's outcome, and then the row after its moves.
ROWS_END = OUTCOMES
# Entries of Tape.sums.
ROWS, STEPS, EPISODES, WINS, CHOICES, ENTROPY = range(6)


class Tape(NamedTuple):
    features: np.ndarray  # float32 (rows, features)
    weights: np.ndarray  # float32 (rows, 2)
    cases: np.ndarray  # float32 (steps, JUDGE_WIDTH)
    notes: np.ndarray  # float64 (steps, NOTE_COLUMNS)
    sums: np.ndarray  # float64 (6,)
    rollouts: np.ndarray  # float64 (most, ROWS_END + 1), group after group
    group: int  # rollouts in each
    chances: np.ndarray  # float64 (most moves,)


def new_tape(steps: int, rollouts: int, units: int, moves: int, width: int = WIDTH) -> Tape:
    """Room for `steps` steps, and for the last two groups to end, of episodes of up to `units` units."""
    cases = steps + 2 * rollouts * units
    rows = cases * (DRAWS + 2)
    return Tape(
        features=np.empty((rows, width), np.float32),
        weights=np.empty((rows, 2), np.float32),
        cases=np.empty((cases, JUDGE_WIDTH), np.float32),
        notes=np.empty((cases, NOTE_COLUMNS)),
        sums=np.zeros(ENTROPY + 1),
        rollouts=np.empty((steps + 2 * rollouts, ROWS_END + 1)),
        group=rollouts,
        chances=np.empty(moves),
    )


class Course(NamedTuple):
    """What is practised. A ladder is a run of tasks: one order in carton sets of rising cost."""

    tasks: Tasks
    ladders: np.ndarray  # int64 (ladders, 2): its first task, and the one after its last
    most_items: int
    frontier: int
    support_share: float
    overfull_share: float
    unbuffered_share: float


class Lesson(NamedTuple):
    """One task, as it is played this time."""

    task: int
    slots: int
    support: int
    partial: bool


@kernel
def play_groups(
    player: Player, load: Load, left: np.ndarray, worth: np.ndarray, course: Course, steps: int, tape: Tape
) -> None:
    """Add groups to the tape until it has counted `steps` steps."""
    stream, facts = player.stream, course.tasks.facts
    while max(tape.sums[STEPS], tape.sums[EPISODES]) < steps:
        ladder = below(stream, len(course.ladders))
        first, reached = course.ladders[ladder, 0], course.ladders[ladder, 0]
        support = drawn_support(facts[first, TASK_SUPPORT], course.support_share, stream)
        partial = facts[first, PARTIAL] == 1
        while reached < course.ladders[ladder, 1] - 1:
            if _roll(player, load, left, worth, course, Lesson(reached, 2, support, False), tape, -1):
                break
            reached += 1
        lowest = max(first, reached - course.frontier)
        for _ in range(1 if reached - lowest < 2 else 2):
            task = lowest + below(stream, reached - lowest + 1)
            overfull = course.tasks.cartons[task, 1, 0] > 0 and uniform(stream) < course.overfull_share
            first_case = int(tape.sums[STEPS])
            for rollout in range(tape.group):
                lesson, start = Lesson(task, 1 if overfull else 2, support, partial or overfull), int(tape.sums[STEPS])
                _roll(player, load, left, worth, course, lesson, tape, rollout)
                for case in range(start, int(tape.sums[STEPS])):
                    tape.notes[case, PEERS] = first_case + case - start


@helper
def drawn_support(own: int, share: float, stream: np.ndarray) -> int:
    """A task's own or, for this share of those that have none, one of 40% or more."""
    return FULL_SUPPORT * min(10, 4 + below(stream, 8)) // 10 if own == FREE and uniform(stream) < share else own


@helper
def _roll(
    player: Player,
    load: Load,
    left: np.ndarray,
    worth: np.ndarray,
    course: Course,
    lesson: Lesson,
    tape: Tape,
    rollout: int,
) -> bool:
    """Play one episode, greedy and untaped if `rollout` is -1, and say whether it packed everything."""
    tasks, board, first = course.tasks, player.board, course.tasks.facts[lesson.task, FIRST_ITEM]
    items = tasks.items[first : tasks.facts[lesson.task, END_ITEM]]
    slots = lesson.slots if tasks.cartons[lesson.task, 1, 0] else 1
    copy_rows(tasks.cartons[lesson.task], load.cartons, slots)
    open_slots(load, slots)
    load.tally[SUPPORT] = lesson.support
    take_up(board, load, slots)
    offered = packed = missing = room = 0.0
    for slot in range(slots):
        room += volume_of(load.cartons, slot)
    for item in range(len(items)):
        left[item], worth[item] = tasks.counts[first + item], volume_of(items, item)
        offered += left[item] * worth[item]
    note_least(load, items, left)
    unit, first_case = mean_unit(items, left), int(tape.sums[STEPS])
    while True:
        missing += survey(board, load, items, left, worth)
        # The environment's episode ends when a unit is stranded. The judge must learn what happens after that too.
        in_episode = lesson.partial or not missing
        count = weigh_moves(player, load, items, left) if in_episode or rollout >= 0 else 0
        if not count:
            break
        move = choose(player, count, rollout < 0)
        if rollout >= 0:
            case = int(tape.sums[STEPS])
            tape.sums[STEPS] += 1
            if in_episode:
                record_step(player, count, move, tape)
            tape.notes[case, KNOWN] = missing / unit + size_up(board, load, unit)
            write_case(player, move, tape.cases[case])
        packed += worth[player.moves[move, ITEM]] * in_episode
        make_move(board, load, items, left, player.moves, move)
    won = missing == 0 and board.sizes[LIVE] == 0
    if rollout >= 0:
        for item in range(len(items)):
            missing += left[item] * worth[item]
        _look_back(player, tape, first_case, missing / unit)
        end_rollout(tape, load, packed / offered, packed / room, 1.0 * won)
    return won


@helper
def end_rollout(tape: Tape, load: Load, packed: float, filled: float, finished: float) -> None:
    own = tape.rollouts[int(tape.sums[EPISODES])]
    own[ORDER_SHARE], own[SET_SHARE], own[FINISHED], own[MIDDLE_HEIGHT] = packed, filled, finished, middle_height(load)
    own[ROWS_END] = tape.sums[ROWS]
    tape.sums[EPISODES] += 1
    tape.sums[WINS] += finished


@inlined
def choose(player: Player, count: int, greedy: bool) -> int:
    """The best move, or one drawn by the softmax of the scores."""
    top, chosen, total = top_score(player, count), 0, 0.0
    for move in range(count):
        behind = top - score_of(player, move)
        if greedy and behind <= TIE:
            return move
        if not greedy and behind < NEGLIGIBLE:
            total += np.exp(-behind)
            chosen = move if uniform(player.stream) * total < np.exp(-behind) else chosen
    return chosen


@helper
def record_step(player: Player, count: int, made: int, tape: Tape) -> None:
    """Tape one step: the move made, less the moves drawn. A step's weights add up to 0."""
    chances, top, total, mean_behind = tape.chances, top_score(player, count), 0.0, 0.0
    for move in range(count):
        behind = top - score_of(player, move)
        chances[move] = np.exp(-behind) if behind < NEGLIGIBLE else 0.0
        total, mean_behind = total + chances[move], mean_behind + chances[move] * behind
    mean_behind /= total
    tape.sums[CHOICES] += 1
    tape.sums[ENTROPY] += mean_behind + np.log(total)
    reached, others, spread = uniform(player.stream), 0.0, 0.0
    for move in range(count):
        before, reached = reached, reached + DRAWS * chances[move] / total
        share = (int(reached) - int(before)) / DRAWS
        if share and move != made:
            for_entropy = share * (top - score_of(player, move) - mean_behind)
            _add_row(player, move, -share, for_entropy, tape)
            others, spread = others + share, spread + for_entropy
    if others:
        _add_row(player, made, others, -spread, tape)


@helper
def _add_row(player: Player, move: int, for_return: float, for_entropy: float, tape: Tape) -> None:
    row = int(tape.sums[ROWS])
    tape.weights[row, FOR_RETURN], tape.weights[row, FOR_ENTROPY] = for_return, for_entropy
    for feature in range(tape.features.shape[1]):
        tape.features[row, feature] = player.features[move // LANES, feature, move % LANES]
    tape.sums[ROWS] += 1


@helper
def _look_back(player: Player, tape: Tape, first: int, outcome: float) -> None:
    """Give a finished rollout's cases their targets, from its outcome and from what the judge expected later on."""
    notes, end = tape.notes, int(tape.sums[STEPS])
    for start in range(first, end, LANES):
        for lane in range(min(LANES, end - start)):
            for feature in range(JUDGE_WIDTH):
                player.cases[feature, lane] = tape.cases[start + lane, feature]
        score(player.judge, player.cases, player.hidden, player.verdicts, 0)
        for lane in range(min(LANES, end - start)):
            notes[start + lane, EXPECTED] = notes[start + lane, KNOWN] + player.verdicts[0, lane]
    for case in range(end - 1, first - 1, -1):
        notes[case, TARGET] = outcome - notes[case, KNOWN]
        outcome = FORESIGHT * outcome + (1 - FORESIGHT) * notes[case, EXPECTED]
