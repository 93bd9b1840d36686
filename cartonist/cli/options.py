"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cartonist.cli.progress import say
from cartonist.problem import InputError, Order, Rules
from cartonist.problem.errors import FieldError

if TYPE_CHECKING:
    from cartonist.formats.records import ReadOptions


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Orders = Annotated[Path, typer.Argument(metavar="ORDERS", help="CSV, TSV, xlsx, JSON or JSON Lines; - for stdin.")]
Cartons = Annotated[Path | None, _option("--cartons", "FILE", "The catalogue.  [default: 15 built-in sizes]")]
Products = Annotated[Path | None, _option("--products", "FILE", "A table that gives each SKU its size and weight.")]
Unit = Annotated[str | None, _option("--unit", "UNIT", "Of bare lengths and of the output.  [default: mm]")]
WeightUnit = Annotated[str | None, _option("--weight-unit", "UNIT", "Of bare weights and the output.  [default: g]")]
Columns = Annotated[list[str] | None, _option("--columns", "FIELD=HEADER,...", "Your own names for columns.")]
Decimal = Annotated[str | None, _option("--decimal", "[.|,]", "The decimal mark, where a file leaves it open.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "The files' encoding, if it is not detected.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The workbook's sheet, if several fit.")]
SkipBad = Annotated[bool, _option("--skip-bad", None, "List the orders that have bad rows, and go on without them.")]

Solver = Annotated[
    str,
    typer.Option(
        metavar="NAME|FILE.onnx",
        help="auto, search, policy, dblf, best-fit, smallest-fit, surface, bounding-box, extreme-points, ga, cpsat, "
        "scip, or an exported policy. Settings follow colons: policy:rollouts=64.",
    ),
]
MaxCartons = Annotated[
    int | None, _option("--max-cartons", "N", "A hard cap.  [default: two, or as few more as it takes]")
]
TimeLimit = Annotated[float | None, _option("--time-limit", "SECONDS", "Per order.  [default: the solver's own]")]
Seed = Annotated[int | None, _option("--seed", "N", "The same seed gives the same result.  [default: 0]")]
Jobs = Annotated[int, typer.Option(metavar="N", min=0, max=4096, help="Processes; 0 for one per core.")]
Ray = Annotated[str | None, _option("--ray", "ADDRESS", "Work on this Ray cluster.")]
Assignments = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Change one setting. May be repeated.")]

ItemPadding = Annotated[float | None, _option("--item-padding", "LENGTH", "Wrapping on each face of a unit.")]
WallPadding = Annotated[float | None, _option("--wall-padding", "LENGTH", "Lining on each wall of a carton.")]
MinSupport = Annotated[float | None, _option("--min-support", "SHARE", "Of each unit's base, from 0 to 1.")]
HandlingCost = Annotated[
    float | None, _option("--handling-cost", "COST", "Added per carton: money if cartons have costs, else a volume.")
]


def read_options(
    unit: str | None,
    weight_unit: str | None,
    columns: list[str] | None,
    decimal: Any,
    encoding: str | None,
    sheet: str | None,
) -> "ReadOptions":
    from cartonist.formats.headers import ColumnNames
    from cartonist.formats.records import ReadOptions

    return ReadOptions(unit or "mm", weight_unit or "g", ColumnNames.parse(columns or ()), decimal, encoding, sheet)


def from_flags(build: Any, *arguments: Any, **flags: Any) -> Any:
    """Build something from the flags that were given, and name the flag if its value is bad."""
    try:
        return build(*arguments, **given(**flags))
    except FieldError as error:
        raise InputError(f"--{error.field.replace('_', '-')} {error.cause}") from error


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def rules_of(item: float | None, wall: float | None, support: float | None, handling: float | None) -> Rules:
    return from_flags(Rules, item_padding=item, wall_padding=wall, min_support=support, handling_cost=handling)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse to write over one of the command's own inputs, or to write two things to one file."""
    taken = {path.resolve() for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output of this command; choose another name")
        taken.add(path.resolve())


def check_suffix(output: Path | None, advice: str) -> None:
    """Refuse a name that promises a kind of file which the command does not write."""
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods", ".html", ".htm", ".pdf", ".parquet"):
        raise InputError(f"{output}: -o writes no {output.suffix} files; {advice}")


def note_built_in(cartons: Path | None, orders: Iterable[Order]) -> None:
    if cartons is None and any(order.cartons is None for order in orders):
        say("No --cartons given: using the 15 built-in sizes.")
