"""The built-in observations. They use only what a plug-in can."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from cartonist.settings.parts import register
from cartonist.solvers.policy.feature_sets import FEATURE_SETS
from cartonist.solvers.policy.parts import Observation
from cartonist.solvers.policy.state import MOST_MAP_CELLS, State, fixed_rows

BOX_COLUMNS = ("x", "y", "z", "length", "width", "height", "carton")
X, Y, Z, LENGTH, WIDTH, HEIGHT, CARTON = range(len(BOX_COLUMNS))


@register(*FEATURE_SETS)
class BuiltInFeatures(Observation):
    """Hand-made ratios for each move. Kernels compute them as they list the moves."""

    def observe(self, state: State) -> Mapping[str, np.ndarray]:
        return {"candidates": state.features}

    def columns(self) -> Mapping[str, Sequence[str]]:
        return {"candidates": FEATURE_SETS[self.name].columns}


@register("geometry")
class Geometry(Observation):
    """The boxes of the moves and of the placed units, as shares of their carton's sides."""

    placed_rows: int = Field(48, ge=1, le=1024, description="How many of the latest placed units are shown.")

    def observe(self, state: State) -> Mapping[str, np.ndarray]:
        placed = scaled_boxes(state, state.placed, state.placed_cartons)
        episodes, units = np.nonzero(state.placed_mask)
        latest_first = np.zeros_like(placed)
        latest_first[episodes, state.placed_mask.sum(axis=1)[episodes] - 1 - units] = placed[episodes, units]
        return {
            "candidates": scaled_boxes(state, state.moves, state.move_cartons),
            "placed": fixed_rows(latest_first, self.placed_rows),
        }

    def columns(self) -> Mapping[str, Sequence[str]]:
        return {"candidates": BOX_COLUMNS, "placed": BOX_COLUMNS}


@register("height-map")
class HeightMap(Observation):
    """The boxes of the moves, and each carton seen from above, as shares of its sides."""

    cells: int = Field(10, ge=2, le=MOST_MAP_CELLS, description="Cells along each side of a carton's floor.")

    def observe(self, state: State) -> Mapping[str, np.ndarray]:
        heights = state.cartons[:, :, 2, None, None]
        return {
            "candidates": scaled_boxes(state, state.moves, state.move_cartons),
            "height_map": state.height_map(self.cells) / np.where(heights > 0, heights, 1),
        }

    def columns(self) -> Mapping[str, Sequence[str]]:
        return {"candidates": BOX_COLUMNS}


def scaled_boxes(state: State, boxes: np.ndarray, cartons: np.ndarray) -> np.ndarray:
    """float32 (episodes, rows, BOX_COLUMNS), with each box as shares of the sides of the carton that it is in."""
    episodes, carton_count, _ = state.cartons.shape
    divisors = np.ones((episodes, carton_count, len(BOX_COLUMNS)), np.float32)
    divisors[:, :, X:LENGTH] = divisors[:, :, LENGTH:CARTON] = state.cartons
    rows = np.empty((*cartons.shape, len(BOX_COLUMNS)), np.float32)
    rows[:, :, :CARTON], rows[:, :, CARTON] = boxes, cartons
    carton_rows = carton_count * np.arange(episodes)[:, None] + cartons
    return rows / divisors.reshape(-1, len(BOX_COLUMNS)).take(carton_rows, axis=0)
