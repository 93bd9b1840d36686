"""Reading the files that a command is given."""

import gc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cartonist.cli.options import TermFlags, note_built_in
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.orders import load_orders
from cartonist.formats.plausibility import warn_of_doubts
from cartonist.formats.records import ReadOptions
from cartonist.problem import InputError, Order
from cartonist.solvers.running.terms import Terms


def check_zones(path: Path, orders: Sequence[Order], terms: Terms) -> None:
    try:
        for order in orders if terms.rates else ():
            terms.check_zone(order)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_job(
    orders: Path,
    cartons: Path | None,
    products: Path | None,
    skip_bad: bool,
    reading: ReadOptions,
    flags: TermFlags,
    **more: Any,
) -> tuple[list[Order], Terms]:
    """The orders, and the terms with their catalogue. The faults of all the files are reported together."""
    faults = []
    gc.disable()  # reading makes no cycles, and looking for them would double its time
    try:
        catalogue = load_cartons(cartons, reading)
        terms = flags.terms(catalogue, reading, **more)
    except InputError as error:
        faults.append(str(error))
    try:
        listed = load_orders(orders, reading, products, skip_bad)
    except InputError as error:
        faults.append(str(error))
    finally:
        gc.enable()
    if faults:
        raise InputError("\n".join(faults))
    reading.columns.check_all_used()
    check_zones(orders, listed, terms)
    note_built_in(cartons, listed)
    warn_of_doubts(listed, catalogue, reading.unit, terms.rates)
    return listed, terms
