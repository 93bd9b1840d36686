"""The shortest run of each kind that has kernels of its own, for `cartonist compile`."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from stable_baselines3.common.logger import Logger

from cartonist.training.config import load_config
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run

TINY = {"data.orders": 8, "data.held_out": 2, "device": "cpu"}
KINDS_OF_RUN: Sequence[tuple[str, dict[str, str]]] = (
    ("quickstart", {}),
    ("online", {}),
    ("quickstart", {"environment.observation": "geometry"}),
)
"""Rollouts in the kernel, offline and online, and rollouts from the batched source."""


def compile_training_kernels() -> None:
    for config, changes in KINDS_OF_RUN:
        with TemporaryDirectory() as folder:
            run = Run(load_config(config, (TINY | changes).items()), RunFolder(Path(folder, "run")))
            run.held_out.plans(run.packer)
            run.learner.learn(1, Logger(None, []), lambda: None)
