"""Callbacks: code that a run calls between its updates."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from cartonist.settings.parts import Part, part_field, register


@dataclass
class Training:
    """What a callback sees of its run."""

    folder: Path
    network: Any
    """The torch module that is being trained."""
    logger: Any
    steps: int = 0
    fills: tuple[float, ...] = ()
    """The held-out fill at each evaluation so far."""
    stopped: bool = False

    def log(self, name: str, value: float) -> None:
        """Add a point to a curve in TensorBoard."""
        self.logger.record(name, value)

    def stop(self) -> None:
        """End the run as finished."""
        self.stopped = True


class Callback(Part):
    """A callback. Its fields are its settings, and attributes whose names start with `_` may hold its state."""

    noun = "callback"
    home = __name__

    name: str = ""

    def on_update(self, training: Training) -> None:
        """Called between two updates of the weights."""

    def on_evaluation(self, training: Training) -> None:
        """Called after the held-out orders were packed."""


@register("early-stopping")
class EarlyStopping(Callback):
    """End the run once the held-out fill has stopped rising."""

    patience: int = Field(3, ge=1, description="Evaluations in a row that may bring no new best.")

    def on_evaluation(self, training: Training) -> None:
        if len(training.fills) - 1 - training.fills.index(max(training.fills)) >= self.patience:
            training.stop()


if TYPE_CHECKING:
    AnyCallback = Callback
else:
    AnyCallback = part_field(Callback)
