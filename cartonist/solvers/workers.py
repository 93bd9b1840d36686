"""Spreads a job over this machine's cores or a Ray cluster, and hands the results back in order."""

import itertools
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from cartonist.problem import InputError, fields

Argument = TypeVar("Argument")
Result = TypeVar("Result")

LARGEST_CHUNK = 256


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and its container's quota."""
    from joblib import cpu_count

    return cpu_count()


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
        """Results in order. Ray repeats a call whose worker died up to `retries` times."""
        if self.in_process:
            return map(function, arguments)
        if self.ray:
            return self._map_on_ray(function, arguments, retries)
        from joblib import Parallel, delayed

        # A caller that stops early, on an error or a closed pipe, means to cancel the rest.
        warnings.filterwarnings("ignore", ".*adjusting the input task iterator", UserWarning, "joblib")
        parallel = Parallel(self.count(), return_as="generator", batch_size=1, max_nbytes=None)
        return parallel(map(delayed(function), arguments))

    def _map_on_ray(
        self, function: Callable[[Argument], Result], arguments: Iterable[Argument], retries: int
    ) -> Iterator[Result]:
        ray = connect(str(self.ray))
        shared, remote, ahead = ray.put(function), ray.remote(max_retries=retries)(_call), 4 * self.count()
        running: deque[Any] = deque()
        stream = iter(arguments)
        while True:
            running += (remote.remote(shared, argument) for argument in itertools.islice(stream, ahead - len(running)))
            if not running:
                return
            try:
                yield ray.get(running.popleft())
            except ray.exceptions.RayTaskError as error:
                raise error.cause from None
            except self.lost_worker_errors():
                ray.wait(list(running), num_returns=len(running))  # the other workers finish what they hold
                raise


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
    stream, size, sent, shares = iter(orders), 1.0, 0, 4 * workers
    while True:
        fair_share = LARGEST_CHUNK if count is None else (count - sent) // shares
        if not (chunk := list(itertools.islice(stream, max(1, min(int(size), fair_share))))):
            return
        yield chunk
        size, sent = min(LARGEST_CHUNK, size * 1.2), sent + len(chunk)
