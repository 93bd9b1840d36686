"""Numba decorators.

Compiled code runs without Numba's reference counting, which would cost more than the geometry does. In exchange it
cannot allocate: callers pass in every array.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from cartonist.compiler.kernel_cache import KernelCache, log
from cartonist.compiler.linking import HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy"}

YES, NO = cast(bool, np.True_), cast(bool, np.False_)
"""Flags for one helper to pass to another. Numba would compile the helper anew for a literal True and for a False."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=HelperCompiler, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `helper` in an inner loop, where passing its tuples of arrays would cost more than its work."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=HelperCompiler, forceinline=True, **_OPTIONS)(
        function
    )


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and its container's quota."""
    from joblib import cpu_count

    return cpu_count()


@contextmanager
def compiling_aside(warm_up: Callable[[], None], last_kernel: Callable[..., Any]) -> Iterator[None]:
    """While the block runs, let another process call `warm_up`, unless its last kernel is in the cache already.

    Numba compiles on one core, so this halves a first run. If the process fails, the kernels compile here when called.
    """
    process, is_python = None, Path(sys.executable or "").name.lower().startswith("python")
    if not KernelCache(last_kernel).is_filled() and usable_cores() > 1 and is_python:
        command = [sys.executable, "-P", "-c", f"import {warm_up.__module__} as m; m.{warm_up.__name__}()"]
        paths = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        with suppress(OSError):
            process = subprocess.Popen(command, env=os.environ | paths, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
    try:
        yield
        if process:
            process.wait()
    finally:
        if process:
            process.kill()
            process.wait()


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("cartonist."):
            self.said = True
            log.warning("Compiling the kernels for this job. That takes up to a minute, and they are kept.")

    def on_end(self, compiling: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
