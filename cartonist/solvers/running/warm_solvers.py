"""Warm solvers, built once per process, here or in a worker."""

import functools
import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cartonist.disk.files import read_bytes
from cartonist.settings.parts import Part, registered_sources
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.workers import Workers


@dataclass(frozen=True)
class PortableSolver:
    """A solver that any worker can build. A policy travels as bytes, since other machines lack its file."""

    spec: SolverSpec
    policy: bytes | None = None

    @classmethod
    def of(cls, spec: SolverSpec, workers: Workers) -> "PortableSolver":
        return cls(spec, read_bytes(spec.path) if spec.path and workers.ray else None)

    def packer(self) -> Packer:
        """A warm packer, built once per process. It is built anew once its policy file or any part has changed."""
        changed = None
        if self.policy is None and (path := self.spec.path) and path.is_file():
            stat = path.stat()
            changed = (stat.st_dev, stat.st_ino, stat.st_mtime_ns, stat.st_size)
        settings = (
            json.dumps(dict(self.spec.settings), sort_keys=True, default=_as_json) if self.spec.settings else "{}"
        )
        return _packer(self.spec.name, settings, self.policy, (changed, len(registered_sources)))


def _as_json(setting: object) -> object:
    return setting.as_given() if isinstance(setting, Part) else repr(setting)


def packer_for(spec: SolverSpec) -> Packer:
    """A warm packer in this process."""
    return PortableSolver(spec).packer()


def is_undecided(spec: SolverSpec) -> bool:
    """Whether it is an agent that can pack either way, and was not told which."""
    solver = packer_for(spec).solver
    return not solver.online and solver.as_online() is not None


def for_sequences(spec: SolverSpec) -> SolverSpec:
    """An undecided agent is told to pack online, so that it does not see the units to come. Others stay as they are."""
    return SolverSpec(spec.name, {**spec.settings, "online": True}) if is_undecided(spec) else spec


@functools.lru_cache(maxsize=32)
def _packer(name: str, settings: str, policy: bytes | None, changed: object) -> Packer:
    spec = SolverSpec(name, json.loads(settings))
    if policy is None:
        return Packer(name, spec.build())
    folder = Path(tempfile.mkdtemp(prefix="cartonist-"))
    try:
        (folder / "policy.onnx").write_bytes(policy)
        return Packer(name, spec.with_path(folder / "policy.onnx").build())
    finally:
        shutil.rmtree(folder)
