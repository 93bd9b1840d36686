"""The six built-in feature sets, which kernels compute as they list the moves."""

from typing import Literal, NamedTuple

from cartonist.kernels.learning.afterstate.block import AFTERSTATE_COLUMNS
from cartonist.kernels.learning.basic.features import BASIC_COLUMNS
from cartonist.kernels.learning.basic.lookahead import LOOKAHEAD_COLUMNS
from cartonist.kernels.learning.online.layout import ONLINE_COLUMNS, SIZED_COLUMNS, STABLE_COLUMNS
from cartonist.kernels.learning.online.skyline import Skyline, new_skyline

OfflineFeatures = Literal["basic", "lookahead", "afterstate"]
OnlineFeatures = Literal["online", "online-stable", "online-sizes"]


class FeatureSet(NamedTuple):
    """Whatever depends on which features a policy reads asks this, and never their name or their number."""

    columns: tuple[str, ...]
    policy_format: int
    """The first format of exported policies that had it."""
    is_online: bool = False
    looks_ahead: bool = False
    uses_board: bool = False
    """Its moves and features come from `kernels/learning/afterstate`, which also feeds a value network."""
    describes_stability: bool = False
    describes_sizes: bool = False

    def new_skyline(self, units: int, moves_per_unit: int) -> Skyline:
        return new_skyline(units, moves_per_unit, len(self.columns), self.describes_stability, self.describes_sizes)

    def column(self, name: str) -> int:
        return self.columns.index(name)


FEATURE_SETS = {
    "basic": FeatureSet(BASIC_COLUMNS, policy_format=1),
    "lookahead": FeatureSet(LOOKAHEAD_COLUMNS, policy_format=1, looks_ahead=True),
    "afterstate": FeatureSet(AFTERSTATE_COLUMNS, policy_format=2, uses_board=True),
    "online": FeatureSet(ONLINE_COLUMNS, policy_format=3, is_online=True),
    "online-stable": FeatureSet(STABLE_COLUMNS, policy_format=4, is_online=True, describes_stability=True),
    "online-sizes": FeatureSet(
        SIZED_COLUMNS, policy_format=5, is_online=True, describes_stability=True, describes_sizes=True
    ),
}
