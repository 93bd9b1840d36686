"""A beam search within one kernel call. The policy proposes moves, and the value network ranks them.

At a width of 1 it is one greedy pass. A state's value is the volume that it should leave out, so lower is better.
"""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import uniform
from cartonist.kernels.clock import WORK, spend
from cartonist.kernels.geometry.spaces import note_least, start
from cartonist.kernels.geometry.states import assign_states, copy_state, load_of
from cartonist.kernels.lanes import LANES
from cartonist.kernels.learning.afterstate.board import (
    MOST_BEAM_SPACES,
    MOST_SLOTS,
    MOVE_COLUMNS,
    REST_UNITS,
    ROWS,
    WINDOW_ITEMS,
    reset_board,
    update_board,
)
from cartonist.kernels.learning.afterstate.moves import fingerprint_of
from cartonist.kernels.learning.network import score
from cartonist.kernels.learning.policy import (
    TIE,
    Actor,
    make_move,
    mean_unit_volume,
    prepare_value,
    score_moves,
    score_of,
    top_score,
    write_value_input,
)
from cartonist.kernels.tables import (
    CARTON_COLUMNS,
    PLACED,
    PLACED_COLUMNS,
    SPACE_COLUMNS,
    SPACES,
    SUPPORT,
    TALLY_COLUMNS,
    Load,
    copy_row,
    copy_rows,
)

PROPOSALS = 5
"""The value network ranks this many of the policy's best moves in each state."""
TEMPERATURE, MOST_SCORE_GAP = 1.5, 4.0
"""The policy's scores are divided by the first, and a move that trails the best by over the second is dropped."""
PRIOR_WEIGHT, PRIOR_DISCOUNT = 0.06, 0.8
"""rank = value − PRIOR_WEIGHT × the policy's log-probability of the moves so far, discounted by PRIOR_DISCOUNT."""
PRUNING_PER_UNIT = 0.1
"""See `SearchParameters`."""
RANK_TIE = TIE * PRIOR_WEIGHT / TEMPERATURE
"""The difference in rank between two moves whose scores count as equal."""
SPACES_PER_UNIT = 24
"""A state has room for this many, up to MOST_BEAM_SPACES."""

# Columns of Beam.facts and Beam.picks: the worth left out so far, the policy's discounted log-probability, and
# the rank, which is lower for a better state.
LOST_WORTH, LOG_PRIOR, RANKING = range(3)
# Columns of Beam.links.
PARENT, FINGERPRINT, STATE, HEAP = range(4)


class PackingProblem(NamedTuple):
    """What is to be packed."""

    items: np.ndarray  # int64 (items, ITEM_COLUMNS), largest first
    counts: np.ndarray  # int64 (items,)
    worth: np.ndarray  # float64 (items,): what leaving a unit out costs, which is about its volume
    support: int
    cartons: np.ndarray  # the catalogue's table


class SearchParameters(NamedTuple):
    """A search gives up once every state has left out more worth than `most_lost`, or ranks past `pruning_threshold`.

    With many units left a value is less sure, so each adds PRUNING_PER_UNIT to the threshold.
    """

    most_lost: float
    pruning_threshold: float
    noise: float  # up to this much is added to each rank at random, so that searches differ
    passes: int = 1  # in each set; of several, the first has no noise


class Beam(NamedTuple):
    """Room for W states, and for the W picks, each a state and a move, that will follow them."""

    spaces: np.ndarray  # the fields of a Load, for each state
    placed: np.ndarray
    cartons: np.ndarray
    tally: np.ndarray
    left: np.ndarray  # int64 (W, items)
    facts: np.ndarray  # float64 (W, 3)
    fingerprints: np.ndarray  # int64 (W,): the same for the same placements in any order
    picks: np.ndarray  # float64 (W, 3)
    moves: np.ndarray  # int64 (W, MOVE_COLUMNS)
    links: np.ndarray  # int64 (W, 4). HEAP lists the picks, the worst first; STATE is the one that a pick became.
    seen_table: np.ndarray  # int64 (8 W,): fingerprints seen at this depth, and then which states are in use
    proposed: np.ndarray  # int64 (PROPOSALS + 1,)
    best: np.ndarray  # int64 (units, PLACED_COLUMNS)


def new_beam(width: int, items: int, units: int) -> Beam:
    return Beam(
        spaces=np.empty((width, min(MOST_BEAM_SPACES, MOST_SLOTS + SPACES_PER_UNIT * units), SPACE_COLUMNS), np.int64),
        placed=np.empty((width, units, PLACED_COLUMNS), np.int64),
        cartons=np.empty((width, MOST_SLOTS, CARTON_COLUMNS), np.int64),
        tally=np.empty((width, TALLY_COLUMNS), np.int64),
        left=np.empty((width, items), np.int64),
        facts=np.empty((width, 3)),
        fingerprints=np.empty(width, np.int64),
        picks=np.empty((width, 3)),
        moves=np.empty((width, MOVE_COLUMNS), np.int64),
        links=np.empty((width, 4), np.int64),
        seen_table=np.empty(8 * width, np.int64),
        proposed=np.empty(PROPOSALS + 1, np.int64),
        best=np.empty((units, PLACED_COLUMNS), np.int64),
    )


@kernel
def search(
    actor: Actor,
    beam: Beam,
    problem: PackingProblem,
    carton_sets: np.ndarray,
    parameters: SearchParameters,
    allowed: np.ndarray,
) -> tuple[float, int, int, float]:
    """Search each set in turn, until one holds everything. Rows of `carton_sets` are padded with -1.

    Returns the least worth that a packing leaves out, that packing's set and its units, which are in `beam.best`, and
    the best rank of a first move in the last set. The worth is infinite if every search gave up or met the deadline.
    """
    best_lost, best_set, best_units, predicted = np.inf, 0, 0, np.inf
    for index in range(len(carton_sets) * parameters.passes):
        is_noiseless = parameters.passes > 1 and index % parameters.passes == 0
        noise = 0.0 if is_noiseless else parameters.noise
        one_pass = SearchParameters(parameters.most_lost, parameters.pruning_threshold, noise, passes=1)
        slots = _begin(beam, problem, carton_sets[index // parameters.passes])
        missing, units, predicted = _search(actor, beam, problem, slots, one_pass, best_lost, allowed)
        if missing < best_lost:
            best_lost, best_set, best_units = missing, index // parameters.passes, units
        if best_lost == 0 or allowed[WORK] == -np.inf:
            break
    return best_lost, best_set, best_units, predicted


@inlined
def _search(
    actor: Actor,
    beam: Beam,
    problem: PackingProblem,
    slots: int,
    parameters: SearchParameters,
    best_lost: float,
    allowed: np.ndarray,
) -> tuple[float, int, float]:
    """Look from the beam's first state for a packing that leaves out less than `best_lost`."""
    board, items, mean_volume = actor.board, problem.items, mean_unit_volume(problem.items, problem.counts)
    best_units, predicted, states = 0, np.inf, 1
    while states:
        picks = 0
        for entry in range(len(beam.seen_table)):
            beam.seen_table[entry] = 0
        for index in range(states):
            state = beam.links[index, STATE]
            load, left, count = load_of(beam, state), beam.left[state], 0
            if len(beam.left) > 1 or load.tally[PLACED] == 0:
                reset_board(board, load, slots)
            while not count:
                beam.facts[state, LOST_WORTH] += update_board(board, load, items, left, problem.worth)
                lost = beam.facts[state, LOST_WORTH]
                if lost > parameters.most_lost or lost >= best_lost:
                    break
                if board.sizes[WINDOW_ITEMS] == 0:
                    best_lost, best_units = lost, load.tally[PLACED]
                    copy_rows(load.placed, beam.best, best_units)
                    break
                count = score_moves(actor, load, items, left)
                if count == 0:  # the units have room, but no supported position
                    for item in board.window_items[: board.sizes[WINDOW_ITEMS]]:
                        beam.facts[state, LOST_WORTH] += left[item] * problem.worth[item]
                        left[item] = 0
            if count:
                picks = _propose(actor, beam, state, count, mean_volume, parameters, picks)
            spend(allowed, _work(actor, load, len(items), count))
            if best_lost == 0 or allowed[WORK] == -np.inf:
                return best_lost, best_units, predicted
        rank = np.inf
        for pick in range(picks):
            rank = min(rank, beam.picks[pick, RANKING])
        predicted = rank if predicted == np.inf else predicted
        if rank > parameters.pruning_threshold + PRUNING_PER_UNIT * board.totals[REST_UNITS]:
            break
        states = _advance(actor, beam, items, picks)
    return best_lost, best_units, predicted


@inlined
def _begin(beam: Beam, problem: PackingProblem, carton_set: np.ndarray) -> int:
    """Make the first state, and return its slots."""
    start(load_of(beam, 0), problem.cartons, carton_set)
    for item in range(len(problem.items)):
        beam.left[0, item] = problem.counts[item]
    note_least(load_of(beam, 0), problem.items, problem.counts)
    beam.tally[0, SUPPORT], beam.facts[0, LOST_WORTH], beam.facts[0, LOG_PRIOR] = problem.support, 0.0, 0.0
    beam.links[0, STATE] = beam.fingerprints[0] = 0
    return beam.tally[0, SPACES]


@inlined
def _work(actor: Actor, load: Load, items: int, moves: int) -> float:
    """Of expanding one state. Each factor is about the nanoseconds that its part takes."""
    per_block = 800 + 2.5 * len(actor.net.weights) + 60 * actor.board.sizes[ROWS] + 200 * load.tally[SPACES]
    valuing = 2.5 * len(actor.value_net.weights) * (moves > 0)
    return 1000 + 10 * items + 250 * load.tally[SPACES] + valuing + (moves + LANES - 1) // LANES * per_block


@helper
def _propose(
    actor: Actor, beam: Beam, state: int, count: int, mean_volume: float, parameters: SearchParameters, picks: int
) -> int:
    """Rank the state's likeliest moves among the picks so far, and return how many picks there are now."""
    top, proposed, likeliest = top_score(actor, count), 0, beam.proposed
    total = 0.0
    for move in range(count):
        if top - score_of(actor, move) <= MOST_SCORE_GAP * TEMPERATURE:
            total += np.exp((score_of(actor, move) - top) / TEMPERATURE)
            at = proposed
            while at > 0 and score_of(actor, likeliest[at - 1]) < score_of(actor, move) - TIE:
                likeliest[at] = likeliest[at - 1]
                at -= 1
            likeliest[at] = move
            proposed = min(proposed + 1, PROPOSALS)
    expected = actor.values[0, 0] = 0.0
    if proposed > 1 or len(beam.left) > 1 or parameters.pruning_threshold == -np.inf:  # or there is nothing to rank
        expected = beam.facts[state, LOST_WORTH] / mean_volume + prepare_value(
            actor.board, load_of(beam, state), mean_volume
        )
        for lane in range(proposed):
            write_value_input(actor, likeliest[lane], actor.value_inputs[:, lane])
        score(actor.value_net, actor.value_inputs, actor.hidden, actor.values, 0)
    for lane in range(proposed):
        move = likeliest[lane]
        log_prior = (
            PRIOR_DISCOUNT * beam.facts[state, LOG_PRIOR] + (score_of(actor, move) - top) / TEMPERATURE - np.log(total)
        )
        ranking = expected + actor.values[0, lane] - PRIOR_WEIGHT * log_prior + parameters.noise * uniform(actor.stream)
        if picks == len(beam.picks) and not ranking < beam.picks[beam.links[0, HEAP], RANKING] - RANK_TIE:
            continue
        fingerprint = beam.fingerprints[state] ^ fingerprint_of(actor.moves, move)
        entry = fingerprint % len(beam.seen_table)
        if beam.seen_table[entry] != fingerprint:
            beam.seen_table[entry] = fingerprint
            pick = _admit(beam, picks, ranking)
            picks = min(picks + 1, len(beam.picks))
            beam.picks[pick, LOST_WORTH], beam.picks[pick, LOG_PRIOR] = beam.facts[state, LOST_WORTH], log_prior
            beam.links[pick, PARENT], beam.links[pick, FINGERPRINT] = state, fingerprint
            copy_row(actor.moves, move, beam.moves, pick)
    return picks


@inlined
def _admit(beam: Beam, picks: int, ranking: float) -> int:
    """Find a row for a pick of this rank: a new one or, when all are taken, the worst one's, from a max-heap."""
    links, rankings = beam.links, beam.picks[:, RANKING]
    if picks < len(links):
        pick = at = picks
        while at > 0 and rankings[links[(at - 1) // 2, HEAP]] < ranking:
            links[at, HEAP] = links[(at - 1) // 2, HEAP]
            at = (at - 1) // 2
    else:
        pick, at = links[0, HEAP], 0
        while 2 * at + 1 < picks:
            worse = 2 * at + 1
            if worse + 1 < picks and rankings[links[worse + 1, HEAP]] > rankings[links[worse, HEAP]]:
                worse += 1
            if rankings[links[worse, HEAP]] <= ranking:
                break
            links[at, HEAP] = links[worse, HEAP]
            at = worse
    links[at, HEAP], rankings[pick] = pick, ranking
    return pick


@helper
def _advance(actor: Actor, beam: Beam, items: np.ndarray, picks: int) -> int:
    """Make each pick a state. The first from a parent takes the parent's place, and later ones a copy of it."""
    parents, children = beam.links[:picks, PARENT], beam.links[:picks, STATE]
    assign_states(parents, children, np.int64(0), beam.seen_table[: len(beam.left)])  # type: ignore[arg-type]
    for pick in range(picks):
        if children[pick] != parents[pick]:
            copy_state(beam, parents[pick], children[pick])
    for pick in range(picks):
        state = beam.links[pick, STATE]
        make_move(actor.board, load_of(beam, state), items, beam.left[state], beam.moves, pick)
        copy_row(beam.picks, pick, beam.facts, state)
        beam.fingerprints[state] = beam.links[pick, FINGERPRINT]
    return picks
