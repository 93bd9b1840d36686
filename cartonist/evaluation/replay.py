"""Packing a history under one scenario, and what each of its orders then costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cartonist.evaluation import runner
from cartonist.evaluation.config import Entry
from cartonist.evaluation.results import Result
from cartonist.problem import Order, Plan, Rules
from cartonist.problem.empty_space import Room
from cartonist.problem.notices import Progress, no_progress
from cartonist.problem.units import litres_per_volume
from cartonist.solvers.offers import is_priced_by_volume
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.workers import Workers

COST_PARTS = ("postage", "packaging", "void_fill")
"""The fields of an `Outcome` that are money."""
UNPACKED_REASONS = {
    "too_large": "a unit is too large for every carton or service",
    "too_heavy": "a unit is too heavy for every carton or service",
    "no_room": "its units do not fit the cartons that it may use",
    "not_allowed": "a unit may go in none of the cartons",
    "past_cap": "a unit is past every carton's cap",
    "no_zone": "no service goes to its address",
    "tips_over": "a unit would tip off its pallet",
}
MONEY_DIGITS = 9
"""The later digits of a difference of two prices are the noise of floats."""


class Outcome(NamedTuple):
    """How one order ships. One with a `fault` does not, and has no other figures."""

    postage: float = 0.0
    packaging: float = 0.0
    """With handling."""
    void_fill: float = 0.0
    litres: float = 0.0
    void_litres: float = 0.0
    fill: float = 0.0
    cartons: tuple[str, ...] = ()
    parcels_under_rule: int = 0
    """Those to which the cap on empty space applies."""
    parcels_within_cap: int = 0
    timed_out: bool = False
    fault: str = ""


@dataclass(frozen=True)
class Scenario:
    """One way to pack and ship. `unit` is that of its lengths, and `void_fill_cost` is for a litre."""

    name: str
    terms: Terms
    unit: str = "mm"
    void_fill_cost: float | None = None

    def has_money(self, order: Order) -> bool:
        """If not, a plan's cost is a volume."""
        return not is_priced_by_volume(self.terms.catalogue(order)[0], self.terms.rates)

    def priced_parts(self, orders: Sequence[Order]) -> set[str]:
        """The `COST_PARTS` that it has prices for."""
        has_price = {
            "postage": self.terms.rates is not None,
            "packaging": all(self.terms.catalogue(order)[0].cost is not None for order in orders),
            "void_fill": self.void_fill_cost is not None,
        }
        return {part for part in COST_PARTS if has_price[part]}

    def outcome(self, order: Order, cost: float, figures: dict[str, Any]) -> Outcome:
        """From an order's whole cost, as in a plan, and its `parcel_figures`."""
        to_litres, postage = litres_per_volume(self.unit), figures["postage"]
        void_litres = figures["void_fill"] * to_litres
        return Outcome(
            postage=postage,
            packaging=round(cost - postage, MONEY_DIGITS) if self.has_money(order) else 0.0,
            void_fill=void_litres * (self.void_fill_cost or 0),
            litres=figures["volume"] * to_litres,
            void_litres=void_litres,
            fill=min(1.0, figures["goods"] / figures["volume"]) if figures["volume"] else 0.0,
            cartons=tuple(figures["cartons"]),
            parcels_under_rule=figures["under_rule"],
            parcels_within_cap=figures["within_cap"],
            timed_out=figures.get("timed_out", False),
        )


def parcel_figures(names: Sequence[str], rooms: Sequence[Room], postage: float, rules: Rules) -> dict[str, Any]:
    """The sums over one order's parcels, as plain data that a journal can keep."""
    verdicts = [room.is_within_cap for room in rooms]
    return {
        "cartons": sorted(names),
        "postage": postage,
        "volume": sum(room.volume for room in rooms),
        "goods": sum(room.goods for room in rooms),
        "void_fill": sum(room.void_fill(rules) for room in rooms),
        "under_rule": len(verdicts) - verdicts.count(None),
        "within_cap": verdicts.count(True),
    }


def replay(
    scenario: Scenario,
    orders: Sequence[Order],
    solver: Entry,
    workers: Workers,
    progress: Progress = no_progress,
    folder: Path | None = None,
) -> list[Outcome]:
    """An outcome for each order, from the plan that `pack` gives it. With a `folder`, its journal is kept there."""
    by_solver, _ = runner.evaluate(orders, [solver], scenario.terms, workers, folder, progress, record=_plan_figures)
    return [_outcome(scenario, order, result) for order, result in zip(orders, by_solver[solver.name], strict=True)]


def _plan_figures(plan: Plan) -> dict[str, Any]:
    if plan.unpacked:
        return {"reason": plan.unpacked[0].reason, "sku": plan.unpacked[0].sku}
    rooms = [Room.of(parcel, plan.rules) for parcel in plan.cartons]
    postage = math.fsum(parcel.postage or 0 for parcel in plan.cartons)
    figures = parcel_figures([parcel.name for parcel in plan.cartons], rooms, postage, plan.rules)
    return figures | {"timed_out": plan.timed_out}


def _outcome(scenario: Scenario, order: Order, result: Result) -> Outcome:
    if result.record is None:
        return Outcome(fault=f"the solver failed: {result.error}")
    if result.complete:
        return scenario.outcome(order, result.cost, result.record)
    reason, sku = result.record["reason"], result.record["sku"]
    return Outcome(fault=UNPACKED_REASONS[reason] + ("" if reason in ("no_zone", "no_room") else f" ({sku})"))
