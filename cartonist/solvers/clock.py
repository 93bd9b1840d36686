"""Deadlines."""

import time


class Clock:
    """A deadline that remembers whether it ended a search."""

    def __init__(self, seconds: float | None) -> None:
        self.deadline = time.perf_counter() + (float("inf") if seconds is None else seconds)
        self.rang = False

    def expired(self) -> bool:
        expired = time.perf_counter() >= self.deadline
        self.rang |= expired
        return expired

    def extend(self, seconds: float) -> None:
        """Make sure that this much time is left."""
        self.deadline = max(self.deadline, time.perf_counter() + seconds)

    def left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())
