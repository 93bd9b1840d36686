"""`cartonist examples`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli.progress import say


def examples(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put examples/ and configs/.")] = Path(),
) -> None:
    """Copy out the example shop and the bundled configs. Files that exist stay as they are."""
    from cartonist.settings.bundled import copy_examples

    written, kept = copy_examples(out)
    say(f"Wrote {written} files to {out / 'examples'} and {out / 'configs'}; {kept} were there already.")
    say(
        f"Next: cartonist pack {out / 'examples/orders.csv'} --cartons {out / 'examples/cartons.csv'} --html plans.html"
    )
