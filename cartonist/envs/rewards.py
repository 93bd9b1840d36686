"""Rewards. Each gives what an episode has earned so far, and a step is paid the difference that it makes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer

from cartonist.settings.parts import Part, part_field, register


class Outcome(NamedTuple):
    """Where episodes stand. Each field is a float array with an entry for each, from 0 to 1, and 0 at the start."""

    packed: np.ndarray
    """The share of the order's volume that is placed."""
    filled: np.ndarray
    """The share of the cartons' volume that is filled."""
    finished: np.ndarray
    """1 once every unit is placed."""
    height: np.ndarray
    """How high the middle of the placed volume lies, as a share of its carton's height."""


class Reward(Part):
    """A reward. Its fields are its settings."""

    noun = "reward"
    home = __name__

    name: str = ""

    def earned(self, outcome: Outcome) -> np.ndarray:
        raise NotImplementedError

    @model_serializer(mode="wrap")
    def _name_alone(self, serialize: SerializerFunctionWrapHandler) -> Any:
        return self.name if len(type(self).model_fields) == 1 else serialize(self)


@register("volume")
class Volume(Reward):
    """Half the placed share of the order's volume, and 1 for finishing."""

    def earned(self, outcome: Outcome) -> np.ndarray:
        return 0.5 * outcome.packed + outcome.finished


@register("progress")
class Progress(Reward):
    """The placed share of the order's volume, and 0.1 for finishing."""

    def earned(self, outcome: Outcome) -> np.ndarray:
        return outcome.packed + 0.1 * outcome.finished


@register("waste")
class Waste(Reward):
    """The fall in empty room, as a share of the cartons' volume."""

    def earned(self, outcome: Outcome) -> np.ndarray:
        return outcome.filled


@register("terminal")
class Terminal(Reward):
    """1 for finishing."""

    def earned(self, outcome: Outcome) -> np.ndarray:
        return outcome.finished


if TYPE_CHECKING:
    AnyReward = Reward
else:
    AnyReward = part_field(Reward)
