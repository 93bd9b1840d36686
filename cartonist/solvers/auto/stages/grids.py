"""Packing a carton set by grids of identical units."""

from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn


class GridSettings(Settings):
    share: float = Field(0.5, ge=0, description="Packing by grids gets this fraction of a visit's work.")


class Grids(Stage):
    name, label, phase = "grids", "search", Phase.PACK
    settings: GridSettings

    def suits(self, turn: Turn) -> bool:
        return len(turn.carton_set) <= MOST_SLOTS and self.state.searcher.suits_grids(self.state.instance.counts)

    def run(self, turn: Turn) -> None:
        work = self.settings.share * turn.work
        self.report(turn, self.state.searcher.grids(self.state.instance.counts, turn.carton_set, work))

    def warm_up(self) -> None:
        self.state.searcher.grids(self.state.instance.counts, (1,), 1)
