"""Filling a few cartons as full as they go, by ever wider beam searches over blocks of units."""

from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.solvers.auto.block_search import BlockSearch, BlockSearchSettings
from cartonist.solvers.auto.stage import Phase, Stage, Turn


class BlockBeamSettings(BlockSearchSettings):
    fewest_units: int = Field(40, ge=0, description="`block_beam` runs only on orders of at least this many units.")
    most_items: int = Field(
        500, ge=1, le=5000, description="`block_beam` runs only on orders of at most this many items."
    )
    first_work: float = Field(
        2e6,
        ge=0,
        description="`block_beam` starts on a carton set once a visit has at least this much work left for it.",
    )
    prompt_sets: int = Field(
        3,
        ge=0,
        description="If the incumbent leaves units out, `block_beam` ignores `first_work` while at most this many "
        "carton sets are being searched.",
    )
    overfull_share: float = Field(
        12, gt=0, description="While the incumbent leaves units out, `block_beam` gets this multiple of a visit's work."
    )


class BlockBeam(Stage):
    name, label, phase = "block_beam", "blocks", Phase.PACK
    builds_blocks = True
    settings: BlockBeamSettings

    def suits(self, turn: Turn) -> bool:
        state, instance, settings = self.state, self.state.instance, self.settings
        if not instance.allows_blocks or len(turn.carton_set) > MOST_SLOTS:
            return False
        if instance.units < settings.fewest_units or len(instance.items) > settings.most_items:
            return False
        is_overfull = not state.incumbent.is_complete
        is_prompt = is_overfull and len(state.records) <= settings.prompt_sets
        is_due = is_prompt or self.name in turn.record.memory or turn.work >= settings.first_work
        return is_due and (is_overfull or state.searcher.suits_grids(instance.counts))

    def run(self, turn: Turn) -> None:
        if self.name not in turn.record.memory:
            turn.record.memory[self.name] = self._new_search(turn.carton_set)
            turn.record.is_searched_by_blocks = True
        share = 1 if self.state.incumbent.is_complete else self.settings.overfull_share
        self.report(turn, turn.record.memory[self.name].run(share * turn.work))

    def _new_search(self, carton_set: tuple[int, ...]) -> BlockSearch:
        instance = self.state.instance
        return BlockSearch(
            instance, instance.counts, instance.item_volumes, carton_set, self.state.clock, self.settings
        )

    def warm_up(self) -> None:
        self._new_search((1,)).run(1)
