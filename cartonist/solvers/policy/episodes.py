"""A batch of episodes on the integer grid: their arrays, and the kernels that step them.

The environments, the solvers that play outside the fused kernels, and sessions all keep their episodes in one of these.
"""

import copy
from typing import Any, NamedTuple, Self

import numpy as np

from cartonist.kernels.geometry.states import load_of
from cartonist.kernels.learning.afterstate.board import MOST_SPACES, MOVE_COLUMNS, WINDOW, new_board
from cartonist.kernels.learning.basic.lookahead import SUM_WORDS
from cartonist.kernels.learning.basic.moves import FEATURE_ROWS, REST_COLUMNS, Scratch
from cartonist.kernels.learning.episodes import (
    DROPPED,
    ITEM_ROW_COLUMNS,
    MOVES,
    STATUS_COLUMNS,
    TASK,
    UNLISTED,
    Episodes,
    FeatureArrays,
    act_all,
    begin_all,
    keep_moves,
    observe_all,
)
from cartonist.kernels.learning.online.skyline import replay
from cartonist.kernels.learning.tasks import END_ITEM, FIRST_ITEM, MOVE_SPACING, OUTCOMES, SLOTS, Tasks
from cartonist.kernels.tables import AXES, CARTON_COLUMNS, PLACED, PLACED_COLUMNS, SPACE_COLUMNS, SPACES, TALLY_COLUMNS
from cartonist.solvers.policy.feature_sets import FeatureSet
from cartonist.solvers.policy.tasks import largest_task

LONG_LISTING = 1024
"""Where every move is wanted, there is room to list this many, or twice the cap if that is more."""


class Listing(NamedTuple):
    """Which moves the kernels list."""

    features: FeatureSet
    offered: int
    """Online, the buffer. Offline, how many of the largest items have moves, or BY_DBLF."""
    cap: int
    """The most moves that are kept: for each unit online, and in all offline."""
    caps_last: bool = False
    """Moves are listed past the cap, so that constraints see them, and `keep` then applies it."""
    needs_gravity: bool = False
    offers_every_item: bool = False
    """Offline: only the room for moves limits the items that have some, whatever `offered` says."""
    grid_moves: int = 0
    """Set by `EpisodeBatch`: the most moves that one unit has on the grid of any of its tasks."""

    @property
    def items_listed(self) -> int:
        return self.listing_limit if self.offers_every_item else self.offered

    @property
    def most_kept(self) -> int:
        return self.cap * self.offered if self.features.is_online else self.cap

    @property
    def listing_limit(self) -> int:
        return max(LONG_LISTING, 2 * self.cap, self.grid_moves) if self.caps_last else self.cap

    @property
    def most_listed(self) -> int:
        return self.listing_limit * self.offered if self.features.is_online else self.listing_limit


class Capacity(NamedTuple):
    """The rows that each episode has room for."""

    spaces: int
    units: int
    items: int
    moves: int


def blank_feature_arrays(
    count: int, moves: int, features: int, item_rows: int = 0, resolution: int = 0
) -> FeatureArrays:
    return FeatureArrays(
        candidates=np.zeros((count, moves, features), np.float32),
        mask=np.zeros((count, moves), np.float32),
        items=np.zeros((count, item_rows, len(ITEM_ROW_COLUMNS)), np.float32),
        voxels=np.zeros((count, SLOTS, resolution, resolution, resolution), np.float32),
        cells=np.zeros((count, moves if resolution else 0), np.float32),
    )


_NOTHING_SEEN = blank_feature_arrays(0, 0, 0)


class EpisodeBatch:
    """`count` episodes of any of the `tasks`. Methods take `indices`, an int64 array that says which episodes."""

    def __init__(self, listing: Listing, tasks: Tasks, count: int) -> None:
        self.listing, self.tasks = _listing_for(listing, tasks), tasks
        self.arrays = _new_arrays(count, _capacity_for(self.listing, tasks))
        self.scratch = _new_scratch(self.listing, self.capacity)

    def __len__(self) -> int:
        return len(self.arrays.status)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The copy shares the tasks. It has its own scratch, so that another thread can step it."""
        return self._rebuilt(self.tasks, self.listing, self.capacity)

    @property
    def capacity(self) -> Capacity:
        arrays = self.arrays
        return Capacity(*(table.shape[1] for table in (arrays.spaces, arrays.placed, arrays.left, arrays.moves)))

    @property
    def move_counts(self) -> np.ndarray:
        """An episode that is over has 0, and one whose moves are yet to be listed has UNLISTED."""
        return self.arrays.status[:, MOVES]

    @property
    def task_indices(self) -> np.ndarray:
        return self.arrays.status[:, TASK]

    def placed(self, episode: int) -> np.ndarray:
        return self.arrays.placed[episode, : self.arrays.tally[episode, PLACED]]

    def begin(self, indices: np.ndarray, task_indices: np.ndarray) -> None:
        begin_all(self.tasks, self.arrays, indices, task_indices, self.listing.needs_gravity)

    def replay(self, episode: int, placements: np.ndarray) -> None:
        """Add units that are already placed to an online episode that has just begun."""
        first, end = self.tasks.facts[self.task_indices[episode], [FIRST_ITEM, END_ITEM]]
        replay(load_of(self.arrays, episode), self.tasks.items[first:end], self.arrays.left[episode], placements)

    def act(self, actions: np.ndarray) -> np.ndarray:
        """Take an action in every episode, and return float64 (OUTCOMES, episodes). A masked one ends its episode."""
        outcomes = np.empty((OUTCOMES, len(self)))
        act_all(self.tasks, self.arrays, actions, outcomes)
        return outcomes

    def list_moves(self, indices: np.ndarray, seen: FeatureArrays = _NOTHING_SEEN) -> None:
        """List the moves of episodes that have just begun or moved. Zeroed `seen` gets the features of each."""
        observe_all(self.tasks, self.arrays, indices, self.listing.items_listed, self.scratch, seen)

    def list_every_item(self, indices: np.ndarray) -> None:
        """Offline: list these episodes' moves again, for all of their items and not only the largest."""
        self.move_counts[indices] = UNLISTED
        observe_all(self.tasks, self.arrays, indices, self.listing.listing_limit, self.scratch, _NOTHING_SEEN)

    def keep(self, indices: np.ndarray, allowed: np.ndarray, is_capped: bool) -> None:
        """Keep the moves that bool `allowed` (episodes, moves) marks, and if `is_capped` only those within the cap."""
        listing = self.listing
        caps = (listing.cap, listing.most_kept) if is_capped else (listing.listing_limit, listing.most_listed)
        ranks = listing.offered if listing.features.is_online else max(WINDOW, len(self.scratch.rest))
        keep_moves(self.arrays, indices, allowed, *caps, np.empty(ranks, np.int64))

    def dropped_moves(self) -> np.ndarray:
        """How many moves the cap took from each episode."""
        if self.listing.caps_last:
            return self.arrays.status[:, DROPPED].copy()
        listing = self.listing._replace(caps_last=True)
        uncapped = self._enlarged(self.tasks, listing)
        uncapped.move_counts[self.move_counts > 0] = UNLISTED
        uncapped.list_moves(np.arange(len(self)))
        return np.maximum(uncapped.move_counts - self.move_counts, 0)

    def with_tasks(self, tasks: Tasks) -> Self:
        """A copy for these tasks. The caller renumbers `task_indices` for any episodes that go on."""
        return self._enlarged(tasks, _listing_for(self.listing, tasks))

    def snapshot(self, indices: np.ndarray) -> Self:
        """A copy of some episodes with no spare rows. It can be read and described, but not stepped."""
        snapshot = copy.copy(self)
        used = self._used(indices)
        snapshot.arrays = Episodes(*(table[indices, :rows] for table, rows in zip(self.arrays, used, strict=True)))
        return snapshot

    def features(self, moves: int) -> np.ndarray:
        """float32 (episodes, moves, features) of a snapshot, computed on a copy with a full-size table of spaces."""
        roomy, spaces = copy.copy(self), np.empty((len(self), MOST_SPACES, SPACE_COLUMNS), np.int64)
        spaces[:, : self.capacity.spaces] = self.arrays.spaces
        arrays = Episodes(*map(np.ascontiguousarray, self.arrays))
        roomy.arrays = arrays._replace(spaces=spaces, tally=arrays.tally.copy(), left=arrays.left.copy())
        seen = blank_feature_arrays(len(self), moves, len(self.listing.features.columns))
        roomy.list_moves(np.arange(len(self)), seen)
        return seen.candidates

    def _used(self, indices: np.ndarray) -> list[int | None]:
        """For each of the arrays, the rows that hold something in some given episode. None stands for all."""
        tally = self.arrays.tally[indices].max(axis=0, initial=0)
        moves = self.move_counts[indices].max(initial=0)
        used = {"spaces": tally[SPACES], "placed": tally[PLACED], "actions": tally[PLACED], "moves": moves}
        return [used.get(name) for name in Episodes._fields]

    def _enlarged(self, tasks: Tasks, listing: Listing) -> Self:
        return self._rebuilt(tasks, listing, Capacity(*map(max, self.capacity, _capacity_for(listing, tasks))))

    def _rebuilt(self, tasks: Tasks, listing: Listing, capacity: Capacity) -> Self:
        rebuilt = copy.copy(self)
        rebuilt.tasks, rebuilt.listing = tasks, listing
        rebuilt.arrays, rebuilt.scratch = _new_arrays(len(self), capacity), _new_scratch(listing, capacity)
        for source, target, rows in zip(self.arrays, rebuilt.arrays, self._used(np.arange(len(self))), strict=True):
            part = source[:, :rows]
            target[:, : part.shape[1]] = part
        return rebuilt


def _listing_for(listing: Listing, tasks: Tasks) -> Listing:
    """The same listing, with room for every move on the tasks' grids."""
    spacings = tasks.facts[:, MOVE_SPACING, None]
    if not spacings.any():
        return listing
    cells = (-(-tasks.cartons[:, 0, :2] // spacings)).prod(axis=1)
    return listing._replace(grid_moves=max(listing.grid_moves, len(AXES) * int(cells.max())))


def _capacity_for(listing: Listing, tasks: Tasks) -> Capacity:
    """One number of spaces for every task keeps a plan independent of its batch."""
    items, units = largest_task(tasks)
    return Capacity(MOST_SPACES, units, items, listing.most_listed)


def _new_arrays(count: int, capacity: Capacity) -> Episodes:
    """Pages that an episode never writes cost nothing."""
    return Episodes(
        spaces=np.empty((count, capacity.spaces, SPACE_COLUMNS), np.int64),
        placed=np.empty((count, capacity.units, PLACED_COLUMNS), np.int64),
        cartons=np.zeros((count, SLOTS, CARTON_COLUMNS), np.int64),
        tally=np.zeros((count, TALLY_COLUMNS), np.int64),
        left=np.zeros((count, capacity.items), np.int64),
        moves=np.empty((count, capacity.moves, MOVE_COLUMNS), np.int64),
        actions=np.empty((count, capacity.units), np.int64),
        status=np.zeros((count, STATUS_COLUMNS), np.int64),
        volumes=np.zeros((count, 3)),
    )


def _new_scratch(listing: Listing, capacity: Capacity) -> Scratch:
    features, skyline = listing.features, None
    if features.is_online:
        skyline = features.new_skyline(capacity.units, listing.listing_limit)
    rest_rows = max(FEATURE_ROWS, listing.cap, capacity.items if listing.caps_last else 0)
    return Scratch(
        rest=np.empty((rest_rows, REST_COLUMNS)),
        ranking=np.empty(MOST_SPACES, np.int64),
        spaces=np.empty((MOST_SPACES, SPACE_COLUMNS), np.int64),
        claims=np.empty(MOST_SPACES),
        sums=np.empty((2, SUM_WORDS), np.uint64),
        board=new_board() if features.uses_board else None,
        skyline=skyline,
        worth=np.ones(capacity.items),
        looks_ahead=features.looks_ahead,
    )
