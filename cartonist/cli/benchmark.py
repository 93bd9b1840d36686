"""`cartonist benchmark`."""

import json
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
    solvers: Annotated[
        list[str] | None,
        typer.Option(
            "--solver",
            metavar="[LABEL=]SOLVER",
            help="As for pack, or a run's folder, or a folder of seeds. May be repeated.  [default: online, or auto]",
        ),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="SOLVER", help="For differences: a solver or its label.  [default: first]")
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
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the figure here, and continue from it.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Redo the results that DIR already has.")] = False,
    physics: Annotated[bool, typer.Option("--physics", help="Try each pile on a pallet in MuJoCo.")] = False,
    output_format: Annotated[Literal["table", "jsonl"], typer.Option("--format")] = "table",
    listing: Annotated[bool, typer.Option("--list", help="List the tasks, and run none.")] = False,
    jobs: options.Jobs = 1,
    ray: options.Ray = None,
) -> None:
    """Score solvers and runs on the field's benchmarks."""
    from cartonist.benchmarking import report
    from cartonist.benchmarking.api import Conditions, prepared
    from cartonist.datasets import olist
    from cartonist.datasets.tasks import tasks_named
    from cartonist.solvers.running.terms import Terms
    from cartonist.solvers.running.workers import Workers

    if listing:
        print(report.task_list())
        return
    options.from_flags(Terms, time_limit=time_limit)
    if not names:
        say("These are the quick tasks. --list shows them all.")
    if download:
        tasks_named(names or ())  # nothing is fetched for a misspelt task
        say(f"Olist's products (Olist, MIT licence) are in {olist.download()}")

    scores = []
    with prepared(
        names or (), solvers, baseline, Conditions(count, seed, time_limit, data, physics), out, fresh=fresh
    ) as contest:
        is_comparison = contest.is_comparison
        if output_format == "table" and not is_comparison:
            print(report.header(physics))
        for task in contest.tasks:
            with progress_bar() as progress:
                task_scores = contest.run(task, Workers(jobs, ray), progress)
            scores += task_scores
            for score in task_scores:
                if output_format == "jsonl":
                    print(json.dumps(score.record(with_comparison=is_comparison)), flush=True)
                elif not is_comparison:
                    print(report.table_line(score), flush=True)
    if output_format == "table":
        if is_comparison:
            print(report.comparison_text(scores))
        print(report.footnotes(scores, is_comparison))
    contest.write(scores)
    if out:
        say(f"The table is in {out}, as table.csv, table.md and table.tex.")
