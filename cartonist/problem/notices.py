"""How long work speaks to its caller."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

log = logging.getLogger("cartonist")

Progress = Callable[[str, int, int], None]
"""Takes what is being done, how much of it is done, and of how much."""


def no_progress(doing: str, done: int, total: int) -> None:
    """A `Progress` that shows nothing."""


@contextmanager
def collected_warnings(earlier: Collection[str]) -> Iterator[list[str]]:
    """Gives a list that gets the block's warnings. Those among the `earlier` ones are not logged again."""
    warnings: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return record.getMessage() not in earlier

    log.addFilter(keep)
    try:
        yield warnings
    finally:
        log.removeFilter(keep)
