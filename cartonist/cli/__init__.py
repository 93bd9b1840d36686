"""The `cartonist` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import io
import logging
import os
import re
import signal
import sys
from concurrent.futures import BrokenExecutor
from typing import Annotated

import typer

from cartonist.cli import (
    advise,
    benchmark,
    calibrate,
    check,
    compare,
    compile,
    evaluate,
    examples,
    export,
    generate,
    init,
    pack,
    parts,
    quote,
    serve,
    simulate,
    train,
    tune,
)
from cartonist.cli.options import with_flag_groups
from cartonist.cli.repeated_flags import StrictCommand
from cartonist.problem import InputError, InvalidPlanError
from cartonist.problem.notices import log

EXTRAS = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard", "optuna", "onnx", "onnxscript", "PIL"),
    "serve": ("fastapi", "uvicorn", "starlette", "prometheus_client", "sqlalchemy"),
    "postgresql": ("psycopg",),
    "cluster": ("ray",),
}
OUT_OF_MEMORY = re.compile("(can't|cannot|failed to) allocate|out of memory|not enough memory|bad_alloc", re.IGNORECASE)
"""How torch and ONNX Runtime say it."""

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    init.init,
    pack.pack,
    check.check,
    quote.quote,
    train.train,
    compare.compare,
    export.export,
    evaluate.evaluate,
    benchmark.benchmark,
    tune.tune,
    generate.generate,
    simulate.simulate,
    advise.advise,
    calibrate.calibrate,
    serve.serve,
    compile.compile,
    parts.parts,
    examples.examples,
):
    app.command(cls=StrictCommand)(
        with_flag_groups(
            command,
            command
            not in (init.init, check.check, quote.quote, calibrate.calibrate, compare.compare, examples.examples),
        )
    )


def _print_version(asked: bool) -> None:
    if asked:
        import cartonist

        print(f"cartonist {cartonist.__version__}")
        raise typer.Exit


@app.callback()
def cartonist(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Choose shipping cartons for orders, and train policies that do."""


class _StderrHandler(logging.Handler):
    """Looks up stderr anew each time, since a progress bar swaps it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def main() -> None:
    """Exit 0 when the job ran, 2 for bad input, 1 if a worker was killed or memory ran out, and 128 plus a signal."""
    log.handlers, log.propagate = [_StderrHandler()], False
    log.setLevel(logging.INFO)
    # NumPy's BLAS would start a thread per core in every worker, for products of a few dozen numbers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Results are UTF-8 whatever the locale. CSV rows end in CR LF already, and Windows would add a second CR.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # so that clean-ups run
    try:
        app(prog_name="cartonist")
    except InputError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        extra = next((extra for extra, packages in EXTRAS.items() if package in packages), None)
        if extra is None:
            raise
        _fail(f'this needs {package}, which comes with an extra. Run: pip install "cartonist[{extra}]"')
    except InvalidPlanError as error:
        _fail(str(error), code=1)
    except BrokenExecutor:
        _fail("a worker was killed, perhaps for want of memory; try fewer --jobs", code=1)
    except OSError as error:  # a full disk, say
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if not isinstance(error, MemoryError) and not OUT_OF_MEMORY.search(str(error)):
            raise
        _fail("there is not enough memory for this job; try fewer --jobs, or a smaller file or config", code=1)
    finally:
        signal.signal(signal.SIGTERM, before)
        if processes := sys.modules.get("cartonist.solvers.running.processes"):
            processes.kill_busy_pools()


def _fail(message: str, code: int = 2) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)
