"""The parts that read the state, and the checks on what they give back. `agents.py` has the third kind."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from cartonist.problem.errors import InputError, shown
from cartonist.settings.parts import Part, part_field
from cartonist.solvers.policy.state import State

RESERVED_KEYS = ("mask", "logits")
"""The mask is Cartonist's to give, and an exported network's output has the other name."""


class Observation(Part):
    """What a network is shown. Its fields are its settings."""

    noun = "observation"
    home = "cartonist.solvers.policy.observations"

    name: str = ""

    def observe(self, state: State) -> Mapping[str, Any]:
        """Arrays with the episode first, whose other sizes never change. `candidates` has a row for each move."""
        raise NotImplementedError("it needs a method observe(self, state)")

    def columns(self) -> Mapping[str, Sequence[str]]:
        """For any of its keys, the names of the entries along the last axis. An exported file carries them."""
        return {}


class Constraint(Part):
    """A rule on which moves may be made. Its fields are its settings."""

    noun = "constraint"
    home = __name__

    name: str = ""

    def allows(self, state: State) -> Any:
        """bool (episodes, moves). An episode ends when no legal move is allowed."""
        raise NotImplementedError("it needs a method allows(self, state)")


def _as_list(given: Any) -> Any:
    """One constraint may stand alone."""
    return given if isinstance(given, list | tuple) else [] if given is None else [given]


if TYPE_CHECKING:
    AnyObservation = Observation
    Constraints = list[Constraint]
else:
    AnyObservation = part_field(Observation)
    Constraints = Annotated[list[part_field(Constraint)], BeforeValidator(_as_list)]


def as_array(given: Any, what: str) -> np.ndarray:
    """What a part gave, which may be a torch tensor or nested lists."""
    array = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be an array of numbers, not {shown(given)}")
    return array


def observed(observation: Observation, state: State) -> dict[str, np.ndarray]:
    """Its arrays as finite float32. The candidates of masked moves are zeros, whatever it computed for them."""
    with observation.blamed():
        with np.errstate(divide="ignore", invalid="ignore"):  # the zeros of unused rows are no fault
            given = observation.observe(state)
        if not isinstance(given, Mapping) or "candidates" not in given:
            raise InputError('observe must return a dict that has the key "candidates"')
        return {key: _checked_part(key, part, state) for key, part in given.items()}


def _checked_part(key: Any, given: Any, state: State) -> np.ndarray:
    if not isinstance(key, str) or not key.isidentifier() or key in RESERVED_KEYS:
        reserved = " or ".join(RESERVED_KEYS)
        raise InputError(f"a key is letters, digits and underscores, and is not {reserved}; it gave {shown(key)}")
    part = as_array(given, repr(key)).astype(np.float32)
    if key == "candidates":
        if part.ndim != 3 or part.shape[:2] != state.mask.shape:
            wanted = f"(episodes, moves, features), here ({len(state)}, {state.mask.shape[1]}, any)"
            raise InputError(f"'candidates' must have the shape {wanted}, not {part.shape}")
        part[~state.mask] = 0
    if part.shape[:1] != (len(state),):
        raise InputError(
            f"{key!r} must have a row for each of the {len(state)} episodes, but its shape is {part.shape}"
        )
    if not np.isfinite(part).all():
        raise InputError(f"{key!r} holds NaN or infinity; the rows of the state that are not in use are zeros")
    return part[:, None] if part.ndim == 1 else part


def allowed_by(constraint: Constraint, state: State) -> np.ndarray:
    with constraint.blamed():
        with np.errstate(divide="ignore", invalid="ignore"):
            allowed = as_array(constraint.allows(state), "what allows returns")
        if allowed.shape != state.mask.shape:
            raise InputError(f"allows must return the shape of state.mask, {state.mask.shape}, not {allowed.shape}")
        if allowed.dtype != bool:
            raise InputError(f"allows must return True or False for each move, not {allowed.dtype}")
    return np.array(allowed, order="C")
