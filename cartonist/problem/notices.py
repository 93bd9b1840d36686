"""How long work speaks to its caller."""

import logging
from collections.abc import Callable

log = logging.getLogger("cartonist")

Progress = Callable[[str, int, int], None]
"""Takes what is being done, how much of it is done, and of how much."""


def no_progress(doing: str, done: int, total: int) -> None:
    """A `Progress` that shows nothing."""
