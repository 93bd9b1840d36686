"""Stopping before the time limit, when more time is unlikely to pay."""

import math
import time

from pydantic import Field

from cartonist.kernels.tables import FREE
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.instance import USUAL_CARTONS


class StoppingSettings(Settings):
    early: bool = Field(
        True, description="Whether the search of a small order may end before the time limit, without a proof."
    )
    most_units: int = Field(24, ge=0, description="Early stopping applies to orders of at most this many units.")
    stall_share: float = Field(
        0.55,
        gt=0,
        le=1,
        description="With one open set, the search stops after this fraction of the time limit without progress.",
    )
    most_open: int = Field(
        6,
        ge=1,
        description="With n open sets, `stall_share` is divided by the square root of n, with n capped at this number.",
    )
    least_seconds: float = Field(
        0.15,
        ge=0,
        description="The search never stops for lack of progress until it has made none for this many seconds.",
    )
    work_limit: float | None = Field(
        None,
        gt=0,
        description="The search of any order stops after the round in which the total work on carton sets (or on "
        "parcels, for flexible orders) reaches this value.",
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
