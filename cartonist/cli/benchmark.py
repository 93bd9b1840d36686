"""`cartonist benchmark`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say

MOST_ORDERS = 100_000


def benchmark(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TASK]...", help="Tasks, or groups of them.  [default: those that take seconds]"),
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME|FILE.onnx", help="As for pack.  [default: online, or auto]")
    ] = None,
    count: Annotated[
        int | None, typer.Option("--count", "-n", metavar="N", min=1, max=MOST_ORDERS, help="Orders for each task.")
    ] = None,
    time_limit: options.TimeLimit = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Another seed draws other orders.")] = 0,
    data: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The outside data that a task needs, or a folder with it.")
    ] = None,
    download: Annotated[bool, typer.Option("--download", help="Fetch Olist's products, and keep them.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep results here, and continue from them.")] = None,
    output_format: Annotated[Literal["table", "jsonl"], typer.Option("--format")] = "table",
    listing: Annotated[bool, typer.Option("--list", help="List the tasks, and run none.")] = False,
    jobs: options.Jobs = 1,
    ray: options.Ray = None,
) -> None:
    """Run the field's benchmarks, beside the published figures."""
    from cartonist.benchmarking import report, running
    from cartonist.datasets import olist
    from cartonist.datasets.task_orders import orders_of
    from cartonist.datasets.tasks import QUICK_OFFLINE, tasks_named
    from cartonist.solvers.running.terms import Terms
    from cartonist.solvers.running.workers import Workers

    if listing:
        print(report.task_list())
        return
    options.from_flags(Terms, time_limit=time_limit)
    if not names:
        names = ["online", *QUICK_OFFLINE]
        if solver:
            names = ["online"] if running.is_online(solver) else [*QUICK_OFFLINE]
        say("These are the quick tasks. --list shows them all.")
    tasks = tasks_named(names)
    if download:
        say(f"Olist's products (Olist, MIT licence) are in {olist.download()}")
    for task in tasks:  # whatever is refused is refused before anything runs
        running.solver_for(task, solver).checked_settings()
        orders_of(task, data, 1, seed)

    scores = []
    if output_format == "table":
        print(report.HEADER)
    for task in tasks:
        with progress_bar() as progress:
            drawn = orders_of(task, data, count, seed)
            scores.append(running.run_task(task, drawn, solver, time_limit, Workers(jobs, ray), out, progress))
        print((report.table_line if output_format == "table" else report.json_line)(scores[-1]), flush=True)
    if output_format == "table":
        print(report.footnotes(scores))
