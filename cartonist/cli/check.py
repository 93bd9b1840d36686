"""`cartonist check`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Orders, products or cartons, in any order.")],
    cartons: options.Cartons = None,
    products: options.Products = None,
    skip_bad: options.SkipBad = False,
    *,
    reading_flags: options.ReadingFlags,
) -> None:
    """Show how each file is understood. Nothing is packed."""
    from cartonist.formats.inspection import inspect_files
    from cartonist.problem.errors import printable

    reading = reading_flags.options()
    for line in inspect_files(files, cartons, products, skip_bad, reading):
        print(printable(line))
