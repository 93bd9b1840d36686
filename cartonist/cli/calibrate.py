"""`cartonist calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say
from cartonist.disk.files import check_outputs
from cartonist.problem import InputError, Rules


def calibrate(
    orders: options.Orders,
    shipped: Annotated[
        Path, typer.Option(metavar="FILE", help="A row for each carton that an order went in, or did not fit.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The corrected product table.")],
    products: options.Products = None,
    cartons: options.Cartons = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="[default: beside the output]")] = None,
    followed_plans: Annotated[
        bool, typer.Option("--followed-plans", help="Every carton was used because a plan said so.")
    ] = False,
    seed: options.Seed = None,
    skip_bad: options.SkipBad = False,
    *,
    reading_flags: options.ReadingFlags,
) -> None:
    """Learn products' true sizes and weights from what was shipped."""
    from cartonist.calibration import learning
    from cartonist.calibration.report import Report
    from cartonist.disk.files import atomic_text
    from cartonist.formats.catalogues import load_cartons
    from cartonist.formats.fields.schemas import WEIGHED_SHIPMENTS
    from cartonist.formats.orders.order_file import OrderFile
    from cartonist.formats.products.corrected import corrected_table
    from cartonist.formats.reading.report import ReadReport
    from cartonist.formats.shipments import read_shipped

    shop, reading = reading_flags.read_shop(), reading_flags.options()
    products, cartons = products or shop.settings.path_of("products"), cartons or shop.settings.path_of("cartons")
    if not products:
        raise InputError("there is no product table to correct; give --products, or a --shop that has one")
    options.check_suffix(output, "use .csv")
    report = report or output.with_suffix(".html")
    check_outputs([output, report], [orders, shipped, products, cartons, *reading_flags.shop_paths()])

    read_report, skips_bad = ReadReport(), skip_bad or shop.skips_bad
    catalogue = load_cartons(cartons, reading, read_report)
    file = OrderFile(orders, reading, read_report, products)
    listed = file.read(skips_bad, doubts_goods=False)
    options.note_built_in(cartons, listed)
    rows = read_shipped(shipped, reading, read_report, listed, catalogue, WEIGHED_SHIPMENTS, skips_bad)
    read_report.check_all_found(reading.columns)
    if not rows:
        raise InputError(f"{shipped}: none of its orders is in {orders}")
    if followed_plans:
        rows = {order: [row._replace(followed_plan=True) for row in own] for order, own in rows.items()}
    assert file.products, "a product table was given"
    items, rules = {item.sku: item for item in file.products.sound_items()}, Rules(**shop.rule_values(reading.unit))

    with atomic_text(output) as table, atomic_text(report) as page:
        with progress_bar() as progress:
            found = learning.calibrate(listed, rows, items, rules, reading.unit, seed or 0, progress)
        words = Report(found, reading.unit, reading.weight_unit, catalogue[0].cost is not None)
        table.write(corrected_table(file.products, found.corrected, reading))
        page.write(words.page(products.name))
    if found.findings:
        print(words.table())
    say("\n".join([*words.summary(), f"Wrote {output}, and the evidence to {report}."]))
