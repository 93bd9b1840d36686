"""A log: a table of units in their order of arrival, with no column for orders."""

from datetime import datetime
from pathlib import Path

from cartonist.formats.lines import Basket, LineReader
from cartonist.formats.order_tables import Fault
from cartonist.formats.records import Record
from cartonist.formats.schemas import SIDES
from cartonist.formats.tables import Table
from cartonist.problem import InputError, Order
from cartonist.problem.errors import shown
from cartonist.problem.notices import log
from cartonist.problem.order import Log


def is_log(table: Table) -> bool:
    """To overlook an order column would merge every order, so a table is a log only where one is expected."""
    match = table.match
    return "order" in match.names.absent or (table.options.takes_logs and "order" in match.missing)


def log_of(records: list[Record], reader: LineReader, table: Table) -> tuple[list[Order], list[Fault]]:
    """It is named after its file. A bad row spoils no other, and a unit with no name goes by its size."""
    reader.reading.infer("there is no order column, so the rows are taken as units in their order of arrival")
    _warn_if_latest_is_first(table)
    basket, faults = Basket(reader), []
    for place, values, _, fault in records:
        if "sku" not in values and "title" not in values and all(side in values for side in SIDES):
            values["sku"] = " x ".join(f"{values[side]:g}" for side in SIDES)
        try:
            if values.get("quantity", 1) < 0:
                raise InputError("quantity is negative, and a log has only units that arrived")
            basket.add(values, fault)
        except InputError as error:
            faults.append(Fault(None, f"{place}: {error}"))
    try:
        return [Log(Path(table.path).stem, items)] if (items := basket.items()) else [], faults
    except InputError as error:
        raise InputError(f"{table.where}: its {error}; split the log") from error


def _warn_if_latest_is_first(table: Table) -> None:
    """Many systems export a log in that order. Only ISO dates are understood, since others are ambiguous."""
    for position, header in enumerate(table.header.cells):
        try:
            times = [datetime.fromisoformat(text).timestamp() for text in table.contents(position).filled]
        except (ValueError, OverflowError):
            continue
        if len(set(times)) > 2 and times == sorted(times, reverse=True):
            log.warning(
                "%s: the times under %s run backward, but the first row is taken to have arrived first. Sort the log "
                "from its earliest unit to its latest.",
                table.where,
                shown(header),
            )
