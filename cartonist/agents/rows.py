"""Per-candidate tensors, with or without their padding.

About half of a batch's candidate slots are masked. Training leaves them out, which halves its work. An exported
graph keeps them, since shapes that depend on data export badly. A network is written once against either.
"""

import torch
from torch import Tensor

MASKED = -1e9
"""The logit of a masked action. It is finite, so that a row with no legal action gives no NaN."""
PACKED = "packed candidates"
"""The key under which a rollout buffer hands over the legal candidates alone. No observation can have it."""


class PaddedRows:
    """Rows have the shape (batch, candidates, width)."""

    def __init__(self, mask: Tensor) -> None:
        self.legal = mask > 0
        self._counts = mask.sum(1, keepdim=True).clamp(min=1)

    def take(self, padded: Tensor) -> Tensor:
        return padded

    def pad(self, rows: Tensor, fill: float = 0.0) -> Tensor:
        return torch.where(self.legal.unsqueeze(2), rows, fill)

    def spread(self, per_episode: Tensor) -> Tensor:
        """One vector per episode, lined up with that episode's rows."""
        return per_episode.unsqueeze(1).expand(-1, self.legal.shape[1], *per_episode.shape[1:])

    def trim(self, per_episode: Tensor, is_present: Tensor) -> Tensor:
        """Rows of (batch, rows, …) that no episode has may be left off its end. `is_present` is bool (batch, rows)."""
        return per_episode

    def total(self, rows: Tensor) -> Tensor:
        return self.pad(rows).sum(1)

    def mean(self, rows: Tensor) -> Tensor:
        return self.total(rows) / self._counts

    def logits(self, scores: Tensor) -> Tensor:
        """(batch, candidates) from rows of width 1."""
        return self.pad(scores, MASKED).squeeze(2)


class PackedRows(PaddedRows):
    """Rows have the shape (legal candidates in the whole batch, width)."""

    def __init__(self, mask: Tensor) -> None:
        super().__init__(mask)
        self._places = self.legal.flatten().nonzero().squeeze(1)
        self._episodes = self._places // mask.shape[1]

    def take(self, padded: Tensor) -> Tensor:
        """The legal rows. A rollout buffer hands them over packed already."""
        return padded if padded.dim() == 2 else padded.flatten(0, 1).index_select(0, self._places)

    def pad(self, rows: Tensor, fill: float = 0.0) -> Tensor:
        padded = rows.new_full((self.legal.numel(), rows.shape[1]), fill)
        return padded.index_copy_(0, self._places, rows).view(*self.legal.shape, rows.shape[1])

    def spread(self, per_episode: Tensor) -> Tensor:
        return per_episode.index_select(0, self._episodes)

    def trim(self, per_episode: Tensor, is_present: Tensor) -> Tensor:
        used = is_present.any(0).nonzero()
        return per_episode[:, : int(used[-1]) + 1 if len(used) else 0]

    def total(self, rows: Tensor) -> Tensor:
        return rows.new_zeros(len(self.legal), rows.shape[1]).index_add_(0, self._episodes, rows)
