"""The published reordering task: a policy nudges one priority per unit, and DBLF packs in that sequence."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cartonist.kernels.search.heuristics import DBLF
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.selection import Selector, Trial, drive
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, cartons_of, missing_volume
from cartonist.solvers.policy.deciders import Scorer, greedy_actions
from cartonist.solvers.policy.view import NudgeView

NUDGE = 1.5
"""In the gaps that neighbouring priorities start with. It is over 1, so that one nudge moves a unit past another."""
LOWEST, HIGHEST = -1, 2
"""Priorities start between 0 and 1, and may go as far again either way."""


class Reordering:
    """One order's priorities. They start at falling volume, so stopping at once gives DBLF's plan.

    Only the `max_units` largest units can be nudged; the others follow them by volume.
    """

    def __init__(self, view: NudgeView, instance: Instance) -> None:
        self.view, self.instance = view, instance
        self.units = np.repeat(np.arange(len(instance.counts)), instance.counts)
        self.shown = min(len(self.units), view.max_units)
        self.priorities = 1 - (np.arange(self.shown) + 0.5) / self.shown
        self.steps = 0
        self.stopped = False

    @property
    def over(self) -> bool:
        return self.stopped or self.steps >= self.view.max_steps

    def act(self, action: int) -> None:
        self.steps += 1
        self.stopped = action == self.view.actions - 1
        unit, lower = divmod(action, 2)
        if unit < self.shown:
            change = (-NUDGE if lower else NUDGE) / self.shown
            self.priorities[unit] = min(max(self.priorities[unit] + change, LOWEST), HIGHEST)

    def sequence(self) -> np.ndarray:
        return np.concatenate([self.units[np.argsort(-self.priorities, kind="stable")], self.units[self.shown :]])

    def observe(self) -> dict[str, np.ndarray]:
        """Sides over the longest carton side, zero-padded; a unit's fourth number is its priority, in [0, 1]."""
        seen = {name: part.copy() for name, part in self._unchanging.items()}
        seen["items"][: self.shown, 3] = (self.priorities - LOWEST) / (HIGHEST - LOWEST)
        return seen

    @cached_property
    def _unchanging(self) -> dict[str, np.ndarray]:
        seen = {name: np.zeros(shape, np.float32) for name, shape in self.view.shapes.items()}
        cartons = np.sort(self.instance.cartons[:, :3])
        seen["cartons"][: len(cartons)] = cartons[: self.view.max_sizes] / cartons.max()
        seen["items"][: self.shown, :3] = self.instance.items[self.units[: self.shown], :3] / cartons.max()
        seen["mask"][: 2 * self.shown] = seen["mask"][-1] = 1
        return seen

    def pack(self) -> Packing:
        sequence = self.sequence()

        def answer(trial: Trial) -> Packing:
            asked = sequence if trial.counts is self.instance.counts else _first_units(sequence, trial.counts)
            return construct(self.instance, DBLF, trial, sequence=asked)

        return drive(Selector(self.instance).choose(), answer)


def _first_units(sequence: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sequence, keeping only the first `counts[i]` units of each item i."""
    by_item = np.argsort(sequence, kind="stable")
    copy = np.empty_like(sequence)
    copy[by_item] = np.arange(len(sequence)) - np.searchsorted(sequence[by_item], sequence[by_item])
    return sequence[copy < counts[sequence]]


def nudge_and_pack(view: NudgeView, scorer: Scorer, instance: Instance, rollouts: int, seed: int) -> Packing:
    """The best packing over one greedy episode and `rollouts` - 1 sampled ones."""
    rng = np.random.default_rng(seed)
    states = [Reordering(view, instance) for _ in range(rollouts)]
    live: Sequence[Reordering] = states
    while live := [state for state in live if not state.over]:
        seen = [state.observe() for state in live]
        logits = scorer({name: np.stack([one[name] for one in seen]) for name in view.shapes})
        for state, row in zip(live, logits, strict=True):
            row = row if state is states[0] else row + rng.gumbel(size=len(row))
            state.act(int(greedy_actions(row)))
    packings = (state.pack() for state in states)
    return min(packings, key=lambda packing: (missing_volume(instance, packing), instance.rank(cartons_of(packing))))
