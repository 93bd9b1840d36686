"""Solvers by name. Nothing else in Cartonist knows one by its name.

A solver is given as its name or a policy file, with any settings after colons: `ga:population=50:generations=10`.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cartonist.disk.files import with_home
from cartonist.problem.errors import InputError, shown
from cartonist.settings.checked import overridden, parse_assignment, validated
from cartonist.solvers.base import Solver, SolverSettings

DEFAULT_SOLVER = "auto"


@dataclass(frozen=True)
class SolverSpec:
    """A solver's name or file and its settings: all that another process needs to build the same solver."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> "SolverSpec":
        if not isinstance(text, str | os.PathLike):
            raise InputError(f"solver must be a name or the path of a policy file, not {shown(text)}")
        name, *assignments = re.split(r":(?=[a-z_]+(?:\.[a-z_]+)?=)", os.fspath(text).strip())
        given = {key: os.fspath(own) if isinstance(own, os.PathLike) else own for key, own in (settings or {}).items()}
        return cls(name, dict(map(parse_assignment, assignments)) | given)

    @property
    def is_file(self) -> bool:
        return bool(re.search(r"[./\\]", self.name))

    @property
    def path(self) -> Path | None:
        """The policy file that the solver is, or that guides it."""
        if self.is_file:
            return Path(self.name)
        policy = getattr(self.checked_settings(), "policy", None) if "policy" in self.settings else None
        return with_home(self.settings["policy"]) if isinstance(policy, Path) else None

    def with_path(self, path: Path) -> "SolverSpec":
        """The same solver, with its policy file somewhere else."""
        if self.is_file:
            return replace(self, name=str(path))
        return replace(self, settings={**self.settings, "policy": str(path)})

    def checked_settings(self) -> SolverSettings:
        part = SolverSettings.named("policy" if self.is_file else self.name)
        return validated(part, overridden({}, self.settings.items()), f"the settings of solver {self.name!r}")

    def build(self) -> Solver:
        return self.checked_settings().build(self.name)
