"""From a run's checkpoint to an exported policy."""

from pathlib import Path
from typing import Any

import torch

from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.export import export_policy
from cartonist.agents.networks.base import Network, SetNetwork, checked_network
from cartonist.agents.weights import load_network
from cartonist.problem import InputError
from cartonist.problem.notices import Progress, log, no_progress
from cartonist.settings.checked import validated
from cartonist.training.config import RunConfig
from cartonist.training.folder import RunFolder, package_versions
from cartonist.training.guides import GuideMaker


def network_of(checkpoint: Checkpoint) -> tuple[Network, RunConfig]:
    config = validated(RunConfig, checkpoint.note["config"], str(checkpoint.path))
    network = checked_network(config.network, config.environment.view)
    load_network(network, checkpoint)
    return network, config


def export_run(
    run: Path, which: str, path: Path, distil: bool = False, progress: Progress = no_progress
) -> tuple[dict[str, Any], float]:
    """Export a run folder's `best` or `last` checkpoint, or a checkpoint file.

    With `distil`, a network that cannot run in the kernel is replaced by one that can.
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
    scale, maker = config.algorithm.logit_scale, GuideMaker(config, checkpoint.note["steps"], progress)
    runs_in_kernel = network.kernel_weights() is not None
    if distil and not runs_in_kernel:
        network, lost = maker.distilled(network, scale)
        training |= {"distilled": lost._asdict(), "held_out_fill": lost.student_fill}
        scale = 1.0
    elif (
        runs_in_kernel
        and isinstance(network, SetNetwork)
        and network.has_value_network
        and not _has_values(config, checkpoint)
    ):
        with torch.no_grad():
            for parameter in network.policy_head.parameters():
                parameter.mul_(scale)
        scale = 1.0
        try:
            maker.fit_values(network)
        except InputError as error:
            log.warning("No value network could be fitted, so this policy will guide auto less well: %s", error)
    return training, export_policy(network, scale, training, path)


def _has_values(config: RunConfig, checkpoint: Checkpoint) -> bool:
    return config.algorithm.name == "shared-baseline" and checkpoint.note["steps"] > 0
