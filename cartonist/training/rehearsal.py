"""The shortest run of each kind that has kernels of its own, for `cartonist compile`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cartonist.training.config import load_config
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run

TINY = {"steps": 1, "evaluations": 1, "data.orders": 8, "data.held_out": 2, "device": "cpu"}


def rehearse() -> None:
    for config in ("quickstart", "online"):
        with TemporaryDirectory() as folder:
            Run(load_config(config, TINY.items()), RunFolder(Path(folder, "run"))).train()
