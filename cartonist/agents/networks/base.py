"""Networks from an observation to masked logits and a value.

All but `flat-mlp` are set-based: one encoder is shared by all candidates, so padding and the candidates' order
change nothing, and any number of them can be scored.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import torch
from pydantic import Field, model_validator
from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.rows import MASKED, PACKED, PackedRows, PaddedRows
from cartonist.agents.soap import Layer, layers_of
from cartonist.kernels.learning.network import Layers, Weights
from cartonist.kernels.learning.policy import VALUE_WIDTH
from cartonist.problem import InputError
from cartonist.settings.parts import Part, register
from cartonist.solvers.policy.deciders import Scorer
from cartonist.solvers.policy.view import NudgeView, View

Seen = dict[str, Tensor]
"""A batch of observations, each part in its real shape."""

NUDGE_WIDTH = 13
"""The columns of `_nudge_candidates`."""
STRETCH = 4
"""Features lie in [0, 1], and mostly low. A network sees them in [-1, STRETCH - 1]."""


class NetworkSettings(Part):
    """A network. Its fields are its settings, and unless it has its own `build`, it is the plain MLP."""

    noun = "network"
    key = "kind"
    home = "cartonist.agents.networks"
    ignores: ClassVar[tuple[str, ...]] = ()
    """The environment's own parts that it does not read. A config that shows it one is refused."""

    kind: str = Field("mlp", description="One of the networks that `cartonist parts` lists.")
    hidden: list[Annotated[int, Field(ge=1, le=4096)]] = Field(
        [64, 64], max_length=16, description="Layer widths of the encoder. With none, an `mlp` is a weighted sum."
    )
    activation: Literal["relu", "tanh"] = Field("relu", description="`relu` or `tanh`.")
    attention_layers: int = Field(1, ge=1, le=16, description="Transformer and attention: layers of self-attention.")
    heads: int = Field(4, ge=1, description="Transformer and attention: attention heads.")
    channels: int = Field(8, ge=1, le=256, description="The CNNs: channels of the first layer.")

    def build(self, view: View) -> "Network":
        return SetNetwork(view, self)

    def check_view(self, view: View) -> None:
        """Raise `ValueError` if the view lacks what it needs, or shows what it would ignore."""
        if view.extra_keys and not self.hidden:
            raise ValueError(
                f"network.hidden: with no layer, {view.extra_keys[0]!r} could not change which move is best"
            )
        if view.resolution and "voxels" in self.ignores:
            raise ValueError(f"network.kind: {self.kind} would ignore the voxels; use cnn or flat-mlp, or Placement-v0")
        if view.item_rows and "items" in self.ignores:
            raise ValueError(f"environment.item_rows: only transformer and flat-mlp read them, not {self.kind}")

    @property
    def in_kernel(self) -> bool:
        return self.kind == "mlp" and self.activation == "relu"

    @model_validator(mode="after")
    def _widths_suit_kind(self) -> Self:
        if not self.hidden and self.kind != "mlp":
            raise ValueError(f"hidden: {self.kind} needs at least one layer")
        return self


@register("mlp")
class Mlp(NetworkSettings):
    """One MLP scores each candidate alone."""

    ignores = ("voxels", "items")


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
        return seen | {"candidates": flat[PACKED]} if PACKED in flat else seen

    def logits(self, seen: Seen) -> Tensor:
        return self(seen)[0]

    def layers_by_role(self) -> tuple[list[Layer], list[Layer]]:
        """Those that a policy gradient may reach, and those of the value network that a beam search uses."""
        return layers_of(self), []

    def kernel_weights(self, scale: float = 1.0) -> Weights | None:
        """The weights as the kernel takes them, with the logits multiplied, if it can run this network."""
        return None


class SetNetwork(Network):
    """The shared MLP: each candidate is scored alone. Subclasses let candidates see more, in `encode` or `score`.

    An observation's other keys are flattened and added to the first layer, unless a subclass `reads` them itself.
    """

    reads: ClassVar[tuple[str, ...]] = ()

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view)
        self.inputs = NUDGE_WIDTH if isinstance(view, NudgeView) else view.shapes["candidates"][1]
        self.width = [self.inputs, *settings.hidden][-1]
        self._in_kernel = view.in_kernel and settings.in_kernel
        self.encoder = layers([self.inputs, *settings.hidden], settings.activation)
        self.policy_head = nn.Linear(self.width, 1)
        self.value_head = nn.Sequential(layers([self.width, self.width], settings.activation), nn.Linear(self.width, 1))
        self.judge = nn.Sequential()
        """The value network of the beam search. Stored weights carry this name."""
        if view.has_value_features and settings.in_kernel:
            widths = [VALUE_WIDTH, *settings.hidden]
            last = nn.Linear(widths[-1], 1)
            # The shared-baseline algorithm trains the value network, or else the export does. Until then it is flat.
            nn.init.zeros_(last.weight)
            self.judge = nn.Sequential(layers(widths, "relu"), last)
        self._context_keys = [key for key in view.extra_keys if key not in self.reads]
        if self._context_keys:
            self.context_layer = nn.Linear(
                sum(math.prod(view.shapes[key]) for key in self._context_keys), settings.hidden[0]
            )

    @property
    def has_value_network(self) -> bool:
        return len(self.judge) > 0

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        if not self._context_keys:
            return self.encoder(features)
        context = self.context_layer(torch.cat([seen[key].flatten(1) for key in self._context_keys], 1))
        return self.encoder[1:](self.encoder[0](features) + rows.spread(context))

    def score(self, hidden: Tensor, rows: PaddedRows) -> Tensor:
        return self.policy_head(hidden)

    def logits(self, seen: Seen) -> Tensor:
        return self._logits(seen)[0]

    def scores(self, features: Tensor) -> Tensor:
        """The plain MLP's logit for each of (rows, features)."""
        return self.policy_head(self.encoder(STRETCH * features - 1)).squeeze(1)

    def values(self, value_inputs: Tensor) -> Tensor:
        return self.judge(STRETCH * value_inputs - 1).squeeze(1)

    def linear_layers(self) -> tuple[list[nn.Linear], list[nn.Linear]]:
        """Of the plain MLP, and of its value network."""
        hidden, value = (
            [layer for layer in part.modules() if isinstance(layer, nn.Linear)] for part in (self.encoder, self.judge)
        )
        return [*hidden, self.policy_head], value

    def layers_by_role(self) -> tuple[list[Layer], list[Layer]]:
        """The value head is in neither, since only an actor-critic algorithm trains it."""
        value_layers = layers_of(self.judge)
        others = {*self.judge.parameters(), *self.value_head.parameters()}
        return [layer for layer in layers_of(self) if layer[0] not in others], value_layers

    def kernel_weights(self, scale: float = 1.0) -> Weights | None:
        if not self._in_kernel:
            return None
        policy, value = map(_on_raw_features, self.linear_layers())
        *hidden, (weight, bias) = policy
        return Weights([*hidden, (scale * weight, scale * bias)], value)

    def forward(self, seen: Seen) -> tuple[Tensor, Tensor]:
        logits, hidden, rows = self._logits(seen)
        # A state is worth what the moves that the policy would make are worth, so those weigh the most.
        probabilities = rows.take(logits.detach().softmax(1).unsqueeze(2))
        return logits, self.value_head(rows.total(hidden * probabilities)).squeeze(1)

    def _logits(self, seen: Seen) -> tuple[Tensor, Tensor, PaddedRows]:
        rows = self.rows_class(seen["mask"])
        features = rows.take(seen["candidates"] if "candidates" in seen else _nudge_candidates(seen))
        hidden = self.encode(STRETCH * features - 1, rows, seen)
        return rows.logits(self.score(hidden, rows)), hidden, rows


def masked_logits(network: Network, seen: Seen) -> Tensor:
    """Its logits, with MASKED for each illegal action, whichever value the network itself gives those."""
    return _masked(network.logits(seen), seen["mask"])


def masked_outputs(network: Network, seen: Seen) -> tuple[Tensor, Tensor]:
    """The same, with its values."""
    logits, values = network(seen)
    return _masked(logits, seen["mask"]), values


def _masked(logits: Tensor, mask: Tensor) -> Tensor:
    return torch.where(mask > 0, logits[:, : mask.shape[1]], MASKED)


def scorer_of(network: Network, scale: float = 1.0) -> Scorer:
    """The network as a function from NumPy observations to logits."""
    device = next(network.parameters()).device

    @torch.no_grad()
    def score(seen: dict[str, np.ndarray]) -> np.ndarray:
        tensors = {name: torch.as_tensor(part, device=device) for name, part in seen.items()}
        with _evaluating(network):
            return (masked_logits(network, tensors) * scale).cpu().numpy()

    return score


@contextmanager
def _evaluating(network: Network) -> Iterator[None]:
    """Dropout and batch normalisation then act as they will in the exported file."""
    was_training = network.training
    network.eval()
    try:
        yield
    finally:
        network.train(was_training)


def checked_network(settings: NetworkSettings, view: View) -> Network:
    """Build it and run it on a sample of the view, so that a fault in a plug-in shows now, and with its line."""
    sample = {name: torch.tensor(part) for name, part in view.sample.items()}
    shown = ", ".join(f"{name} {shape}" for name, shape in view.shapes.items())
    try:
        with settings.errors_attributed():
            network = settings.build(view)
            if unknown := [key for key in getattr(network, "reads", ()) if key not in view.shapes]:
                raise InputError(f"it reads {unknown[0]!r}, which it is not shown")
            with torch.no_grad(), _evaluating(network):
                masked_outputs(network, sample)
    except InputError as error:
        raise InputError(f"{error}. For each episode, it is shown {shown}.") from error
    return network


def _on_raw_features(linear: list[nn.Linear]) -> Layers:
    """Copies of the layers' arrays, with the stretch of the features folded into the first."""
    if not linear:
        return []
    (weight, bias), *later = [
        (layer.weight.numpy(force=True).copy(), layer.bias.numpy(force=True).copy()) for layer in linear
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
