"""Pools of worker processes on this machine. A pool serves one job at a time, and is kept warm for the next."""

import atexit
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cartonist.compiler.jit import usable_cores

IDLE_SECONDS = 300
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

_idle: dict[int, Any] = {}
_busy: set[Any] = set()


@contextmanager
def process_pool(count: int) -> Iterator[Any]:
    """An executor of `count` processes. If the block fails, they are killed, whatever they are doing."""
    pool = _idle.pop(count, None)
    if pool is None or pool._flags.broken:
        pool = _new_pool(count)
    _busy.add(pool)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    finally:
        _busy.discard(pool)
    if _idle.setdefault(count, pool) is not pool:
        pool.shutdown(wait=False)


def kill_busy_pools() -> None:
    """For a program that ends in the middle of a job. Python would wait for the work in hand."""
    for pool in list(_busy):
        pool.shutdown(kill_workers=True)


@atexit.register
def _end_idle_pools() -> None:
    """Left to the collector, they would end after the modules that they need."""
    while _idle:
        _idle.popitem()[1].shutdown()


def _new_pool(count: int) -> Any:
    # Unlike the standard library's, loky's workers neither fork a threaded process nor import the user's script.
    from joblib.externals.loky import ProcessPoolExecutor

    limits = {name: os.environ.get(name, str(max(1, usable_cores() // count))) for name in THREAD_LIMITS}
    return ProcessPoolExecutor(count, timeout=IDLE_SECONDS, env=limits, initializer=_follow, initargs=(os.getpid(),))


def _follow(parent: int) -> None:
    """End this worker when its parent ends, even by SIGKILL."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
