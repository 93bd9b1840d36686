"""`pointer`."""

import torch
from torch import Tensor, nn

from cartonist.agents.networks.base import Network, NetworkSettings, SetNetwork
from cartonist.agents.rows import PaddedRows
from cartonist.settings.parts import register
from cartonist.solvers.policy.view import View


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


@register("pointer")
class Pointer(NetworkSettings):
    """A query glimpses the candidates, then points at one."""

    ignores = ("voxels", "items")

    def build(self, view: View) -> Network:
        return PointerNetwork(view, self)
