"""Numba decorators, with an on-disk cache that cannot go stale.

Numba keys its cache on a function's own file, and so misses an edit to a function that it calls in another. Here
the cache folder is named after the sources of the function's module and of every Cartonist module that it imports.

Compiled code runs without Numba's reference counting, which would cost more than the geometry does. In exchange it
cannot allocate: callers pass in every array.
"""

import functools
import hashlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from cartonist.problem.linking import HelperCompiler
from cartonist.problem.notices import log

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_IMPORT = re.compile(r"^from (cartonist\.(?:kernels|problem)\.[\w.]+) import", re.MULTILINE)
_SOURCE_ROOT = Path(__file__).parents[2]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / source_digest(function.__module__))
    try:
        return numba.njit(function, cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = configured


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=HelperCompiler, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `helper` in an inner loop, where passing its tuples of arrays would cost more than its work."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=HelperCompiler, forceinline=True, **_OPTIONS)(
        function
    )


@contextmanager
def compiling_aside(warm_up: Callable[[], None], last_kernel: Callable[..., Any]) -> Iterator[None]:
    """While the block runs, let another process call `warm_up`, unless its last kernel is in the cache already.

    Numba compiles on one core, so this halves a first run. If the process fails, the kernels compile here when called.
    """
    cached = any((_cache_root() / source_digest(last_kernel.__module__)).rglob(f"*.{last_kernel.__name__}-*.nbc"))
    process = None
    if not cached and (os.cpu_count() or 1) > 1 and Path(sys.executable or "").name.lower().startswith("python"):
        command = [sys.executable, "-P", "-c", f"import {warm_up.__module__} as m; m.{warm_up.__name__}()"]
        paths = {"CARTONIST_CACHE_DIR": str(_cache_root()), "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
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


@functools.cache
def source_digest(module: str, root: Path = _SOURCE_ROOT) -> str:
    """A digest of a module's source and, through their own digests, of the modules that it imports from."""
    source = root.joinpath(*module.split(".")).with_suffix(".py").read_text(encoding="utf-8")
    imported = [source_digest(name, root) for name in _IMPORT.findall(source)]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]


@functools.cache
def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    root = Path(os.environ.get("CARTONIST_CACHE_DIR") or Path(home) / "cartonist")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # Numba's own fallback is the source folder, where a stale kernel could survive.
        log.warning("Cannot keep compiled kernels in %s; set CARTONIST_CACHE_DIR to a writable folder.", root)
        return Path(tempfile.mkdtemp(prefix="cartonist-"))
    return root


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
