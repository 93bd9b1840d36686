"""A row's score and its difference from the baseline, each with a 95% interval."""

from typing import NamedTuple

import numpy as np

from cartonist.evaluation.statistics import Estimate, bootstrap, difference_of_few, mean_of_few

METHODS = {
    "orders": "A solver without seeds has a percentile bootstrap over the orders. Between two such solvers, the "
    "differences are paired by order.",
    "seeds": "A solver with several seeds has Student's t over the seeds' scores, and so has a difference between it "
    "and a solver without seeds. That shows how training varies, on these orders.",
    "paired-seeds": "Between solvers with the same seeds, it is Student's t over the differences, paired by seed.",
    "unpaired-seeds": "Between solvers with different seeds, it is Welch's t over the seeds' scores.",
    "exact": "Published problems are no sample, so a solver without seeds has no interval on them.",
}


class Interval(NamedTuple):
    estimate: Estimate
    method: str
    """A key of METHODS."""


class Sample(NamedTuple):
    """One row's figures on one task."""

    figures: np.ndarray
    """float (seeds, orders)"""
    seeds: tuple[int | None, ...]
    is_total: bool = False
    """The score is the sum over the orders, and not their mean."""
    are_published: bool = False

    @property
    def has_seeds(self) -> bool:
        return len(self.seeds) > 1

    @property
    def seed_scores(self) -> list[float]:
        return (self.figures.sum(axis=1) if self.is_total else self.figures.mean(axis=1)).tolist()

    def interval(self) -> Interval:
        if self.has_seeds:
            return Interval(mean_of_few(self.seed_scores), "seeds")
        if self.are_published:
            return Interval(mean_of_few(self.seed_scores), "exact")
        return Interval(bootstrap(self.figures[0], np.sum if self.is_total else np.mean), "orders")

    def over(self, baseline: "Sample") -> Interval:
        """This score less the baseline's, which is of the same orders."""
        if not (self.has_seeds and baseline.has_seeds):
            seeds = self.seeds if self.has_seeds else baseline.seeds
            return self._replace(figures=self.figures - baseline.figures, seeds=seeds).interval()
        if set(self.seeds) != set(baseline.seeds):
            return Interval(difference_of_few(self.seed_scores, baseline.seed_scores), "unpaired-seeds")
        paired = baseline.figures[[baseline.seeds.index(seed) for seed in self.seeds]]
        return Interval(mean_of_few(self._replace(figures=self.figures - paired).seed_scores), "paired-seeds")
