"""What `pack` keeps of each plan, and the line that it ends with."""

from collections import Counter
from typing import NamedTuple

from cartonist.formats.plans import PLAN_FORMATS
from cartonist.problem import Plan


class Digest(NamedTuple):
    text: str
    scene: str | None
    status: str
    fill_rate: float
    seconds: float
    cartons: int
    unpacked: tuple[tuple[str, int], ...]


def digest(plan_format: str, with_scene: bool, plan: Plan) -> Digest:
    scene = None
    if with_scene:
        from cartonist.views.page import scene_of

        scene = scene_of(plan)
    unpacked = tuple((left.reason, left.quantity) for left in plan.unpacked)
    text = PLAN_FORMATS[plan_format].render(plan)
    return Digest(text, scene, plan.status, plan.fill_rate, plan.seconds, len(plan.cartons), unpacked)


class Summary:
    def __init__(self) -> None:
        self.orders = self.cartons = 0
        self.fill = self.seconds = 0.0
        self.statuses: Counter[str] = Counter()
        self.unpacked: Counter[str] = Counter()

    def add(self, result: Digest) -> None:
        self.orders += 1
        self.cartons += result.cartons
        self.fill += result.fill_rate
        self.seconds += result.seconds
        self.statuses[result.status] += 1
        for reason, units in result.unpacked:
            self.unpacked[reason] += units

    def __str__(self) -> str:
        line = (
            f"Orders: {self.orders:,} ({self.statuses['optimal']:,} proven optimal). Cartons: {self.cartons:,}. "
            f"Mean fill {self.fill / self.orders:.1%}, in {1e3 * self.seconds / self.orders:.2f} ms an order."
        )
        if self.unpacked:
            reasons = ", ".join(f"{units:,} {reason}" for reason, units in self.unpacked.items())
            line += f"\nIncomplete orders: {self.statuses['incomplete']:,}. Units left unpacked: {reasons}."
        return line
