"""`cartonist compare`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli.progress import say
from cartonist.problem import InputError


def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN_DIR...", help="Folders of a run, or of several seeds.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")] = Path(
        "curves.html"
    ),
) -> None:
    """Plot the held-out fill of runs. Several seeds give a line with a band."""
    from cartonist.disk.files import write_text
    from cartonist.training.curves import curves_page
    from cartonist.training.results import Trained

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the plot is a web page; end its name in .html")
    trainings = [Trained.of(path) for path in runs]
    write_text(output, curves_page(trainings))
    print(*(own.summary() for own in trainings), sep="\n")
    say(f"Wrote {output}")
