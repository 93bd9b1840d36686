"""`cartonist init`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cartonist.cli import options
from cartonist.cli.progress import say
from cartonist.disk.files import check_outputs
from cartonist.problem import InputError

if TYPE_CHECKING:
    from cartonist.formats.reading.options import ReadOptions


def init(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...", help="Orders, products, cartons and rates, in any order.", show_default=False
        ),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.yaml", help="The shop file to write.")] = Path(
        "shop.yaml"
    ),
    yes: Annotated[bool, typer.Option("--yes", help="Ask nothing, and fail if a doubt is open.")] = False,
    orders: Annotated[Path | None, typer.Option(metavar="FILE", help="This file is the orders.")] = None,
    cartons: options.Cartons = None,
    products: options.Products = None,
    skip_bad: options.SkipBad = False,
    open_only: options.OpenOnly = None,
    *,
    term_flags: options.TermFlags,
    reading_flags: options.ReadingFlags,
) -> None:
    """Work out a shop's files, and save how to read them.

    It asks about each doubt. With --shop, go on from that file.
    """
    from cartonist.cli.interview import Interview, show
    from cartonist.disk.files import write_text
    from cartonist.formats.shop.draft import ShopDraft

    reading = reading_flags.options()
    given = options.given(orders=orders, products=products, cartons=cartons, rates=term_flags.rates)
    data = _draft_data(_sorted_files(files or [], given, reading), skip_bad, term_flags, reading_flags)
    if open_only is not None:
        data["orders"] = data.get("orders", {}) | {"open_only": open_only}
    draft = ShopDraft(data, reading.columns, asks_what_shipped=not yes)
    settings = draft.shop().settings
    if not settings.files():
        raise InputError("name the shop's files, as in: cartonist init orders.csv products.csv cartons.csv")
    check_outputs([output], [*(files or ()), *(own.path for own in settings.files().values()), settings.rates])
    is_update = reading_flags.shop is not None and reading_flags.shop.resolve() == output.resolve()
    if output.exists() and not is_update:
        raise InputError(f"{output} exists already; go on from it with --shop {output}, or choose another -o")

    interview = Interview(draft, asks=not yes)
    try:
        survey = interview.run()
    except (InputError, KeyboardInterrupt):
        if interview.answers:
            write_text(output, draft.text(interview.survey, output.parent))
            say(f"Your answers so far are in {output}. To go on: cartonist init --shop {output} -o {output}")
        raise
    survey.report.check_all_found(reading.columns)
    if yes or interview.answers:
        show(survey, draft)
    write_text(output, draft.text(survey, output.parent))
    say(f"Wrote {output}. Next: cartonist pack {data.get('orders', {}).get('path', 'ORDERS')} --shop {output}")


def _sorted_files(files: Sequence[Path], given: dict[str, Path], reading: "ReadOptions") -> dict[str, dict[str, Any]]:
    """The path, and perhaps the sheet, under each key of a shop file. What flags give is not guessed at."""
    from cartonist.formats.shop.kinds import RATE_CARD, ZONE_CHART, sort_files

    if any(str(path) == "-" for path in (*files, *given.values())):
        raise InputError("a shop file cannot name standard input; save the table as a file")
    rest = [path for path in dict.fromkeys(files) if path not in given.values()]
    found: dict[str, dict[str, Any]] = {key: {"path": str(path)} for key, path in given.items()}
    for path, key, sheet in sorted(sort_files(rest, reading), key=lambda file: file.section != "rates"):
        if key in (RATE_CARD, ZONE_CHART):
            where = "a service's `prices`" if key == RATE_CARD else "the `zone_chart`"
            if "rates" not in found:
                raise InputError(f"{path} is a {key}; name it as {where} in a rates file, and give that file")
        elif key in found and sheet:
            say(f"{path}: the sheet {sheet!r} is left out, since the shop has its {key} already.")
        elif key in found:
            flags = "--orders, --products or --cartons"
            raise InputError(
                f"{found[key]['path']} and {path} both look like {key}; name each with {flags}, or leave one out"
            )
        else:
            found[key] = {"path": str(path)} | options.given(sheet=sheet)
    return found


def _draft_data(
    found: dict[str, dict[str, Any]], skip_bad: bool, terms: options.TermFlags, flags: options.ReadingFlags
) -> dict[str, Any]:
    """The keys of the shop file that is gone on from, if there is one, with the files and flags laid over them."""
    from cartonist.problem import Rules

    earlier = flags.read_shop()
    if earlier.bases:
        raise InputError(f"{flags.shop} starts from another shop file; give --shop {earlier.bases[-1]} instead")
    data = earlier.settings.model_dump(mode="json", exclude_defaults=True)
    if "rates" in found:
        data["rates"] = found.pop("rates")["path"]
    for section, own in found.items():
        data[section] = data.get(section, {}) | own
    for section in data.keys() & {"orders", "products", "cartons"}:
        data[section] |= options.given(decimal=flags.decimal, encoding=flags.encoding, sheet=flags.sheet)
    if skip_bad and "orders" in data:
        data["orders"]["skip_bad"] = True
    data["rules"] = earlier.rule_values(flags.unit) | terms.rule_values()
    options.from_flags(Rules, **data["rules"])
    own_terms = options.given(objective=terms.objective, max_cartons=terms.max_cartons)
    return data | own_terms | options.given(unit=flags.unit, weight_unit=flags.weight_unit)
