"""`cnn`."""

from torch import Tensor, nn
from torch.nn import functional

from cartonist.agents.networks.base import Network, NetworkSettings, Seen, SetNetwork
from cartonist.agents.rows import PaddedRows
from cartonist.settings.parts import register
from cartonist.solvers.policy.view import View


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
        at_moves = cells.gather(1, seen["cells"].long().unsqueeze(2).expand(-1, -1, cells.shape[2]))
        features = features + self.from_local(rows.take(at_moves)) + rows.spread(self.from_overall(overall))
        return super().encode(features, rows, seen)


@register("cnn")
class Cnn(NetworkSettings):
    """A 3D CNN over the voxels."""

    ignores = ("items",)

    def check_view(self, view: View) -> None:
        if not view.resolution:
            raise ValueError("network.kind: cnn needs the voxels of environment VoxelPlacement-v0")
        super().check_view(view)

    def build(self, view: View) -> Network:
        return VoxelNetwork(view, self)
