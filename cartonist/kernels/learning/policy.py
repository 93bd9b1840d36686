"""One step of the policy: its moves, their scores, and the value of each.

From a move's features and the state's, the value network estimates the volume that will be left out in the end,
counted in the order's mean unit.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined
from cartonist.kernels.geometry.states import place_unit
from cartonist.kernels.lanes import LANES, get, put
from cartonist.kernels.learning.afterstate.block import WIDTH, free_volume
from cartonist.kernels.learning.afterstate.board import (
    MOVE_COLUMNS,
    REST_VOLUME,
    SCALE,
    Board,
    aligned,
    new_board,
    note_placed,
)
from cartonist.kernels.learning.afterstate.features import describe
from cartonist.kernels.learning.afterstate.moves import offer_moves
from cartonist.kernels.learning.afterstate.state_features import STATE_WIDTH, describe_state
from cartonist.kernels.learning.network import Net, score
from cartonist.kernels.tables import PLACED, Load, volume_of

TIE = 1e-4
"""Scores this close count as equal and the first wins, so that a choice does not depend on the runtime's rounding."""
VALUE_WIDTH = WIDTH + STATE_WIDTH


class Actor(NamedTuple):
    """The networks, and their working arrays. Only one thread can use it at a time."""

    net: Net
    value_net: Net
    offered: int
    board: Board
    moves: np.ndarray  # int64 (most moves, MOVE_COLUMNS)
    features: np.ndarray  # float32 (blocks, features, LANES)
    scores: np.ndarray  # float32 (blocks, LANES)
    value_inputs: np.ndarray  # float32 (VALUE_WIDTH, LANES): what the value network is shown
    values: np.ndarray  # float32 (1, LANES)
    hidden: np.ndarray  # float32 (2, widest layer, LANES)
    stream: np.ndarray


def new_actor(net: Net, value_net: Net, offered: int, most_moves: int) -> Actor:
    blocks = -(-most_moves // LANES)
    return Actor(
        net=net,
        value_net=value_net,
        offered=offered,
        board=new_board(),
        moves=np.zeros((most_moves, MOVE_COLUMNS), np.int64),
        features=aligned(blocks, max(WIDTH, int(net.widths[0])), LANES),
        scores=aligned(blocks, LANES),
        value_inputs=aligned(VALUE_WIDTH, LANES),
        values=aligned(1, LANES),
        hidden=aligned(2, int(max(*net.widths, *value_net.widths)), LANES),
        stream=np.zeros(1, np.uint64),
    )


@helper
def score_moves(actor: Actor, load: Load, items: np.ndarray, left: np.ndarray) -> int:
    """List, describe and score the moves of a board that is up to date, and count them."""
    board = actor.board
    count = offer_moves(board, load, items, actor.offered, actor.moves)
    for block in range((count + LANES - 1) // LANES):
        describe(board, load, items, left, actor.moves[block * LANES : count])
        score(actor.net, board.work, actor.hidden, actor.scores, block)
        for feature in range(WIDTH):
            put(actor.features[block], feature, get(board.work, feature))
    return count


@inlined
def score_of(actor: Actor, move: int) -> float:
    return actor.scores[move // LANES, move % LANES]


@inlined
def top_score(actor: Actor, count: int) -> float:
    top = -np.inf
    for move in range(count):
        top = max(top, score_of(actor, move))
    return top


@inlined
def mean_unit_volume(items: np.ndarray, counts: np.ndarray) -> float:
    volume = units = 0.0
    for item in range(len(items)):
        volume, units = volume + counts[item] * volume_of(items, item), units + counts[item]
    return volume / units


@helper
def prepare_value(board: Board, load: Load, mean_volume: float) -> float:
    """Write the state features, and return the known part of the value: the volume that exceeds the room."""
    scaled = mean_volume * board.totals[SCALE] * board.totals[SCALE] * board.totals[SCALE]
    describe_state(board, load, scaled)
    return max(board.totals[REST_VOLUME] - free_volume(board), 0.0) / scaled


@inlined
def write_value_input(actor: Actor, move: int, value_input: np.ndarray) -> None:
    """The value network's input for one move, after `prepare_value`."""
    features, lane = actor.features[move // LANES], move % LANES
    for feature in range(WIDTH):
        value_input[feature] = features[feature, lane]
    for feature in range(STATE_WIDTH):
        value_input[WIDTH + feature] = actor.board.state_features[feature]


@helper
def make_move(board: Board, load: Load, items: np.ndarray, left: np.ndarray, moves: np.ndarray, move: int) -> None:
    place_unit(load, items, left, moves, move)
    note_placed(board, load, load.tally[PLACED] - 1)
