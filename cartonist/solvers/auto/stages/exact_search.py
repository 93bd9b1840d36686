"""The exact search on one carton set: it packs the order there, or proves that nothing can."""

import numpy as np
from pydantic import Field

from cartonist.kernels.proof.exact import FITS, NO_FIT, UNKNOWN
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.finishing.arranging import mended


class ExactSearchSettings(Settings):
    """A small order that the searches have not packed after some visits seldom is, so its proof then gets more."""

    early_visits: int = Field(
        5,
        ge=0,
        description="The exact search gets just a visit's work until a carton set has had more than this many visits.",
    )
    late_visits: int = Field(
        8,
        ge=0,
        description="The exact search's share rises linearly to `late_share` when a carton set has had this many "
        "visits.",
    )
    late_share: float = Field(
        3,
        gt=0,
        description="The exact search gets this multiple of a visit's work once a carton set has had `late_visits` "
        "visits.",
    )
    last_sets: int = Field(
        6,
        ge=0,
        description="The exact search uses `last_share` in place of `late_share` when at most this many open sets "
        "remain.",
    )
    last_share: float = Field(
        6,
        gt=0,
        description="With at most `last_sets` open sets, the exact search gets this multiple of a visit's work once a "
        "carton set has had `late_visits` visits.",
    )
    mending_share: float = Field(
        0.5,
        ge=0,
        description="Repairing a packing from the exact search to meet the support rule gets this fraction of a "
        "visit's work.",
    )


class ExactSearch(Stage):
    name, label, phase = "exact_search", "exact", Phase.PROVE
    searches_exactly = True
    settings: ExactSearchSettings

    def suits(self, turn: Turn) -> bool:
        return self.state.open_sets.could_win(turn.carton_set)

    def run(self, turn: Turn) -> None:
        state, record = self.state, turn.record
        if not record.fits:
            self._search(turn)
        if packing := record.memory.get(self.name):  # which knows no rule on standing
            work = self.settings.mending_share * turn.work
            state.offer(mended(state.instance, packing, work, state.clock, state.rng.getrandbits(32)), self.label)

    def _search(self, turn: Turn) -> None:
        state, settings, record = self.state, self.settings, turn.record
        work, share = turn.work * state.prover.share_of_work, 1.0
        if state.prover.is_provable:
            is_near = state.open_sets.is_exhausted and len(state.open_sets.open) <= settings.last_sets
            late_share = settings.last_share if is_near else settings.late_share
            share = np.interp(record.visits, [settings.early_visits, settings.late_visits], [1, late_share])
        verdict, record.memory[self.name] = state.prover.check(turn.carton_set, share * work)
        record.fits = verdict == FITS
        if verdict == UNKNOWN:
            turn.counted += work
        elif verdict == NO_FIT:
            state.open_sets.rule_out(turn.carton_set)

    def warm_up(self) -> None:
        self.state.prover.warm_up()
