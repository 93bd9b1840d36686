"""Packing a job on several workers."""

import functools
import gc
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from cartonist.problem import InputError, Order, Plan
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import PortableSolver, packer_for
from cartonist.solvers.running.workers import Result, Workers, chunked


def _unchanged(order: Order, plan: Plan) -> Any:
    return plan


def pack_across(
    orders: Iterable[Order],
    spec: SolverSpec,
    terms: Terms,
    workers: Workers,
    digest: Callable[[Order, Plan], Result] = _unchanged,
) -> Iterator[Result]:
    """`digest` of each order and its plan. It runs in the worker, so that only what the caller needs travels back."""
    packer = packer_for(spec)  # compiles once, and refuses a bad solver before any worker starts
    if workers.in_process:
        orders, again = itertools.tee(orders)
        return (digest(next(again), plan) for plan in packer.pack_all(orders, terms))
    job = functools.partial(_pack_chunk, PortableSolver.of(spec, workers), terms, digest)
    if isinstance(orders, list) and workers.can_inherit:
        listed, chunks = orders, chunked(range(len(orders)), workers.count(), len(orders))
        return _unchunked(workers.map_inherited(lambda places: job([listed[place] for place in places]), chunks))
    count = len(orders) if isinstance(orders, list) else None
    return _unchunked(workers.map(job, chunked(orders, workers.count(), count)))


def _pack_chunk(
    solver: PortableSolver, terms: Terms, digest: Callable[[Order, Plan], Result], orders: list[Order]
) -> tuple[list[Result], InputError | None]:
    """The results up to the first bad order, and its error."""
    results: list[Result] = []
    try:
        results += map(digest, orders, solver.packer().pack_all(orders, terms))
    except InputError as error:
        return results, error
    return results, None


def _unchunked(chunks: Iterator[tuple[list[Result], InputError | None]]) -> Iterator[Result]:
    for results, error in chunks:
        yield from results
        if error:
            raise error


@contextmanager
def warming_up(spec: SolverSpec, workers: Workers) -> Iterator[None]:
    """Start this machine's workers and load their solver while the block runs, which is when orders are read."""
    if workers.in_process or workers.ray:
        yield
        return
    packer_for(spec)  # or on a first run every worker would compile
    if workers.can_inherit:
        yield
        return
    with ThreadPoolExecutor(1) as thread:
        warming = thread.submit(lambda: list(workers.map(_load, [spec] * workers.count())))
        yield
        warming.result()


def _load(spec: SolverSpec) -> None:
    packer_for(spec)
    gc.freeze()  # or every full collection would walk all that Numba loaded
