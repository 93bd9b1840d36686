"""`transformer`."""

from typing import Self

import torch
from pydantic import model_validator
from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.networks.base import STRETCH, Network, NetworkSettings, Seen, SetNetwork, layers
from cartonist.agents.rows import MASKED, PaddedRows
from cartonist.settings.parts import register
from cartonist.solvers.policy.view import View


class _AttentionLayer(nn.Module):
    """Pre-norm attention from the candidates to the candidates and the items left, then a feed-forward layer."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.norm = nn.LayerNorm(width)
        self.queries, self.keys_values = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.mix = nn.Linear(width, width)
        self.feed_forward = nn.Sequential(nn.LayerNorm(width), layers([width, width], "relu"), nn.Linear(width, width))

    def forward(self, hidden: Tensor, rows: PaddedRows, items: Tensor | None, bias: Tensor) -> Tensor:
        normed = self.norm(hidden)
        memory = rows.pad(self.keys_values(normed))
        if items is not None:
            memory = torch.cat([memory, self.keys_values(items)], 1)
        queries, keys, values = map(self._by_head, (rows.pad(self.queries(normed)), *memory.chunk(2, 2)))
        attended = functional.scaled_dot_product_attention(queries, keys, values, bias)
        hidden = hidden + self.mix(rows.take(attended.transpose(1, 2).flatten(2)))
        return hidden + self.feed_forward(hidden)

    def _by_head(self, tokens: Tensor) -> Tensor:
        return tokens.unflatten(2, (self.heads, -1)).transpose(1, 2)


class TransformerNetwork(SetNetwork):
    """Candidates attend to each other and, if the environment shows them, to the items left."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view, settings)
        self.item_encoder = (
            layers([view.shapes["items"][1], self.width, self.width], "relu") if view.item_rows else None
        )
        self.attention = nn.ModuleList(
            _AttentionLayer(self.width, settings.heads) for _ in range(settings.attention_layers)
        )

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        return self.attend(super().encode(features, rows, seen), rows, seen)

    def attend(self, hidden: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        present, items = rows.legal, None
        if self.item_encoder is not None:
            items = self.item_encoder(STRETCH * seen["items"] - 1)
            present = torch.cat([present, seen["items"][:, :, 0] > 0], 1)
        bias = torch.where(present, 0.0, MASKED)[:, None, None, :]
        for layer in self.attention:
            hidden = layer(hidden, rows, items, bias)
        return hidden


@register("transformer")
class Transformer(NetworkSettings):
    """Candidates attend to each other, and to the items left."""

    ignores = ("voxels",)

    @model_validator(mode="after")
    def _heads_divide_width(self) -> Self:
        if self.hidden and self.hidden[-1] % self.heads:
            raise ValueError(f"{self.heads} heads do not divide the last hidden width, {self.hidden[-1]}")
        return self

    def build(self, view: View) -> Network:
        return TransformerNetwork(view, self)
