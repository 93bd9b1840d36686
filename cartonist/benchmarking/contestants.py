"""The rows of a benchmark: a solver, a policy file, a run or a folder of seeds, each under a label."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cartonist.disk.files import read_bytes
from cartonist.problem import InputError
from cartonist.problem.errors import shown, suggestion
from cartonist.problem.notices import log
from cartonist.settings.parts import loaded_files, registered_sources
from cartonist.solvers.base import SolverSettings
from cartonist.solvers.registry import SolverSpec


class Entrant(NamedTuple):
    """A row as the user gave it."""

    label: str
    solver: str

    @classmethod
    def parse(cls, text: str) -> "Entrant":
        """From `SOLVER` or `LABEL=SOLVER`. Settings have `=` in them too, and so may a label or a path."""
        name = SolverSpec.parse(text).name
        if "=" not in name or Path(name).exists():
            return cls(text, text)
        signs = [place for place, character in enumerate(name) if character == "="]
        place = next((place for place in signs if Path(name[place + 1 :]).exists()), signs[-1])
        label, solver = text.strip()[:place].strip(), text.strip()[place + 1 :].strip()
        if not label or not solver:
            raise InputError(f"a labelled solver is written LABEL=SOLVER, not {shown(text)}")
        return cls(label, solver)


class Contestant(NamedTuple):
    """A row that is ready to be scored."""

    label: str
    solvers: dict[int | None, str]
    """As `pack` takes them, by training seed. What is no run has one, under None."""
    notes: tuple[str, ...] = ()

    @property
    def is_trained_here(self) -> bool:
        return None not in self.solvers


def baseline_label(entrants: Sequence[Entrant], baseline: str | None) -> str | None:
    """The row that `baseline` names by its label or its solver, and by default the first. Labels must differ."""
    labels = [entrant.label for entrant in entrants]
    if doubled := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"two solvers have the label {shown(doubled[0])}; give each a label of its own")
    if baseline is None or baseline in labels:
        return baseline or next(iter(labels), None)
    for entrant in entrants:
        if Path(entrant.solver) == Path(baseline):
            return entrant.label
    raise InputError(f"baseline: {shown(baseline)} is not among the solvers; {suggestion(baseline, labels)}")


def contestant_of(entrant: Entrant, policies: Path, *, fresh: bool) -> Contestant:
    """Runs are exported into the folder `policies`. A solver's name wins over a folder of that name."""
    name = SolverSpec.parse(entrant.solver).name
    if not name or name in SolverSettings.known() or not Path(name).is_dir():
        return Contestant(entrant.label, {None: entrant.solver})

    from cartonist.training.results import run_folders  # only runs need torch

    settings = entrant.solver.strip().removeprefix(name)
    solvers: dict[int | None, str] = {}
    notes = []
    for run in run_folders(Path(name)):
        seed = run.config().seed
        if seed in solvers:
            raise InputError(f"{run.path} has the seed {seed}, as another run in {name} does; seeds must differ")
        if not run.checkpoint("best").is_file():
            raise InputError(f"{run.path} has no checkpoint yet")
        if not run.state()["finished"]:
            notes.append(f"The run {run.path} has not finished its training.")
        solvers[seed] = f"{_exported(run.checkpoint('best'), policies, fresh)}{settings}"
    return Contestant(entrant.label, solvers, tuple(notes))


def _exported(checkpoint: Path, policies: Path, fresh: bool) -> Path:
    """The file is named by a digest of the checkpoint, the plug-ins and the packages, so a change to one is noticed."""
    from cartonist.training.export import export_run
    from cartonist.training.folder import package_versions

    digest = hashlib.sha256(json.dumps(package_versions()).encode())
    for content in (read_bytes(checkpoint), *loaded_files.values(), *registered_sources):
        digest.update(content)
    policy = policies.absolute() / f"{digest.hexdigest()[:20]}.onnx"
    if fresh or not policy.is_file():
        log.info("Exporting %s", checkpoint)
        export_run(checkpoint, "best", policy)
    return policy
