"""From a run's checkpoint to an exported policy."""

from pathlib import Path
from typing import Any

from cartonist.agents.algorithms import logit_scale
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.export import export_policy
from cartonist.agents.networks.base import Network
from cartonist.agents.weights import load_network
from cartonist.problem import InputError
from cartonist.settings.checked import validated
from cartonist.training.config import RunConfig
from cartonist.training.folder import RunFolder, package_versions


def network_of(checkpoint: Checkpoint) -> tuple[Network, RunConfig]:
    config = validated(RunConfig, checkpoint.note["config"], str(checkpoint.path))
    network = config.network.build(config.environment.view)
    load_network(network, checkpoint)
    return network, config


def export_run(run: Path, which: str, path: Path) -> tuple[dict[str, Any], float]:
    """Export a run folder's `best` or `last` checkpoint, or a checkpoint file.

    Returns what the file says of its training, and its largest difference from torch.
    """
    if not run.is_file():
        folder = RunFolder(run)
        if not folder.exists() and (seeds := sorted(run.glob("seed-*"))):
            raise InputError(f"{run} holds several runs; choose one, such as {seeds[0]}")
        folder.state()
        if not (run := folder.checkpoint(which)).exists():
            raise InputError(f"{folder.path} has no checkpoint yet")
    checkpoint = Checkpoint.read(run)
    network, config = network_of(checkpoint)
    evaluated_at, fill, *_ = checkpoint.note["curve"][-1]
    training = {
        "steps": checkpoint.note["steps"],
        "held_out_fill": fill if evaluated_at == checkpoint.note["steps"] else None,
        # Not `data` or `start_from`: a policy file gets passed around, and they name the user's files.
        "config": config.model_dump(mode="json", include={"seed", "environment", "algorithm", "network", "rules"}),
        "sources": [source.kind for source in config.data.sources],
        "versions": package_versions(),
    }
    return training, export_policy(network, logit_scale(config.algorithm), training, path)
