"""`cartonist advise`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say
from cartonist.disk.files import check_outputs
from cartonist.problem import Carton, InputError, fields, limits

STEPS = {"mm": 10, "cm": 1, "dm": 0.1, "m": 0.01, "in": 0.5, "ft": 0.05}
MOST_SIZES = 100


def advise(
    orders: options.Orders,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="CARTONS.csv", help="The catalogue to write.")],
    sizes: Annotated[int | None, typer.Option(metavar="K", min=1, max=MOST_SIZES, help="Suggest K new sizes.")] = None,
    add: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MOST_SIZES, help="Or keep today's, and add N.")
    ] = None,
    replace: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MOST_SIZES, help="Or replace N of them.")
    ] = None,
    within_cap: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Find the fewest sizes that leave this share of parcels, from 0 to 1, at most half empty. "
            "--sizes or --add is then the most.",
        ),
    ] = None,
    mailers: Annotated[Path | None, typer.Option(metavar="FILE", help="Add the mailers in this catalogue.")] = None,
    cut_to_height: Annotated[
        float | None, typer.Option(metavar="LEAST", help="Let every carton be cut down, to no less than this.")
    ] = None,
    made_to_measure: Annotated[
        str | None, typer.Option(metavar="LxWxH:LxWxH", help="Add a machine with this least and largest carton.")
    ] = None,
    cartons: options.Cartons = None,
    supplier: Annotated[Path | None, typer.Option(metavar="FILE", help="Choose only from this catalogue.")] = None,
    step: Annotated[
        float | None, typer.Option(help="Sides are multiples of this.  [default: 10 mm, or 0.5 in]")
    ] = None,
    max_size: Annotated[str | None, typer.Option(metavar="LxWxH", help="The carrier's largest carton.")] = None,
    max_girth: Annotated[float | None, typer.Option(help="Its limit on length + 2 × (width + height).")] = None,
    max_weight: Annotated[float | None, typer.Option(help="Its limit on gross weight.")] = None,
    max_aspect: Annotated[
        float | None,
        typer.Option(min=1, help="A new size's longest side over its shortest.  [default: 6, or today's most if more]"),
    ] = None,
    max_depth: Annotated[
        float | None,
        typer.Option(min=0.1, help="Its height over its width.  [default: 1.5, or today's most if more]"),
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: beside -o, as .html]")] = None,
    time_budget: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=1, max=1_000_000, help="About how long to work. It is counted, not timed."),
    ] = 120,
    held_out_share: Annotated[
        float, typer.Option(metavar="SHARE", min=0.01, max=0.9, help="The share of orders that measures savings.")
    ] = 0.25,
    solver: options.Solver = "auto",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Per held-out order and catalogue, counted alike.")
    ] = 0.02,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    products: options.Products = None,
    skip_bad: options.SkipBad = False,
    *,
    term_flags: options.TermFlags,
    reading_flags: options.ReadingFlags,
) -> None:
    """Suggest which carton sizes to stock. They ship an order history in the least volume, or for the least money."""
    from cartonist.advisor.advisor import Advisor
    from cartonist.advisor.brief import Brief, always_kept, counting_work, size_source, todays_sizes
    from cartonist.advisor.report import advice_page, findings, headline, size_of
    from cartonist.advisor.sizes import CarrierLimits, Proportions
    from cartonist.cli.inputs import JobFiles
    from cartonist.disk.files import atomic_text
    from cartonist.formats.catalogues import catalogue_csv, load_cartons, load_mailers
    from cartonist.problem.errors import printable
    from cartonist.problem.packaging_changes import PackagingChanges, parse_machine, parse_size
    from cartonist.solvers.registry import SolverSpec
    from cartonist.solvers.running.workers import Workers

    if within_cap is not None:
        if not 0 < within_cap <= 1:
            raise InputError("--within-cap is a share above 0 and up to 1, such as 0.8")
        if replace:
            raise InputError("--within-cap goes with --sizes or --add, and not with --replace")
        sizes = sizes or (None if add else MOST_SIZES)
    counts = [count for count in (sizes, add, replace) if count]
    is_changed = mailers or made_to_measure or cut_to_height is not None
    if len(counts) > 1 or not (counts or is_changed):
        raise InputError(
            "give one of --sizes, --add, --replace and --within-cap, "
            "or ask what --mailers, --cut-to-height or --made-to-measure save"
        )
    options.check_suffix(output, "use .csv")
    report, spec = report or output.with_suffix(".html"), SolverSpec.parse(solver)
    job = JobFiles(orders, cartons, products, skip_bad, term_flags, reading_flags)
    check_outputs([output, report], [*job.paths, supplier, mailers, spec.path])
    reading = job.options
    offered = load_cartons(supplier, reading, job.report) if supplier else None
    listed, terms = job.read(time_limit=time_limit, seed=seed)
    everything = todays_sizes(listed, terms.cartons or ())
    staying = always_kept(listed, everything, terms.rates)
    today = [carton for carton in everything if carton not in staying]
    if (replace or 0) > len(today):
        raise InputError(f"--replace is {replace}, but today's catalogue has {len(today)} sizes that can be replaced")
    changes = PackagingChanges(
        load_mailers(mailers, reading, job.report) if mailers else (),
        None if cut_to_height is None else fields.side("--cut-to-height", cut_to_height),
        parse_machine("--made-to-measure", made_to_measure) if made_to_measure else None,
    )
    try:
        changes.applied_to(everything)
    except InputError as error:
        raise InputError(f"the new packaging does not go with today's: {error}") from error
    carrier = CarrierLimits(
        max_sides=(limits.MAX_SIDE,) * 3 if max_size is None else parse_size("--max-size", max_size),
        max_girth=math.inf if max_girth is None else fields.side("--max-girth", max_girth),
        max_weight=None if max_weight is None else fields.number("--max-weight", max_weight, limits.MAX_WEIGHT),
    )
    for flag, most in (("--max-aspect", max_aspect), ("--max-depth", max_depth)):
        fields.number(flag, most or 1, 10**6)
    step = fields.side("--step", STEPS[reading.unit] if step is None else step)
    models = today or [Carton(own.name, own.length, own.width, own.height, cost=own.cost) for own in everything]
    shape = Proportions.given(max_aspect, max_depth, models, offered is None)
    entry, terms = counting_work(solver, terms)
    brief = Brief(
        sizes=size_source(listed, models, offered, step, carrier, shape),
        add=sum(counts),
        always_kept=staying,
        changes=changes,
        kept=() if sizes else today,
        drop=replace or 0,
        within_cap=within_cap,
        solver=entry,
        solver_seconds=time_limit,
        terms=terms,
        unit=reading.unit,
        seconds=time_budget,
        held_out_share=held_out_share,
        workers=Workers(jobs),
    )
    with atomic_text(report) as page, atomic_text(output) as table, progress_bar() as progress:
        advice = Advisor(brief, progress).advise(listed)
        table.write(catalogue_csv(advice.cartons, reading))
        page.write(advice_page(advice, orders.name, solver, reading.unit, reading.weight_unit))
    for carton in advice.cartons:
        size = f"{size_of(carton)} {reading.unit}"
        print(f"{printable(carton.name):<18} {size:<26} in {advice.shares[carton.name]:4.1f}% of orders")
    print(headline(advice), *findings(advice), sep="\n")
    say(f"Wrote {output} and {report}")
