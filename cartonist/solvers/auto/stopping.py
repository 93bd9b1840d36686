"""Stopping before the time limit, when more time is unlikely to pay."""

import math
import time

from pydantic import Field

from cartonist.kernels.tables import FREE
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.instance import USUAL_CARTONS


class StoppingSettings(Settings):
    early: bool = Field(True, description="Give up on a small order that has stalled. It then says `timed_out`.")
    most_units: int = Field(24, ge=0, description="An order is small if it has at most this many units.")
    stall_share: float = Field(
        0.55, gt=0, le=1, description="With one set open, it may go without progress for this share of the limit."
    )
    most_open: int = Field(
        6, ge=1, description="That is divided by the square root of the open sets, counted up to this many."
    )
    least_seconds: float = Field(0.15, ge=0, description="It may always go without progress for this long.")
    work_limit: float | None = Field(
        None, gt=0, description="Stop any order after the round in which the sets have had this much work."
    )


class Stopping:
    """Progress is a better packing, or a carton set ruled out. The more sets are open, the further off a proof is."""

    def __init__(self, state: SearchState, settings: StoppingSettings, work: float | None = None) -> None:
        """With `work`, that alone ends the search, so that it ends alike on every run."""
        self._state, self._settings = state, settings
        self._work_limit = settings.work_limit if work is None else work
        self._limit = state.clock.left()
        self._progressed_at = time.perf_counter()
        instance = state.instance
        is_small = instance.units <= settings.most_units and instance.support == FREE
        self._applies = settings.early and is_small and work is None

    def note_progress(self) -> None:
        self._progressed_at = time.perf_counter()

    def has_stalled(self) -> bool:
        state, settings = self._state, self._settings
        waited = time.perf_counter() - self._progressed_at
        if not self._applies or waited < settings.least_seconds:
            return False
        if not state.incumbent.is_complete or state.incumbent.cartons > USUAL_CARTONS:
            return False
        if not state.open_sets.is_exhausted or not state.open_sets.open:
            return False
        open_count = min(len(state.open_sets.open), settings.most_open)
        return waited > settings.stall_share * self._limit / math.sqrt(open_count)

    def is_out_of_work(self, work: float) -> bool:
        return self._work_limit is not None and work >= self._work_limit
