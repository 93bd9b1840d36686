"""One row on one task."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cartonist.benchmarking.contestants import Contestant
from cartonist.benchmarking.intervals import Interval, Sample
from cartonist.benchmarking.physics import piles_stand
from cartonist.datasets.task_orders import TaskOrders
from cartonist.datasets.tasks import Task
from cartonist.disk.files import write_text
from cartonist.evaluation.config import Entry
from cartonist.evaluation.results import Result
from cartonist.evaluation.runner import evaluate
from cartonist.formats.plans import plan_from_record, plan_record
from cartonist.problem import InputError, Order
from cartonist.problem.errors import printable
from cartonist.problem.notices import Progress, log
from cartonist.solvers.registry import DEFAULT_SOLVER, SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.solvers.running.workers import Workers

LONGEST_FILE_NAME = 100


class Score(NamedTuple):
    task: Task
    solver: str
    """The row's label."""
    sample: Sample
    interval: Interval
    proven: float
    seconds: float
    """The mean for one order."""
    notes: list[str]
    baseline: str | None = None
    difference: Interval | None = None
    standing: float | None = None
    """The percentage of its piles that stand in a simulator, if they were tried."""

    @property
    def orders(self) -> int:
        return self.sample.figures.shape[1]

    @property
    def published(self) -> float | None:
        """The published figure, unless it is a total over another number of orders."""
        is_other_total = self.sample.is_total and self.orders != self.task.count
        return None if is_other_total else self.task.published

    def compared_with(self, baseline: "Score") -> "Score":
        return self._replace(baseline=baseline.solver, difference=self.sample.over(baseline.sample))

    def record(self, with_comparison: bool = True) -> dict[str, Any]:
        """Plain values, as JSON, CSV and Python callers get them."""
        task = self.task
        record: dict[str, Any] = {"task": task.name, "solver": self.solver, "orders": self.orders, "score": task.score}
        record |= self.interval.estimate._asdict()
        record |= {"proven": self.proven, "seconds": self.seconds}
        record |= {"published": self.published, "source": task.source, "notes": self.notes}
        if self.standing is not None:
            record["standing"] = self.standing
        if with_comparison:
            record |= {"seeds": len(self.sample.seeds), "method": self.interval.method, "baseline": self.baseline}
            keys = ("difference", "difference_low", "difference_high", "difference_method")
            values = (*self.difference.estimate, self.difference.method) if self.difference else (None,) * len(keys)
            record.update(zip(keys, values, strict=True))
        return record


def is_online(solver: str) -> bool:
    """Whether it can take units as they arrive. An agent can, and can pack whole orders too."""
    return packer_for(SolverSpec.parse(solver)).solver.as_online() is not None


def solver_for(task: Task, solver: str | None) -> SolverSpec:
    """On an online task, a solver sees as many units ahead as the task allows, and no more."""
    if task.buffer is None:
        return SolverSpec.parse(solver or DEFAULT_SOLVER)
    spec = SolverSpec.parse(solver or "online")
    if not is_online(solver or "online"):
        raise InputError(
            f"{task.name} is an online task, and {spec.name} would see the units to come. "
            "Use online, online:policy=dblf, an agent, or a policy that was trained on Online-v0."
        )
    if int(spec.settings.get("buffer", task.buffer)) != task.buffer:
        raise InputError(f"{task.name} has a buffer of {task.buffer}; leave that setting out")
    if spec.is_file:
        kept = {key: value for key, value in spec.settings.items() if key == "constraints"}
        return SolverSpec("online", {"policy": spec.name, **kept, "buffer": task.buffer})
    return SolverSpec(spec.name, {**spec.settings, "buffer": task.buffer})


def check_able(task: Task, contestant: Contestant, orders: Sequence[Order]) -> None:
    """Refuse a row that cannot do the task, of which `orders` are a few."""
    for solver in contestant.solvers.values():
        try:
            packer = packer_for(solver_for(task, solver))
            packer.check(orders, Terms())
            if packer.solver.online and task.score not in ("used", "packed"):
                raise InputError(f"{task.name} counts only whole orders, and an online solver stops after one carton")
        except InputError as error:
            if solver == contestant.label:
                raise
            # The user has never seen the file that a run was exported to.
            cause = (
                str(error).replace(SolverSpec.parse(solver).name, "its policy") if contestant.is_trained_here else error
            )
            raise InputError(f"{contestant.label}: {cause}") from error


def run_task(
    task: Task,
    drawn: TaskOrders,
    contestant: Contestant,
    *,
    time_limit: float | None,
    workers: Workers,
    folder: Path | None,
    progress: Progress,
    fresh: bool,
    physics: bool,
) -> Score:
    terms = Terms(time_limit=time_limit or task.time_limit)
    entries = []
    for seed, solver in contestant.solvers.items():
        spec = solver_for(task, solver)
        label = f"{task.name}: {contestant.label}" + ("" if seed is None else f", seed {seed}")
        entries.append(Entry(solver=spec.name, settings=dict(spec.settings), label=label))
    record = plan_record if task.metres or drawn.true_volume else None
    by_entry, reused = evaluate(drawn.orders, entries, terms, workers, folder, progress, fresh, record)
    by_seed = by_entry.values()
    results = [result for seed_results in by_seed for result in seed_results]
    row = printable(f"{contestant.label} on {task.name}")
    if reused:
        log.info("%s: %s results are from an earlier start in %s; --fresh redoes them.", row, f"{reused:,}", folder)
    if errors := [result.error for result in results if result.error]:
        first = printable(errors[0].removeprefix("InputError: "))
        if len(errors) == len(results):
            raise InputError(f"{row} failed on every order, so it has no score: {first}")
        log.warning(
            "%s failed on %s orders, which count as left unpacked. The first error: %s", row, f"{len(errors):,}", first
        )
    notes = [task.differences, drawn.differences, *_faults(task, results), *contestant.notes]
    if task.time_limit and terms.time_limit != task.time_limit:
        notes.append(f"The time limit is {time_limit:g} s, where the paper took {task.time_limit:g}.")
    figures = np.array([[_figure(task, drawn, result) for result in seed_results] for seed_results in by_seed])
    sample = Sample(figures, tuple(contestant.solvers), task.score == "cartons", drawn.are_published)
    proven = float(np.mean([result.status == "optimal" for result in results]))
    seconds = float(np.mean([result.seconds for result in results]))
    for label, seed_results in by_entry.items() if drawn.plans_text and folder else ():
        _write_plans(drawn, seed_results, label, folder)
    standing = _standing(task.metres, drawn, results, workers, progress) if physics and task.metres else None
    notes = [note for note in notes if note]
    return Score(task, contestant.label, sample, sample.interval(), proven, seconds, notes, standing=standing)


def _write_plans(drawn: TaskOrders, results: Sequence[Result], label: str, folder: Path | None) -> None:
    assert folder and drawn.plans_text
    path = folder / "plans" / (re.sub(r"\W+", "-", label).strip("-")[-LONGEST_FILE_NAME:] + ".json")
    write_text(path, drawn.plans_text(plan_from_record(result.record) for result in results if result.record))
    log.info("The plans for the task's own judge are in %s.", path)


def _standing(
    metres: float, drawn: TaskOrders, results: Sequence[Result], workers: Workers, progress: Progress
) -> float:
    jobs = [(drawn.orders[result.position], plan_from_record(result.record)) for result in results if result.record]
    verdicts: list[bool] = []
    for done, plan_verdicts in enumerate(workers.map(partial(piles_stand, metres), jobs), 1):
        verdicts += plan_verdicts
        progress("plans simulated", done, len(jobs))
    return 100 * sum(verdicts) / max(1, len(verdicts))


def _figure(task: Task, drawn: TaskOrders, result: Result) -> float:
    """Where fewest cartons win, an order that is not wholly packed counts as a carton for each of its units."""
    order = drawn.orders[result.position]
    skus = [unit["sku"] for carton in result.record["cartons"] for unit in carton["items"]] if result.record else []
    if task.score == "cartons":
        return result.cartons if result.complete else order.units
    if task.score == "packed":
        return 100 * len(skus) / order.units
    if drawn.true_volume and order.cartons:
        return 100 * sum(map(drawn.true_volume, skus)) / order.cartons[0].volume
    return 100 * (result.used if task.score == "used" else result.fill_rate)


def _faults(task: Task, results: list[Result]) -> list[str]:
    faults = []
    if errors := [result.error for result in results if result.error]:
        faults.append(
            f"The solver failed on {len(errors):,} orders, which count as left unpacked. The first error: {errors[0]}"
        )
    if task.score == "cartons" and (incomplete := sum(not result.complete for result in results)):
        faults.append(f"{incomplete:,} plans leave units out. Each counts as a carton for every unit of its order.")
    return faults
