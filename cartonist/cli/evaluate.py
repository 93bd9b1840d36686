"""`cartonist evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say
from cartonist.cli.repeated_flags import joined_lists
from cartonist.problem import InputError


def evaluate(
    orders: Annotated[
        Path, typer.Argument(metavar="ORDERS", help="An order file, a YAML config, or a bundled config's name.")
    ],
    cartons: options.Cartons = None,
    solvers: Annotated[
        list[str] | None, typer.Option(metavar="A,B,...", help="Names and policy files, as for pack.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html and CSV files here, and continue from it.")
    ] = None,
    baseline: Annotated[str | None, typer.Option(metavar="SOLVER", help="For differences.  [default: first]")] = None,
    shipped: Annotated[Path | None, typer.Option(metavar="FILE", help="Order and carton, as workers shipped.")] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="Use only this many orders.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Redo the results that DIR already has.")] = False,
    assignments: options.Assignments = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    ray: options.Ray = None,
    products: options.Products = None,
    skip_bad: options.SkipBad = False,
    *,
    term_flags: options.TermFlags,
    reading_flags: options.ReadingFlags,
) -> None:
    """Compare solvers on the same orders."""
    from cartonist.evaluation.api import Evaluation, is_order_file
    from cartonist.formats.reading.column_names import ColumnNames
    from cartonist.problem.errors import printable
    from cartonist.problem.units import litres_per_volume
    from cartonist.settings.checked import parse_assignment
    from cartonist.solvers.running.workers import Workers
    from cartonist.views.text_tables import aligned

    if not solvers and is_order_file(orders):
        if not shipped:
            raise InputError("--solvers is needed, as in --solvers dblf,best-fit,policy,auto")
        solvers = ["auto"]  # what was shipped is the other side of the comparison
    paths = {"cartons": cartons, "shipped": shipped, "orders.products": products, "rates": term_flags.rates}
    paths["shop"] = reading_flags.shop
    flags = {
        "solvers": joined_lists(solvers) if solvers else None,
        "baseline": baseline,
        "count": count,
        "max_cartons": term_flags.max_cartons,
        "objective": term_flags.objective,
        "time_limit": time_limit,
        "seed": seed,
        **{f"rules.{name}": value for name, value in term_flags.rule_values().items()},
        **vars(reading_flags),
        "columns": ColumnNames.parse(reading_flags.columns).as_given() if reading_flags.columns else None,
        "orders.skip_bad": skip_bad or None,
        **{key: path and path.absolute() for key, path in paths.items()},
    }
    changes = [*options.given(**flags).items(), *map(parse_assignment, assignments or ())]
    evaluation = Evaluation.of_file(orders, changes, out)
    options.note_built_in(evaluation.settings.cartons, evaluation.orders)

    with progress_bar() as progress:
        comparison = evaluation.run(Workers(jobs, ray), progress, fresh)
    print(aligned(comparison.table(litres_per_volume(evaluation.settings.unit))))

    listed, shipments = evaluation.orders, evaluation.shipments
    say(f"Orders: {len(listed):,}. Brackets hold 95% intervals.")
    if comparison.by_used:
        say("These plans leave units over, so solvers are compared by the share of the carton that they use.")
    if shipments and shipments.overfilled:
        skus = ", ".join(printable(suspect.sku) for suspect in shipments.suspects(listed)[:5]) or "none"
        say(f"Shipped over 100% full, so likely mismeasured: {len(shipments.overfilled):,}. Recurring SKUs: {skus}.")
    say(f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report with charts.")
