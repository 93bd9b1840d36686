"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each layer's gradients.

The features of a move are strongly correlated, which makes plain Adam slow. For layers this small, undoing that costs
next to nothing.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from cartonist.problem.notices import log

BETA1, BETA2, SHAMPOO_BETA = 0.9, 0.99, 0.98
"""The decay of the running means of the gradient, of its square, and of its two covariances."""
NEW_BASIS_EVERY = 10
"""The eigenbases change slowly, so they are found anew only after this many steps."""
DAMPING = 0.01
"""As a share of the mean RMS. It keeps a direction whose gradient is all but zero from taking a full step."""
WARM_UP_UPDATES = 10
"""The learning rate should rise over this many, while the statistics rest on few batches."""
WIDEST_BASIS = 512
"""A wider side keeps the standard basis, as in Adam, since finding its eigenbasis would cost more than it gains."""

Layer = Sequence[nn.Parameter]
"""A weight and its bias, or any one parameter."""


def layers_of(module: nn.Module) -> list[Layer]:
    """Every trainable parameter once, with each weight matrix or kernel beside its bias."""
    layers: list[Layer] = []
    taken: set[nn.Parameter] = set()
    for inner in module.modules():
        parameters = [
            tensor for tensor in inner.parameters(recurse=False) if tensor.requires_grad and tensor not in taken
        ]
        taken.update(parameters)
        is_affine = isinstance(inner, nn.Linear | nn.Conv1d | nn.Conv2d | nn.Conv3d) and len(parameters) == 2
        layers += [parameters] if is_affine else [[tensor] for tensor in parameters]
    return layers


def warm_up_share(updates: float) -> float:
    """The share of the learning rate to use after this many updates."""
    return min(1.0, (1 + updates) / WARM_UP_UPDATES)


class Soap(torch.optim.Optimizer):
    """Each layer is one matrix here, with any bias as its last column. Its state is kept under its first parameter."""

    def __init__(self, layers: Sequence[Layer], rate: float) -> None:
        super().__init__([{"params": list(layer)} for layer in layers], {"lr": rate})

    def set_rate(self, rate: float) -> None:
        for group in self.param_groups:
            group["lr"] = rate

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Earlier checkpoints of a network outside the kernel hold Adam's state, which means nothing here."""
        if any("exp_avg" in state for state in state_dict["state"].values()):
            log.warning("This run began with Adam. It goes on from the same weights with SOAP, which starts afresh.")
        else:
            super().load_state_dict(state_dict)

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            layer = group["params"]
            if any(tensor.grad is None for tensor in layer):
                continue
            rows = len(layer[0]) if layer[0].dim() > 1 else 1
            gradients = [tensor.grad.reshape(rows, -1) for tensor in layer]
            change = _direction(self.state[layer[0]], torch.cat(gradients, 1))
            for tensor, part in zip(layer, change.split([matrix.shape[1] for matrix in gradients], 1), strict=True):
                tensor.sub_(part.reshape(tensor.shape), alpha=group["lr"])


def _direction(state: dict[str, torch.Tensor], gradient: torch.Tensor) -> torch.Tensor:
    if not state:
        state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), squares=torch.zeros_like(gradient))
        for side, size in zip(("rows", "columns"), gradient.shape, strict=True):
            if size <= WIDEST_BASIS:
                state[side] = gradient.new_zeros(size, size)
                state[f"{side}_basis"] = torch.eye(size, device=gradient.device)
    step = int(state["step"].add_(1))
    if "rows" in state:
        state["rows"].lerp_(gradient @ gradient.T, 1 - SHAMPOO_BETA)
    if "columns" in state:
        state["columns"].lerp_(gradient.T @ gradient, 1 - SHAMPOO_BETA)
    if step < NEW_BASIS_EVERY or step % NEW_BASIS_EVERY == 0:
        _renew_bases(state)
    left, right = state.get("rows_basis"), state.get("columns_basis")
    state["mean"].lerp_(gradient, 1 - BETA1)
    state["squares"].lerp_(_rotated(left, gradient, right) ** 2, 1 - BETA2)
    rms = (state["squares"] / (1 - BETA2**step)).sqrt()
    scaled = _rotated(left, state["mean"], right) / (1 - BETA1**step) / (rms + DAMPING * rms.mean() + 1e-12)
    direction = scaled.clamp(-1, 1) if left is None else left @ scaled.clamp(-1, 1)
    return direction if right is None else direction @ right.T


def _renew_bases(state: dict[str, torch.Tensor]) -> None:
    """The mean squares are carried over into the new bases."""
    if "rows" in state:
        left = _eigenbasis(state["rows"])
        state["squares"] = (left.T @ state["rows_basis"]) ** 2 @ state["squares"]
        state["rows_basis"] = left.contiguous()
    if "columns" in state:
        right = _eigenbasis(state["columns"])
        state["squares"] = state["squares"] @ (state["columns_basis"].T @ right) ** 2
        state["columns_basis"] = right.contiguous()


def _eigenbasis(covariance: torch.Tensor) -> torch.Tensor:
    return torch.linalg.eigh(covariance.cpu().double())[1].to(covariance)


def _rotated(left: torch.Tensor | None, matrix: torch.Tensor, right: torch.Tensor | None) -> torch.Tensor:
    """The matrix in these bases. None stands for the standard one."""
    matrix = matrix if left is None else left.T @ matrix
    return matrix if right is None else matrix @ right
