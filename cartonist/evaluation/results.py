"""One solver's results, and the journal that lets an interrupted evaluation go on."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from cartonist.problem import Plan

JOURNAL_FORMAT = 2

Recorder = Callable[[Plan], dict[str, Any]]
"""Makes plain data of a plan. It runs in a worker, so it must be a function of a module."""


class Result(NamedTuple):
    """What is kept of one plan. A crash has the status `error`, and counts as an order left unpacked."""

    position: int
    status: str
    fill_rate: float = 0.0
    cost: float = 0.0
    volume: float = 0.0
    cartons: int = 0
    seconds: float = 0.0
    carton_names: str = ""
    stage: str = ""
    error: str = ""
    used: float = 0.0
    record: dict[str, Any] | None = None
    """What else the caller keeps of the plan."""

    @classmethod
    def of(cls, position: int, plan: Plan, record: Recorder | None = None) -> "Result":
        names = " + ".join(carton.name for carton in plan.cartons)
        figures = (plan.fill_rate, plan.cost, plan.volume, len(plan.cartons), plan.seconds)
        return cls(
            position, plan.status, *figures, names, plan.stage, used=plan.used, record=record(plan) if record else None
        )

    @property
    def complete(self) -> bool:
        return self.status in ("optimal", "feasible")


class Journal:
    """An append-only file of results. Its name is a digest of all that they depend on, so stale ones are never read."""

    def __init__(self, folder: Path, digest: str) -> None:
        self.path = folder / "journal" / f"v{JOURNAL_FORMAT}-{digest}.jsonl"

    def read(self) -> dict[int, Result]:
        """The results so far, less crashes, which get another try, and any line that a kill cut short."""
        results = {}
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                result = Result(*json.loads(line))
            except (ValueError, TypeError):
                continue
            if result.status != "error":
                results[result.position] = result
        return results

    def append(self, results: Iterable[Result]) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write("".join("\n" + json.dumps(result) for result in results))
