"""Pools of worker processes on this machine. A pool serves one job at a time, and is kept warm for the next."""

import atexit
import gc
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from cartonist.compiler.jit import usable_cores

IDLE_SECONDS = 300
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

_idle: dict[int, Any] = {}
_busy: set[Any] = set()
_inherited: Callable[[Any], Any]


@contextmanager
def process_pool(count: int) -> Iterator[Any]:
    """An executor of `count` processes. If the block fails, they are killed, whatever they are doing."""
    pool = _idle.pop(count, None)
    if pool is None or pool._flags.broken:
        pool = _new_pool(count)
    with _working(pool):
        yield pool
    if _idle.setdefault(count, pool) is not pool:
        pool.shutdown(wait=False)


def can_fork() -> bool:
    """Only a process with a single thread is safe to copy. Linux also tells of those that native libraries began."""
    with suppress(OSError):
        return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    return False


@contextmanager
def forked_pool(count: int, function: Callable[[Any], Any]) -> Iterator[Callable[[Any], Future]]:
    """Gives what submits an argument of `function` to `count` copies of this process.

    They start in milliseconds, with the kernels loaded, and the function and all that it holds need not travel.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context=context, initializer=_inherit, initargs=(os.getpid(), function))
    with _working(pool):
        pool.submit(int).result()  # the copies are made now, before the caller can start a thread
        yield partial(pool.submit, _call_inherited)
        pool.shutdown()


@contextmanager
def _working(pool: Any) -> Iterator[None]:
    _busy.add(pool)
    try:
        yield
    except BaseException:
        _kill(pool)
        raise
    finally:
        _busy.discard(pool)


def _kill(pool: Any) -> None:
    """Calls that wait their turn are dropped first: loky would look them up after it forgot them, with a traceback."""
    with suppress(queue.Empty):
        while True:
            pool._work_ids.get_nowait()
    pool.shutdown(kill_workers=True)


def kill_busy_pools() -> None:
    """For a program that ends in the middle of a job. Python would wait for the work in hand."""
    for pool in list(_busy):
        _kill(pool)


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


def _inherit(parent: int, function: Callable[[Any], Any]) -> None:
    global _inherited
    _inherited = function
    gc.freeze()  # a collection would write to every page that is shared with the parent
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _follow(parent)


def _call_inherited(argument: Any) -> Any:
    return _inherited(argument)


def _follow(parent: int) -> None:
    """End this worker when its parent ends, even by SIGKILL."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
