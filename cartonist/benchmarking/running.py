"""One solver on one task."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cartonist.datasets.task_orders import TaskOrders
from cartonist.datasets.tasks import Task
from cartonist.evaluation.config import Entry
from cartonist.evaluation.results import Result
from cartonist.evaluation.runner import evaluate
from cartonist.evaluation.statistics import Estimate, bootstrap
from cartonist.problem import InputError
from cartonist.problem.notices import Progress
from cartonist.solvers.registry import DEFAULT_SOLVER, SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers


class Score(NamedTuple):
    task: Task
    solver: str
    orders: int
    estimate: Estimate
    """The published problems are no sample, so their interval has no width."""
    proven: float
    seconds: float
    """The mean for one order."""
    notes: list[str]


def is_online(solver: str) -> bool:
    return packer_for(SolverSpec.parse(solver)).solver.online


def solver_for(task: Task, solver: str | None) -> SolverSpec:
    """On an online task, a solver sees as many units ahead as the task allows, and no more."""
    if task.buffer is None:
        return SolverSpec.parse(solver or DEFAULT_SOLVER)
    spec = SolverSpec.parse(solver or "online")
    if not is_online(solver or "online"):
        raise InputError(
            f"{task.name} is an online task, and {spec.name} would see the units to come. "
            "Use online, online:policy=dblf, or a policy that was trained on Online-v0."
        )
    if int(spec.settings.get("buffer", task.buffer)) != task.buffer:
        raise InputError(f"{task.name} has a buffer of {task.buffer}; leave that setting out")
    settings = {"policy": spec.name} if spec.is_file else spec.settings
    return SolverSpec("online", {**settings, "buffer": task.buffer})


def run_task(
    task: Task,
    drawn: TaskOrders,
    solver: str | None,
    time_limit: float | None,
    workers: Workers,
    folder: Path | None,
    progress: Progress,
) -> Score:
    spec, terms = solver_for(task, solver), Terms(time_limit=time_limit or task.time_limit)
    entry = Entry(solver=spec.name, settings=dict(spec.settings), label=task.name)
    results = evaluate(drawn.orders, [entry], terms, workers, folder, progress)[0][entry.name]
    notes = [task.differences, drawn.differences, *_faults(task, results)]
    if task.time_limit and terms.time_limit != task.time_limit:
        notes.append(f"The time limit is {time_limit:g} s, where the paper took {task.time_limit:g}.")
    if task.score == "cartons":
        estimate = bootstrap(np.array([result.cartons for result in results]), np.sum)
    else:
        fills = [result.used if task.score == "used" else result.fill_rate for result in results]
        estimate = bootstrap(100 * np.array(fills))
    if drawn.are_published:
        estimate = Estimate(estimate.mean, estimate.mean, estimate.mean)
    proven = float(np.mean([result.status == "optimal" for result in results]))
    seconds = float(np.mean([result.seconds for result in results]))
    return Score(task, solver or spec.name, len(results), estimate, proven, seconds, [note for note in notes if note])


def _faults(task: Task, results: list[Result]) -> list[str]:
    faults = []
    if errors := [result.error for result in results if result.error]:
        faults.append(f"The solver failed on {len(errors):,} orders, which score 0. The first error: {errors[0]}")
    if task.score == "cartons" and (incomplete := sum(not result.complete for result in results)):
        faults.append(f"{incomplete:,} plans leave units out, so the count of cartons is too low to compare.")
    return faults
