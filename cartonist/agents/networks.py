"""Networks from an observation to masked logits and a value.

All but `FlatNetwork` are set-based: one encoder is shared by all candidates, so padding and the candidates' order
change nothing, and any number of them can be scored.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.rows import MASKED, PackedRows, PaddedRows
from cartonist.agents.settings import NetworkSettings
from cartonist.kernels.scorer.network import Layers, Weights
from cartonist.kernels.scorer.play import JUDGE_WIDTH
from cartonist.solvers.policy.view import NudgeView, View

Seen = dict[str, Tensor]
"""A batch of observations, each part in its real shape."""

NUDGE_WIDTH = 13
STRETCH = 4
"""Features lie in [0, 1], and mostly low. A network sees them in [-1, STRETCH - 1]."""


def layers(widths: list[int], activation: str) -> nn.Sequential:
    modules: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        modules += [nn.Linear(inputs, outputs), nn.ReLU(inplace=True) if activation == "relu" else nn.Tanh()]
    return nn.Sequential(*modules)


class Network(nn.Module):
    """`forward` gives logits (batch, actions), MASKED where illegal, and values (batch,)."""

    def __init__(self, view: View) -> None:
        super().__init__()
        self.view = view
        self.rows_class: type[PaddedRows] = PackedRows

    def shaped(self, flat: Seen) -> Seen:
        """An environment's flat observation in its real shapes. Packed candidates stay as they are."""
        seen = {name: flat[name].view(-1, *shape) for name, shape in self.view.shapes.items() if name in flat}
        return seen | {"candidates": flat["packed"]} if "packed" in flat else seen

    def logits(self, seen: Seen) -> Tensor:
        return self(seen)[0]

    def kernel_weights(self, scale: float = 1.0) -> Weights | None:
        """The weights as the kernel takes them, with the logits multiplied, if it can run this network."""
        return None


class FlatNetwork(Network):
    """The published network: the whole observation through shared layers, then a policy head and a value head."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view)
        self.parts = [name for name in view.shapes if name not in ("mask", "cells")]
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


class SetNetwork(Network):
    """The shared MLP: each candidate is scored alone. Subclasses let candidates see more, in `encode` or `score`."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view)
        self.inputs = NUDGE_WIDTH if isinstance(view, NudgeView) else view.shapes["candidates"][1]
        self.width = [self.inputs, *settings.hidden][-1]
        self._in_kernel = view.in_kernel and settings.in_kernel
        self.encoder = layers([self.inputs, *settings.hidden], settings.activation)
        self.policy_head = nn.Linear(self.width, 1)
        self.value_head = nn.Sequential(layers([self.width, self.width], settings.activation), nn.Linear(self.width, 1))
        self.judge = nn.Sequential()
        if self._in_kernel and view.kind != "online":  # which has no search to judge for
            widths = [JUDGE_WIDTH, *settings.hidden]
            last = nn.Linear(widths[-1], 1)
            # Only the shared-baseline algorithm trains the judge. Until then, it has no opinion.
            nn.init.zeros_(last.weight)
            self.judge = nn.Sequential(layers(widths, "relu"), last)

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        return self.encoder(features)

    def score(self, hidden: Tensor, rows: PaddedRows) -> Tensor:
        return self.policy_head(hidden)

    def logits(self, seen: Seen) -> Tensor:
        return self._logits(seen)[0]

    def scores(self, features: Tensor) -> Tensor:
        """The plain MLP's logit for each of (rows, features)."""
        return self.policy_head(self.encoder(STRETCH * features - 1)).squeeze(1)

    def verdicts(self, cases: Tensor) -> Tensor:
        return self.judge(STRETCH * cases - 1).squeeze(1)

    def linear_layers(self) -> tuple[list[nn.Linear], list[nn.Linear]]:
        """Of the plain MLP, and of its judge."""
        own, judge = (
            [one for one in part.modules() if isinstance(one, nn.Linear)] for part in (self.encoder, self.judge)
        )
        return [*own, self.policy_head], judge

    def kernel_weights(self, scale: float = 1.0) -> Weights | None:
        if not self._in_kernel:
            return None
        (*hidden, (weight, bias)), judge = map(_on_raw_features, self.linear_layers())
        return Weights([*hidden, (scale * weight, scale * bias)], judge)

    def forward(self, seen: Seen) -> tuple[Tensor, Tensor]:
        logits, hidden, rows = self._logits(seen)
        # A state is worth what the moves that the policy would make are worth, so those weigh the most.
        chances = rows.take(logits.detach().softmax(1).unsqueeze(2))
        return logits, self.value_head(rows.total(hidden * chances)).squeeze(1)

    def _logits(self, seen: Seen) -> tuple[Tensor, Tensor, PaddedRows]:
        rows = self.rows_class(seen["mask"])
        features = rows.take(seen["candidates"] if "candidates" in seen else _nudge_candidates(seen))
        hidden = self.encode(STRETCH * features - 1, rows, seen)
        return rows.logits(self.score(hidden, rows)), hidden, rows


def _on_raw_features(linear: list[nn.Linear]) -> Layers:
    """Copies of the layers' arrays, with the stretch of the features folded into the first."""
    if not linear:
        return []
    (weight, bias), *later = [
        (own.weight.numpy(force=True).copy(), own.bias.numpy(force=True).copy()) for own in linear
    ]
    return [(STRETCH * weight, bias - weight.sum(axis=1)), *later]


def _nudge_candidates(seen: Seen) -> Tensor:
    """A row per action: its unit, whether it raises, lowers or stops, and the mean and largest carton sides."""
    items, cartons = seen["items"], seen["cartons"]
    units = functional.pad(items.repeat_interleave(2, dim=1), (0, 0, 0, 1))
    kinds = torch.eye(3, device=items.device)[[0, 1] * items.shape[1] + [2]]
    sizes = (cartons[:, :, :1] > 0).sum(1).clamp(min=1)
    context = torch.cat([cartons.sum(1) / sizes, cartons.amax(1)], 1).unsqueeze(1)
    return torch.cat([units, kinds.expand(items.shape[0], -1, -1), context.expand(-1, units.shape[1], -1)], 2)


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
        shows_items = "items" in view.shapes and "candidates" in view.shapes
        self.item_encoder = layers([view.shapes["items"][1], self.width, self.width], "relu") if shows_items else None
        self.attention = nn.ModuleList(
            _AttentionLayer(self.width, settings.heads) for _ in range(settings.attention_layers)
        )

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        hidden, present, items = self.encoder(features), rows.legal, None
        if self.item_encoder is not None:
            items = self.item_encoder(4 * seen["items"] - 1)
            present = torch.cat([present, seen["items"][:, :, 0] > 0], 1)
        bias = torch.where(present, 0.0, MASKED)[:, None, None, :]
        for layer in self.attention:
            hidden = layer(hidden, rows, items, bias)
        return hidden


class PointerNetwork(SetNetwork):
    """A query takes one glimpse at the candidates and then points at one, as in Bello et al. (2016)."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view, settings)
        self.glimpse_query, self.glimpse_key, self.query, self.key = (
            nn.Linear(self.width, self.width) for _ in range(4)
        )
        self.glimpse_head = nn.Linear(self.width, 1)

    def score(self, hidden: Tensor, rows: PaddedRows) -> Tensor:
        first = rows.spread(self.glimpse_query(rows.mean(hidden)))
        weights = rows.logits(self.glimpse_head(torch.tanh(self.glimpse_key(hidden) + first))).softmax(1)
        glimpse = rows.total(hidden * rows.take(weights.unsqueeze(2)))
        return self.policy_head(torch.tanh(self.key(hidden) + rows.spread(self.query(glimpse))))


class VoxelNetwork(SetNetwork):
    """A 3D CNN over each carton. A candidate gets the features of its own voxel, and a summary of both cartons."""

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view, settings)
        channels = settings.channels
        self.local = nn.Sequential(nn.Conv3d(1, channels, 3), nn.ReLU())
        self.overall = nn.Sequential(nn.Conv3d(channels, 2 * channels, 2, stride=2), nn.ReLU())
        self.from_local, self.from_overall = nn.Linear(channels, self.inputs), nn.Linear(2 * channels, self.inputs)

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        batch = seen["voxels"].shape[0]
        walled = functional.pad(seen["voxels"].flatten(0, 1).unsqueeze(1), (1,) * 6, value=1.0)
        local = self.local(walled)
        overall = self.overall(local).flatten(2).mean(2).unflatten(0, (batch, 2)).mean(1)
        cells = local.flatten(2).transpose(1, 2).reshape(batch, -1, local.shape[1])
        own = cells.gather(1, seen["cells"].long().unsqueeze(2).expand(-1, -1, cells.shape[2]))
        return self.encoder(features + self.from_local(rows.take(own)) + rows.spread(self.from_overall(overall)))


NETWORKS = {
    "mlp": SetNetwork,
    "flat-mlp": FlatNetwork,
    "transformer": TransformerNetwork,
    "pointer": PointerNetwork,
    "cnn": VoxelNetwork,
}


def build_network(view: View, settings: NetworkSettings) -> Network:
    return NETWORKS[settings.kind](view, settings)
