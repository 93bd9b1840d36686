"""Moving a network's and an optimiser's tensors in and out of a checkpoint."""

import numpy as np
import torch

from cartonist.agents.checkpoints import Checkpoint
from cartonist.problem import InputError


def arrays_of(network: torch.nn.Module, optimizer: torch.optim.Optimizer | None = None) -> dict[str, np.ndarray]:
    tensors = {f"network/{name}": tensor for name, tensor in network.state_dict().items()}
    states = optimizer.state_dict()["state"] if optimizer else {}
    for parameter, state in states.items():
        tensors |= {f"optimizer/{parameter}/{name}": tensor for name, tensor in state.items()}
    return {name: tensor.detach().cpu().numpy() for name, tensor in tensors.items()}


def load_network(network: torch.nn.Module, checkpoint: Checkpoint) -> None:
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in checkpoint.under("network/").items()})
    except (RuntimeError, TypeError) as error:
        cause = "its weights do not fit the network of the config"
        raise InputError(f"{checkpoint.path}: {cause}; has a plug-in's observation or network changed?") from error


def load_optimizer(optimizer: torch.optim.Optimizer, checkpoint: Checkpoint) -> None:
    state: dict[int, dict[str, torch.Tensor]] = {}
    for key, array in checkpoint.under("optimizer/").items():
        parameter, name = key.split("/")
        state.setdefault(int(parameter), {})[name] = torch.tensor(array)
    optimizer.load_state_dict({"state": state, "param_groups": optimizer.state_dict()["param_groups"]})
