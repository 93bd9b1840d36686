"""Rollouts of a policy on many tasks at once: greedy, sampled or as a beam.

Task t owns the episodes from t × width. `live` lists the episodes still going, grouped by task, and row i of the
logits belongs to `live[i]`. A greedy pass is a beam of width 1.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.chance import uniform
from cartonist.kernels.geometry.states import assign_states, copy_state
from cartonist.kernels.learning.afterstate.moves import fingerprint_of
from cartonist.kernels.learning.episodes import (
    FINGERPRINT,
    MOVES,
    PACKED_VOLUME,
    TASK,
    UNITS_LEFT,
    Episodes,
    act,
)
from cartonist.kernels.learning.policy import TIE
from cartonist.kernels.learning.tasks import Tasks
from cartonist.kernels.tables import PLACED, copy_row, copy_rows

# Columns of Beams.picks.
PARENT, MOVE, PICK_FINGERPRINT, CHILD = range(4)
PICK_COLUMNS = 4
# Columns of Beams.outcomes.
RESULT, STEPS, BEST_PLACED = range(3)
# A task's RESULT: no rollout has placed every unit yet, one has, or an earlier task's has, so this one is not needed.
OPEN, COMPLETE, SKIPPED = range(3)


class Beams(NamedTuple):
    """The search over T tasks, each `width` episodes wide, and each task's best finished episode so far."""

    stepped: np.ndarray  # int64 (T × width,): the episodes that have just begun or moved
    live: np.ndarray  # int64 (T × width,): those of them that have a move
    scores: np.ndarray  # float64 (T × width,): each episode's log-probability
    picks: np.ndarray  # int64 (2 × width + 1, PICK_COLUMNS): one task's best continuations
    pick_scores: np.ndarray  # float64 (2 × width + 1,)
    in_use: np.ndarray  # int64 (width,)
    streams: np.ndarray  # uint64 (T, 1)
    stops_up_to: np.ndarray  # int64 (T,): completing this task skips the later ones, up to this index
    outcomes: np.ndarray  # int64 (T, 3)
    best_volume: np.ndarray  # float64 (T,)
    best_placed: np.ndarray  # int64 (T, units, PLACED_COLUMNS)
    best_actions: np.ndarray  # int64 (T, units)


@kernel
def retire(episodes: Episodes, beams: Beams, stepped: int) -> None:
    """Of the first `stepped` episodes in `beams.stepped`, list those with moves as live, and score the others."""
    live = 0
    for episode in beams.stepped[:stepped]:
        task = episodes.status[episode, TASK]
        beams.outcomes[task, STEPS] += 1
        if episodes.status[episode, MOVES]:
            beams.live[live] = episode
            live += 1
        elif beams.outcomes[task, RESULT] == OPEN:
            _keep_if_best(episodes, beams, episode, task)


@helper
def _keep_if_best(episodes: Episodes, beams: Beams, episode: int, task: int) -> None:
    is_complete = episodes.status[episode, UNITS_LEFT] == 0
    if is_complete or episodes.volumes[episode, PACKED_VOLUME] > beams.best_volume[task]:
        placed = beams.outcomes[task, BEST_PLACED] = episodes.tally[episode, PLACED]
        beams.best_volume[task] = episodes.volumes[episode, PACKED_VOLUME]
        copy_rows(episodes.placed[episode], beams.best_placed[task], placed)
        for step in range(placed):
            beams.best_actions[task, step] = episodes.actions[episode, step]
    if is_complete:
        beams.outcomes[task, RESULT] = COMPLETE
        for later in range(task + 1, beams.stops_up_to[task]):
            beams.outcomes[later, RESULT] = SKIPPED


@kernel
def advance(tasks: Tasks, episodes: Episodes, beams: Beams, logits: np.ndarray, sample: bool) -> int:
    """Step the live episodes by float32 `logits` (live, moves), and return how many `beams.stepped` now lists."""
    width = len(beams.in_use)
    stepped = first = 0
    while first < len(logits):
        task, end = beams.live[first] // width, first
        while end < len(logits) and beams.live[end] // width == task:
            end += 1
        if beams.outcomes[task, RESULT] == OPEN:
            if sample:
                picks = _draw(episodes, beams, logits, first, end, task)
            else:
                picks = _likeliest(episodes, beams, logits, first, end)
            _branch(episodes, beams, min(picks, width), task * width)
            for pick in range(min(picks, width)):
                episode = beams.picks[pick, CHILD]
                act(tasks, episodes, episode, beams.picks[pick, MOVE])
                beams.scores[episode] = beams.pick_scores[pick]
                beams.stepped[stepped] = episode
                stepped += 1
        first = end
    return stepped


@helper
def _log_sum_exp(logits: np.ndarray, row: int, moves: int) -> float:
    top = -np.inf
    for move in range(moves):
        top = max(top, logits[row, move])
    total = 0.0
    for move in range(moves):
        total += np.exp(logits[row, move] - top)
    return top + np.log(total)


@helper
def _likeliest(episodes: Episodes, beams: Beams, logits: np.ndarray, first: int, end: int) -> int:
    """Rank the likeliest continuations. Those that reach the same placements count once, with their chances added."""
    if len(beams.in_use) == 1:
        _greedy(episodes, beams, logits, first, 0)
        return 1
    picks, scores = beams.picks, beams.pick_scores
    count = 0
    for row in range(first, end):
        episode = beams.live[row]
        base = beams.scores[episode] - _log_sum_exp(logits, row, episodes.status[episode, MOVES])
        for move in range(episodes.status[episode, MOVES]):
            score = base + logits[row, move]
            if count == len(scores) - 1 and score <= scores[count - 1]:
                continue
            fingerprint = episodes.status[episode, FINGERPRINT] ^ fingerprint_of(episodes.moves[episode], move)
            at = 0
            while at < count and picks[at, PICK_FINGERPRINT] != fingerprint:
                at += 1
            if at < count:
                score = max(score, scores[at]) + np.log1p(np.exp(-abs(score - scores[at])))
            else:
                count = min(count + 1, len(scores) - 1)
            while at > 0 and scores[at - 1] < score - TIE:
                copy_row(picks, at - 1, picks, at)
                scores[at] = scores[at - 1]
                at -= 1
            picks[at, PARENT], picks[at, MOVE], picks[at, PICK_FINGERPRINT], scores[at] = (
                episode,
                move,
                fingerprint,
                score,
            )
    return count


@helper
def _greedy(episodes: Episodes, beams: Beams, logits: np.ndarray, row: int, pick: int) -> None:
    episode = beams.live[row]
    top = -np.inf
    for move in range(episodes.status[episode, MOVES]):
        top = max(top, logits[row, move])
    move = 0
    while logits[row, move] < top - TIE:
        move += 1
    beams.picks[pick, PARENT], beams.picks[pick, MOVE] = episode, move


@helper
def _draw(episodes: Episodes, beams: Beams, logits: np.ndarray, first: int, end: int, task: int) -> int:
    """Sample a move for each rollout. The task's first episode stays greedy, and at step 1 the others fan out."""
    width = len(beams.in_use)
    is_first_step = episodes.tally[beams.live[first], PLACED] == 0
    picks = width if is_first_step else end - first
    for pick in range(picks):
        row = first if is_first_step else first + pick
        episode = beams.live[row]
        if pick == 0 and episode == task * width:
            _greedy(episodes, beams, logits, row, pick)
            continue
        moves = episodes.status[episode, MOVES]
        total, chance = _log_sum_exp(logits, row, moves), uniform(beams.streams[task])
        move = 0
        while move < moves - 1:
            chance -= np.exp(logits[row, move] - total)
            if chance < 0:
                break
            move += 1
        beams.picks[pick, PARENT], beams.picks[pick, MOVE] = episode, move
    return picks


@helper
def _branch(episodes: Episodes, beams: Beams, picks: int, base: int) -> None:
    """The first pick from a parent keeps its episode. Each later one gets a copy, in an episode that nobody picked."""
    parents, children = beams.picks[:picks, PARENT], beams.picks[:picks, CHILD]
    assign_states(parents, children, base, beams.in_use)
    for pick in range(picks):
        if children[pick] != parents[pick]:
            _copy_episode(episodes, parents[pick], children[pick])


@helper
def _copy_episode(episodes: Episodes, source: int, target: int) -> None:
    copy_state(episodes, source, target)
    copy_rows(episodes.moves[source], episodes.moves[target], episodes.status[source, MOVES])
    for table in (episodes.actions, episodes.status):
        copy_row(table, source, table, target)
    copy_row(episodes.volumes, source, episodes.volumes, target)
