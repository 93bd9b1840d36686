"""Runs solvers over the same orders. One that crashes is recorded, and the rest go on."""

import gc
import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

from cartonist.disk.files import read_bytes
from cartonist.evaluation.config import Entry
from cartonist.evaluation.results import Journal, Recorder, Result
from cartonist.problem import Order
from cartonist.problem.notices import Progress, no_progress
from cartonist.settings.parts import loaded_files, registered_sources
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import PortableSolver, packer_for
from cartonist.solvers.running.workers import Workers, batches, chunked

Chunk = list[tuple[int, Order]]


def evaluate(
    orders: Sequence[Order],
    entries: Sequence[Entry],
    terms: Terms,
    workers: Workers,
    folder: Path | None = None,
    progress: Progress = no_progress,
    fresh: bool = False,
    record: Recorder | None = None,
) -> tuple[dict[str, list[Result]], int]:
    """Each solver's results in the orders' sequence, and how many of them an earlier start had left in `folder`."""
    for entry in entries:
        packer_for(entry.spec).check(orders, terms)
    gc.freeze()  # or a full collection would now and then be charged to some order
    kept = record.__name__.encode() if record else b""
    job_digest = _digest_of(orders) + kept if folder else b""
    everything, reused = {}, 0
    for number, entry in enumerate(entries):
        solver_terms = replace(terms, time_limit=entry.time_limit or terms.time_limit)
        journal = Journal(folder, _solver_digest(job_digest, entry, solver_terms)) if folder else None
        if journal and fresh:
            journal.path.unlink(missing_ok=True)
        results = journal.read() if journal else {}
        reused += len(results)
        waiting = [(position, order) for position, order in enumerate(orders) if position not in results]
        for done in _run(entry, solver_terms, waiting, workers, record):
            if journal:
                journal.append(done)
            results.update((result.position, result) for result in done)
            progress(entry.name, number * len(orders) + len(results), len(entries) * len(orders))
        everything[entry.name] = [results[position] for position in range(len(orders))]
    return everything, reused


def _run(
    entry: Entry, terms: Terms, waiting: Chunk, workers: Workers, record: Recorder | None
) -> Iterator[list[Result]]:
    solver = PortableSolver.of(entry.spec, workers)
    job, done = partial(_pack_chunk, solver, terms, record), 0
    batch_size = itertools.repeat(packer_for(entry.spec).solver.batch_size)
    chunks = batches(waiting, batch_size) if workers.in_process else chunked(waiting, workers.count(), len(waiting))
    try:
        for results in workers.map(job, chunks):
            done += len(results)
            yield results
    except workers.lost_worker_errors():
        # The solver took its process down. One order at a time shows which ones do that.
        for position, order in waiting[done:]:
            try:
                yield from workers.map(job, [[(position, order)]], retries=0)
            except workers.lost_worker_errors():
                yield [Result(position, "error", error="its process died")]


def _pack_chunk(solver: PortableSolver, terms: Terms, record: Recorder | None, chunk: Chunk) -> list[Result]:
    try:
        plans = solver.packer().pack_all([order for _, order in chunk], terms)
        return [Result.of(position, plan, record) for (position, _), plan in zip(chunk, plans, strict=True)]
    except Exception as error:  # an invalid plan included
        if len(chunk) > 1:
            return [result for one in chunk for result in _pack_chunk(solver, terms, record, [one])]
        return [Result(chunk[0][0], "error", error=f"{type(error).__name__}: {error}")]


def _digest_of(orders: Sequence[Order]) -> bytes:
    digest, catalogue = hashlib.sha256(metadata.version("cartonist").encode()), None
    for order in orders:
        digest.update(
            repr(
                (
                    order.id,
                    order.lines,
                    order.max_cartons,
                    order.objective,
                    order.zone,
                    order.country,
                    order.postcode,
                    order.stability,
                    order.tilt,
                    order.cartons == catalogue or order.cartons,
                )
            ).encode()
        )
        catalogue = order.cartons
    return digest.digest()


def _solver_digest(job_digest: bytes, entry: Entry, terms: Terms) -> str:
    spec = entry.spec
    policy = read_bytes(spec.path) if spec.path else spec.name.encode()
    policy += b"".join([*loaded_files.values(), *registered_sources])
    return hashlib.sha256(job_digest + policy + repr((spec.checked_settings(), terms)).encode()).hexdigest()[:20]
