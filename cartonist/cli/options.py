"""Options that several commands share."""

import inspect
import os
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer

from cartonist.cli.progress import say
from cartonist.problem import Carton, InputError, Order, Rules
from cartonist.problem.errors import FieldError

if TYPE_CHECKING:
    from cartonist.formats.reading.options import ReadOptions
    from cartonist.formats.shop.shop_file import Shop
    from cartonist.solvers.running.terms import Terms


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Orders = Annotated[Path, typer.Argument(metavar="ORDERS", help="CSV, TSV, xlsx, JSON or JSON Lines; - for stdin.")]
Cartons = Annotated[Path | None, _option("--cartons", "FILE", "The catalogue.  [default: 15 built-in sizes]")]
Products = Annotated[Path | None, _option("--products", "FILE", "A table that gives each SKU its size and weight.")]
ShopFile = Annotated[
    Path | None, _option("--shop", "FILE.yaml", "The shop's files, rules and rates, from `init`. Flags win over it.")
]
Carry = Annotated[
    list[str] | None, _option("--carry", "[NAME=]HEADER,...", "Columns of the orders to add to the parcel rows.")
]
SkipBad = Annotated[bool, _option("--skip-bad", None, "List the orders that have bad rows, and go on without them.")]
OpenOnly = Annotated[
    bool | None,
    _option(
        "--open-only/--no-open-only",
        None,
        "Leave out lines that have shipped, are unpaid or are on hold, or that someone else fulfils.",
    ),
]

Solver = Annotated[
    str,
    typer.Option(
        metavar="NAME|FILE.onnx",
        help="auto, policy, online, another that `cartonist parts` lists, or an exported policy. "
        "Settings follow colons: policy:rollouts=64.",
    ),
]
TimeLimit = Annotated[float | None, _option("--time-limit", "SECONDS", "Per order.  [default: the solver's own]")]
Seed = Annotated[int | None, _option("--seed", "N", "The same seed gives the same result.  [default: 0]")]
Jobs = Annotated[int, typer.Option(metavar="N", min=0, max=4096, help="Processes; 0 for one per core.")]
Ray = Annotated[str | None, _option("--ray", "ADDRESS", "Work on this Ray cluster.")]
Plugins = Annotated[
    list[Path] | None, _option("--plugin", "FILE.py", "Run this file, which adds parts. May be repeated.")
]
Assignments = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Change one setting. May be repeated.")]


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    """What a reader may have to be told about the user's files."""

    columns: Annotated[list[str] | None, _option("--columns", "FIELD=HEADER,...", "Your own names for columns.")] = None
    decimal: Annotated[str | None, _option("--decimal", "[.|,]", "The decimal mark, where a file leaves it open.")] = (
        None
    )
    encoding: Annotated[str | None, _option("--encoding", "NAME", "The files' encoding, if it is not detected.")] = None
    sheet: Annotated[str | None, _option("--sheet", "NAME", "The workbook's sheet, if several fit.")] = None

    def options_for(self, shop: "Shop", unit: str | None = None, weight_unit: str | None = None) -> "ReadOptions":
        from cartonist.formats.reading.column_names import ColumnNames

        columns, decimal = ColumnNames.parse(self.columns or ()), cast(Any, self.decimal)
        return shop.options(unit, weight_unit, columns, decimal, self.encoding, self.sheet)


@dataclass(frozen=True)
class ReadingFlags(FileFlags):
    """How the user's files are read."""

    shop: ShopFile = None
    unit: Annotated[str | None, _option("--unit", "UNIT", "Of bare lengths and of the output.  [default: mm]")] = None
    weight_unit: Annotated[
        str | None, _option("--weight-unit", "UNIT", "Of bare weights and the output.  [default: g]")
    ] = None

    def options(self) -> "ReadOptions":
        return self.options_for(self.read_shop(), self.unit, self.weight_unit)

    def read_shop(self) -> "Shop":
        """Without --shop, it is one that sets nothing."""
        from cartonist.formats.shop.shop_file import as_shop

        return as_shop(self.shop)

    def shop_paths(self) -> list[Path | None]:
        """The shop file and the files that it names, none of which a command may write over."""
        return [self.shop, *self.read_shop().named_files()]


@dataclass(frozen=True)
class TermFlags:
    """What a plan costs, and the rules that it keeps."""

    objective: Annotated[
        Literal["two-cartons", "fewest", "cost"] | None,
        _option(
            "--objective",
            None,
            "Least cost in at most two cartons, else as few as it takes; fewest cartons; or least cost in any number.  "
            "[default: two-cartons, or cost with --rates]",
        ),
    ] = None
    rates: Annotated[Path | None, _option("--rates", "FILE.yaml", "Carriers' tariffs: a carton costs its postage.")] = (
        None
    )
    max_cartons: Annotated[int | None, _option("--max-cartons", "N", "A hard cap on the cartons of an order.")] = None
    item_padding: Annotated[float | None, _option("--item-padding", "LENGTH", "Wrapping on each face of a unit.")] = (
        None
    )
    wall_padding: Annotated[float | None, _option("--wall-padding", "LENGTH", "Lining on each wall of a carton.")] = (
        None
    )
    min_support: Annotated[float | None, _option("--min-support", "SHARE", "Of each unit's base, from 0 to 1.")] = None
    handling_cost: Annotated[
        float | None,
        _option("--handling-cost", "COST", "Added per carton: money if there are costs or rates, else a volume."),
    ] = None
    stability: Annotated[
        Literal["stack", "hull", "corners"] | None,
        _option("--stability", None, "Online: the rule that each unit must keep when it is placed."),
    ] = None
    tilt: Annotated[
        float | None, _option("--tilt", "DEGREES", "The lean that a pallet's pile must bear.  [default: 6]")
    ] = None

    def rule_values(self) -> dict[str, Any]:
        return given(**{field.name: getattr(self, field.name) for field in fields(Rules)})

    def over(self, shop: "Shop", unit: str) -> "TermFlags":
        """These flags, and the shop's terms where no flag is given."""
        own = shop.settings
        saved = given(objective=own.objective, rates=own.rates, max_cartons=own.max_cartons) | shop.rule_values(unit)
        return replace(self, **{name: value for name, value in saved.items() if getattr(self, name) is None})

    def terms(self, catalogue: Sequence[Carton], reading: "ReadOptions", **more: Any) -> "Terms":
        from cartonist.formats.plausibility.jobs import warn_of_handling_cost
        from cartonist.formats.rates.rates_file import read_rates
        from cartonist.solvers.running.terms import Terms

        rates = read_rates(self.rates, unit=reading.unit, weight_unit=reading.weight_unit) if self.rates else None
        rules = from_flags(Rules, **self.rule_values())
        warn_of_handling_cost(catalogue, rules, rates, reading.unit)
        chosen = {"max_cartons": self.max_cartons, "objective": self.objective, "rules": rules, "rates": rates}
        return from_flags(Terms, catalogue, **chosen, **more)


def with_flag_groups(command: Callable[..., None], pluggable: bool) -> Callable[..., None]:
    """The command as Typer needs it, with the fields of each dataclass among its parameters in that one's place."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if is_dataclass(parameter.annotation)
    }
    flat = [
        part.replace(kind=part.KEYWORD_ONLY)
        for name, parameter in own.items()
        for part in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    if pluggable:
        flat.append(inspect.Parameter("plugins", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Plugins))

    def run(**flags: Any) -> None:
        if plugins := flags.pop("plugins", None):
            from cartonist.settings.parts import load_plugins

            load_plugins(plugins)
        built = {name: group(**{f.name: flags.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**flags, **built)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {part.name: part.annotation for part in flat}
    cast(Any, run).__signature__ = inspect.Signature(flat)
    return run


def say_next(command: str) -> None:
    """Suggest a command, with the plug-ins that this one was given."""
    from cartonist.settings.parts import loaded_files

    flags = "".join(f" --plugin {shlex.quote(os.path.relpath(path))}" for path in loaded_files)
    say(f"Next: cartonist {command}{flags}")


def from_flags(build: Any, *arguments: Any, **flags: Any) -> Any:
    """Build something from the flags that were given, and name the flag if its value is bad."""
    try:
        return build(*arguments, **given(**flags))
    except FieldError as error:
        raise InputError(f"--{error.field.replace('_', '-')} {error.cause}") from error


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def check_suffix(output: Path | None, advice: str) -> None:
    """Refuse a name that promises a kind of file which the command does not write."""
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods", ".html", ".htm", ".pdf", ".parquet"):
        raise InputError(f"{output}: -o writes no {output.suffix} files; {advice}")


def note_built_in(cartons: Path | None, orders: Iterable[Order]) -> None:
    if cartons is None and any(order.cartons is None for order in orders):
        say("No --cartons given: using the 15 built-in sizes.")
