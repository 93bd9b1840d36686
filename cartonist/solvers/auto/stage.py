"""What every stage of `auto` has in common, and what the scheduler gives it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Protocol

import numpy as np

from cartonist.solvers.auto.open_sets import CartonSet
from cartonist.solvers.auto.state import SearchState, SetRecord
from cartonist.solvers.packing import Attempt, Packing


class Phase(Enum):
    """When a stage gets its turns. A round goes through the last four in this sequence."""

    CONSTRUCT = auto()
    """Once, before any search."""
    ORDER = auto()
    """Once a round, on the order as a whole."""
    SETS = auto()
    """Once a round, on whichever of the round's carton sets it likes."""
    PROVE = auto()
    """On each carton set, to rule it out."""
    PACK = auto()
    """On each carton set that is still open, until one stage has packed it."""


@dataclass(slots=True)
class Turn:
    """One call of a stage. Work is counted in steps of about a nanosecond, so that it does not depend on the machine.

    In the phases ORDER and SETS, `work` is what the carton sets got in the round before, and the stage takes its own
    share of that. In PROVE and PACK, it is what this carton set gets.
    """

    work: float = 0.0
    carton_sets: Sequence[CartonSet] = ()
    carton_set: CartonSet = ()
    record: SetRecord = field(default_factory=SetRecord)
    missing: float = np.inf
    """The least volume that a stage has left out of the carton set in this turn."""
    counted: float = 0.0
    """Work that a stage asks to have counted, as done on the carton sets."""


class Stage(Protocol):
    """One method of the portfolio. It reads and improves the `SearchState`, and lives as long as one order's search."""

    name: ClassVar[str]
    """In settings and statistics."""
    label: ClassVar[str]
    """The `stage` of a plan that it found."""
    phase: ClassVar[Phase]
    searches_exactly: ClassVar[bool] = False
    """It runs the exact search on each carton set. Stages know one another only by traits such as this."""
    builds_blocks: ClassVar[bool] = False
    """It builds whole loads from blocks of units."""
    state: SearchState
    settings: Any

    def __init__(self, state: SearchState, settings: Any) -> None:
        self.state, self.settings = state, settings

    def suits(self, turn: Turn) -> bool:
        """Whether it can use this turn. It is asked every time, since the answer may change with the incumbent."""
        return True

    def run(self, turn: Turn) -> None:
        """Offer packings to the incumbent, or rule carton sets out. A later turn goes on from here."""

    def warm_up(self) -> None:
        """Load its kernels."""

    def report(self, turn: Turn, attempt: Attempt) -> None:
        """Note how near an attempt on the turn's set came, and offer it if it could be the best."""
        turn.missing = min(turn.missing, attempt.missing)
        if attempt.missing == 0 or not self.state.incumbent.is_complete:
            self.state.offer(attempt.packing, self.label)


class Steps:
    """Runs a search that is written as a generator, a share of work at a time.

    After each step, the generator yields the work that the step took and any packing that it found.
    """

    def __init__(self, steps: Iterator[tuple[float, Packing]], state: SearchState, label: str) -> None:
        self._steps, self._state, self._label = steps, state, label
        self._credit = 0.0

    def run(self, work: float) -> None:
        self._credit += work
        while self._credit > 0 and not self._state.clock.expired():
            spent, packing = next(self._steps, (self._credit, []))
            self._credit -= spent
            self._state.offer(packing, self._label)
