"""Reading the files that a command is given."""

import gc
from collections.abc import Sequence
from pathlib import Path

from cartonist.cli.options import note_built_in
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.orders import load_orders
from cartonist.formats.plausibility import warn_of_doubts
from cartonist.formats.records import ReadOptions
from cartonist.problem import Carton, InputError, Order


def read_job(
    orders: Path, cartons: Path | None, products: Path | None, skip_bad: bool, reading: ReadOptions
) -> tuple[list[Order], Sequence[Carton]]:
    """The orders and the catalogue. The faults of both files are reported together."""
    faults = []
    gc.disable()  # reading makes no cycles, and looking for them would double its time
    try:
        catalogue = load_cartons(cartons, reading)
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
    note_built_in(cartons, listed)
    warn_of_doubts(listed, catalogue, reading.unit)
    return listed, catalogue
