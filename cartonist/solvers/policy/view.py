"""A view is what a policy is shown, and what it may do."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from cartonist.kernels.learning.basic.moves import FEATURE_ROWS
from cartonist.kernels.learning.episodes import BY_DBLF, ITEM_ROW_COLUMNS, FeatureArrays
from cartonist.problem import InputError, limits
from cartonist.problem.units import ticks_up
from cartonist.settings.checked import Settings
from cartonist.solvers.instance import OFFLINE, InstanceOptions
from cartonist.solvers.policy.episodes import Listing, blank_feature_arrays
from cartonist.solvers.policy.feature_sets import FEATURE_SETS, FeatureSet, OfflineFeatures, OnlineFeatures
from cartonist.solvers.policy.parts import AnyObservation, Constraints
from cartonist.solvers.policy.samples import sample_observation

MOST_BUFFER = 32
MOST_CANDIDATES = 1024
PARTS_FORMAT = 5
"""The first format of exported policies whose view could have an observation, constraints or a grid."""
KEYS_OF_PARTS_FORMAT = ("observation", "constraints", "grid")
PER_MOVE_PARTS = ("candidates", "mask", "cells")


class PlacementView(Settings):
    """The observation and action space of a placement policy. An exported policy carries its own."""

    kind: Literal["placement"] = "placement"
    features: OfflineFeatures = "basic"
    offered_items: int | Literal["all"] = 2
    max_candidates: int = Field(32, ge=1, le=MOST_CANDIDATES)
    placed_by_dblf: bool = False
    """The policy picks only the next item."""
    item_rows: int = Field(0, ge=0, le=FEATURE_ROWS)
    resolution: int = Field(0, ge=0, le=32)
    observation: AnyObservation | None = None
    """With none, the candidates are the built-in features, which the kernels write as they list the moves."""
    constraints: Constraints = []
    grid: None = None
    """Only online moves can lie on one."""

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a policy which needs none of the later keys is written in its earlier format."""
        return {key: value for key, value in serialize(self).items() if value or key not in KEYS_OF_PARTS_FORMAT}

    def changed(self, **changes: Any) -> Self:
        """Unlike `model_copy`, this keeps none of the cached properties."""
        fields = {name: getattr(self, name) for name in type(self).model_fields} | changes
        return cast(Self, self.model_construct(**fields))

    @property
    def feature_set(self) -> FeatureSet:
        return FEATURE_SETS[self.features]

    @property
    def offered(self) -> int:
        """`offered_items` as the kernels take it."""
        if self.placed_by_dblf:
            return BY_DBLF
        return self.max_candidates if self.offered_items == "all" else min(self.offered_items, self.max_candidates)

    @property
    def actions(self) -> int:
        return self.max_candidates

    @property
    def width(self) -> int:
        """The features of one candidate, for a plug-in's network."""
        return self.shapes["candidates"][1]

    @property
    def offers_only_largest_items(self) -> bool:
        return not (self.feature_set.is_online or self.placed_by_dblf or self.offered_items == "all")

    @property
    def listing(self) -> Listing:
        """Constraints need the moves before the cap, and units that will not settle lower afterwards."""
        is_constrained = bool(self.constraints)
        return Listing(
            self.feature_set,
            self.offered,
            self.max_candidates,
            caps_last=is_constrained,
            needs_gravity=is_constrained,
            offers_every_item=self.offered_items == "all" and not self.placed_by_dblf,
        )

    @property
    def reads_state(self) -> bool:
        return bool(self.observation or self.constraints)

    @property
    def instance_options(self) -> InstanceOptions:
        return InstanceOptions(keeps_weights_apart=self.reads_state)

    @property
    def policy_format(self) -> int:
        uses_parts = any(getattr(self, key) for key in KEYS_OF_PARTS_FORMAT)
        return PARTS_FORMAT if uses_parts else self.feature_set.policy_format

    @property
    def shows_only_features(self) -> bool:
        return not (self.observation or self.item_rows or self.resolution)

    @property
    def has_value_features(self) -> bool:
        """Whether an MLP over it can have the value network that a beam search needs."""
        return self.feature_set.uses_board and self.shows_only_features and not self.placed_by_dblf

    @property
    def in_kernel(self) -> bool:
        """Whether a whole episode of this view can be played in one kernel call."""
        return self.has_value_features and not self.constraints

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each part of one observation."""
        return {name: part.shape[1:] for name, part in self.sample.items()}

    @property
    def sample(self) -> dict[str, np.ndarray]:
        """A small batch of observations, with values that a network can take."""
        built_in = {name: np.ones_like(part) for name, part in self.blank(3)._asdict().items() if part.size}
        if not self.observation:
            return built_in
        given = sample_observation(self.observation, self.listing)
        if taken := sorted((given.keys() & built_in.keys()) - {"candidates", "mask"}):
            raise InputError(f"the observation {self.observation.name!r} gives {taken[0]!r}, as the environment does")
        return built_in | given

    @cached_property
    def extra_keys(self) -> list[str]:
        """The parts beside `candidates` that come from the observation."""
        return [name for name in self.shapes if name not in self.changed(observation=None).shapes]

    @property
    def per_move_parts(self) -> Sequence[str]:
        """The parts that may be cut short after the last legal move. Those of an observation are never cut."""
        return () if self.observation else PER_MOVE_PARTS

    @property
    def columns(self) -> dict[str, list[str]]:
        """The names of the entries along the last axis of each part that has them. Unnamed candidates are numbered."""
        if not self.observation:
            columns = {"candidates": list(self.feature_set.columns)}
        else:
            columns = {"candidates": [f"candidates_{number}" for number in range(self.shapes["candidates"][1])]}
            with self.observation.errors_attributed():
                for key, names in self.observation.columns().items():
                    if key not in self.shapes or len(names) != self.shapes[key][-1]:
                        shape = self.shapes.get(key, "nothing")
                        raise InputError(f"columns has {len(names)} names for {key!r}, but observe gives {shape}")
                    columns[key] = [str(name) for name in names]
        return columns | ({"items": list(ITEM_ROW_COLUMNS)} if self.item_rows else {})

    def blank(self, count: int) -> FeatureArrays:
        """Zeros for the kernels to describe this many episodes in."""
        return blank_feature_arrays(count, self.actions, len(self.feature_set.columns), self.item_rows, self.resolution)


class OnlineView(PlacementView):
    """The same for units that arrive one at a time. `max_candidates` is for each of the `buffer` next ones."""

    kind: Literal["online"] = "online"  # type: ignore[assignment]
    features: OnlineFeatures = "online"  # type: ignore[assignment]
    buffer: int = Field(1, ge=1, le=MOST_BUFFER)
    grid: float | None = Field(None, ge=limits.MIN_SIDE, le=limits.MAX_SIDE)  # type: ignore[assignment]

    @property
    def offered(self) -> int:
        return self.buffer

    @property
    def actions(self) -> int:
        return self.max_candidates * self.buffer

    @property
    def listing(self) -> Listing:
        caps_last = bool(self.constraints or self.grid)
        return Listing(self.feature_set, self.buffer, self.max_candidates, caps_last=caps_last)

    @property
    def instance_options(self) -> InstanceOptions:
        return InstanceOptions(online=True, divides=ticks_up(self.grid or 0))

    @property
    def in_kernel(self) -> bool:
        return not (self.observation or self.constraints or self.grid)


class NudgeView(Settings):
    """The observation and action space of a nudging policy.

    Action 2i raises the priority of unit i, action 2i + 1 lowers it, and the last action stops.
    """

    kind: Literal["nudge"] = "nudge"
    max_units: int = Field(20, ge=1, le=256)
    max_sizes: int = Field(15, ge=1, le=512)
    max_steps: int = Field(20, ge=1, le=10_000)

    in_kernel: ClassVar[bool] = False
    has_value_features: ClassVar[bool] = False
    observation: ClassVar[None] = None
    constraints: ClassVar[tuple[()]] = ()
    item_rows: ClassVar[int] = 0
    resolution: ClassVar[int] = 0
    extra_keys: ClassVar[tuple[()]] = ()
    per_move_parts: ClassVar[tuple[()]] = ()
    policy_format: ClassVar[int] = 1
    instance_options: ClassVar[InstanceOptions] = OFFLINE
    columns: ClassVar[dict[str, list[str]]] = {
        "items": ["short_side", "middle_side", "long_side", "priority"],
        "cartons": ["short_side", "middle_side", "long_side"],
    }

    @property
    def actions(self) -> int:
        return 2 * self.max_units + 1

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"items": (self.max_units, 4), "cartons": (self.max_sizes, 3), "mask": (self.actions,)}

    @property
    def sample(self) -> dict[str, np.ndarray]:
        return {name: np.ones((3, *shape), np.float32) for name, shape in self.shapes.items()}


View = PlacementView | OnlineView | NudgeView
