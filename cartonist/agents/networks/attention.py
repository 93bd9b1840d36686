"""`attention`: over the placed units and the moves, as in PCT (Zhao et al., 2022) and GOPT (Xiong et al., 2024).

Those papers embed absolute coordinates. Here a move sees each box by its position relative to the move, as in Shaw et
al. (2018), which needs far fewer steps to learn from.
"""

import torch
from pydantic import Field
from torch import Tensor, nn

from cartonist.agents.networks.base import Network, Seen, SetNetwork
from cartonist.agents.networks.transformer import Transformer, TransformerNetwork
from cartonist.agents.rows import MASKED, PaddedRows
from cartonist.settings.parts import register
from cartonist.solvers.policy.observations import BOX_COLUMNS, CARTON, LENGTH, Z
from cartonist.solvers.policy.view import View

WALLS = (
    (0, 0, 0, 0, 1, 1),
    (1, 0, 0, 0, 1, 1),
    (0, 0, 0, 1, 0, 1),
    (0, 1, 0, 1, 0, 1),
    (0, 0, 0, 1, 1, 0),
)
"""The four walls and the floor, as boxes of no thickness."""
RELATIVE_WIDTH = 8
"""The columns of `relative_positions`."""
NEAR = 0.03
"""As a share of the carton's side. Nearness is a half at this distance."""
SHARPNESS = 4.0
"""Queries are scaled by this, so that a head can single out one box without first growing large weights."""


def relative_positions(moves: Tensor, corners: Tensor) -> Tensor:
    """(…, RELATIVE_WIDTH, boxes), from moves (…, BOX_COLUMNS) and the boxes' low and high `corners` (…, 6, boxes).

    Along each axis it has how much of the move the box overlaps, and how near the two are. The last two say how far
    the box's top lies above the move's, and how near that is.
    """
    low, sides = moves[..., :LENGTH, None], moves[..., LENGTH:CARTON, None]
    high = low + sides
    box_low, box_high = corners.chunk(2, -2)
    shared = torch.minimum(high, box_high) - torch.maximum(low, box_low)
    rise = box_high[..., Z:, :] - high[..., Z:, :]
    overlap = shared.clamp(min=0) / sides.clamp(min=1e-6)
    return torch.cat([overlap, NEAR / (NEAR + shared.abs()), rise, NEAR / (NEAR + rise.abs())], -2)


class AttentionNetwork(TransformerNetwork):
    """Each move attends to the walls and the placed units of its carton, and then the moves attend to each other."""

    reads = ("placed",)

    def __init__(self, view: View, settings: "Attention") -> None:
        super().__init__(view, settings)
        self.box_heads = settings.box_heads
        self.queries = nn.Linear(self.width, self.box_heads * RELATIVE_WIDTH)
        self.mix = nn.Sequential(
            nn.Linear(self.width + self.box_heads * RELATIVE_WIDTH, self.width),
            nn.ReLU(),
            nn.Linear(self.width, self.width),
        )
        walls = torch.tensor(WALLS, dtype=torch.float32)
        self.walls: Tensor
        self.register_buffer("walls", walls[None], persistent=False)

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        hidden = SetNetwork.encode(self, features, rows, seen)
        moves = rows.take(seen["candidates"])
        placed = rows.trim(seen["placed"], seen["placed"][:, :, LENGTH] > 0)
        boxes = torch.cat([self.walls.expand(placed.shape[0], -1, -1), placed[:, :, :CARTON]], 1).transpose(1, 2)
        corners = torch.cat([boxes[:, :LENGTH], boxes[:, :LENGTH] + boxes[:, LENGTH:]], 1)
        relative = relative_positions(moves, rows.spread(corners))

        cartons = torch.where(placed[:, :, LENGTH] > 0, placed[:, :, CARTON], -1.0)
        is_hidden = rows.spread(cartons) != moves[..., CARTON, None]
        bias = nn.functional.pad(is_hidden * MASKED, (len(WALLS), 0)).unsqueeze(-2)
        queries = SHARPNESS * self.queries(hidden).unflatten(-1, (self.box_heads, RELATIVE_WIDTH))
        attended = (queries @ relative + bias).softmax(-1) @ relative.transpose(-1, -2)
        centred = 2 * attended.flatten(-2) - 1  # from about [0, 1] to [-1, 1]
        hidden = self.mix(torch.cat([hidden, centred], -1))
        return self.attend(hidden, rows, seen)


@register("attention")
class Attention(Transformer):
    """Moves attend to the placed units and to each other. It reads the observation `geometry`."""

    box_heads: int = Field(8, ge=1, le=64, description="Attention: the heads with which a move looks at placed units.")

    def check_view(self, view: View) -> None:
        if any(view.columns.get(key) != list(BOX_COLUMNS) for key in ("candidates", "placed")):
            raise ValueError("network.kind: attention reads boxes, so it needs `environment.observation: geometry`")
        super().check_view(view)

    def build(self, view: View) -> Network:
        return AttentionNetwork(view, self)
