"""How long work speaks to its caller."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("cartonist")

Progress = Callable[[str, int, int], None]
"""Takes what is being done, how much of it is done, and of how much."""


def no_progress(doing: str, done: int, total: int) -> None:
    """A `Progress` that shows nothing."""


@contextmanager
def keeping_warnings(keep: Callable[[str], None], is_logged: Callable[[str], bool]) -> Iterator[None]:
    """Each warning of the block goes to `keep`, and a notice is logged only if `is_logged`. Other threads' pass."""
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        if record.levelno >= logging.WARNING:
            keep(record.getMessage())
        return is_logged(record.getMessage())

    log.addFilter(divert)
    try:
        yield
    finally:
        log.removeFilter(divert)
