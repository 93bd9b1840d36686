"""`height-map-cnn`: a CNN over the height map, as in Zhao et al. (2021).

That paper's network gives a logit for each cell. This one reads its feature map under the corners of each move, so it
takes any moves, on a grid or not.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.networks.base import STRETCH, Network, NetworkSettings, Seen, SetNetwork, layers
from cartonist.agents.rows import PaddedRows
from cartonist.settings.parts import register
from cartonist.solvers.policy.observations import BOX_COLUMNS, CARTON, LENGTH, WIDTH, X, Y
from cartonist.solvers.policy.view import View

CORNERS = 4
INSET = 1e-4
"""A corner is read this far inside its move, so that one on a cell's edge falls in the move's own cell."""


class HeightMapNetwork(SetNetwork):
    reads = ("height_map",)

    def __init__(self, view: View, settings: NetworkSettings) -> None:
        super().__init__(view, settings)
        channels = settings.channels
        self.convolutions = nn.Sequential(
            nn.Conv2d(1, channels, 3), nn.ReLU(), nn.Conv2d(channels, channels, 3), nn.ReLU()
        )
        self.from_corners = nn.Linear(CORNERS * channels, self.width)
        self.from_whole_map = nn.Linear(channels, self.width)
        self.mix = layers([self.width] * 3, settings.activation)

    def encode(self, features: Tensor, rows: PaddedRows, seen: Seen) -> Tensor:
        batch, cartons, cells_x, cells_y = seen["height_map"].shape
        # Beyond the walls the carton counts as full. Each convolution takes one cell off each side.
        walled = functional.pad(seen["height_map"].flatten(0, 1).unsqueeze(1), (2, 2, 2, 2), value=1.0)
        cell_features = self.convolutions(STRETCH * walled - 1).permute(0, 2, 3, 1).flatten(0, 2)

        moves = rows.take(seen["candidates"])
        x = _cells_at_ends(moves[..., X, None], moves[..., LENGTH, None], cells_x)
        y = _cells_at_ends(moves[..., Y, None], moves[..., WIDTH, None], cells_y)
        episodes = rows.spread(torch.arange(batch, device=moves.device).unsqueeze(1))
        maps = episodes * cartons + moves[..., CARTON, None].long()
        corner_cells = ((maps * cells_x + x).unsqueeze(-1) * cells_y + y.unsqueeze(-2)).flatten(-2)
        at_corners = functional.embedding(corner_cells, cell_features).flatten(-2)

        whole_map = cell_features.unflatten(0, (batch, -1)).mean(1)
        hidden = super().encode(features, rows, seen) + self.from_corners(at_corners)
        return self.mix(hidden + rows.spread(self.from_whole_map(whole_map)))


def _cells_at_ends(start: Tensor, side: Tensor, cells: int) -> Tensor:
    ends = torch.cat([start + INSET, start + side - INSET], -1)
    return (ends * cells).long().clamp(0, cells - 1)


@register("height-map-cnn")
class HeightMapCnn(NetworkSettings):
    """A CNN over the height map. It reads the observation `height-map`."""

    ignores = ("voxels", "items")

    def check_view(self, view: View) -> None:
        has_boxes = view.columns.get("candidates") == list(BOX_COLUMNS)
        if not has_boxes or len(view.shapes.get("height_map", ())) != 3:
            raise ValueError("network.kind: height-map-cnn needs `environment.observation: height-map`")
        super().check_view(view)

    def build(self, view: View) -> Network:
        return HeightMapNetwork(view, self)
