"""What runs in a worker process: one order at a time, from a pipe."""

import gc
import json
import os
import signal
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from cartonist.formats.plans import plan_record
from cartonist.formats.plausibility.jobs import postage_warnings
from cartonist.problem import InputError, Order, Placement
from cartonist.problem.errors import FieldError
from cartonist.settings.parts import load_plugins
from cartonist.solvers.policy.online import OnlineSolver
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.loading import Loading
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.terms import Terms
from cartonist.views.slips import slip_record

SOLVERS_VARIABLE = "_CARTONIST_SERVED_SOLVERS"
"""The plug-ins, and the solvers by the names that requests use, as JSON. The fork server learns them no other way."""

_packers: dict[str, Packer] = {}


class Job(NamedTuple):
    solver: str
    order: Order
    terms: Terms
    as_slip: bool = False
    stands_in_for: str | None = None
    placed: tuple[Placement, ...] | None = None
    """For `/v1/place`: where the order's first lines lie. The answer is a place for one of the lines that follow."""
    tolerance: float = 0
    services: tuple[str, ...] | None = None
    """Those of the rates that are allowed. The worker leaves out the others, so that the rates need not travel."""


class Answer(NamedTuple):
    body: str
    status: str
    fill_rate: float
    cut_short: bool  # more time might have given a better plan


class Refused(NamedTuple):
    """A fault in the request that only a worker can find, since the server itself loads no kernel."""

    field: str
    cause: str


class Failure(NamedTuple):
    kind: str  # the error's class. Its message may quote the order, so it stays out of logs.


Reply = Answer | Refused | Failure


def load_solvers() -> None:
    if not _packers:
        plugins, solvers = json.loads(os.environ[SOLVERS_VARIABLE])
        load_plugins(plugins)
        for name, solver in solvers.items():
            _packers[name] = Packer(name, SolverSpec.parse(solver).build())
            _packers[name].warm_parcel_search()
        gc.freeze()  # or a collection would touch, and so copy, every page that the workers share


def ignore_signals() -> None:
    """A signal to the whole group is the server's to act on. It lets the work in hand end first."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)


def bulky_terms(terms: Terms) -> dict[str, Any]:
    return {"cartons": terms.cartons, "rates": terms.rates}


def work(pipe: Connection, niceness: int, server_terms: Terms) -> None:
    """A tariff and a catalogue can be far larger than an order, so each comes only when it differs from the last.

    The first are those of `server_terms`. A job comes with a dict of those that differ.
    For each job the worker sends None when its price list is ready, which starts the clock, and then the answer.
    """
    ignore_signals()
    load_solvers()
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    with suppress(EOFError, OSError):
        pipe.send(None)
        kept = bulky_terms(server_terms)
        while True:
            job, changed = pipe.recv()
            kept |= changed
            try:
                job = job._replace(terms=replace(job.terms, **kept).allowing(job.services))
                if job.placed is None:
                    job.terms.prepare_prices(job.order)
                pipe.send(None)
                answer: Reply = _answer(job) if job.placed is None else _place(job, job.placed)
            except Exception as error:
                answer = Failure(type(error).__name__)
            pipe.send(answer)


def _answer(job: Job) -> Answer:
    plan = _packers[job.solver].pack(job.order, job.terms)
    if job.stands_in_for:
        plan = replace(plan, solver=job.stands_in_for, stage=job.solver, timed_out=True)
    record = slip_record(job.order, plan) if job.as_slip else plan_record(plan)
    if warnings := postage_warnings(job.order, job.terms.rates):
        record["warnings"] = warnings
    cut_short = plan.timed_out or plan.seconds > 0.9 * (job.terms.time_limit or plan.seconds)
    return Answer(json.dumps(record, separators=(",", ":")), plan.status, plan.fill_rate, cut_short)


def _place(job: Job, placed: tuple[Placement, ...]) -> Answer | Refused:
    solver, lines = _packers[job.solver].solver.as_online(), job.order.lines
    assert isinstance(solver, OnlineSolver) and job.order.cartons, "the parser saw to both"
    try:
        loading = Loading(job.order.cartons[0], job.terms.rules, job.tolerance).with_placed(
            [*zip(lines, placed, strict=False)]
        )
    except InputError as error:
        return Refused("placed", str(error))
    try:
        placement = loading.next_placement(solver, lines[len(placed) :])
    except FieldError as error:
        if error.field == "grid":
            return Refused("carton", f"does not suit this solver, whose {error}")
        return Refused(f"rules.{error.field}", error.cause)
    body = json.dumps({"placement": placement and placement._asdict()}, separators=(",", ":"))
    return Answer(body, "feasible" if placement else "incomplete", fill_rate=0.0, cut_short=False)
