"""Files that ship with Cartonist: configs, the example shop and the trained policy."""

from pathlib import Path
from typing import Any

from cartonist.disk.files import write_text
from cartonist.problem.errors import InputError, suggestion
from cartonist.settings.yaml_files import read_yaml

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
"""Inside the package in a wheel, beside it in a checkout."""
FORMER_FOLDERS = ("ppo", "former")
"""Under `configs/` and `checkpoints/`, these keep what a bundled name stood for in an earlier release.

The first has `policy` and `quickstart` from before the shared-baseline algorithm, and the second has `online`.
Settings that only make sense for those, and studies that were begun on them, are still given those.
"""
_TELLING_KEYS = {"train": {"steps", "environment", "algorithm"}, "tune": {"space"}, "evaluate": {"solvers"}}


def shipped_policy(former: bool = False) -> Path:
    return _ROOT / "checkpoints" / ("ppo" if former else "") / "policy.onnx"


def shipped_policy_of(config: str) -> Path:
    """The policy that was trained by the bundled config of this name."""
    return _ROOT / "checkpoints" / config / "policy.onnx"


def shipped_online_policy() -> Path:
    return shipped_policy_of("online")


def shipped_online_weights(former: bool = False) -> Path:
    return _ROOT / "checkpoints" / "former" / "online.npz" if former else shipped_online_policy().with_suffix(".npz")


def shipped_weights(former: bool = False) -> Path:
    """The shipped policy's network as a checkpoint, for fine-tuning."""
    return shipped_policy(former).with_suffix(".npz")


def former_config(name: str | Path) -> str | Path:
    """The config that a bundled one's name stood for earlier. Any other name stands for what it did."""
    configs, path = bundled_configs(), find_config(name).resolve()
    key = next((key for key, own in configs.items() if own.resolve() == path), None)
    return next((f"{folder}/{key}" for folder in FORMER_FOLDERS if f"{folder}/{key}" in configs), name)


def bundled_configs() -> dict[str, Path]:
    folder = _ROOT / "configs"
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.yaml"))}


def find_config(name: str | Path) -> Path:
    """The user's file if there is one; else the bundled config of that name, with or without `configs/` and `.yaml`."""
    if Path(name).is_file():
        return Path(name)
    configs = bundled_configs()
    key = Path(name).as_posix().removeprefix("configs/").removesuffix(".yaml")
    if key not in configs:
        raise InputError(f"{name}: no such file, and no bundled config of that name; {suggestion(key, configs)}")
    return configs[key]


def read_config(name: str | Path, command: str) -> tuple[dict[str, Any], Path]:
    """The settings of `find_config(name)` and their folder, unless they are plainly for another command."""
    path = find_config(name)
    data = read_yaml(path)
    meant = [other for other, keys in _TELLING_KEYS.items() if data.keys() & keys]
    if meant and command not in meant:
        raise InputError(f"{name} is a config for `cartonist {meant[0]}`, not for `cartonist {command}`")
    return data, path.parent


def copy_examples(folder: Path) -> tuple[int, int]:
    """Write `examples/` and `configs/` under `folder`. Returns how many files were written, and how many were kept."""
    originals = [
        *sorted((_ROOT / "examples").glob("*.*")),
        *sorted((_ROOT / "examples").glob("deploy/*.*")),
        *sorted((_ROOT / "examples").glob("plugins/*.py")),
        *sorted((_ROOT / "examples").glob("scenarios/*.*")),
        *sorted((_ROOT / "examples").glob("study/*.yaml")),
        *sorted((_ROOT / "examples").glob("tariffs/*.*")),
        *bundled_configs().values(),
    ]
    missing = [path for path in originals if not (folder / path.relative_to(_ROOT)).exists()]
    for path in missing:
        write_text(folder / path.relative_to(_ROOT), path.read_text(encoding="utf-8"))
    return len(missing), len(originals) - len(missing)
