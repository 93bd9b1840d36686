"""Reading an order file, whatever its form."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.columns.candidates import candidates_for
from cartonist.formats.columns.choice import match_headers
from cartonist.formats.fields import schemas
from cartonist.formats.files.content import load
from cartonist.formats.files.json_text import JsonObject, json_objects, looks_like_json
from cartonist.formats.orders.from_objects import NothingToShipError, OrderReader
from cartonist.formats.orders.from_tables import Fault, orders_of
from cartonist.formats.orders.lines import LineReader
from cartonist.formats.orders.logs import is_log, log_of
from cartonist.formats.plausibility.physics import doubt_goods
from cartonist.formats.products.joining import join_by_cells, sku_from_own_columns
from cartonist.formats.products.product_table import Products, open_products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.objects import key_of
from cartonist.formats.tables.opening import open_table, records_of, table_of_objects
from cartonist.formats.tables.table import Table
from cartonist.problem import InputError, Order
from cartonist.problem.notices import log
from cartonist.problem.units import MILLIMETRES

SMALLEST_REAL_CARTON_MM = 50
SAMPLE_OBJECTS = 200
"""The statuses of this many JSON orders show what an unclear one means."""


def load_orders(
    path: StrPath,
    options: ReadOptions,
    report: ReadReport,
    products: StrPath | None = None,
    skip_bad: bool = False,
    weights_matter: bool = False,
) -> list[Order]:
    """With `weights_matter`, goods that are too light to be true stop the reading. Otherwise they are a warning."""
    return OrderFile(path, options, report, products).read(skip_bad, weights_matter)


class OrderFile:
    """An order file and its product table, which are read together since each is evidence about the other.

    `make_products` takes the arguments of `Products`.
    """

    def __init__(
        self,
        path: StrPath,
        options: ReadOptions,
        report: ReadReport,
        products: StrPath | None = None,
        make_products: Callable[..., Products] = Products,
    ) -> None:
        self._path, self._products_path, self._all_options, self._report = path, products, options, report
        self._make_products = make_products
        self._schema = schemas.LINES_OF_PRODUCTS if products else schemas.LINES
        self._options = options.for_file(path, self._schema)
        self.products: Products | None = None
        """Once `read` has come that far."""
        self.skipped: list[Fault] = []
        """The bad rows whose orders `read` went on without."""

    def read(self, skip_bad: bool = False, weights_matter: bool = False, doubts_goods: bool = True) -> list[Order]:
        """Without `doubts_goods`, sizes and weights that cannot be true are read as they are."""
        with no_collections():
            orders, faults, lines = self.orders_and_faults()
            lines.finish(skip_bad)
            lines.reading.tell_passed()
            is_all_done = bool(lines.reading.closed_orders) and self._options.leaves_out_closed_lines
            if not skip_bad or not (orders or is_all_done):
                hint = " (with --skip-bad, the orders that have no fault go ahead)" if orders else ""
                if lines.may_have_fees:
                    hint += " (a shop file can list fees and the like under `not_goods`)"
                self._report.raise_faults([fault.message for fault in faults], hint)
            self.skipped = faults
            for order, message in faults:
                log.warning(
                    "Skipped %s: %s", "a row whose order is unknown" if order is None else f"order {order!r}", message
                )
            if not (orders or is_all_done):
                raise InputError(f"{self._path}: there are no orders in it")
            if doubts_goods:
                self.doubt_goods(orders, weights_matter)
        return orders

    def doubt_goods(self, orders: Iterable[Order], weights_matter: bool) -> None:
        in_use = [item for order in orders if not _is_puzzle(order, self._options) for item in order.items]
        doubt_goods(in_use, self.products.sound_items() if self.products else (), self._report, weights_matter)

    def orders_and_faults(self) -> tuple[list[Order], list[Fault], LineReader]:
        """The sound orders and the faults of the others, with nothing said of them yet."""
        path, options = self._path, self._options
        content = load(path, options.encoding)
        if isinstance(content, bytes) or not looks_like_json(content):
            return self._from_table(partial(open_table, content, path, options=options, report=self._report))
        objects = json_objects(content, path, "orders")
        head = [first] if (first := next(objects, None)) else []
        if head and _is_line(head[0][1], options):
            return self._from_table(
                partial(table_of_objects, [*head, *objects], path, options=options, report=self._report)
            )
        return self._from_objects(chain(head, objects))

    def _from_table(
        self, opened: Callable[..., Table | list[JsonObject]]
    ) -> tuple[list[Order], list[Fault], LineReader]:
        source = opened(schema=self._schema)
        if isinstance(source, Table) and is_log(source):
            self._schema = schemas.LOG_OF_PRODUCTS if self._products_path else schemas.LOG
            source = opened(schema=self._schema)
        elif isinstance(source, Table) and not self._products_path and _has_only_sizes(source):
            self._schema = schemas.LINES_BY_SIZE
            source = opened(schema=self._schema)
        return self._from_rows(source)

    def _from_rows(self, source: Table | list[JsonObject]) -> tuple[list[Order], list[Fault], LineReader]:
        table = source if isinstance(source, Table) else None
        if self._products_path:
            listed = open_products(self._products_path, self._all_options, self._report)
            if table and isinstance(listed, Table):
                join_by_cells(table, listed)
            self.products = self._make_products(self._products_path, self._all_options, self._report, listed)
        elif table:
            sku_from_own_columns(table)
        records = records_of(source, self._path, self._schema, self._options, self._report)
        lines = LineReader(self._report.reading_of(self._path, self._schema), self.products)
        if table and "order" not in self._schema.required:
            return *log_of(records, lines, table), lines
        return *orders_of(records, lines, source), lines

    def _from_objects(self, objects: Iterable[JsonObject]) -> tuple[list[Order], list[Fault], LineReader]:
        if self._products_path:
            self.products = self._make_products(self._products_path, self._all_options, self._report)
        objects = iter(objects)
        head = list(islice(objects, SAMPLE_OBJECTS))
        reader = OrderReader(self._options, self._report, self.products, self._path, [value for _, value in head])
        orders, faults, closed = [], [], reader.lines.reading.closed_orders
        for place, value in chain(head, objects):
            try:
                orders.append(reader.order(value))
            except NothingToShipError as error:
                if order := key_of(value, schemas.ORDERS, self._options):
                    closed[order] = error.reason
            except InputError as error:
                faults.append(Fault(key_of(value, schemas.ORDERS, self._options), f"{place}: {error}"))
        for order in [*(one.id for one in orders), *(fault.order for fault in faults)] if closed else ():
            closed.pop(order or "", None)
        reader.tell()
        for name, key in self._options.carry.items():
            if orders and not any(name in (order.carried or ()) for order in orders):
                raise InputError(f"{self._path}: no order has the key {key!r}, which is to be carried")
        return orders, faults, reader.lines


@contextmanager
def no_collections() -> Iterator[None]:
    """Reading makes no cycles of references, and looking for them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _has_only_sizes(table: Table) -> bool:
    """Whether its lines have sizes, and no column can name their goods."""
    match = table.match
    if match.missing != ["sku"] or "title" in match.columns:
        return False
    return "sku" in match.names.absent or not candidates_for("sku", match, table.contents)


def _is_line(value: Any, options: ReadOptions) -> bool:
    """Whether a JSON value is a row of a table, and not a whole order."""
    if not isinstance(value, dict) or "items" in match_headers(list(value), schemas.ORDERS, options.columns).columns:
        return False
    is_flat = not any(isinstance(cell, list | dict) for cell in value.values())
    columns = match_headers(list(value), schemas.ITEMS, options.columns).columns
    return "sku" in columns or (is_flat and bool(columns))


def _is_puzzle(order: Order, options: ReadOptions) -> bool:
    """Whether its own cartons are too small for real goods, as in a benchmark on a grid. Physics says nothing there."""
    if not order.cartons:
        return False
    longest = SMALLEST_REAL_CARTON_MM / MILLIMETRES[options.unit]
    return all(max(carton.length, carton.width, carton.height) < longest for carton in order.cartons)
