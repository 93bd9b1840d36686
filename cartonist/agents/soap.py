"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each layer's gradients.

The features of a move are strongly correlated, which makes plain Adam slow. For layers this small, undoing that costs
next to nothing.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

MOMENTUM, SQUARES, COVARIANCES = 0.9, 0.99, 0.98
"""How much of each running mean a step keeps."""
NEW_BASIS_EVERY = 10
DAMPING = 0.01


class Soap(torch.optim.Optimizer):
    """Each linear layer is one matrix here, with its bias as the last column. Its state is kept under its weight."""

    def __init__(self, layers: Sequence[nn.Linear], rate: float) -> None:
        super().__init__([{"params": [layer.weight, layer.bias]} for layer in layers], {"lr": rate})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            weight, bias = group["params"]
            change = _direction(self.state[weight], torch.cat([weight.grad, bias.grad[:, None]], 1))
            weight.sub_(change[:, :-1], alpha=group["lr"])
            bias.sub_(change[:, -1], alpha=group["lr"])


def _direction(state: dict[str, torch.Tensor], gradient: torch.Tensor) -> torch.Tensor:
    if not state:
        state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), squares=torch.zeros_like(gradient))
        for side, size in zip(("rows", "columns"), gradient.shape, strict=True):
            state[side] = gradient.new_zeros(size, size)
            state[f"{side}_basis"] = torch.eye(size, device=gradient.device)
    step = int(state["step"].add_(1))
    state["rows"].lerp_(gradient @ gradient.T, 1 - COVARIANCES)
    state["columns"].lerp_(gradient.T @ gradient, 1 - COVARIANCES)
    if step < NEW_BASIS_EVERY or step % NEW_BASIS_EVERY == 0:
        left, right = (torch.linalg.eigh(state[side].cpu().double())[1].to(gradient) for side in ("rows", "columns"))
        state["squares"] = (
            (left.T @ state["rows_basis"]) ** 2 @ state["squares"] @ (state["columns_basis"].T @ right) ** 2
        )
        state["rows_basis"], state["columns_basis"] = left.contiguous(), right.contiguous()
    left, right = state["rows_basis"], state["columns_basis"]
    state["mean"].lerp_(gradient, 1 - MOMENTUM)
    state["squares"].lerp_((left.T @ gradient @ right) ** 2, 1 - SQUARES)
    spread = (state["squares"] / (1 - SQUARES**step)).sqrt()
    turned = left.T @ state["mean"] @ right / (1 - MOMENTUM**step) / (spread + DAMPING * spread.mean() + 1e-12)
    return left @ turned.clamp(-1, 1) @ right.T
