"""A run's folder.

config.yaml    the resolved config
run.json       format, seed, package versions, progress and the fill curve
checkpoints/   best.npz and last.npz
tensorboard/   events
"""

import json
import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from cartonist.disk.files import is_scratch, read_bytes, write_text
from cartonist.problem import InputError
from cartonist.problem.errors import check_format
from cartonist.problem.notices import log
from cartonist.settings.checked import flattened, validated
from cartonist.settings.yaml_files import read_yaml, write_yaml
from cartonist.training.config import RunConfig

RUN_FORMAT = 1
_PACKAGES = ("cartonist", "numpy", "numba", "gymnasium", "torch", "stable-baselines3", "sb3-contrib")


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: metadata.version(name) for name in _PACKAGES}}


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def tensorboard(self) -> Path:
        return self.path / "tensorboard"

    def checkpoint(self, which: str) -> Path:
        return self.path / "checkpoints" / f"{which}.npz"

    def files(self) -> list[Path]:
        return [self.path / "config.yaml", self.path / "run.json", self.checkpoint("best"), self.checkpoint("last")]

    def exists(self) -> bool:
        return (self.path / "run.json").is_file()

    def check_free(self) -> None:
        if self.exists():
            advice = "choose another --out" if self.state()["finished"] else "add --resume, or choose another --out"
            raise InputError(f"{self.path} already holds a run; {advice}")
        if self.path.exists() and not (self.path.is_dir() and all(map(is_scratch, self.path.iterdir()))):
            raise InputError(f"{self.path} is in the way: a run needs a new or an empty folder")

    def create(self, config: RunConfig) -> None:
        """run.json comes first, so that a run killed at any point is known as one, and can be resumed."""
        self._write({"format": RUN_FORMAT, "seed": config.seed, "versions": package_versions(), "finished": False})
        self.write_config(config)

    def write_config(self, config: RunConfig) -> None:
        write_yaml(self.path / "config.yaml", config.model_dump(mode="json"))

    def config(self) -> RunConfig:
        self.state()
        return validated(RunConfig, read_yaml(self.path / "config.yaml"), str(self.path / "config.yaml"))

    def resumed_config(self, asked: RunConfig, set_keys: list[str]) -> RunConfig:
        """The run's own config. Only `steps`, `device` and `threads` can be set anew, and not once it is finished."""
        if not (self.path / "config.yaml").exists() and not self.checkpoint("last").exists():
            return asked
        stored = self.config()
        old, new = dict(flattened(stored.model_dump(mode="json"))), dict(flattened(asked.model_dump(mode="json")))
        differing = [key for key in old | new if old.get(key) != new.get(key)]
        wanted = [key for key in differing if any(f"{key}.".startswith(f"{given}.") for given in set_keys)]
        changeable = () if self.state()["finished"] else ("steps", "device", "threads")
        if refused := [key for key in wanted if key not in changeable]:
            which = "this run" if changeable else "a finished run"
            raise InputError(f"{self.path}: {refused[0]} cannot change in {which}; start a new one with `start_from`")
        if ignored := [key for key in differing if key not in wanted]:
            log.warning("Keeping the run's own value of %s.", ", ".join(ignored))
        return stored.model_copy(update={key: getattr(asked, key) for key in wanted})

    def state(self) -> dict[str, Any]:
        if not self.exists():
            raise InputError(f"{self.path} is not a run folder: it has no run.json")
        content = read_bytes(self.path / "run.json")
        try:
            state = json.loads(content)
            version = int(state["format"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self.path / 'run.json'} is damaged") from error
        check_format(self.path, "run", version, RUN_FORMAT)
        return {"finished": False} | state

    def update(self, **progress: Any) -> None:
        self._write(self.state() | progress)

    def _write(self, state: dict[str, Any]) -> None:
        write_text(self.path / "run.json", json.dumps(state, indent=1) + "\n")


def default_folder(name: str, resume: bool) -> RunFolder:
    """`runs/<name>`, then `runs/<name>-2` and so on: the first that is free or, to resume, the last that is not."""
    taken, number = None, 1
    while (folder := RunFolder(Path("runs") / (name if number == 1 else f"{name}-{number}"))).path.exists():
        taken, number = folder, number + 1
    return taken if resume and taken else folder
