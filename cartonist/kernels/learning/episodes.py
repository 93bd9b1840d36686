"""Many placement episodes, stepped together. An episode is one order in one carton set.

Training and inference both build their observations with `observe_all`, so a policy sees what it was trained on.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import below
from cartonist.kernels.geometry.spaces import note_least, open_slots
from cartonist.kernels.geometry.states import load_of, place_unit
from cartonist.kernels.lanes import LANES
from cartonist.kernels.learning.afterstate.block import WIDTH
from cartonist.kernels.learning.afterstate.board import RANK, Board, reset_board, update_board
from cartonist.kernels.learning.afterstate.features import describe
from cartonist.kernels.learning.afterstate.moves import fingerprint_of, offer_moves
from cartonist.kernels.learning.basic.features import EpisodeTotals, describe_basic, per_set_scale, write
from cartonist.kernels.learning.basic.lookahead import describe_lookahead, tabulate_sums
from cartonist.kernels.learning.basic.moves import (
    FEATURE_ROWS,
    STUCK,
    UNIT_VOLUME,
    UNITS,
    Scratch,
    list_rest,
    offer_items,
    offer_placements,
)
from cartonist.kernels.learning.online.features import describe_arrivals
from cartonist.kernels.learning.online.skyline import (
    Skyline,
    apply_task_rules,
    note_arrivals,
    offer_arrivals,
    rebuild_surface,
)
from cartonist.kernels.learning.tasks import (
    END_ITEM,
    FINISHED,
    FIRST_ITEM,
    MIDDLE_HEIGHT,
    ORDER_SHARE,
    PARTIAL,
    SET_SHARE,
    SLOTS,
    TASK_SUPPORT,
    UNBUFFERED,
    Tasks,
    middle_height,
)
from cartonist.kernels.learning.voxels import cell_of, draw_voxels
from cartonist.kernels.tables import (
    FREE,
    ITEM,
    LONG,
    MID,
    PLACED,
    SHORT,
    SUPPORT,
    Load,
    copy_row,
    copy_rows,
    volume_of,
)

ITEM_ROW_COLUMNS = ("present", "short_side", "middle_side", "long_side", "share_of_rest", "copies")
BY_DBLF = 0
"""For `offered`: every item is offered once, and DBLF says where it goes. Online, `offered` is the buffer."""

UNLISTED = -1
"""In place of an episode's count of moves: it has just begun or moved, and `observe_all` has yet to list them."""

# Columns of Episodes.status. MOVES is 0 once the episode is over. FINGERPRINT ignores the order of placements.
# DROPPED counts the allowed moves that `keep_moves` last had no room for.
TASK, MOVES, UNITS_LEFT, FINGERPRINT, DROPPED = range(5)
STATUS_COLUMNS = 5
# Columns of Episodes.volumes.
PACKED_VOLUME, ORDER_VOLUME, SET_VOLUME = range(3)


class Episodes(NamedTuple):
    """The fields of a `Load`, and more, for each of B episodes."""

    spaces: np.ndarray
    placed: np.ndarray
    cartons: np.ndarray
    tally: np.ndarray
    left: np.ndarray  # int64 (B, items): units still to place
    moves: np.ndarray  # int64 (B, K, MOVE_COLUMNS)
    actions: np.ndarray  # int64 (B, units): the move taken at each step
    status: np.ndarray  # int64 (B, STATUS_COLUMNS)
    volumes: np.ndarray  # float64 (B, 3)


class FeatureArrays(NamedTuple):
    """All float32. A part that the policy does not see has a size of 0."""

    candidates: np.ndarray  # (B, K, features)
    mask: np.ndarray  # (B, K)
    items: np.ndarray  # (B, rows, ITEM_ROW_COLUMNS)
    voxels: np.ndarray  # (B, SLOTS, r, r, r)
    cells: np.ndarray  # (B, K): the voxel that holds each candidate's middle


@inlined
def load_and_items(tasks: Tasks, episodes: Episodes, episode: int) -> tuple[Load, np.ndarray]:
    facts = tasks.facts[episodes.status[episode, TASK]]
    return load_of(episodes, episode), tasks.items[facts[FIRST_ITEM] : facts[END_ITEM]]


@helper
def _begin(tasks: Tasks, task: int, episodes: Episodes, episode: int) -> None:
    episodes.status[episode, TASK] = task
    load, items = load_and_items(tasks, episodes, episode)
    copy_rows(tasks.cartons[task], load.cartons, SLOTS)
    open_slots(load, 2 if load.cartons[1, 0] else 1)
    load.tally[SUPPORT] = tasks.facts[task, TASK_SUPPORT]
    units, volume = 0, 0.0
    for item in range(len(items)):
        count = episodes.left[episode, item] = tasks.counts[tasks.facts[task, FIRST_ITEM] + item]
        units += count
        volume += count * volume_of(items, item)
    note_least(load, items, episodes.left[episode])
    status, volumes = episodes.status[episode], episodes.volumes[episode]
    status[MOVES], status[UNITS_LEFT], status[FINGERPRINT], status[DROPPED] = UNLISTED, units, 0, 0
    volumes[PACKED_VOLUME], volumes[ORDER_VOLUME] = 0.0, volume
    volumes[SET_VOLUME] = volume_of(load.cartons, 0) + volume_of(load.cartons, 1)


@kernel
def begin_all(tasks: Tasks, episodes: Episodes, indices: np.ndarray, given: np.ndarray, needs_gravity: bool) -> None:
    """Start episode `indices[i]` on task `given[i]`. Under gravity, no unit hangs in the air until it is settled."""
    for at in range(len(indices)):
        _begin(tasks, given[at], episodes, indices[at])
        if needs_gravity and episodes.tally[indices[at], SUPPORT] == FREE:
            episodes.tally[indices[at], SUPPORT] = 0


@kernel
def draw_tasks(streams: np.ndarray, indices: np.ndarray, count: int, drawn: np.ndarray) -> None:
    """Draw one of `count` tasks for each given episode, from that episode's row of uint64 `streams`."""
    for at in range(len(indices)):
        drawn[at] = below(streams[indices[at]], count)


@inlined
def act(tasks: Tasks, episodes: Episodes, episode: int, move: int) -> None:
    """Place a candidate."""
    load, items = load_and_items(tasks, episodes, episode)
    moves = episodes.moves[episode]
    item = moves[move, ITEM]
    episodes.actions[episode, load.tally[PLACED]] = move
    place_unit(load, items, episodes.left[episode], moves, move)
    episodes.status[episode, MOVES], episodes.status[episode, DROPPED] = UNLISTED, 0
    episodes.status[episode, UNITS_LEFT] -= 1
    episodes.status[episode, FINGERPRINT] ^= fingerprint_of(moves, move)
    episodes.volumes[episode, PACKED_VOLUME] += volume_of(items, item)


@kernel
def act_all(tasks: Tasks, episodes: Episodes, actions: np.ndarray, outcomes: np.ndarray) -> None:
    """Take one action in every episode, and write float64 `outcomes` (OUTCOMES, B). A masked one ends its episode."""
    for episode in range(len(actions)):
        status, volumes = episodes.status[episode], episodes.volumes[episode]
        if 0 <= actions[episode] < status[MOVES]:
            act(tasks, episodes, episode, actions[episode])
        else:
            status[MOVES] = 0
        outcomes[ORDER_SHARE, episode] = volumes[PACKED_VOLUME] / volumes[ORDER_VOLUME]
        outcomes[SET_SHARE, episode] = volumes[PACKED_VOLUME] / volumes[SET_VOLUME]
        outcomes[FINISHED, episode] = status[UNITS_LEFT] == 0
        outcomes[MIDDLE_HEIGHT, episode] = middle_height(load_of(episodes, episode))


@kernel
def observe_all(
    tasks: Tasks, episodes: Episodes, indices: np.ndarray, offered: int, scratch: Scratch, seen: FeatureArrays
) -> None:
    """List the moves of the given episodes that are UNLISTED, and describe those of `indices[i]` in row i of `seen`.

    `seen` must be zeros. If it has no rows, nothing is described.
    """
    for at in range(len(indices)):
        episode = indices[at]
        status = episodes.status[episode]
        if status[MOVES] == 0:
            continue
        task_offers = 1 if tasks.facts[status[TASK], UNBUFFERED] else offered
        rest_rows = _prepare(scratch.skyline, tasks, episodes, episode, task_offers, scratch)
        if rest_rows == STUCK:
            status[MOVES] = 0
        elif status[MOVES] == UNLISTED:
            status[MOVES] = _list_moves(scratch.skyline, tasks, episodes, episode, task_offers, scratch, rest_rows)
        if status[MOVES] and len(seen.mask):
            _observe(tasks, episodes, episode, task_offers, rest_rows, scratch, seen, at)


@inlined
def _prepare(
    skyline: Skyline | None, tasks: Tasks, episodes: Episodes, episode: int, offered: int, scratch: Scratch
) -> int:
    """Make the scratch follow an episode, and return the rows of `scratch.rest`, or STUCK if a unit is stranded."""
    task, left = episodes.status[episode, TASK], episodes.left[episode]
    load, items = load_and_items(tasks, episodes, episode)
    if skyline is not None:
        apply_task_rules(skyline, tasks, task)
        rebuild_surface(skyline, load)
        note_arrivals(skyline, items, left, offered)
        return 0
    is_partial = tasks.facts[task, PARTIAL] == 1
    rest_rows = list_rest(load, items, left, is_partial, scratch.rest)
    if rest_rows == STUCK or (_strands(scratch.board, load, items, left, scratch.worth) and not is_partial):
        return STUCK
    return rest_rows


@inlined
def _strands(board: Board | None, load: Load, items: np.ndarray, left: np.ndarray, worth: np.ndarray) -> bool:
    if board is None:
        return False
    reset_board(board, load, 2 if load.cartons[1, 0] else 1)
    return update_board(board, load, items, left, worth) > 0


@inlined
def _list_moves(
    skyline: Skyline | None,
    tasks: Tasks,
    episodes: Episodes,
    episode: int,
    offered: int,
    scratch: Scratch,
    rest_rows: int,
) -> int:
    load, items = load_and_items(tasks, episodes, episode)
    moves = episodes.moves[episode]
    if skyline is not None:
        return offer_arrivals(skyline, load, items, episodes.left[episode], offered, moves)
    if offered == BY_DBLF:
        return offer_items(load, items, scratch, rest_rows, moves)
    return _offer_placements(scratch.board, load, items, scratch, rest_rows, offered, moves)


@inlined
def _offer_placements(
    board: Board | None, load: Load, items: np.ndarray, scratch: Scratch, rows: int, offered: int, moves: np.ndarray
) -> int:
    if board is None:
        return offer_placements(load, items, scratch, rows, offered, moves)
    return offer_moves(board, load, items, offered, moves)


@inlined
def _describe(
    skyline: Skyline | None,
    board: Board | None,
    load: Load,
    items: np.ndarray,
    left: np.ndarray,
    scratch: Scratch,
    episode_totals: EpisodeTotals,
    moves: np.ndarray,
    buffer: int,
    rows: np.ndarray,
) -> None:
    """Write a row of features for each move."""
    if skyline is not None:
        for move in range(len(moves)):
            if move % LANES == 0:
                describe_arrivals(skyline, load, items, moves[move:], buffer)
            for feature in range(rows.shape[1]):
                rows[move, feature] = skyline.work[feature, move % LANES]
    elif board is None:
        cell = 1
        for move in range(len(moves)):
            rank = moves[move, RANK]
            scratch.rest[rank, UNITS] -= 1
            describe_basic(load, items, scratch.rest, episode_totals, moves, move, rows[move])
            if scratch.looks_ahead:
                if move == 0 or rank != moves[move - 1, RANK]:
                    cell = tabulate_sums(load, scratch, episode_totals.rows)
                describe_lookahead(load, scratch, episode_totals, cell, moves, move, rows[move])
            scratch.rest[rank, UNITS] += 1
    else:
        for move in range(len(moves)):
            if move % LANES == 0:
                describe(board, load, items, left, moves[move:])
            for feature in range(WIDTH):
                rows[move, feature] = board.work[feature, move % LANES]


@inlined
def _observe(
    tasks: Tasks,
    episodes: Episodes,
    episode: int,
    offered: int,
    rows: int,
    scratch: Scratch,
    seen: FeatureArrays,
    at: int,
) -> None:
    """Describe an episode's moves in row `at` of `seen`. `rows` of the rest table are in use."""
    load, items = load_and_items(tasks, episodes, episode)
    moves, volumes, rest = episodes.moves[episode], episodes.volumes[episode], scratch.rest
    episode_totals = EpisodeTotals(
        rows=min(rows, FEATURE_ROWS),
        units=float(episodes.status[episode, UNITS_LEFT]),
        rest_volume=max(volumes[ORDER_VOLUME] - volumes[PACKED_VOLUME], 1.0),
        free_volume=max(volumes[SET_VOLUME] - volumes[PACKED_VOLUME], 1.0),
        set_volume=volumes[SET_VOLUME],
    )
    moves = moves[: episodes.status[episode, MOVES]]
    _describe(
        scratch.skyline,
        scratch.board,
        load,
        items,
        episodes.left[episode],
        scratch,
        episode_totals,
        moves,
        offered,
        seen.candidates[at],
    )
    for move in range(len(moves)):
        seen.mask[at, move] = 1
        if seen.voxels.shape[2]:
            seen.cells[at, move] = cell_of(load, moves, move, seen.voxels.shape[2])
    for row in range(min(rows, seen.items.shape[1])):
        per_scale = per_set_scale(episode_totals)
        values = (
            1.0,
            rest[row, SHORT] * per_scale,
            rest[row, MID] * per_scale,
            rest[row, LONG] * per_scale,
            rest[row, UNIT_VOLUME] / episode_totals.rest_volume,
            1 - 1 / rest[row, UNITS],
        )
        write(seen.items[at, row], 0, values)
    if seen.voxels.shape[2]:
        draw_voxels(load, seen.voxels[at])


@kernel
def keep_moves(
    episodes: Episodes, indices: np.ndarray, allowed: np.ndarray, per_item: int, in_all: int, counts: np.ndarray
) -> None:
    """Keep the moves of `indices[i]` that row i of bool `allowed` marks, in their sequence, up to two caps.

    Under the cap `in_all`, the items get equal quotas, and each keeps the moves that are listed first.
    `counts` is int64 scratch, with an entry for each rank that an item can have.
    """
    for at in range(len(indices)):
        moves, status = episodes.moves[indices[at]], episodes.status[indices[at]]
        for rank in range(len(counts)):
            counts[rank] = 0
        total = 0
        for move in range(status[MOVES]):
            counts[moves[move, RANK]] += allowed[at, move]
            total += allowed[at, move]
        quota = _largest_quota(counts, per_item, in_all)
        for rank in range(len(counts)):
            counts[rank] = 0
        kept = 0
        for move in range(status[MOVES]):
            rank = moves[move, RANK]
            if allowed[at, move] and counts[rank] < quota and kept < in_all:
                copy_row(moves, move, moves, kept)
                counts[rank] += 1
                kept += 1
        status[MOVES], status[DROPPED] = kept, total - kept


@helper
def _largest_quota(counts: np.ndarray, per_item: int, in_all: int) -> int:
    """The most moves that each item may keep, from 1 to `per_item`, so that there are no more than `in_all`."""
    low, high = 1, per_item
    while low < high:
        quota, kept = (low + high + 1) // 2, 0
        for count in counts:
            kept += min(count, quota)
        if kept <= in_all:
            low = quota
        else:
            high = quota - 1
    return low
