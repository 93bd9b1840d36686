"""Reading and writing orders."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from itertools import chain
from typing import IO, Any, NamedTuple

from cartonist.disk.files import StrPath
from cartonist.formats import schemas
from cartonist.formats.catalogues import carton_record
from cartonist.formats.cells import DecimalMark, csv_text
from cartonist.formats.headers import ColumnNames, match_headers
from cartonist.formats.json_files import ObjectReader, json_objects, looks_like_json
from cartonist.formats.lines import SUMMARIES, Basket, is_blank
from cartonist.formats.products import Products
from cartonist.formats.records import ReadOptions, raise_all
from cartonist.formats.tables import Record, flat_records, key_of, load, table_records
from cartonist.formats.vocabulary import WORDS, squeezed
from cartonist.problem import Carton, InputError, Item, Order, limits
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.notices import log
from cartonist.problem.order import Catalogue, checked_catalogue
from cartonist.problem.units import plain


class Fault(NamedTuple):
    """A bad row, and the order that it spoils if that is known."""

    order: str | None
    message: str


def read_orders(
    path: StrPath,
    *,
    products: StrPath | None = None,
    skip_bad: bool = False,
    unit: str = "mm",
    weight_unit: str = "g",
    columns: Mapping[str, str] | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> list[Order]:
    """Read orders from CSV, TSV, xlsx, JSON or JSON Lines, in the sequence in which they first appear.

    `products` is a table that gives each SKU its size. `unit` and `weight_unit` apply to bare numbers and to the
    result. `columns` maps fields to the file's own headers. Bad rows raise one `InputError` that lists them all;
    with `skip_bad` they are logged as warnings, and their orders are left out.
    """
    options = ReadOptions(unit, weight_unit, ColumnNames(columns), decimal, encoding, sheet)
    return load_orders(path, options, products, skip_bad)


def load_orders(
    path: StrPath, options: ReadOptions, products: StrPath | None = None, skip_bad: bool = False
) -> list[Order]:
    orders, faults = _orders_and_faults(path, options, Products(products, options) if products else None)
    if not skip_bad or not orders:
        hint = " (with --skip-bad, the orders that have no fault go ahead)" if orders else ""
        raise_all([fault.message for fault in faults], hint)
    for order, message in faults:
        skipped = "a row whose order is unknown" if order is None else f"order {order!r}"
        log.warning("Skipped %s: %s", skipped, message)
    if not orders:
        raise InputError(f"{path}: there are no orders in it")
    return orders


def _orders_and_faults(
    path: StrPath, options: ReadOptions, products: Products | None
) -> tuple[list[Order], list[Fault]]:
    schema = schemas.LINES_OF_PRODUCTS if products else schemas.LINES
    content = load(path, options)
    if isinstance(content, bytes) or not looks_like_json(content):
        return _from_lines(table_records(content, path, schema, options), path, options, products)
    objects = json_objects(content, path, "orders")
    head = [first] if (first := next(objects, None)) else []
    if head and _is_line(head[0][1], options):
        return _from_lines(flat_records(chain(head, objects), path, schema, options), path, options, products)
    reader, orders, faults = OrderReader(options, products), [], []
    for place, value in chain(head, objects):
        try:
            orders.append(reader.order(value))
        except NoGoodsError:
            continue
        except InputError as error:
            faults.append(Fault(key_of(value, schemas.ORDERS, options), f"{place}: {error}"))
    reader.tell(path)
    return orders, faults


def _is_line(value: Any, options: ReadOptions) -> bool:
    """Whether a JSON value is a row of a table, and not a whole order."""
    if not isinstance(value, dict) or "items" in match_headers(list(value), schemas.ORDERS, options.columns).columns:
        return False
    return "sku" in match_headers(list(value), schemas.ITEMS, options.columns).columns


def _from_lines(
    records: Iterable[Record], path: StrPath, options: ReadOptions, products: Products | None
) -> tuple[list[Order], list[Fault]]:
    """Gather each order's lines, wherever in the table they are."""
    baskets: dict[str, Basket] = {}
    places: dict[str, str] = {}
    terms: dict[str, dict[str, Any]] = {}
    known: dict[tuple, Item] = {}
    passed: Counter[str] = Counter()
    faults = []
    for place, values, order, fault in _lines_with_orders(list(records), passed):
        try:
            if order is None:
                raise InputError(fault or "order is empty")
            if order not in baskets:
                baskets[order], places[order] = Basket(products, known, passed), place
            values.pop("order", None)
            for name in values.keys() & schemas.ORDER_TERMS:
                own = values.pop(name)
                if terms.setdefault(order, {}).setdefault(name, own) != own:
                    if name != "zone":
                        raise InputError(f"{name} differs from an earlier line of this order")
                    terms[order][name] = None  # it may be the shelf's, and matters only under rates
            baskets[order].add(values, fault)
        except InputError as error:
            faults.append(Fault(order, f"{place}: {error}"))
    spoilt, orders = {fault.order for fault in faults}, []
    for order, basket in baskets.items():
        try:
            if order not in spoilt and (items := basket.items()):
                orders.append(Order(order, items, **terms.get(order, {})))
        except InputError as error:
            faults.append(Fault(order, f"{places[order]}: order {shown(order)}: {error}"))
    if mixed := [order for order, own in terms.items() if own.get("zone", "") is None]:
        log.warning("%s: orders whose lines differ in zone have none: %s, such as %r.", path, len(mixed), mixed[0])
    if reading := options.readings.get((str(path), "order")):
        reading.passed += passed
        reading.tell_passed()
    return orders, faults


def _lines_with_orders(records: list[Record], passed: Counter[str]) -> Iterator[Record]:
    """The records, less summaries and footers, each with the order id that it has or that stands above it.

    An id reaches down only in a table that gives each once. In any other, an empty one is a fault of the order above.
    """
    ids = [record.key for record in records if record.key and not is_blank(record.values)]
    given_once = len(ids) == len(set(ids))
    counted = any("quantity" in record.values for record in records)
    units: Counter[str | None] = Counter()
    above = None
    for index, (place, values, order, fault) in enumerate(records):
        if order is None and above and (values or not fault):
            blank = is_blank(values) or squeezed(str(values.get("sku", ""))) in WORDS["totals"]
            records[index] = Record(place, values, above, fault if given_once or blank else "order is empty")
        above = order or above
        if not is_blank(values):
            units[records[index].key] += values.get("quantity", 1)
    total = units.total()
    for record in records:
        quantity = record.values.get("quantity")
        sums = quantity in (units[record.key], total) if quantity else counted
        if is_blank(record.values) and not record.fault and sums and "kind" not in record.values:
            passed[SUMMARIES] += 1
        else:
            yield record


class NoGoodsError(FieldError):
    """None of an order's lines is goods."""


class OrderReader:
    """Builds orders from JSON objects. Orders that list the same cartons share one catalogue."""

    def __init__(self, options: ReadOptions, products: Products | None = None) -> None:
        self._products = products
        self._orders = ObjectReader(schemas.ORDERS, options)
        self._items = ObjectReader(schemas.ITEMS_OF_PRODUCTS if products else schemas.ITEMS, options)
        self._cartons = ObjectReader(schemas.CARTONS, options)
        self._last_listing: Any = None
        self._last_catalogue = Catalogue()
        self._known_cartons: dict[Carton, Carton] = {}

    def order(self, value: Any) -> Order:
        values = self._orders.values(value)
        basket, listing = Basket(self._products, None, self._items.reading.passed), values.pop("items")
        list(self._each("items", listing, self._items, basket.add))
        if not (items := basket.items()) and listing:
            raise NoGoodsError("items", "has no goods to pack")
        if "cartons" in values:
            values["cartons"] = self.catalogue(values["cartons"])
        if "expect" in values:
            try:
                values["expect"] = {key: plain(float(number)) for key, number in values["expect"].items()}
            except (AttributeError, TypeError, ValueError, OverflowError) as error:
                raise FieldError("expect", "must be an object of numbers") from error
        return Order(values.pop("order"), items, **values)

    def tell(self, path: StrPath) -> None:
        for reader in (self._orders, self._items, self._cartons):
            reader.tell(path)
        self._items.reading.tell_passed()

    def catalogue(self, listing: Any) -> Catalogue:
        if listing is not self._last_listing and listing != self._last_listing:
            cartons = self._each("cartons", listing, self._cartons, lambda values: Carton(**values))
            self._last_catalogue = checked_catalogue(self._known_cartons.setdefault(c, c) for c in cartons)
            self._last_listing = listing
        return self._last_catalogue

    @staticmethod
    def _each(name: str, listing: Any, reader: ObjectReader, make: Any) -> Iterator[Any]:
        if not isinstance(listing, list | tuple):
            raise FieldError(name, f"must be a list, not {shown(listing)}")
        if len(listing) > limits.MAX_UNITS:
            raise FieldError(name, f"has {len(listing):,} entries, past the limit of {limits.MAX_UNITS:,}")
        faults = []
        for index, value in enumerate(listing):
            try:
                yield make(reader.values(value))
            except InputError as error:
                faults.append(f"{name}[{index}]: {error}")
        if faults:
            raise InputError("; ".join(faults[:20]))


def order_record(order: Order) -> dict[str, Any]:
    """An order as its JSON Lines object, less the fields at their defaults."""
    record = {
        "order": order.id,
        **{name: getattr(order, name) for name in schemas.ORDER_TERMS},
        "known_volume": order.known_volume,
        "expect": order.expect and dict(order.expect),
        "cartons": [carton_record(carton) for carton in order.cartons] if order.cartons else None,
        "items": [_item_record(item) for item in order.lines],
    }
    return {name: value for name, value in record.items() if value is not None}


def _item_record(item: Item) -> dict[str, Any]:
    return {name: value for name, value in asdict(item).items() if value or (name == "max_load" and value == 0)}


def write_orders(file: IO[str], orders: Iterable[Order], as_table: bool = False) -> None:
    """Write JSON Lines, or an order table, which has no room for an order's own cartons."""
    if not as_table:
        file.writelines(json.dumps(order_record(order), separators=(",", ":")) + "\n" for order in orders)
        return
    file.write(csv_text([["order", *(field.name for field in fields(Item))]]))
    file.writelines(csv_text((order.id, *asdict(item).values()) for item in order.lines) for order in orders)
