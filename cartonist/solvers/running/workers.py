"""Spreads a job over this machine's cores or a Ray cluster, and hands the results back in order."""

import itertools
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cartonist.compiler.jit import usable_cores
from cartonist.problem import InputError, fields
from cartonist.settings.parts import load_source, loaded_files
from cartonist.solvers.running.processes import can_fork, forked_pool, process_pool

Argument = TypeVar("Argument")
Result = TypeVar("Result")

LARGEST_CHUNK = 256
AHEAD = 4
"""Calls handed out for each worker, past the one whose result is next."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (0 for one per core), or the CPUs of the Ray cluster at `ray`."""

    jobs: int = 1
    ray: str | None = None

    def __post_init__(self) -> None:
        fields.count("jobs", self.jobs, 0, 4096)
        # Given `local`, or no address, Ray would start a head, which asks cloud metadata servers where it runs.
        address = os.environ.get("RAY_ADDRESS") or "auto" if self.ray == "auto" else self.ray
        if address is not None and address.strip() in ("local", ""):
            fields.store(self, ray=None, jobs=0 if self.jobs == 1 else self.jobs)

    @property
    def in_process(self) -> bool:
        return self.jobs == 1 and self.ray is None

    @property
    def can_inherit(self) -> bool:
        """Whether workers could now be made as copies of this process."""
        return not self.in_process and not self.ray and can_fork()

    def count(self) -> int:
        if self.ray:
            return max(1, int(connect(self.ray).cluster_resources().get("CPU", 1)))
        return self.jobs or usable_cores()

    def machines(self) -> int:
        return len({node["NodeManagerHostname"] for node in connect(self.ray).nodes()}) if self.ray else 1

    def lost_worker_errors(self) -> tuple[type[Exception], ...]:
        """What `map` raises when a worker is killed."""
        if self.ray:
            errors = connect(self.ray).exceptions
            return errors.WorkerCrashedError, errors.NodeDiedError, errors.OutOfMemoryError
        return (BrokenExecutor,)

    def map(
        self, function: Callable[[Argument], Result], arguments: Iterable[Argument], retries: int = 3
    ) -> Iterator[Result]:
        """Results in order. Arguments are read only a little ahead, and an error comes after the results before it.

        Ray repeats a call whose worker died up to `retries` times.
        """
        if self.in_process:
            return map(function, arguments)
        if loaded_files:
            function = partial(_with_plugins, dict(loaded_files), pickle.dumps(function))
        if self.ray:
            return self._map_on_ray(function, arguments, retries)
        return self._map_here(partial(_in_folder, Path.cwd(), function), arguments)

    def map_inherited(self, function: Callable[[Argument], Result], arguments: Iterable[Argument]) -> Iterator[Result]:
        """`map` where `can_inherit`. The workers are made by this call, and have `function` without its being sent."""

        def results() -> Iterator[Any]:
            with forked_pool(self.count(), function) as submit:
                yield None
                yield from _in_order(submit, arguments, deque(), AHEAD * self.count())

        next(started := results())
        return started

    def _map_here(self, function: Callable[[Argument], Result], arguments: Iterable[Argument]) -> Iterator[Result]:
        with process_pool(self.count()) as pool:
            yield from _in_order(partial(pool.submit, function), arguments, deque(), AHEAD * self.count())

    def _map_on_ray(
        self, function: Callable[[Argument], Result], arguments: Iterable[Argument], retries: int
    ) -> Iterator[Result]:
        ray = connect(str(self.ray))
        shared, remote = ray.put(function), ray.remote(max_retries=retries)(_call)
        running: deque[Future] = deque()
        try:
            yield from _in_order(
                lambda one: remote.remote(shared, one).future(), arguments, running, AHEAD * self.count()
            )
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None
        except self.lost_worker_errors():
            wait(running)  # the other workers finish what they hold
            raise


def _in_order(
    submit: Callable[[Argument], Future[Result]], arguments: Iterable[Argument], running: deque[Future], ahead: int
) -> Iterator[Result]:
    stream = iter(arguments)
    while True:
        try:
            running.append(submit(next(stream)))
        except Exception as error:
            while running:
                yield running.popleft().result()
            if isinstance(error, StopIteration):
                return
            raise
        while running and (len(running) >= ahead or running[0].done()):
            yield running.popleft().result()


def _with_plugins(sources: dict[str, bytes], function: bytes, argument: Any) -> Any:
    """The function may hold a plug-in's settings, so it is unpacked only once the worker has their classes."""
    for path, source in sources.items():
        load_source(path, source)
    return pickle.loads(function)(argument)


def _in_folder(folder: Path, function: Callable[[Argument], Result], argument: Argument) -> Result:
    """A warm worker may have started in another folder, where a relative path would name another file."""
    os.chdir(folder)
    return function(argument)


def _call(function: Callable[[Argument], Result], argument: Argument) -> Result:
    return function(argument)


def connect(address: str) -> Any:
    """The `ray` module, connected to the cluster at `address`."""
    import ray

    if not ray.is_initialized():
        _check_reachable(address)
        try:
            ray.init(address=address, logging_level="ERROR", log_to_driver=False)
        except (ConnectionError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot use the Ray cluster at {address}: {error}") from error
    return ray


def _check_reachable(address: str) -> None:
    """Ray itself retries a dead address for minutes."""
    import socket

    host, _, port = address.removeprefix("ray://").rpartition(":")
    if host and port.isdigit():
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        except (OSError, OverflowError) as error:
            raise InputError(f"no Ray cluster answers at {address}: {error}") from error


def chunked(orders: Iterable[Argument], workers: int, count: int | None = None) -> Iterator[list[Argument]]:
    """Runs of orders: short at first, so that results come soon, and short at last, so that workers end together."""

    def sizes() -> Iterator[int]:
        size, sent = 1.0, 0
        while True:
            fair_share = LARGEST_CHUNK if count is None else (count - sent) // (AHEAD * workers)
            yield (taken := max(1, min(int(size), fair_share)))
            size, sent = min(LARGEST_CHUNK, size * 1.2), sent + taken

    return batches(orders, sizes())


def batches(values: Iterable[Argument], sizes: Iterable[int]) -> Iterator[list[Argument]]:
    """Lists of these sizes. If reading fails, what was read before comes first, and then the error."""
    stream = iter(values)
    for size in sizes:
        batch: list[Argument] = []
        try:
            batch += itertools.islice(stream, size)
        except Exception:
            yield from [batch] if batch else []
            raise
        if not batch:
            return
        yield batch
