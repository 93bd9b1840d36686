"""What `pack` keeps of each plan, and the line that it ends with."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from cartonist.formats.plans import ParcelRows, PlanFormat
from cartonist.problem import Order, Plan
from cartonist.problem.empty_space import Room
from cartonist.problem.plan import StageStatistics
from cartonist.solvers.choosing.one_carton import fits_one
from cartonist.solvers.running.terms import Terms


class Digest(NamedTuple):
    text: str
    scene: str | None
    status: str
    fill_rate: float
    seconds: float
    cartons: int
    pallets: int
    unpacked: tuple[tuple[str, int], ...]
    used: float
    cost: float
    steady: bool
    needlessly_split: bool
    statistics: Mapping[str, StageStatistics]
    within_cap: tuple[bool | None, ...]
    """For parcel rows: whether each parcel is within the cap on empty space."""


def digest(plan_format: PlanFormat | ParcelRows, with_scene: bool, terms: Terms, order: Order, plan: Plan) -> Digest:
    scene = None
    if with_scene:
        from cartonist.views.page import script_json
        from cartonist.views.slips import slip_record

        scene = script_json(slip_record(order, plan))
    unpacked = tuple((left.reason, left.quantity) for left in plan.unpacked)
    text = plan_format.render(plan, order)
    by_default = not (order.objective or terms.objective or terms.rates or plan.unpacked)
    is_split = by_default and sum(not carton.own_box for carton in plan.cartons) > 1
    split = is_split and terms.is_rigid(order) and fits_one(terms.instance(order))
    pallets = sum(carton.is_pallet for carton in plan.cartons)
    figures = plan.status, plan.fill_rate, plan.seconds, len(plan.cartons) - pallets, pallets
    parcels = plan.cartons if isinstance(plan_format, ParcelRows) else ()
    within_cap = tuple(Room.of(parcel, plan.rules).is_within_cap for parcel in parcels)
    notes = bool(plan.steady), split, plan.statistics, within_cap
    return Digest(text, scene, *figures, unpacked, plan.used, plan.cost, *notes)


class Summary:
    def __init__(self, terms: Terms) -> None:
        self.orders = self.cartons = self.pallets = self.unsteady = self.split = 0
        self.fill = self.used = self.seconds = self.cost = 0.0
        self.has_rates = terms.rates is not None
        self.statuses: Counter[str] = Counter()
        self.unpacked: Counter[str] = Counter()
        self.within_cap: Counter[bool | None] = Counter()
        self.stages: dict[str, StageStatistics] = {}

    def add(self, result: Digest) -> None:
        self.orders += 1
        self.cartons += result.cartons
        self.pallets += result.pallets
        self.fill += result.fill_rate
        self.seconds += result.seconds
        self.used += result.used
        self.cost += result.cost
        self.unsteady += not result.steady
        self.split += result.needlessly_split
        self.statuses[result.status] += 1
        self.within_cap.update(result.within_cap)
        for reason, units in result.unpacked:
            self.unpacked[reason] += units
        for name, statistics in result.statistics.items():
            self.stages[name] = self.stages.get(name, StageStatistics()).plus(statistics)

    def stage_table(self) -> str:
        """What each stage of `auto` took and brought, over all the orders."""
        if not self.stages:
            return "There are no statistics: only the solvers auto and search have stages."
        width = max(map(len, ["Stage", *self.stages]))
        headers = f"{'Seconds':>10}{'Share':>8}{'Turns':>10}{'Gains':>8}{'Cost saved':>20}{'Sets ruled out':>16}"
        lines = [f"{'Stage':<{width}}{headers}"]
        for name, stage in sorted(self.stages.items(), key=lambda pair: -pair[1].seconds):
            time = f"{stage.seconds:>10.3f}{stage.seconds / self.seconds:>8.1%}{stage.turns:>10,}"
            gains = f"{stage.improvements:>8,}{stage.saving:>20,.2f}{stage.sets_ruled_out:>16,}"
            lines.append(f"{name:<{width}}{time}{gains}")
        return "\n".join(lines)

    def __str__(self) -> str:
        if not self.orders:
            return "Nothing is left to ship."
        has_only_pallets = self.pallets and not self.cartons
        line = f"Orders: {self.orders:,} ({self.statuses['optimal']:,} proven optimal). "
        if not has_only_pallets:
            line += f"Cartons: {self.cartons:,}. "
        if self.pallets:
            line += f"Pallets: {self.pallets:,}. "
        line += f"Mean fill {self.fill / self.orders:.1%}, in {1e3 * self.seconds / self.orders:.2f} ms an order."
        if self.has_rates:
            line += f"\nCost: {self.cost:,.2f}, or {self.cost / self.orders:,.2f} an order."
        if under_rule := self.within_cap[True] + self.within_cap[False]:
            line += (
                f"\nParcels that are at most half empty, as the EU will require: {self.within_cap[True]:,} of "
                f"{under_rule:,}, or {self.within_cap[True] / under_rule:.1%}. This is an estimate."
            )
        if self.split:
            line += (
                f"\nOrders that were split though they fit one carton: {self.split:,}. That ships less air, but more "
                "parcels: --objective fewest keeps them whole, and --rates decides by postage."
            )
        if self.unsteady:
            line += f"\nPlans in which a unit would tip: {self.unsteady:,}. Add void fill, or give --min-support 0.7."
        if self.unpacked:
            reasons = ", ".join(f"{units:,} {reason}" for reason, units in self.unpacked.items())
            line += f"\nIncomplete orders: {self.statuses['incomplete']:,}. Units left unpacked: {reasons}."
            noun = "pallets" if has_only_pallets else "cartons"
            line += f" Counting those orders, {noun} are {self.used / self.orders:.1%} full."
        return line
