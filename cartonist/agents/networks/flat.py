"""`flat-mlp`."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.networks.base import Network, NetworkSettings, Seen, layers
from cartonist.agents.rows import MASKED
from cartonist.settings.parts import register
from cartonist.solvers.policy.view import View


class FlatNetwork(Network):
    """The published network: the whole observation through shared layers, then a policy head and a value head."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view)
        self.parts = [name for name in view.shapes if name != "mask" and not (name == "cells" and view.resolution)]
        inputs = sum(math.prod(view.shapes[name]) for name in self.parts)
        self.encoder = layers([inputs, *settings.hidden], settings.activation)
        self.policy_head = nn.Linear(settings.hidden[-1], view.actions)
        self.value_head = nn.Linear(settings.hidden[-1], 1)

    def forward(self, seen: Seen) -> tuple[Tensor, Tensor]:
        shown = seen["mask"].shape[1]
        if "candidates" in seen:
            rows = self.rows_class(seen["mask"])
            candidates = rows.pad(rows.take(seen["candidates"]))
            seen = seen | {"candidates": functional.pad(candidates, (0, 0, 0, self.view.actions - shown))}
        hidden = self.encoder(torch.cat([seen[name].flatten(1) for name in self.parts], 1))
        legal = functional.pad(seen["mask"], (0, self.view.actions - shown)) > 0
        return torch.where(legal, self.policy_head(hidden), MASKED), self.value_head(hidden).squeeze(1)


@register("flat-mlp")
class Flat(NetworkSettings):
    """The published network, over the whole flattened observation."""

    def build(self, view: View) -> Network:
        return FlatNetwork(view, self)
