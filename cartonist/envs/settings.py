"""Each environment's settings: the keywords of `gymnasium.make`, and the `environment` section of a run's config."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from cartonist.envs.rewards import AnyReward, Volume, Waste
from cartonist.kernels.learning.basic.moves import FEATURE_ROWS
from cartonist.problem import limits
from cartonist.settings.checked import Settings
from cartonist.solvers.policy.feature_sets import FEATURE_SETS, OfflineFeatures, OnlineFeatures
from cartonist.solvers.policy.parts import AnyObservation, Constraints
from cartonist.solvers.policy.view import MOST_BUFFER, MOST_CANDIDATES, NudgeView, OnlineView, PlacementView


class _StateSettings(Settings):
    """The parts that read the state."""

    observation: AnyObservation | None = Field(
        None, description="What the network is shown: `geometry`, `height-map` or a plug-in's. By default, `features`."
    )
    constraints: Constraints = Field([], description="Constraints that every move must keep.")

    @model_validator(mode="before")
    @classmethod
    def _feature_set_as_observation(cls, data: Any) -> Any:
        """A feature set that is named as the observation takes the fast path, in which kernels write it."""
        given = data.get("observation") if isinstance(data, Mapping) else None
        name = given.get("name") if isinstance(given, Mapping) and len(given) == 1 else getattr(given, "name", given)
        if isinstance(name, str) and name in FEATURE_SETS:
            suitable = get_args(cls.model_fields["features"].annotation)
            if name not in suitable:
                raise ValueError(f"observation: {name} is not for this environment, which has {', '.join(suitable)}")
            return {**data, "observation": None, "features": name}
        return data

    def _view_fields(self, view: type[PlacementView]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in type(self).model_fields if name in view.model_fields}


class _CandidateSettings(_StateSettings):
    features: OfflineFeatures = Field(
        "basic", description="`basic`, `lookahead`, or `afterstate`, which runs in the kernel."
    )
    max_candidates: int = Field(32, ge=1, le=MOST_CANDIDATES, description="The size of the action space.")
    item_rows: int = Field(0, ge=0, le=FEATURE_ROWS, description="Also show this many of the largest items left.")

    @model_validator(mode="before")
    @classmethod
    def _no_grid(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "grid" in data:
            raise ValueError("grid: only the moves of Online-v0 can lie on a grid")
        return data


class PlacementSettings(_CandidateSettings):
    id: Literal["Placement-v0"] = "Placement-v0"
    offered_items: Annotated[int, Field(ge=1)] | Literal["all"] = Field(
        2, description="Candidates come from this many of the largest items left, or from `all`."
    )
    reward: AnyReward = Field(
        Volume(name="volume"), description="`volume`, `progress`, `waste`, `terminal`, or a plug-in's."
    )

    @property
    def view(self) -> PlacementView:
        return PlacementView(**self._view_fields(PlacementView))


class VoxelSettings(PlacementSettings):
    id: Literal["VoxelPlacement-v0"] = "VoxelPlacement-v0"  # type: ignore[assignment]
    resolution: int = Field(6, ge=2, le=32, description="Voxels along each side of a carton.")


class ReorderSettings(_CandidateSettings):
    id: Literal["Reorder-v0"] = "Reorder-v0"
    mode: Literal["nudge", "pick"] = Field(
        "nudge", description="Nudge priorities, as published, or pick the next item."
    )
    reward: AnyReward = Field(
        Waste(name="waste"), description="By default `waste` when nudging and `volume` when picking."
    )
    max_units: int = Field(20, ge=1, le=256, description="Nudging: units shown. Smaller ones follow by volume.")
    max_sizes: int = Field(15, ge=1, le=512, description="Nudging: carton sizes shown.")
    max_steps: int = Field(
        20,
        ge=1,
        le=10_000,
        description="Nudging: actions before an episode is cut off, or under the `terminal` reward ends.",
    )

    @model_validator(mode="before")
    @classmethod
    def _reward_by_mode(cls, data: Any) -> Any:
        return {"reward": "volume"} | data if isinstance(data, dict) and data.get("mode") == "pick" else data

    @model_validator(mode="after")
    def _suits_mode(self) -> Self:
        other_mode = ("max_units", "max_sizes", "max_steps") if self.mode == "pick" else _CandidateSettings.model_fields
        for name in other_mode:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} has no meaning in mode {self.mode!r}")
        if self.mode == "nudge" and self.reward.name not in ("waste", "terminal"):
            raise ValueError("a nudge places no volume; use the reward 'waste' or 'terminal', or the mode 'pick'")
        return self

    @property
    def view(self) -> PlacementView | NudgeView:
        if self.mode == "nudge":
            return NudgeView(max_units=self.max_units, max_sizes=self.max_sizes, max_steps=self.max_steps)
        return PlacementView(placed_by_dblf=True, offered_items="all", **self._view_fields(PlacementView))


class OnlineSettings(_StateSettings):
    id: Literal["Online-v0"] = "Online-v0"
    features: OnlineFeatures = Field(
        "online",
        description="`online`; `online-stable`, which also knows what could stand under the rules; or `online-sizes`, "
        "which measures room by the sizes that have arrived.",
    )
    max_candidates: int = Field(48, ge=1, le=MOST_CANDIDATES, description="Moves on offer for each unit in the buffer.")
    buffer: int = Field(1, ge=1, le=MOST_BUFFER, description="The agent chooses among this many of the next units.")
    grid: float | None = Field(
        None, ge=limits.MIN_SIDE, le=limits.MAX_SIDE, description="Moves lie at every multiple of this length."
    )
    reward: AnyReward = Field(
        Waste(name="waste"), description="By default `waste`, which adds up to the carton's fill."
    )

    @property
    def view(self) -> OnlineView:
        return OnlineView(**self._view_fields(OnlineView))


EnvironmentSettings = PlacementSettings | VoxelSettings | ReorderSettings | OnlineSettings
