"""`cartonist.benchmark`, which the command of that name also uses."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cartonist.benchmarking.contestants import Contestant, Entrant, baseline_label, contestant_of
from cartonist.benchmarking.paper import write_paper_files
from cartonist.benchmarking.physics import check_installed
from cartonist.benchmarking.running import Score, check_able, is_online, run_task, solver_for
from cartonist.datasets.task_orders import orders_of
from cartonist.datasets.tasks import QUICK_OFFLINE, Task, tasks_named
from cartonist.disk.files import StrPath, make_folder
from cartonist.problem import InputError, fields
from cartonist.problem.errors import shown
from cartonist.problem.notices import Progress, no_progress
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.workers import Workers

Solvers = StrPath | Sequence[StrPath] | Mapping[str, StrPath] | None


def benchmark(
    tasks: str | Sequence[str],
    solvers: Solvers = None,
    *,
    baseline: str | None = None,
    count: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    data: StrPath | None = None,
    out: StrPath | None = None,
    fresh: bool = False,
    jobs: int = 1,
    physics: bool = False,
) -> list[dict[str, Any]]:
    """Score solvers on the same orders of each task, as `cartonist benchmark` does.

    A solver is a name, a policy file, a run's folder or a folder of seeds, and a dict gives each a label.
    Returns a dict for each task and solver, with the columns of `table.csv`. With `out`, that file, the other tables
    and the figure are written there, and results that it already has are kept unless `fresh`.
    With `physics`, each pile on a pallet is tried in MuJoCo, and `standing` has the percentage that stand.
    """
    names = [tasks] if isinstance(tasks, str) else list(tasks)
    if not names:
        raise InputError("tasks: name at least one task or group, such as 'gopt' or 'online'")
    conditions = Conditions(count, seed, time_limit, None if data is None else Path(data), physics)
    with prepared(names, solvers, baseline, conditions, None if out is None else Path(out), fresh=fresh) as contest:
        scores = [score for task in contest.tasks for score in contest.run(task, Workers(jobs))]
        contest.write(scores)
    return [score.record() for score in scores]


@dataclass(frozen=True)
class Conditions:
    """What is the same for every solver. None leaves it to the task."""

    count: int | None
    seed: int
    time_limit: float | None
    data: Path | None
    physics: bool = False

    def __post_init__(self) -> None:
        if self.physics:
            check_installed()
        Terms(time_limit=self.time_limit)
        fields.store(self, seed=fields.count("seed", self.seed, 0, 2**64))
        if self.count is not None:
            fields.store(self, count=fields.count("count", self.count, 1, 2**64))


@dataclass(frozen=True)
class Contest:
    """Tasks, and the rows that are scored on each. With no rows, each task has its default solver."""

    tasks: list[Task]
    contestants: list[Contestant]
    baseline: str | None
    conditions: Conditions
    out: Path | None
    is_fresh: bool
    """What `out` already holds is made anew."""

    @property
    def is_comparison(self) -> bool:
        """It has several solvers, or several seeds of one."""
        return sum(len(contestant.solvers) for contestant in self.contestants) > 1

    def check(self, task: Task) -> None:
        first_orders = orders_of(task, self.conditions.data, 1, self.conditions.seed).orders
        for contestant in self._contestants_on(task):
            check_able(task, contestant, first_orders)

    def run(self, task: Task, workers: Workers, progress: Progress = no_progress) -> list[Score]:
        conditions = self.conditions
        drawn = orders_of(task, conditions.data, conditions.count, conditions.seed)
        scores = [
            run_task(
                task,
                drawn,
                contestant,
                time_limit=conditions.time_limit,
                workers=workers,
                folder=self.out,
                progress=progress,
                fresh=self.is_fresh,
                physics=conditions.physics,
            )
            for contestant in self._contestants_on(task)
        ]
        baseline = next((score for score in scores if score.solver == self.baseline), scores[0])
        return [score if score is baseline else score.compared_with(baseline) for score in scores]

    def write(self, scores: Sequence[Score]) -> None:
        if self.out:
            write_paper_files(scores, self.out)

    def _contestants_on(self, task: Task) -> list[Contestant]:
        if self.contestants:
            return self.contestants
        name = solver_for(task, None).name
        return [Contestant(name, {None: name})]


@contextmanager
def prepared(
    names: Sequence[str],
    solvers: Solvers,
    baseline: str | None,
    conditions: Conditions,
    out: Path | None,
    *,
    fresh: bool,
) -> Iterator[Contest]:
    """A contest whose runs are exported. Whatever is refused is refused before anything is scored.

    With no `names`, it has the quick tasks that suit the solvers.
    """
    tasks, entrants = tasks_named(names), _entrants(solvers)
    baseline = baseline_label(entrants, baseline)
    with tempfile.TemporaryDirectory(prefix="cartonist-") as scratch:
        policies = out / "policies" if out else Path(scratch)
        contestants = [contestant_of(entrant, policies, fresh=fresh) for entrant in entrants]
        contest = Contest(tasks or _quick_tasks(contestants), contestants, baseline, conditions, out, fresh)
        if conditions.physics and not any(task.metres for task in contest.tasks):
            raise InputError("physics: none of these tasks has pallets; the group `pallets` has")
        for task in contest.tasks:
            contest.check(task)
        if out:
            make_folder(out)
        yield contest


def _entrants(solvers: Solvers) -> list[Entrant]:
    if isinstance(solvers, Mapping):
        return [Entrant(str(label), _text_of(solver)) for label, solver in solvers.items()]
    listed = [solvers] if isinstance(solvers, str | os.PathLike) else solvers or []
    return [Entrant.parse(text) for text in dict.fromkeys(map(_text_of, listed))]


def _text_of(solver: object) -> str:
    if not isinstance(solver, str | os.PathLike):
        raise InputError(f"a solver is a name, or the path of a policy file or a run, not {shown(solver)}")
    return os.fspath(solver)


def _quick_tasks(contestants: Sequence[Contestant]) -> list[Task]:
    if not contestants:
        return tasks_named(["online", *QUICK_OFFLINE])
    solvers = [solver for contestant in contestants for solver in contestant.solvers.values()]
    return tasks_named(["online"] if any(map(is_online, solvers)) else QUICK_OFFLINE)
