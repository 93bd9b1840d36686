"""`cartonist check`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Orders, products or cartons, in any order.")],
    cartons: options.Cartons = None,
    products: options.Products = None,
    unit: options.Unit = None,
    weight_unit: options.WeightUnit = None,
    columns: options.Columns = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    skip_bad: options.SkipBad = False,
) -> None:
    """Show how each file is understood. Nothing is packed."""
    from cartonist.formats.inspection import inspect_files
    from cartonist.problem.errors import printable

    reading = options.read_options(unit, weight_unit, columns, decimal, encoding, sheet)
    for line in inspect_files(files, cartons, products, skip_bad, reading):
        print(printable(line))
