"""`cartonist simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say
from cartonist.disk.files import check_outputs, make_folder
from cartonist.problem import InputError

if TYPE_CHECKING:
    from cartonist.formats.reading.options import ReadOptions
    from cartonist.formats.shop.shop_file import Shop

DEFAULT_SAMPLE = 10_000
"""With this many orders, a saving's interval is within a few percent of it."""
FEWEST_SAMPLED = 100
"""A smaller sample gives intervals that are too narrow to be true."""


def simulate(
    orders: options.Orders,
    shops: Annotated[list[Path], typer.Argument(metavar="SHOP.yaml...", help="A shop file for each scenario.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write report.html and CSV files here.")],
    shipped: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Order and carton, as shipped. Savings are then over this.")
    ] = None,
    orders_per_year: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**12, help="[default: from the orders' dates]")
    ] = None,
    date_column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="The orders' dates.  [default: found by its header]")
    ] = None,
    sample: Annotated[
        int, typer.Option(metavar="N", min=FEWEST_SAMPLED, help="Of a longer history, replay this many orders.")
    ] = DEFAULT_SAMPLE,
    seed: options.Seed = None,
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = 0,
    ray: options.Ray = None,
    skip_bad: options.SkipBad = False,
    *,
    file_flags: options.FileFlags,
) -> None:
    """Show what each shop file would save in a year. It replays an order history under each."""
    from cartonist.evaluation.comparison import SHIPPED
    from cartonist.evaluation.config import Entry
    from cartonist.evaluation.history import ScenarioReader, Year, year_of
    from cartonist.evaluation.simulation import simulate as run
    from cartonist.evaluation.simulation_files import REPORT_FILES, write_report
    from cartonist.evaluation.simulation_report import Report
    from cartonist.problem.errors import printable
    from cartonist.solvers.running.terms import Terms
    from cartonist.solvers.running.workers import Workers
    from cartonist.views.text_tables import aligned

    def options_of(shop: "Shop") -> "ReadOptions":
        return replace(file_flags.options_for(shop), reads_dates=not orders_per_year, date_column=date_column)

    if orders_per_year and date_column:
        raise InputError("give --orders-per-year or --date-column, and not both")
    _check_names(shops, taken=[SHIPPED] if shipped else [])
    entry, workers = Entry(solver=solver), Workers(jobs, ray)
    entry.spec.checked_settings()
    terms = options.from_flags(Terms, time_limit=time_limit, seed=seed)
    scenarios = ScenarioReader(orders, options_of, terms, skip_bad).read_all(shops)
    named_files = [path for scenario in scenarios for path in scenario.shop.named_files()]
    check_outputs([out / name for name in REPORT_FILES], [orders, shipped, *shops, *named_files])
    year = Year(orders_per_year) if orders_per_year else year_of(orders, scenarios[0].history, date_column)
    make_folder(out)
    with progress_bar() as progress:
        simulation = run(orders, scenarios, shipped, year, sample, entry, workers, out, progress)
    report = Report(simulation)
    write_report(report, out)

    print(printable(report.headline()), end="\n\n")
    if simulation.savings:
        print(aligned(report.savings_table()), end="\n\n")
    print(aligned(report.costs_table()))
    for warning in report.warnings():
        say(printable(warning))
    say(report.basis())
    say(f"Report: {out / REPORT_FILES[0]}")


def _check_names(shops: list[Path], taken: list[str]) -> None:
    for path in shops:
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".jsonl"):
            raise InputError(f"{path} is no shop file; `cartonist init` writes one, and shipments go after --shipped")
        if path.stem in taken:
            raise InputError(f"{path}: two scenarios would be called {path.stem!r}; rename the file")
        taken.append(path.stem)
