"""The fewest sizes that bring a chosen share of parcels within the cap on empty space.

Sizes are added one at a time. The search's own estimate says when it is worth packing the trial orders, which it never
priced, with the real solver. Once those reach the share, sizes are taken away again for as long as they still do.
"""

from collections.abc import Sequence

from cartonist.advisor.brief import Brief
from cartonist.advisor.measuring import Measurer
from cartonist.advisor.search import CatalogueSearch
from cartonist.evaluation.savings import Totals
from cartonist.problem import Carton, InputError, Order
from cartonist.problem.notices import Progress

WORK_PER_SIZE, WORK_PER_DROP = 0.04, 0.25
"""Shares of the search's work: for adding one size, and for making up for one that was taken away."""
NEARLY = 0.02
"""The trial orders are packed once the estimate is within this of the share."""
MOST_STEPS_UNTRIED = 8
"""They are also packed this often, since the estimate drifts as the catalogue grows."""
STALLED_STEPS, LEAST_GAIN = 6, 0.005
"""The search gives up when this many more sizes have raised its estimate by less than that."""


class FewestSizes:
    def __init__(
        self, brief: Brief, search: CatalogueSearch, trial: Sequence[Order], measurer: Measurer, progress: Progress
    ) -> None:
        assert brief.within_cap is not None
        self._brief, self._search, self._trial, self._measurer = brief, search, trial, measurer
        self._wanted, self._progress = brief.within_cap, progress

    def grow(self, work: float) -> list[list[Carton]]:
        """Leave the search at the fewest sizes that it finds, and return the catalogue as it stood at each size."""
        search, steps, estimates = self._search, [self._search.cartons], []
        if search.cartons and self._trial_share() >= self._wanted:
            return steps
        correction = 0.0
        for added in range(self._brief.add):
            search.add(WORK_PER_SIZE * work / 3)
            search.refine(WORK_PER_SIZE * work)
            if not search.cartons:
                raise InputError("no size is within the limits given")
            steps.append(search.cartons)
            estimates.append(estimate := search.share_within_cap)
            self._progress(
                f"Searching, at {len(search.cartons)} sizes", round(100 * estimate), round(100 * self._wanted)
            )
            has_stalled = added >= STALLED_STEPS and estimate - estimates[-STALLED_STEPS - 1] < LEAST_GAIN
            is_last = has_stalled or added == self._brief.add - 1
            if is_last:
                search.refine(WORK_PER_DROP * work)
            if is_last or added % MOST_STEPS_UNTRIED == 0 or estimate + correction >= self._wanted - NEARLY:
                share = self._trial_share()
                if share >= self._wanted:
                    self._shrink(WORK_PER_DROP * work)
                    return steps
                if is_last:
                    break
                correction = share - estimate
        raise InputError(
            f"found no catalogue that brings {self._wanted:.0%} of parcels within the cap on empty space: "
            f"{len(search.cartons)} sizes bring {share:.1%}. Ask for that share, allow more sizes or flatter ones "
            "(--max-aspect, --step), or add --mailers or --cut-to-height."
        )

    def _shrink(self, work: float) -> None:
        search = self._search
        while len(enough := search.cartons) > search.fixed + 1:
            search.drop_one_new()
            search.refine(work)
            if self._trial_share() < self._wanted:
                search.go_back_to(enough)
                return

    def _trial_share(self) -> float:
        """It is 0 if the sizes do not hold all that the search has priced."""
        search, brief = self._search, self._brief
        if search.best is None or search.best.score.misfits:
            return 0.0
        cartons = brief.changes.applied_to([*search.cartons, *brief.always_kept])
        outcomes = self._measurer.outcomes(self._trial, cartons, f"Trying {len(cartons)} sizes")
        return (Totals(outcomes).percent_within_cap or 0.0) / 100
