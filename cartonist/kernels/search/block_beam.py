"""A beam search over cuboids of units, in which a state is judged by filling it up greedily (Araya and Riff, 2014)."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, inlined, kernel
from cartonist.kernels.chance import scramble
from cartonist.kernels.clock import WORK, spend
from cartonist.kernels.search.stowing import Bench, Stock, Stowage, narrow, propose, stow
from cartonist.kernels.spaces import note_least, open_slots
from cartonist.kernels.tables import (
    CARTON_COLUMNS,
    ITEM,
    PLACED,
    PLACED_COLUMNS,
    SLOT,
    SPACE_COLUMNS,
    SPACES,
    TALLY_COLUMNS,
    Load,
    copy_row,
    copy_rows,
)

MOST_SPACES, MOST_LAID = 200, 400
# Columns of Hall.heirs: a state's parent, the space and cuboid that led to it, and a mark of what its filling left.
PARENT, SPACE, PICK, MARK = range(4)
# Entries of Hall.status. CROWDED notes that some state or cuboid had to be passed over for want of width.
GENERATION, STATES, PARENTS_DONE, HEIRS, LAID, CROWDED = range(6)


class Hall(NamedTuple):
    """A search of width W, which can stop and go on. It has two generations of W states, and one more to fill up."""

    spaces: np.ndarray  # the fields of a Stowage, for each state
    placed: np.ndarray
    cartons: np.ndarray
    tally: np.ndarray
    left: np.ndarray
    live: np.ndarray
    heirs: np.ndarray  # int64 (W, 4)
    outcomes: np.ndarray  # float64 (W + 1,): the worth of each heir once filled up, and last the most of any
    status: np.ndarray  # int64 (6,)
    laid: np.ndarray  # int64 (units + 1, 5): the best filling, for `take_apart`


def new_hall(width: int, slots: int, items: int, units: int, cuboids: int) -> Hall:
    states = 2 * width + 1
    return Hall(
        spaces=np.empty((states, MOST_SPACES, SPACE_COLUMNS), np.int64),
        placed=np.empty((states, min(units, MOST_LAID), PLACED_COLUMNS), np.int64),
        cartons=np.empty((states, slots, CARTON_COLUMNS), np.int64),
        tally=np.zeros((states, TALLY_COLUMNS), np.int64),
        left=np.empty((states, items), np.int64),
        live=np.empty((states, cuboids + 1), np.int32),
        heirs=np.empty((width, 4), np.int64),
        outcomes=np.zeros(width + 1),
        status=np.zeros(6, np.int64),
        laid=np.empty((units + 1, 5), np.int64),
    )


@kernel
def search_blocks(
    stock: Stock, hall: Hall, bench: Bench, counts: np.ndarray, cartons: np.ndarray, enough: float, allowed: np.ndarray
) -> bool:
    """Go on until the work is spent, and say whether the search is over. It is once a filling is worth `enough`."""
    status, width = hall.status, len(hall.heirs)
    if status[GENERATION] == 0:
        _begin(stock, _state(hall, width), counts, cartons)
        status[GENERATION] = status[STATES] = 1
    while status[STATES] and hall.outcomes[-1] < enough and allowed[WORK] > 0:
        if status[PARENTS_DONE] < status[STATES]:
            parent = status[GENERATION] % 2 * width + status[PARENTS_DONE]
            _expand(stock, hall, bench, parent, width * width if status[GENERATION] == 1 else width, enough, allowed)
            status[PARENTS_DONE] += 1
        else:
            status[GENERATION] += 1
            for heir in range(status[HEIRS]):
                parent, space, pick = hall.heirs[heir, PARENT], hall.heirs[heir, SPACE], hall.heirs[heir, PICK]
                _follow(stock, hall, parent, status[GENERATION] % 2 * width + heir, space, pick)
            status[STATES], status[PARENTS_DONE], status[HEIRS] = status[HEIRS], 0, 0
    return status[STATES] == 0 or hall.outcomes[-1] >= enough


@inlined
def _state(hall: Hall, state: int) -> Stowage:
    load = Load(hall.spaces[state], hall.placed[state], hall.cartons[state], hall.tally[state])
    return Stowage(load, hall.left[state], hall.live[state])


@helper
def _begin(stock: Stock, first: Stowage, counts: np.ndarray, cartons: np.ndarray) -> None:
    copy_rows(cartons, first.load.cartons, len(cartons))
    open_slots(first.load, len(cartons))
    for item in range(len(counts)):
        first.left[item] = counts[item]
    note_least(first.load, stock.items, counts)
    first.live[0] = len(stock.numbers)
    for pick in range(len(stock.numbers)):
        first.live[pick + 1] = pick


@helper
def _follow(stock: Stock, hall: Hall, parent: int, state: int, space: int, pick: int) -> None:
    """Make a state the parent with one more cuboid. The two may be one."""
    if state != parent:
        copy_rows(hall.spaces[parent], hall.spaces[state], hall.tally[parent, SPACES])
        copy_rows(hall.placed[parent], hall.placed[state], hall.tally[parent, PLACED])
        copy_rows(hall.cartons[parent], hall.cartons[state], hall.cartons.shape[1])
        copy_row(hall.tally, parent, hall.tally, state)
        copy_row(hall.left, parent, hall.left, state)
    stow(stock, _state(hall, state), space, pick)
    narrow(stock, hall.left[state], stock.sides[pick, 3], hall.live[parent], hall.live[state])
    if hall.tally[state, PLACED] == hall.placed.shape[1]:
        hall.live[state, 0] = 0


@inlined
def _expand(stock: Stock, hall: Hall, bench: Bench, parent: int, most: int, enough: float, allowed: np.ndarray) -> None:
    spare, single = len(hall.left) - 1, Bench(bench.neighbours, bench.counts, bench.picks[-1:], bench.scores[-1:])
    space, found, work = propose(stock, _state(hall, parent), bench, min(most, len(bench.picks) - 1))
    hall.status[CROWDED] |= found == most
    for index in range(found):
        source, at, pick = parent, space, bench.picks[index]
        while at >= 0:
            work += 250 + 45.0 * hall.tally[source, SPACES] + 2.5 * hall.live[source, 0]
            _follow(stock, hall, source, spare, at, pick)
            at, _, looked = propose(stock, _state(hall, spare), single, 1)
            source, pick, work = spare, single.picks[0], work + looked
        _consider(stock, hall, parent, space, bench.picks[index])
        spend(allowed, work)
        work = 0.0
        if allowed[WORK] == -np.inf or hall.outcomes[-1] >= enough:
            break


@helper
def _consider(stock: Stock, hall: Hall, parent: int, space: int, pick: int) -> None:
    """Keep the move among the heirs if its filling is among the best. Fillings with the same units count as one."""
    placed, laid, left, status = hall.placed[-1], hall.tally[-1, PLACED], hall.left[-1], hall.status
    worth, mark = 0.0, 0
    for row in range(laid):
        worth += stock.worth[placed[row, ITEM]]
    for item in range(len(left)):
        mark = np.int64(scramble(np.uint64(mark + left[item] + 1)))  # type: ignore[assignment]
    if worth > hall.outcomes[-1]:
        hall.outcomes[-1], status[LAID] = worth, laid
        for row in range(laid):
            for axis in range(3):
                hall.laid[row, axis] = placed[row, axis]
            hall.laid[row, 3], hall.laid[row, 4] = placed[row, SLOT], stock.numbers[placed[row, ITEM]]
    worst = 0
    for heir in range(status[HEIRS]):
        if hall.heirs[heir, MARK] == mark:
            return
        worst = heir if hall.outcomes[heir] < hall.outcomes[worst] else worst
    if status[HEIRS] < len(hall.heirs):
        worst, status[HEIRS] = status[HEIRS], status[HEIRS] + 1
    else:
        status[CROWDED] = 1
        if worth <= hall.outcomes[worst]:
            return
    hall.heirs[worst, PARENT], hall.heirs[worst, SPACE], hall.heirs[worst, PICK] = parent, space, pick
    hall.heirs[worst, MARK], hall.outcomes[worst] = mark, worth
