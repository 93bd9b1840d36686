"""Means with intervals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

RESAMPLES = 2000
FEW_ORDERS = 50
"""A bootstrap over fewer orders gives too narrow an interval, and a reader is told so."""
LARGE = 20_000
"""Past this many orders a tenth as many resamples are drawn. The interval is narrow by then, and time matters."""


class Estimate(NamedTuple):
    """A figure and its 95% interval."""

    mean: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.low * factor, self.high * factor)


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


def mean_of_few(values: Sequence[float]) -> Estimate:
    """With Student's interval, since a bootstrap over a few seeds is far too narrow. One value has none."""
    mean, count = float(np.mean(values)), len(values)
    if count == 1:
        return Estimate(mean, mean, mean)
    reach = float(t_quantile(count - 1) * np.std(values, ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - reach, mean + reach)


def difference_of_few(first: Sequence[float], second: Sequence[float]) -> Estimate:
    """The first mean less the second, with Welch's interval. The samples are independent, and have 2 values or more."""
    difference = float(np.mean(first) - np.mean(second))
    counts = np.array([len(first), len(second)])
    variances = np.array([np.var(first, ddof=1), np.var(second, ddof=1)]) / counts
    if not variances.any():
        return Estimate(difference, difference, difference)
    degrees = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    reach = float(t_quantile(degrees) * np.sqrt(variances.sum()))
    return Estimate(difference, difference - reach, difference + reach)


def t_quantile(degrees: float) -> float:
    """Student's t with these degrees of freedom lies within this distance of zero 95% of the time."""
    # With x = √degrees tan θ, the density in θ is a power of the cosine.
    angles = (np.arange(100_000) + 0.5) / 100_000 * np.pi / 2
    mass = np.cumsum(np.cos(angles) ** (degrees - 1))
    return float(np.sqrt(degrees) * np.tan(angles[np.searchsorted(mass, 0.95 * mass[-1])]))
