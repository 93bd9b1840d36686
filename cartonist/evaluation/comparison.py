"""The figures of an evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cartonist.evaluation.results import Result
from cartonist.evaluation.shipments import Shipments
from cartonist.evaluation.statistics import Estimate, bootstrap, saving
from cartonist.problem import Order
from cartonist.problem.rules import NO_RULES
from cartonist.solvers.running.terms import Terms

SHIPPED = "as shipped"
WITH_INTERVALS = ("fill", "difference", "saved", "cost", "cost_difference", "used", "cost_saved")
IN_PERCENT = ("fill", "difference", "saved", "unpacked", "optimal", "gap", "used", "cost_saved")


class Row(NamedTuple):
    """One solver's figures. Shares and fill are in percent. None does not apply."""

    solver: str
    orders: int
    fill: Estimate
    difference: Estimate | None
    """Points over the baseline, paired by order."""
    unpacked: float
    optimal: float | None
    gap: float | None
    """The mean cost over the cheapest known plan's, on the orders that this solver packed."""
    cartons: float
    mean_ms: float | None
    median_ms: float | None
    p99_ms: float | None
    errors: int
    saved: Estimate | None
    """The share of the shipped volume that this solver's plans save."""
    saved_volume: float | None
    cost: Estimate | None
    """Money per order, where plans cost money, on the orders that every row has a price for."""
    cost_difference: Estimate | None
    used: Estimate
    """As `fill`, but an order that is not wholly packed counts for what its cartons hold."""
    paired_on: str
    """The figure that `difference` is of: `fill` or `used`."""
    cost_saved: Estimate | None
    """The share of the shipments' cost that this solver's plans save."""

    def cells(self) -> dict[str, Any]:
        """As in `summary.csv`. A figure that has an interval takes three columns, and one in percent says so."""
        cells: dict[str, Any] = {}
        for field, value in self._asdict().items():
            name = f"{field}_percent" if field in IN_PERCENT else field
            if field in WITH_INTERVALS:
                cells |= zip(
                    (name, f"{name}_low", f"{name}_high"), value or [None] * len(Estimate._fields), strict=True
                )
            else:
                cells[name] = value
        return cells


@dataclass(frozen=True)
class Comparison:
    title: str
    orders: Sequence[Order]
    terms: Terms
    results: Mapping[str, Sequence[Result]]
    baseline: str
    shipments: Shipments | None = None
    by_used: bool = False
    """Solvers are compared by the share that they use, since one is online or since none completes any order."""

    def score(self, result: Result) -> float:
        """What the solvers are compared by, in percent."""
        return 100 * (result.used if self.by_used else result.fill_rate)

    def mean_score(self, row: Row) -> Estimate:
        return row.used if self.by_used else row.fill

    @property
    def score_name(self) -> str:
        return "Used" if self.by_used else "Fill"

    @cached_property
    def best_costs(self) -> np.ndarray:
        """Per order, the least cost of any complete plan here, or of its `known_volume`; infinite if there is none."""
        best = np.array([self._known_cost(order) for order in self.orders])
        for results in self.results.values():
            best = np.minimum(best, [result.cost if result.complete else np.inf for result in results])
        return best

    def _known_cost(self, order: Order) -> float:
        by_volume = not self._costs_money(order) and self.terms.rules == NO_RULES
        return order.known_volume if order.known_volume and by_volume else np.inf

    def _costs_money(self, order: Order) -> bool:
        return bool(self.terms.rates) or (order.cartons or self.terms.cartons or ())[0].cost is not None

    @cached_property
    def priced(self) -> set[int]:
        """The orders on which money is compared: those that every row of the table ships whole and has a price for."""
        priced = {position for position, order in enumerate(self.orders) if self._costs_money(order)}
        shipped = [self.shipments.plausible] if self.shipments and self.shipments.plausible else []
        for results in [*self.results.values(), *shipped]:
            priced &= {result.position for result in results if result.complete and np.isfinite(result.cost)}
        return priced

    def gap(self, result: Result) -> float:
        """Percent over the best known cost; infinite for an incomplete plan."""
        best = self.best_costs[result.position]
        if not result.complete:
            return np.inf
        return max(0.0, 100 * (result.cost / best - 1)) if 0 < best < np.inf else 0.0

    @cached_property
    def rows(self) -> list[Row]:
        rows = [self._row(name, results) for name, results in self.results.items()]
        if self.shipments and self.shipments.plausible:
            untimed = dict.fromkeys(("optimal", "mean_ms", "median_ms", "p99_ms", "saved", "saved_volume"))
            rows.append(self._row(SHIPPED, self.shipments.plausible)._replace(**untimed))  # type: ignore[arg-type]
        return rows

    def _row(self, name: str, results: Sequence[Result]) -> Row:
        fills = 100 * np.array([result.fill_rate for result in results])
        baseline = self.results[self.baseline]
        gains = np.array([self.score(result) - self.score(baseline[result.position]) for result in results])
        complete = [result for result in results if result.complete]
        times = 1e3 * np.array([result.seconds for result in results if result.status != "error"] or [0.0])
        volumes = self._volumes_beside_shipped(results) if name != SHIPPED else np.empty((0, 2))
        priced = [result for result in results if result.position in self.priced]
        costs = np.array([(result.cost, baseline[result.position].cost) for result in priced])
        plausible = self.shipments.plausible if self.shipments and name != SHIPPED else []
        beside_shipped = [(one.cost, results[one.position].cost) for one in plausible if one.position in self.priced]
        return Row(
            solver=name,
            orders=len(results),
            fill=bootstrap(fills),
            difference=None if name == self.baseline else bootstrap(gains),
            unpacked=100 * (1 - len(complete) / len(results)),
            optimal=100 * sum(result.status == "optimal" for result in results) / len(results),
            gap=float(np.mean([self.gap(result) for result in complete if np.isfinite(result.cost)] or 0))
            if complete
            else None,
            cartons=float(np.mean([result.cartons for result in complete or results])),
            mean_ms=float(times.mean()),
            median_ms=float(np.median(times)),
            p99_ms=float(np.percentile(times, 99)),
            errors=sum(result.status == "error" for result in results),
            used=bootstrap(100 * np.array([result.used for result in results])),
            paired_on=self.score_name.lower(),
            saved=saving(volumes) if len(volumes) else None,
            saved_volume=float((volumes[:, 0] - volumes[:, 1]).sum()) if len(volumes) else None,
            cost=bootstrap(costs[:, 0]) if priced else None,
            cost_difference=bootstrap(costs[:, 0] - costs[:, 1]) if priced and name != self.baseline else None,
            cost_saved=saving(np.array(beside_shipped)) if beside_shipped else None,
        )

    def _volumes_beside_shipped(self, results: Sequence[Result]) -> np.ndarray:
        """(shipped, planned) volume per order. One that the solver left incomplete would ship as it did."""
        shipped = self.shipments.plausible if self.shipments else []
        planned = [results[one.position] if results[one.position].complete else one for one in shipped]
        return np.array([(one.volume, plan.volume) for one, plan in zip(shipped, planned, strict=True)])

    def table(self, litres_per_volume: float) -> list[list[str]]:
        """The summary as text: a header, then a line per solver."""
        columns = {
            "Solver": [row.solver for row in self.rows],
            f"{self.score_name} %": [_interval(self.mean_score(row), ".2f") for row in self.rows],
            f"Over {self.baseline}": [_interval(row.difference, "+.2f") for row in self.rows],
            "Unpacked %": [f"{row.unpacked:.1f}" for row in self.rows],
            "Optimal %": [_figure(row.optimal, ".1f") for row in self.rows],
            "Gap %": [_figure(row.gap, ".1f") for row in self.rows],
            "Cartons": [f"{row.cartons:.2f}" for row in self.rows],
            "Mean ms": [_figure(row.mean_ms, ",.2f") for row in self.rows],
            "Median ms": [_figure(row.median_ms, ",.2f") for row in self.rows],
            "P99 ms": [_figure(row.p99_ms, ",.2f") for row in self.rows],
        }
        if self.by_used and any(row.fill.mean for row in self.rows):
            columns["Fill %"] = [_interval(row.fill, ".2f") for row in self.rows]
        if not self.by_used and any(row.unpacked for row in self.rows):
            columns["Used %"] = [_interval(row.used, ".2f") for row in self.rows]
        if self.priced:
            columns["Cost per order"] = [_interval(row.cost, ",.2f") for row in self.rows]
            columns[f"Cost over {self.baseline}"] = [_interval(row.cost_difference, "+,.2f") for row in self.rows]
        if any(row.errors for row in self.rows):
            columns["Crashes"] = [str(row.errors) for row in self.rows]
        if self.shipments and self.priced:
            columns["Cost saved %"] = [_interval(row.cost_saved, ".1f") for row in self.rows]
        if self.shipments:
            columns["Volume saved %"] = [_interval(row.saved, ".1f") for row in self.rows]
            litres = [None if row.saved_volume is None else row.saved_volume * litres_per_volume for row in self.rows]
            columns["Litres saved"] = [_figure(figure, ",.1f") for figure in litres]
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _figure(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def _interval(estimate: Estimate | None, spec: str) -> str:
    return "-" if estimate is None else f"{estimate.mean:{spec}} ({estimate.low:{spec}}, {estimate.high:{spec}})"
