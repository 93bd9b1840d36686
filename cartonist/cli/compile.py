"""`cartonist compile`."""

import os
import time
from typing import Annotated

import typer

from cartonist.cli.repeated_flags import joined_lists
from cartonist.problem import InputError


def compile(
    solvers: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="Only what these need, in `pack` and `serve`.  [default: all]"),
    ] = None,
) -> None:
    """Fill the kernel cache, so that no later command waits for it."""
    from cartonist.compiler.kernel_cache import cache_root
    from cartonist.service.warming import warm_everything, warm_solvers

    started, root = time.monotonic(), cache_root()
    root.mkdir(parents=True, exist_ok=True)
    if not os.access(root, os.W_OK):
        raise InputError(f"{root} cannot be written; set CARTONIST_CACHE_DIR to a folder that can")
    if solvers:
        warm_solvers(joined_lists(solvers))
    else:
        warm_everything()
    print(f"The kernels for this kind of processor are in {root}, after {time.monotonic() - started:.0f} s.")
