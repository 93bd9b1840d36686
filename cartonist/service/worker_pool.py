"""The worker processes, in two lanes, so that easy orders never wait behind hard ones.

Every order first gets a moment in the quick lane, which settles most. The rest start again in the long lane, whose
workers yield the processor to the quick ones. One that overruns, or whose caller has gone, is killed and replaced.
"""

import asyncio
import json
import multiprocessing
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from cartonist.problem.errors import FieldError
from cartonist.service.access_log import event_line
from cartonist.service.metrics import Metrics
from cartonist.service.warming import DEFAULT_PLACER, STAND_IN
from cartonist.service.worker import SOLVERS_VARIABLE, Answer, Failure, Job, Refused, Reply, bulky_terms, work
from cartonist.settings.parts import loaded_files
from cartonist.solvers.running.terms import Terms

QUICK_SECONDS = 0.06
QUICK_UNITS = 300
OVERRUN = 0.25
"""Seconds past its limit after which a worker is killed."""
STAND_IN_SECONDS = 30.0
PRICING_SECONDS = 30.0
"""What a worker may take to make a price list, before the order's own time starts."""
TRIES = 3
LONG_NICENESS = 10


class SolverFailedError(Exception):
    """No plan could be had for a sound order."""


class _Worker:
    """Its methods block, and run on the lane's threads."""

    def __init__(self, context: Any, niceness: int, server_terms: Terms) -> None:
        self._context, self._niceness, self._server_terms = context, niceness, server_terms
        self._process: Any = None
        self._dismissed = False

    def start(self) -> None:
        if self._process is None or not self._process.is_alive():
            self._pipe, far_end = self._context.Pipe()
            process = self._context.Process(
                target=work, args=(far_end, self._niceness, self._server_terms), daemon=True
            )
            process.start()
            self._process, self._sent = process, bulky_terms(self._server_terms)
            far_end.close()
            self._pipe.recv()

    def run(self, job: Job, seconds: float) -> Reply:
        """Raises `TimeoutError` after `seconds`, and `EOFError` or `OSError` if the process dies."""
        try:
            self.start()
            if self._dismissed:
                raise EOFError
            wanted = bulky_terms(job.terms) if job.placed is None else self._sent  # a placement needs neither
            changed = {name: value for name, value in wanted.items() if value is not self._sent[name]}
            self._pipe.send((job._replace(terms=replace(job.terms, cartons=None, rates=None)), changed))
            self._sent = wanted
            return self._receive(PRICING_SECONDS) or self._receive(seconds)
        except (EOFError, OSError):
            self.dismiss()
            raise

    def _receive(self, seconds: float) -> Any:
        if not self._pipe.poll(seconds):
            raise TimeoutError
        return self._pipe.recv()

    def dismiss(self) -> None:
        self._dismissed = True
        if self._process:
            self._process.kill()


class _Lane:
    def __init__(
        self, name: str, size: int, hire: Callable[[], _Worker], metrics: Metrics, log: Callable[[str], None]
    ) -> None:
        self._name, self._hire, self._lost, self._log = name, hire, metrics.lost_workers, log
        self._idle = [self._hire() for _ in range(size)]
        self._busy: set[_Worker] = set()
        self._turns, self._threads = asyncio.Semaphore(size), ThreadPoolExecutor(2 * size, name)
        self._waiting, self._running = metrics.waiting.labels(name), metrics.running.labels(name)

    def start(self) -> None:
        for worker in self._idle:
            worker.start()

    async def run(self, job: Job, seconds: float) -> Reply:
        with self._waiting.track_inprogress():
            await self._turns.acquire()
        self._busy.add(worker := self._idle.pop())
        successor = None
        try:
            with self._running.track_inprogress():
                return await asyncio.get_running_loop().run_in_executor(self._threads, worker.run, job, seconds)
        except BaseException as error:
            worker.dismiss()
            self._report_loss(error)
            successor = self._hire()
            raise
        finally:
            self._busy.remove(worker)
            self._idle.append(successor or worker)
            self._turns.release()

    def _report_loss(self, error: BaseException) -> None:
        self._lost.inc()
        cause = {TimeoutError: "overran", asyncio.CancelledError: "caller_gone"}.get(type(error), "died")
        self._log(event_line("worker_lost", lane=self._name, cause=cause))

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.dismiss()
        self._threads.shutdown(cancel_futures=True)


class WorkerPool:
    """`solvers` maps the names that requests use to what `--solver` takes. No order runs longer than `most_seconds`.

    Workers start with the catalogue and the rates of `terms`, which most jobs are expected to have.
    """

    def __init__(
        self,
        solvers: Mapping[str, str],
        terms: Terms,
        quick: int,
        long: int,
        most_seconds: float,
        metrics: Metrics,
        log: Callable[[str], None],
    ) -> None:
        os.environ[SOLVERS_VARIABLE] = json.dumps(
            [list(loaded_files), {STAND_IN: STAND_IN, DEFAULT_PLACER: DEFAULT_PLACER, **solvers}]
        )
        forks = "forkserver" in multiprocessing.get_all_start_methods()
        context = multiprocessing.get_context("forkserver" if forks else "spawn")
        if forks:
            context.set_forkserver_preload(["cartonist.service.preload"])
        self.width, self._most_seconds, self._metrics = quick, most_seconds, metrics
        self._quick = _Lane("quick", quick, lambda: _Worker(context, 0, terms), metrics, log)
        self._long = _Lane("long", long, lambda: _Worker(context, LONG_NICENESS, terms), metrics, log)

    def start(self) -> None:
        """Returns once every worker is warm."""
        self._quick.start()
        self._long.start()

    def close(self) -> None:
        self._quick.close()
        self._long.close()

    async def pack(self, job: Job, is_counted: bool = True) -> Answer:
        """The metrics count one plan for an order, however many services it is packed for."""
        limit, answer = job.terms.time_limit or self._most_seconds, None
        if job.order.units <= QUICK_UNITS:
            hurried = job._replace(terms=replace(job.terms, time_limit=min(limit, QUICK_SECONDS)))
            answer = await self._in(self._quick, hurried, min(QUICK_SECONDS, self._most_seconds) + OVERRUN)
        if not answer or (answer.cut_short and limit > QUICK_SECONDS):
            answer = await self._in(self._long, job, self._most_seconds + OVERRUN) or answer
        if not answer:
            answer = await self._in(
                self._quick, job._replace(solver=STAND_IN, stands_in_for=job.solver), STAND_IN_SECONDS
            )
        if not answer:
            raise SolverFailedError("TimeoutError")
        if is_counted:
            self._metrics.count_plan(answer.status, answer.fill_rate)
        return answer

    async def place(self, job: Job) -> Answer:
        lane = self._quick if job.order.units <= QUICK_UNITS else self._long
        if not (answer := await self._in(lane, job, self._most_seconds + OVERRUN)):
            raise SolverFailedError("TimeoutError")
        return answer

    async def _in(self, lane: _Lane, job: Job, seconds: float) -> Answer | None:
        """None if it takes too long."""
        for _ in range(TRIES):
            try:
                answer = await lane.run(job, seconds)
            except TimeoutError:
                return None
            except (EOFError, OSError):
                continue
            if isinstance(answer, Failure):
                raise SolverFailedError(answer.kind)
            if isinstance(answer, Refused):
                raise FieldError(answer.field, answer.cause)
            return answer
        raise SolverFailedError("WorkerDied")
