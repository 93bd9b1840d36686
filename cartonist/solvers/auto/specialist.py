"""What the stages for special kinds of order have in common."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from cartonist.solvers.auto.prover import Prover
from cartonist.solvers.auto.rivals import Rivals
from cartonist.solvers.auto.searcher import Searcher
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing


class Tools(NamedTuple):
    instance: Instance
    rivals: Rivals
    prover: Prover
    searcher: Searcher
    clock: Clock
    seed: int


class Specialist:
    """A stage that looks at the whole order, not at one carton set. It may rule rivals out."""

    stage: ClassVar[str]
    share: ClassVar[float]
    """Its work in a round, as a multiple of what the rivals got."""
    proves: ClassVar[bool] = False

    def __init__(self, tools: Tools) -> None:
        self.instance, self.rivals, self.prover, self.searcher, self.clock, self.seed = tools

    @classmethod
    def suits(cls, instance: Instance, rivals: Rivals) -> bool:
        raise NotImplementedError

    def run(self, work: float) -> Iterator[Packing]:
        """Yield packings that may beat `rivals.best`, which the caller keeps up to date."""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Load its kernels."""


class Stepwise(Specialist):
    """One that is written as a single long search."""

    def __init__(self, tools: Tools) -> None:
        super().__init__(tools)
        self._steps, self._credit = self.steps(), 0.0

    def steps(self) -> Iterator[tuple[float, Packing]]:
        """Yield, after each step, the work that it took and any packing that it found."""
        raise NotImplementedError

    def run(self, work: float) -> Iterator[Packing]:
        self._credit += work
        while self._credit > 0 and not self.clock.expired():
            spent, packing = next(self._steps, (self._credit, []))
            self._credit -= spent
            yield packing
