"""Means with bootstrap intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

RESAMPLES = 2000
LARGE = 20_000
"""Past this many orders a tenth as many resamples are drawn. The interval is narrow by then, and time matters."""


class Estimate(NamedTuple):
    """A figure and its 95% interval."""

    mean: float
    low: float
    high: float


def bootstrap(values: np.ndarray, statistic: Callable[[np.ndarray], float] = np.mean) -> Estimate:
    """The percentile bootstrap over rows. For a paired difference, pass the differences."""
    rng = np.random.default_rng(0)
    resamples = RESAMPLES if len(values) <= LARGE else RESAMPLES // 10
    figures = [statistic(values[rng.integers(len(values), size=len(values))]) for _ in range(resamples)]
    low, high = np.percentile(figures, [2.5, 97.5])
    return Estimate(float(statistic(values)), float(low), float(high))


def saving(pairs: np.ndarray) -> Estimate:
    """The percentage by which the total of the second column is below the first's. Rows are orders."""
    return bootstrap(pairs, lambda rows: 100 * (1 - rows[:, 1].sum() / rows[:, 0].sum()) if rows[:, 0].any() else 0.0)
