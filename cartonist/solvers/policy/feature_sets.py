"""The six built-in feature sets, which kernels compute as they list the moves."""

from typing import Literal, NamedTuple

from cartonist.kernels.learning.afterstate.block import AFTERSTATE_COLUMNS
from cartonist.kernels.learning.basic.features import BASIC_COLUMNS
from cartonist.kernels.learning.basic.lookahead import LOOKAHEAD_COLUMNS
from cartonist.kernels.learning.online.layout import ONLINE_COLUMNS, SIZED_COLUMNS, STABLE_COLUMNS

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

    def column(self, name: str) -> int:
        return self.columns.index(name)


FEATURE_SETS = {
    "basic": FeatureSet(BASIC_COLUMNS, policy_format=1),
    "lookahead": FeatureSet(LOOKAHEAD_COLUMNS, policy_format=1, looks_ahead=True),
    "afterstate": FeatureSet(AFTERSTATE_COLUMNS, policy_format=2, uses_board=True),
    "online": FeatureSet(ONLINE_COLUMNS, policy_format=3, is_online=True),
    "online-stable": FeatureSet(STABLE_COLUMNS, policy_format=4, is_online=True),
    "online-sizes": FeatureSet(SIZED_COLUMNS, policy_format=5, is_online=True),
}
