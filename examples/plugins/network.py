"""A network in which each candidate also sees the mean of them all.

cartonist train ppo/quickstart --plugin examples/plugins/network.py --set "network={kind: deep-sets, summary: 8}"
"""

from pydantic import Field
from torch import nn

from cartonist import plugins


class DeepSetsNetwork(plugins.SetNetwork):
    def __init__(self, view, settings):
        super().__init__(view, settings)
        self.context = nn.Sequential(
            nn.Linear(self.width, settings.summary), nn.ReLU(), nn.Linear(settings.summary, self.width)
        )

    def encode(self, features, rows, seen):
        hidden = super().encode(features, rows, seen)  # a row for each legal candidate of the batch
        return (hidden + rows.spread(self.context(rows.mean(hidden)))).relu()


@plugins.register("deep-sets")
class DeepSets(plugins.Network):
    """An MLP with a summary of all the candidates."""

    summary: int = Field(16, ge=1)

    def build(self, view):
        return DeepSetsNetwork(view, self)
