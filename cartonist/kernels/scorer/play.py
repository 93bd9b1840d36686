"""One step of the policy: its moves, their scores, and what its judge expects after each.

The judge is a second network. From a move's features and those of the room, it estimates the volume that will be left
out in the end, counted in the order's mean unit.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.lanes import LANES, get, put
from cartonist.kernels.scorer.block import WIDTH, free_volume
from cartonist.kernels.scorer.board import MOVE_COLUMNS, REST_VOLUME, SCALE, Board, aligned, new_board, note_placed
from cartonist.kernels.scorer.features import describe
from cartonist.kernels.scorer.moves import offer_moves
from cartonist.kernels.scorer.network import Net, score
from cartonist.kernels.scorer.room import ROOM_WIDTH, describe_room
from cartonist.kernels.spaces import note_least, place
from cartonist.kernels.tables import ITEM, PLACED, SLOT, Load, box_of, volume_of

TIE = 1e-4
"""Scores this close count as equal and the first wins, so that a choice does not depend on the runtime's rounding."""
JUDGE_WIDTH = WIDTH + ROOM_WIDTH


class Player(NamedTuple):
    """The networks, and the room that they play in. Only one thread can use it at a time."""

    net: Net
    judge: Net
    offered: int
    board: Board
    moves: np.ndarray  # int64 (most moves, MOVE_COLUMNS)
    features: np.ndarray  # float32 (blocks, WIDTH, LANES)
    scores: np.ndarray  # float32 (blocks, LANES)
    cases: np.ndarray  # float32 (JUDGE_WIDTH, LANES): what the judge is shown
    verdicts: np.ndarray  # float32 (1, LANES)
    hidden: np.ndarray  # float32 (2, widest layer, LANES)
    stream: np.ndarray


def new_player(net: Net, judge: Net, offered: int, most_moves: int) -> Player:
    blocks = -(-most_moves // LANES)
    return Player(
        net=net,
        judge=judge,
        offered=offered,
        board=new_board(),
        moves=np.zeros((most_moves, MOVE_COLUMNS), np.int64),
        features=aligned(blocks, WIDTH, LANES),
        scores=aligned(blocks, LANES),
        cases=aligned(JUDGE_WIDTH, LANES),
        verdicts=aligned(1, LANES),
        hidden=aligned(2, int(max(*net.widths, *judge.widths)), LANES),
        stream=np.zeros(1, np.uint64),
    )


@helper
def weigh_moves(player: Player, load: Load, items: np.ndarray, left: np.ndarray) -> int:
    """List, describe and score the moves of a surveyed board, and count them."""
    board = player.board
    count = offer_moves(board, load, items, player.offered, player.moves)
    for block in range((count + LANES - 1) // LANES):
        describe(board, load, items, left, player.moves[block * LANES : count])
        score(player.net, board.work, player.hidden, player.scores, block)
        for feature in range(WIDTH):
            put(player.features[block], feature, get(board.work, feature))
    return count


@inlined
def score_of(player: Player, move: int) -> float:
    return player.scores[move // LANES, move % LANES]


@inlined
def top_score(player: Player, count: int) -> float:
    top = -np.inf
    for move in range(count):
        top = max(top, score_of(player, move))
    return top


@inlined
def mean_unit(items: np.ndarray, counts: np.ndarray) -> float:
    volume = units = 0.0
    for item in range(len(items)):
        volume, units = volume + counts[item] * volume_of(items, item), units + counts[item]
    return volume / units


@helper
def size_up(board: Board, load: Load, unit: float) -> float:
    """Describe the room for the judge, and return what it need not estimate: the mean units that exceed the room."""
    scaled = unit * board.totals[SCALE] * board.totals[SCALE] * board.totals[SCALE]
    describe_room(board, load, scaled)
    return max(board.totals[REST_VOLUME] - free_volume(board), 0.0) / scaled


@inlined
def write_case(player: Player, move: int, case: np.ndarray) -> None:
    """What the judge is shown of one move, once the room has been sized up."""
    features, lane = player.features[move // LANES], move % LANES
    for feature in range(WIDTH):
        case[feature] = features[feature, lane]
    for feature in range(ROOM_WIDTH):
        case[WIDTH + feature] = player.board.room[feature]


@helper
def make_move(board: Board, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray, move: int) -> None:
    left[moves[move, ITEM]] -= 1
    note_least(load, items, left)
    place(load, items, moves[move, ITEM], moves[move, SLOT], box_of(moves, move))
    note_placed(board, load, load.tally[PLACED] - 1)
