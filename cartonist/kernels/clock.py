"""`time.perf_counter` for kernels.

They call it through a named symbol, which unlike an address survives in the on-disk cache. A call takes the GIL for
about a microsecond, so kernels count their work and look at the clock only now and then.
"""

import ctypes
import time

import llvmlite.binding
import numpy as np
from numba import types

from cartonist.compiler.jit import helper

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("cartonist_now", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_now = types.ExternalFunction("cartonist_now", types.float64())

# An allowance is float64 (3,): the work left, the deadline, and the work until the clock is read again.
# A unit of work takes about a nanosecond. Results depend on work alone, unless the deadline passes.
WORK, DEADLINE, UNTIL_LOOK = range(3)
LOOK_EVERY = 300_000.0


def allowance(work: float = np.inf, deadline: float = np.inf) -> np.ndarray:
    return np.array([work, deadline, LOOK_EVERY])


@helper
def spend(allowed: np.ndarray, work: float) -> bool:
    """Count work done, and say whether more is allowed."""
    allowed[WORK] -= work
    allowed[UNTIL_LOOK] -= work
    if allowed[UNTIL_LOOK] < 0:
        allowed[UNTIL_LOOK] = LOOK_EVERY
        if allowed[DEADLINE] < np.inf and _now() >= allowed[DEADLINE]:
            allowed[WORK] = -np.inf
    return allowed[WORK] > 0
