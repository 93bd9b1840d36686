"""The public state of a batch of episodes, which observations, constraints and agents read."""

from collections.abc import Callable
from functools import cached_property, wraps

import numpy as np

from cartonist.kernels.learning.afterstate.board import RANK
from cartonist.kernels.learning.height_maps import draw_height_maps
from cartonist.kernels.learning.tasks import END_ITEM, FIRST_ITEM, SLOTS, TASK_STEP, UNBUFFERED
from cartonist.kernels.tables import ITEM, PLACED, SIDES, SLOT, SPACES, X0, X1
from cartonist.problem import fields
from cartonist.problem.units import LENGTH_TICKS
from cartonist.solvers.policy.episodes import EpisodeBatch

MOST_MAP_CELLS = 512
"""Along one side of a height map."""


def _array(compute: Callable[["State"], np.ndarray]) -> cached_property[np.ndarray]:
    """An array of the state, which is computed when it is first read, and cannot be written to."""

    @wraps(compute)
    def read_only(state: "State") -> np.ndarray:
        array = compute(state)
        array.flags.writeable = False
        return array

    return cached_property(read_only)


class State:
    """A batch of episodes at one moment, as read-only NumPy arrays with the episode first. It never changes.

    A box is six float64: the x, y and z of its lowest corner, then its length, width and height. Lengths are in the
    order's units, from inside the carton's lining, and a unit's box includes its wrapping. Rows that an episode does
    not use are zeros. Online, nothing here depends on a unit beyond the buffer.
    """

    def __init__(self, batch: EpisodeBatch, indices: np.ndarray, moves: int | None = None) -> None:
        """`moves` is the rows that the moves are padded to. By default it is the most that any episode has."""
        self._batch = batch.snapshot(indices)
        self._arrays, self._tasks = self._batch.arrays, batch.tasks
        self._facts = batch.tasks.facts[self._batch.task_indices]
        self._is_online = batch.listing.features.is_online
        self._move_rows = self._batch.capacity.moves if moves is None else moves

    def __len__(self) -> int:
        return len(self._batch)

    @_array
    def moves(self) -> np.ndarray:
        """(episodes, moves, 6): the box of each move on offer."""
        return self._per_move(self._boxes(self._arrays.moves, self._listed))

    @_array
    def mask(self) -> np.ndarray:
        """bool (episodes, moves): True for the legal moves, which come first."""
        return self._per_move(self._listed)

    @_array
    def features(self) -> np.ndarray:
        """float32 (episodes, moves, features): the built-in features of each move."""
        return self._batch.features(self._move_rows)

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self._batch.listing.features.columns

    @_array
    def move_items(self) -> np.ndarray:
        """int64 (episodes, moves): each move's row of `items`."""
        return self._per_move(self._arrays.moves[:, :, RANK if self._is_online else ITEM] * self._listed)

    @_array
    def move_cartons(self) -> np.ndarray:
        """int64 (episodes, moves): each move's row of `cartons`."""
        return self._per_move(self._arrays.moves[:, :, SLOT] * self._listed)

    @_array
    def dropped_moves(self) -> np.ndarray:
        """int64 (episodes,): the legal moves that are not on offer, because of `max_candidates`."""
        return self._batch.dropped_moves()

    @_array
    def cartons(self) -> np.ndarray:
        """(episodes, cartons, 3): the inner sides. There is one carton online, and room for two offline."""
        return self._walls / LENGTH_TICKS

    @_array
    def placed(self) -> np.ndarray:
        """(episodes, units, 6): the boxes of the placed units, in the sequence in which they were placed."""
        return self._boxes(self._arrays.placed, self.placed_mask)

    @_array
    def placed_mask(self) -> np.ndarray:
        """bool (episodes, units)."""
        return np.arange(self._batch.capacity.units) < self._arrays.tally[:, PLACED, None]

    @_array
    def placed_cartons(self) -> np.ndarray:
        """int64 (episodes, units): each placed unit's row of `cartons`."""
        return self._arrays.placed[:, :, SLOT] * self.placed_mask

    @_array
    def placed_weights(self) -> np.ndarray:
        """(episodes, units)."""
        rows = self._facts[:, FIRST_ITEM, None] + self._arrays.placed[:, :, ITEM] * self.placed_mask
        return np.where(self.placed_mask, self._tasks.weights[rows], 0)

    @_array
    def spaces(self) -> np.ndarray:
        """(episodes, spaces, 6): the empty maximal spaces. Online, they are those that are open to the top."""
        return self._boxes(self._arrays.spaces, self.space_mask)

    @_array
    def space_mask(self) -> np.ndarray:
        """bool (episodes, spaces)."""
        return np.arange(self._batch.capacity.spaces) < self._arrays.tally[:, SPACES, None]

    @_array
    def space_cartons(self) -> np.ndarray:
        """int64 (episodes, spaces): each space's row of `cartons`."""
        return self._arrays.spaces[:, :, SLOT] * self.space_mask

    @_array
    def items(self) -> np.ndarray:
        """(episodes, items, 3): sides, in an allowed rotation. Online, these are the units in the buffer."""
        rows, counts = self._visible_items
        return self._lengths(self._tasks.items[rows, SIDES : SIDES + 3] * (counts > 0)[:, :, None])

    @_array
    def item_counts(self) -> np.ndarray:
        """int64 (episodes, items): the units of each item that are still to be placed."""
        return self._visible_items[1]

    @_array
    def item_weights(self) -> np.ndarray:
        """(episodes, items): the weight of one unit."""
        rows, counts = self._visible_items
        return np.where(counts > 0, self._tasks.weights[rows], 0)

    def height_map(self, cells: int | tuple[int, int] = 10) -> np.ndarray:
        """(episodes, cartons, x, y): the highest top over each cell. Each floor has `cells` along x and along y."""
        counts = cells if isinstance(cells, tuple | list) else (cells, cells)
        along_x, along_y = (fields.count("cells", count, 1, MOST_MAP_CELLS) for count in counts)
        maps = np.zeros((*self._walls.shape[:2], along_x, along_y), np.int64)
        walls = self._walls / self._facts[:, TASK_STEP, None, None]
        draw_height_maps(np.ascontiguousarray(self._arrays.placed), self._arrays.tally[:, PLACED].copy(), walls, maps)
        return maps * self._facts[:, TASK_STEP, None, None, None] / LENGTH_TICKS

    @cached_property
    def _listed(self) -> np.ndarray:
        return np.arange(self._batch.capacity.moves) < self._batch.move_counts[:, None]

    @cached_property
    def _walls(self) -> np.ndarray:
        return self._tasks.walls[self._batch.task_indices, : 1 if self._is_online else SLOTS]

    @cached_property
    def _visible_items(self) -> tuple[np.ndarray, np.ndarray]:
        """The tasks' row of each item that the agent may see, and its units left."""
        first, left = self._facts[:, FIRST_ITEM, None], self._arrays.left
        item_counts = self._facts[:, END_ITEM, None] - first
        left = left * (np.arange(left.shape[1]) < item_counts)
        if not self._is_online:
            counts = left[:, : item_counts.max(initial=0)]
            return first + np.arange(counts.shape[1]) * (counts > 0), counts
        buffer = self._batch.listing.offered
        buffers = np.where(self._facts[:, UNBUFFERED, None], 1, buffer)
        ranks = left.cumsum(axis=1) - 1
        episodes, units = np.nonzero((left > 0) & (ranks < buffers))
        rows, counts = np.zeros((2, len(self), buffer), np.int64)
        rows[episodes, ranks[episodes, units]] = first[episodes, 0] + units
        counts[episodes, ranks[episodes, units]] = 1
        return rows, counts

    def _boxes(self, table: np.ndarray, is_used: np.ndarray) -> np.ndarray:
        """The arithmetic is on a transposed copy, since NumPy takes twice as long along a short last axis."""
        columns = np.ascontiguousarray(table[:, :, X0:SLOT].transpose(2, 0, 1))
        ticks = columns * (is_used * self._facts[:, TASK_STEP, None])
        ticks[X1:] -= ticks[:X1]
        return np.ascontiguousarray((ticks / LENGTH_TICKS).transpose(1, 2, 0))

    def _lengths(self, steps: np.ndarray) -> np.ndarray:
        return steps * self._facts[:, TASK_STEP, None, None] / LENGTH_TICKS

    def _per_move(self, listed: np.ndarray) -> np.ndarray:
        return fixed_rows(listed, self._move_rows)


def fixed_rows(array: np.ndarray, rows: int) -> np.ndarray:
    """An array of shape (episodes, any, …) as (episodes, rows, …): padded with zeros, or cut to its first rows."""
    fixed = np.zeros((len(array), rows, *array.shape[2:]), array.dtype)
    fixed[:, : array.shape[1]] = array[:, :rows]
    return fixed
