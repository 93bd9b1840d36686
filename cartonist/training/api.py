"""`cartonist.train` and `cartonist.export`, which the commands of those names also use."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.problem import fields
from cartonist.settings.checked import overridden
from cartonist.training.config import config_from, load_config
from cartonist.training.experiment import train_all
from cartonist.training.folder import default_folder
from cartonist.training.results import Trained


def train(
    config: StrPath | Mapping[str, Any],
    out: StrPath | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    resume: bool = False,
    shop: StrPath | None = None,
) -> Trained:
    """Train a policy, as `cartonist train` does.

    `config` is a YAML file, a bundled config's name, or a dict, and `settings` changes its dotted keys. `out` is the
    run's folder. With `seeds`, it gets that many runs, from the config's seed on. `shop` is a shop file.
    """
    settings = ({"data.shop": Path(shop).absolute()} if shop else {}) | dict(settings or {})
    changes = [(key, os.fspath(value) if isinstance(value, os.PathLike) else value) for key, value in settings.items()]
    if isinstance(config, Mapping):
        checked, name = config_from(overridden(config, changes), "the config"), "run"
    else:
        checked, name = load_config(Path(config), changes), Path(config).stem
    folder = Path(out) if out else default_folder(name, resume).path
    (trained,) = train_all({folder: checked}, dict(changes), seeds=seeds, resume=resume)
    return trained


def export(run: StrPath | Trained, path: StrPath, *, checkpoint: str = "best", distil: bool = False) -> Path:
    """Write a run's `best` or `last` checkpoint, or a checkpoint file, as one ONNX file. Returns its path.

    With `distil`, a network that cannot run in the kernel is distilled into one that can.
    """
    from cartonist.training.export import export_run

    source = run.path if isinstance(run, Trained) else Path(run)
    export_run(source, fields.choice("checkpoint", checkpoint, ("best", "last")), Path(path), distil)
    return Path(path)
