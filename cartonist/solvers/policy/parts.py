"""The parts that read the state, and the checks on what they give back. `agents.py` has the third kind."""

import ast
import hashlib
import inspect
import textwrap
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


def code_digest(constraint: Constraint) -> str | None:
    """Of its class's source, less comments and layout. None if that source cannot be found."""
    try:
        code = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(type(constraint)))))
    except (OSError, TypeError, SyntaxError):
        return None
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def _as_list(given: Any) -> Any:
    """One constraint may stand alone."""
    if given is None:
        return []
    return given if isinstance(given, list | tuple) else [given]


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
    with observation.errors_attributed():
        with np.errstate(divide="ignore", invalid="ignore"):  # the zeros of unused rows are no fault
            given = observation.observe(state)
        if not isinstance(given, Mapping) or "candidates" not in given:
            raise InputError('observe must return a dict that has the key "candidates"')
        return {key: _checked_array(key, array, state) for key, array in given.items()}


def _checked_array(key: Any, given: Any, state: State) -> np.ndarray:
    if not isinstance(key, str) or not key.isidentifier() or key in RESERVED_KEYS:
        reserved = " or ".join(RESERVED_KEYS)
        raise InputError(f"a key is letters, digits and underscores, and is not {reserved}; it gave {shown(key)}")
    array = as_array(given, repr(key)).astype(np.float32)
    if key == "candidates":
        if array.ndim != 3 or array.shape[:2] != state.mask.shape:
            wanted = f"(episodes, moves, features), here ({len(state)}, {state.mask.shape[1]}, any)"
            raise InputError(f"'candidates' must have the shape {wanted}, not {array.shape}")
        array[~state.mask] = 0
    if array.shape[:1] != (len(state),):
        raise InputError(
            f"{key!r} must have a row for each of the {len(state)} episodes, but its shape is {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{key!r} holds NaN or infinity; the rows of the state that are not in use are zeros")
    return array[:, None] if array.ndim == 1 else array


def allowed_by(constraint: Constraint, state: State) -> np.ndarray:
    with constraint.errors_attributed():
        with np.errstate(divide="ignore", invalid="ignore"):
            allowed = as_array(constraint.allows(state), "what allows returns")
        if allowed.shape != state.mask.shape:
            raise InputError(f"allows must return the shape of state.mask, {state.mask.shape}, not {allowed.shape}")
        if allowed.dtype != bool:
            raise InputError(f"allows must return True or False for each move, not {allowed.dtype}")
    return np.array(allowed, order="C")
