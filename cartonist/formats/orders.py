"""Reading and writing orders."""

import gc
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from functools import partial
from itertools import chain
from typing import IO, Any

from cartonist.disk.files import StrPath
from cartonist.formats import schemas
from cartonist.formats.catalogues import carton_record
from cartonist.formats.cells import csv_text
from cartonist.formats.columns.choice import match_headers
from cartonist.formats.joining import join_by_cells, sku_from_own_columns
from cartonist.formats.json_files import JsonObject, SkippedError, json_objects, key_of, looks_like_json
from cartonist.formats.lines import LineReader
from cartonist.formats.logs import is_log, log_of
from cartonist.formats.options import ReadOptions
from cartonist.formats.order_objects import NoGoodsError, OrderReader
from cartonist.formats.order_tables import Fault, orders_of
from cartonist.formats.physics import doubt_goods
from cartonist.formats.products import Products, open_products
from cartonist.formats.records import raise_all
from cartonist.formats.tables import Table, load, open_table, records_of, table_of_objects
from cartonist.problem import Carton, InputError, Item, Order
from cartonist.problem.notices import log
from cartonist.problem.units import MILLIMETRES

SMALLEST_REAL_CARTON_MM = 50


def load_orders(
    path: StrPath,
    options: ReadOptions,
    products: StrPath | None = None,
    skip_bad: bool = False,
    weights_matter: bool = False,
) -> list[Order]:
    """With `weights_matter`, goods that are too light to be true stop the reading. Otherwise they are a warning."""
    return OrderFile(path, options, products).read(skip_bad, weights_matter)


class OrderFile:
    """An order file and its product table, which are read together since each is evidence about the other."""

    def __init__(self, path: StrPath, options: ReadOptions, products: StrPath | None = None) -> None:
        self._path, self._products_path, self._all_options = path, products, options
        self._schema = schemas.LINES_OF_PRODUCTS if products else schemas.LINES
        self._options = options.for_file(path, self._schema)
        self.products: Products | None = None
        """Once `read` has come that far."""

    def read(self, skip_bad: bool = False, weights_matter: bool = False, doubts_goods: bool = True) -> list[Order]:
        """Without `doubts_goods`, sizes and weights that cannot be true are read as they are."""
        with _no_collections():
            orders, faults, lines = self.orders_and_faults()
            lines.finish(skip_bad)
            lines.reading.tell_passed()
            if not skip_bad or not orders:
                hint = " (with --skip-bad, the orders that have no fault go ahead)" if orders else ""
                raise_all([fault.message for fault in faults], hint, self._options)
            for order, message in faults:
                log.warning(
                    "Skipped %s: %s", "a row whose order is unknown" if order is None else f"order {order!r}", message
                )
            if not orders:
                raise InputError(f"{self._path}: there are no orders in it")
            if doubts_goods:
                self.doubt_goods(orders, weights_matter)
        return orders

    def doubt_goods(self, orders: Iterable[Order], weights_matter: bool) -> None:
        in_use = [item for order in orders if not _is_puzzle(order, self._options) for item in order.items]
        doubt_goods(in_use, self.products.sound_items() if self.products else (), self._options, weights_matter)

    def orders_and_faults(self) -> tuple[list[Order], list[Fault], LineReader]:
        """The sound orders and the faults of the others, with nothing said of them yet."""
        path, options = self._path, self._options
        content = load(path, options)
        if isinstance(content, bytes) or not looks_like_json(content):
            return self._from_table(partial(open_table, content, path, options=options))
        objects = json_objects(content, path, "orders")
        head = [first] if (first := next(objects, None)) else []
        if head and _is_line(head[0][1], options):
            return self._from_table(partial(table_of_objects, [*head, *objects], path, options=options))
        return self._from_objects(chain(head, objects))

    def _from_table(
        self, opened: Callable[..., Table | list[JsonObject]]
    ) -> tuple[list[Order], list[Fault], LineReader]:
        source = opened(schema=self._schema)
        if isinstance(source, Table) and is_log(source):
            self._schema = schemas.LOG_OF_PRODUCTS if self._products_path else schemas.LOG
            source = opened(schema=self._schema)
        return self._from_rows(source)

    def _from_rows(self, source: Table | list[JsonObject]) -> tuple[list[Order], list[Fault], LineReader]:
        table = source if isinstance(source, Table) else None
        if self._products_path:
            listed = open_products(self._products_path, self._all_options)
            if table and isinstance(listed, Table):
                join_by_cells(table, listed)
            self.products = Products(self._products_path, self._all_options, listed)
        elif table:
            sku_from_own_columns(table)
        records = records_of(source, self._path, self._schema, self._options)
        lines = LineReader(self._options.readings[str(self._path), self._schema.kind], self.products)
        if table and "order" not in self._schema.required:
            return *log_of(records, lines, table), lines
        return *orders_of(records, lines, table), lines

    def _from_objects(self, objects: Iterable[JsonObject]) -> tuple[list[Order], list[Fault], LineReader]:
        if self._products_path:
            self.products = Products(self._products_path, self._all_options)
        reader, orders, faults = OrderReader(self._options, self.products, self._path), [], []
        for place, value in objects:
            try:
                orders.append(reader.order(value))
            except NoGoodsError:
                continue
            except SkippedError:
                reader.lines.reading.skipped_orders.update(filter(None, [key_of(value, schemas.ORDERS, self._options)]))
            except InputError as error:
                faults.append(Fault(key_of(value, schemas.ORDERS, self._options), f"{place}: {error}"))
        reader.tell()
        for name, key in self._options.carry.items():
            if orders and not any(name in (order.carried or ()) for order in orders):
                raise InputError(f"{self._path}: no order has the key {key!r}, which is to be carried")
        return orders, faults, reader.lines


@contextmanager
def _no_collections() -> Iterator[None]:
    """Reading makes no cycles of references, and looking for them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _is_line(value: Any, options: ReadOptions) -> bool:
    """Whether a JSON value is a row of a table, and not a whole order."""
    if not isinstance(value, dict) or "items" in match_headers(list(value), schemas.ORDERS, options.columns).columns:
        return False
    is_flat = not any(isinstance(cell, list | dict) for cell in value.values())
    columns = match_headers(list(value), schemas.ITEMS, options.columns).columns
    return "sku" in columns or (is_flat and bool(columns))


def _is_puzzle(order: Order, options: ReadOptions) -> bool:
    """Whether its own cartons are too small for real goods, as in a benchmark on a grid. Physics says nothing there."""
    longest = SMALLEST_REAL_CARTON_MM / MILLIMETRES[options.unit]
    return bool(order.cartons) and all(max(own.length, own.width, own.height) < longest for own in order.cartons or ())


def order_record(order: Order) -> dict[str, Any]:
    """An order as its JSON Lines object, less the fields at their defaults."""
    record = {
        "order": order.id,
        **{name: getattr(order, name) for name in schemas.ORDER_TERMS},
        "stability": order.stability,
        "tilt": order.tilt,
        "known_volume": order.known_volume,
        "expect": order.expect and dict(order.expect),
        "cartons": [carton_record(carton) for carton in order.cartons] if order.cartons else None,
        "items": [_item_record(item) for item in order.lines],
    }
    return {name: value for name, value in record.items() if value is not None}


def order_from_record(record: Mapping[str, Any]) -> Order:
    """The reverse of `order_record`, for records that Cartonist wrote itself."""
    terms = {name: value for name, value in record.items() if name not in ("order", "items", "cartons")}
    cartons = [Carton(**own) for own in record["cartons"]] if "cartons" in record else None
    return Order(record["order"], [Item(**own) for own in record["items"]], cartons, **terms)


def _item_record(item: Item) -> dict[str, Any]:
    return {
        name: value
        for name, value in asdict(item).items()
        if value or (name in ("max_load", "nest_height") and value == 0)
    }


def write_orders(file: IO[str], orders: Iterable[Order], as_table: bool = False) -> None:
    """Write JSON Lines, or an order table, which has no room for an order's own cartons."""
    if not as_table:
        file.writelines(json.dumps(order_record(order), separators=(",", ":")) + "\n" for order in orders)
        return
    file.write(csv_text([["order", *(field.name for field in fields(Item))]]))
    file.writelines(csv_text((order.id, *asdict(item).values()) for item in order.lines) for order in orders)
