"""A rollout buffer that stores only the legal candidates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer, MaskableDictRolloutBufferSamples
from torch import Tensor

from cartonist.agents.rows import PACKED


class PackedSteps:
    """Observations of many steps, with their candidates packed end to end."""

    def __init__(self) -> None:
        self._pieces: list[dict[str, np.ndarray]] = []
        self._parts: dict[str, Tensor] = {}

    def add(self, flat: dict[str, np.ndarray]) -> None:
        piece = {name: part.copy() for name, part in flat.items() if name != "candidates"}
        piece[PACKED] = flat["candidates"].reshape(*flat["mask"].shape, -1)[flat["mask"] > 0]
        self._pieces.append(piece)

    def batch(self, steps: Tensor, device: torch.device) -> dict[str, Tensor]:
        """The observations of these steps, counted in the order that they were added."""
        if self._pieces:
            names = list(self._pieces[0])
            self._parts = {
                name: torch.from_numpy(np.concatenate([piece.pop(name) for piece in self._pieces])) for name in names
            }
            self._counts = self._parts["mask"].sum(1).long()
            self._firsts = self._counts.cumsum(0) - self._counts
            self._pieces = []
        counts = self._counts[steps]
        rows = (self._firsts[steps] - counts.cumsum(0) + counts).repeat_interleave(counts)
        rows += torch.arange(len(rows))
        return {
            name: part.index_select(0, rows if name == PACKED else steps).to(device)
            for name, part in self._parts.items()
        }


class PackedRolloutBuffer(MaskableDictRolloutBuffer):
    """The stock buffer copies every padded observation several times an epoch, which costs as much as learning."""

    def reset(self) -> None:
        self._steps = PackedSteps()
        shape = (self.buffer_size, self.n_envs)
        self.actions, self.rewards, self.returns, self.episode_starts, self.values, self.log_probs, self.advantages = (
            np.zeros(shape, np.float32) for _ in range(7)
        )
        self.pos, self.full = 0, False

    def add(  # type: ignore[override]
        self,
        obs: dict[str, np.ndarray],
        action: np.ndarray,
        reward: np.ndarray,
        episode_start: np.ndarray,
        value: Tensor,
        log_prob: Tensor,
        action_masks: Any = None,
    ) -> None:
        self._steps.add(obs)
        self.actions[self.pos], self.rewards[self.pos] = action.ravel(), reward
        self.episode_starts[self.pos] = episode_start
        self.values[self.pos], self.log_probs[self.pos] = value.cpu().numpy().ravel(), log_prob.cpu().numpy()
        self.pos += 1
        self.full = self.pos == self.buffer_size

    def get(self, batch_size: int | None = None) -> Iterator[MaskableDictRolloutBufferSamples]:  # type: ignore[override]
        columns = (self.actions, self.values, self.log_probs, self.advantages, self.returns)
        table = torch.from_numpy(np.stack([column.ravel() for column in columns]))
        for steps in torch.from_numpy(np.random.permutation(table.shape[1])).split(batch_size or table.shape[1]):
            seen = self._steps.batch(steps, self.device)
            actions, values, log_probs, advantages, returns = table[:, steps].to(self.device)
            yield MaskableDictRolloutBufferSamples(seen, actions, values, log_probs, advantages, returns, seen["mask"])
