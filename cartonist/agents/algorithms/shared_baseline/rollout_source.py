"""What the learner asks of a source of rollouts."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from torch import Tensor

from cartonist.kernels.learning.curriculum import Curriculum


class BatchSize(NamedTuple):
    steps: int
    """A batch has at least about this many, in whole groups."""
    group: int
    """The rollouts of one episode, whose mean return is their baseline."""


class Batch(Protocol):
    """Groups of rollouts, one after another."""

    outcomes: np.ndarray
    """float64 (OUTCOMES, rollouts)."""
    steps: int
    mean_entropy: float

    def objectives(self, advantages: np.ndarray, entropy_weight: float) -> Iterator[Tensor]:
        """Scalars whose gradients add up to that of Σ advantage × log π(action) + entropy_weight × entropy.

        The sum is over the steps of every rollout whose advantage is not NaN.
        """

    def value_loss(self) -> Tensor | None:
        """None if the source has no samples for a value network."""


class RolloutSource(Protocol):
    def batches(self, curriculum: Callable[[], Curriculum]) -> Generator[Batch, None, None]:
        """Endless batches. Each is played by the network's weights of that time, on what `curriculum` then gives."""
