"""The genetic algorithm's fitness: DBLF decodes each individual."""

from typing import Any

import numpy as np

from cartonist.compiler.jit import NO, kernel
from cartonist.kernels.search.heuristics import DBLF, first_fit
from cartonist.kernels.tables import Load


@kernel
def decode_all(
    load: Load,
    items: np.ndarray,
    sequences: np.ndarray,
    turns: np.ndarray,
    cartons: np.ndarray,
    carton_sets: np.ndarray,
    windows: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Write into `winners` the first set in each individual's window (first, end) that holds its sequence, or -1."""
    rule: Any = np.int64(DBLF)  # a literal would compile a second copy of first_fit
    partial = NO
    for one in range(len(winners)):
        first, end = windows[one, 0], windows[one, 1]
        found = first_fit(load, items, sequences[one], turns[one], rule, cartons, carton_sets[first:end], partial)
        winners[one] = first + found if found >= 0 else -1
