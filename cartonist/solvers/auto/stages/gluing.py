"""Packing a carton set by gluing units with equal faces into blocks, and annealing those."""

from pydantic import Field

from cartonist.kernels.search.annealing import REGLUED_FROM
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.packing import Attempt


class GluingSettings(Settings):
    share: float = Field(0.5, ge=0, description="Gluing gets this fraction of a visit's work.")
    full_visits: int = Field(
        3,
        ge=1,
        description="On orders of up to 20 units, gluing gets its full share for this many visits to a carton set. "
        "The share then falls with the square of the visit count.",
    )


class Gluing(Stage):
    name, label, phase = "gluing", "blocks", Phase.PACK
    settings: GluingSettings

    def suits(self, turn: Turn) -> bool:
        return self.state.instance.allows_blocks and self.state.searcher.can_anneal(turn.carton_set)

    def run(self, turn: Turn) -> None:
        instance, work = self.state.instance, self.settings.share * turn.work
        if instance.units <= REGLUED_FROM:  # where blocks work on a small order, they work soon
            work *= min(1.0, self.settings.full_visits / (1 + turn.record.visits)) ** 2
        if packing := self.state.searcher.blocks(instance.counts, turn.carton_set, work):
            self.report(turn, Attempt(packing, 0.0))

    def warm_up(self) -> None:
        self.state.searcher.blocks(self.state.instance.counts, (1,), 1)
