"""Packing a job on several workers."""

import functools
import gc
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from cartonist.problem import InputError, Order, Plan
from cartonist.solvers.loading import PortableSolver, packer_for
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.terms import Terms
from cartonist.solvers.workers import Result, Workers, chunked


def _unchanged(plan: Plan) -> Any:
    return plan


def pack_across(
    orders: Iterable[Order],
    spec: SolverSpec,
    terms: Terms,
    workers: Workers,
    digest: Callable[[Plan], Result] = _unchanged,
) -> Iterator[Result]:
    """`digest` of each order's plan. It runs in the worker, so that only what the caller needs travels back."""
    packer = packer_for(spec)  # compiles once, and refuses a bad solver before any worker starts
    if workers.in_process:
        return map(digest, packer.pack_all(orders, terms))
    job = functools.partial(_pack_chunk, PortableSolver.of(spec, workers), terms, digest)
    count = len(orders) if isinstance(orders, list) else None
    return itertools.chain.from_iterable(workers.map(job, chunked(orders, workers.count(), count)))


def _pack_chunk(
    solver: PortableSolver, terms: Terms, digest: Callable[[Plan], Result], orders: list[Order]
) -> list[Result]:
    return [digest(plan) for plan in solver.packer().pack_all(orders, terms)]


@contextmanager
def warming_up(spec: SolverSpec, workers: Workers) -> Iterator[None]:
    """Start this machine's workers and load their solver while the block runs, which is when orders are read."""
    warming: Iterable[None] = ()
    if not workers.in_process and not workers.ray:
        packer_for(spec)  # or on a first run every worker would compile
        warming = workers.map(_load, [spec] * workers.count())
    try:
        yield
    except InputError:
        list(warming)  # cancelling workers as they start can crash joblib's thread, which prints a traceback
        raise
    list(warming)


def _load(spec: SolverSpec) -> None:
    packer_for(spec)
    gc.freeze()  # or every full collection would walk all that Numba loaded
