"""What a catalogue saves on orders that the search never priced. `evaluation` works the figures out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cartonist.advisor.brief import Brief
from cartonist.evaluation.replay import Outcome, Scenario, replay
from cartonist.evaluation.savings import Savings, Totals
from cartonist.evaluation.statistics import Estimate, bootstrap
from cartonist.problem import Carton, InputError, Order
from cartonist.problem.notices import Progress

MONEY = ("postage", "packaging")
CURVE_POINTS = 6
MEASURING_SHARE, CURVE_SHARE = 0.25, 0.02
"""Of the time budget: for each of the two catalogues that are compared, and for each point of the curve."""
FEWEST_MEASURED = 25
SECONDS_PER_UNIT = 0.001
"""What a large order takes for its first plan, whatever its limit."""


@dataclass(frozen=True)
class Saved:
    """`volume` and `cost` are in percent. There is no `cost` unless plans cost money."""

    today: Totals
    suggested: Totals
    volume: Estimate
    cost: Estimate | None
    curve: list[tuple[int, Estimate]]
    """Mean fill by the number of sizes, on the first `curve_orders` of the measured orders."""
    curve_orders: int
    curve_today: float


class Measurer:
    def __init__(self, brief: Brief, progress: Progress) -> None:
        self._brief, self._progress = brief, progress

    def affordable(self, orders: Sequence[Order], share: float) -> Sequence[Order]:
        """The first orders, as many as that share of the budget would pack if each ran to its limit."""
        brief = self._brief
        seconds = np.cumsum([max(brief.solver_seconds, SECONDS_PER_UNIT * order.units) for order in orders])
        return orders[: max(FEWEST_MEASURED, int(seconds.searchsorted(share * brief.seconds)))]

    def outcomes(self, orders: Sequence[Order], cartons: Sequence[Carton] | None, doing: str) -> list[Outcome]:
        """In the given cartons, or in today's."""
        brief, terms = self._brief, self._brief.terms
        if cartons is not None:
            orders, terms = [replace(order, cartons=None) for order in orders], replace(terms, cartons=cartons)

        def show(_: str, done: int, total: int) -> None:
            self._progress(doing, done, total)

        return replay(Scenario(doing, terms, brief.unit), orders, brief.solver, brief.workers, show)

    def saved(self, held_out: Sequence[Order], cartons: list[Carton], smaller: Sequence[list[Carton]]) -> Saved:
        """By `cartons` over today's. The curve also has some of the `smaller` catalogues."""
        orders = self.affordable(held_out, MEASURING_SHARE)
        before = self.outcomes(orders, None, "Measuring today's catalogue")
        after = self.outcomes(orders, cartons, "Measuring the new catalogue")
        by_volume = Savings(before, after, ["litres"])
        if not by_volume.compared_orders:
            fault = before[0].fault or after[0].fault
            raise InputError(f"the solver packed none of the held-out orders, such as {orders[0].id!r}: {fault}")
        few = self.affordable(orders, CURVE_SHARE)
        places = {round(place) for place in np.linspace(0, len(smaller) - 1, CURVE_POINTS - 1)}
        on_curve = [sizes for place, sizes in enumerate(smaller) if place in places]
        curve = {len(sizes): self.outcomes(few, sizes, "Measuring smaller catalogues") for sizes in on_curve}
        curve[len(cartons)] = after[: len(few)]
        has_money = cartons[0].cost is not None or self._brief.terms.rates
        return Saved(
            today=Totals(before),
            suggested=Totals(by_volume.in_force),
            volume=by_volume.percent,
            cost=Savings(before, after, MONEY).percent if has_money else None,
            curve=[(size, bootstrap(np.array([100 * one.fill for one in each]))) for size, each in curve.items()],
            curve_orders=len(few),
            curve_today=100 * Totals(before[: len(few)]).mean("fill"),
        )
