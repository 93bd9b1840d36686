"""What a placement policy is shown, and the arrays that episodes run in."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from cartonist.datasets.settings import Settings
from cartonist.kernels.candidates import CANDIDATE_COLUMNS, FEATURE_ROWS, REST_COLUMNS, Scratch
from cartonist.kernels.episodes import (
    BY_DBLF,
    END_ITEM,
    FIRST_ITEM,
    ITEM_FEATURES,
    SLOTS,
    Episodes,
    Observations,
    Tasks,
)
from cartonist.kernels.features import BASIC_WIDTH
from cartonist.kernels.lookahead import LOOKAHEAD_WIDTH, SUM_WORDS
from cartonist.kernels.tables import CARTON_COLUMNS, PLACED_COLUMNS, SPACE_COLUMNS, TALLY_COLUMNS
from cartonist.solvers.instance import Instance

FeatureSet = Literal["basic", "lookahead"]
MOST_SPACES = 256
"""An episode keeps this many spaces at most, so that a step stays quick in a huge order."""


class PlacementView(Settings):
    """The observation and action space of a placement policy. An exported policy carries its own."""

    kind: Literal["placement"] = "placement"
    features: FeatureSet = "basic"
    offered_items: int | Literal["all"] = 2
    max_candidates: int = Field(32, ge=1, le=1024)
    placed_by_dblf: bool = False
    """The policy picks only the next item."""
    item_rows: int = Field(0, ge=0, le=FEATURE_ROWS)
    resolution: int = Field(0, ge=0, le=32)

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
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each part of one observation."""
        return {name: shape for name, shape in self._all_shapes().items() if all(shape)}

    def blank(self, count: int) -> Observations:
        return Observations(*(np.zeros((count, *shape), np.float32) for shape in self._all_shapes().values()))

    def _all_shapes(self) -> dict[str, tuple[int, ...]]:
        r, moves = self.resolution, self.max_candidates
        return {
            "candidates": (moves, BASIC_WIDTH if self.features == "basic" else LOOKAHEAD_WIDTH),
            "mask": (moves,),
            "items": (self.item_rows, ITEM_FEATURES),
            "voxels": (SLOTS, r, r, r),
            "cells": (moves if r else 0,),
        }


class Task(NamedTuple):
    """`counts` units of an instance, to go into one set of one or two cartons."""

    instance: Instance
    counts: np.ndarray
    carton_set: Sequence[int]
    partial: bool = False


def stack_tasks(tasks: Sequence[Task]) -> Tasks:
    """Tasks as flat arrays. Neighbours with the same units share their rows."""
    items: list[np.ndarray] = []
    counts: list[np.ndarray] = []
    facts, cartons = [], np.zeros((len(tasks), SLOTS, CARTON_COLUMNS), np.int64)
    end = 0
    for index, (instance, units, carton_set, partial) in enumerate(tasks):
        if not counts or units is not counts[-1]:
            items.append(instance.items)
            counts.append(units)
            end += len(units)
        facts.append((end - len(units), end, instance.support, partial))
        for slot, carton in enumerate(carton_set):
            if carton >= 0:
                cartons[index, slot] = instance.cartons[carton]
    return Tasks(np.concatenate(items), np.concatenate(counts), np.array(facts, np.int64), cartons)


def new_episodes(view: PlacementView, tasks: Tasks, count: int) -> tuple[Episodes, Scratch]:
    """Room for `count` episodes of any of the tasks."""
    first, end = tasks.facts[:, FIRST_ITEM], tasks.facts[:, END_ITEM]
    before = np.concatenate([[0], tasks.counts.cumsum()])
    units = int((before[end] - before[first]).max())
    # Pages that an episode never writes cost nothing, and one capacity keeps a plan independent of its batch.
    episodes = Episodes(
        spaces=np.empty((count, MOST_SPACES, SPACE_COLUMNS), np.int64),
        placed=np.empty((count, units, PLACED_COLUMNS), np.int64),
        cartons=np.zeros((count, SLOTS, CARTON_COLUMNS), np.int64),
        tally=np.zeros((count, TALLY_COLUMNS), np.int64),
        left=np.empty((count, int((end - first).max())), np.int64),
        moves=np.empty((count, view.max_candidates, CANDIDATE_COLUMNS), np.int64),
        actions=np.empty((count, units), np.int64),
        status=np.zeros((count, 4), np.int64),
        volumes=np.zeros((count, 3)),
    )
    scratch = Scratch(
        rest=np.empty((max(FEATURE_ROWS, view.max_candidates), REST_COLUMNS)),
        ranking=np.empty(MOST_SPACES, np.int64),
        spaces=np.empty((MOST_SPACES, SPACE_COLUMNS), np.int64),
        claims=np.empty(MOST_SPACES),
        sums=np.empty((2, SUM_WORDS), np.uint64),
    )
    return episodes, scratch
