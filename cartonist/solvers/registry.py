"""Solvers by name. Nothing else in Cartonist knows one by its name.

A solver is given as its name or a policy file, with any settings after colons: `ga:population=50:generations=10`.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from cartonist.problem.errors import InputError, shown, suggestion
from cartonist.settings.checked import Settings, parse_assignment, validated
from cartonist.solvers.base import Solver

DEFAULT_SOLVER = "auto"

_HEURISTIC = ("baselines.heuristics", "Heuristic", "HeuristicSettings")
_SOLVERS = {
    "auto": ("auto.solver", "Auto", "AutoSettings"),
    "search": ("auto.solver", "Search", "SearchSettings"),
    "policy": ("policy.solver", "policy_solver", "PolicySettings"),
    "online": ("policy.online", "OnlineSolver", "OnlineSettings"),
    "dblf": _HEURISTIC,
    "best-fit": _HEURISTIC,
    "smallest-fit": _HEURISTIC,
    "surface": _HEURISTIC,
    "bounding-box": _HEURISTIC,
    "extreme-points": _HEURISTIC,
    "rows": ("auto.first_packing", "Rows", "RowsSettings"),
    "ga": ("baselines.genetic", "GeneticAlgorithm", "GeneticSettings"),
    "cpsat": ("baselines.milp", "MixedIntegerSolver", "MilpSettings"),
    "scip": ("baselines.milp", "MixedIntegerSolver", "MilpSettings"),
}
"""Name to (module, solver class, settings class). A module loads only when one of its solvers is asked for."""
NAMES = tuple(_SOLVERS)


def names() -> tuple[str, ...]:
    return NAMES


@dataclass(frozen=True)
class SolverSpec:
    """A solver's name or file and its settings: all that another process needs to build the same solver."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> "SolverSpec":
        if not isinstance(text, str | os.PathLike):
            raise InputError(f"solver must be a name or the path of a policy file, not {shown(text)}")
        name, *assignments = re.split(r":(?=[a-z_]+=)", os.fspath(text).strip())
        given = {key: os.fspath(own) if isinstance(own, os.PathLike) else own for key, own in (settings or {}).items()}
        return cls(name, dict(map(parse_assignment, assignments)) | given)

    @property
    def is_file(self) -> bool:
        return self.name not in _SOLVERS and bool(re.search(r"[./\\]", self.name))

    @property
    def path(self) -> Path | None:
        """The policy file that the solver is, or that guides it."""
        if self.is_file:
            return Path(self.name)
        guide = getattr(self.checked_settings(), "policy", None) if "policy" in self.settings else None
        return Path(self.settings["policy"]).expanduser() if isinstance(guide, Path) else None

    def with_path(self, path: Path) -> "SolverSpec":
        """The same solver, with its policy file somewhere else."""
        if self.is_file:
            return replace(self, name=str(path))
        return replace(self, settings={**self.settings, "policy": str(path)})

    def checked_settings(self) -> Settings:
        return validated(self._classes()[1], self.settings, f"the settings of solver {self.name!r}")

    def build(self) -> Solver:
        return self._classes()[0](self.name, self.checked_settings())

    def _classes(self) -> tuple[Any, type[Settings]]:
        if not self.is_file and self.name not in _SOLVERS:
            raise InputError(f"unknown solver {shown(self.name)}; {suggestion(self.name, NAMES)}")
        module_name, solver, settings = _SOLVERS["policy" if self.is_file else self.name]
        module = import_module(f"cartonist.solvers.{module_name}")
        return getattr(module, solver), getattr(module, settings)
