"""From JSON objects to orders."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from cartonist.disk.files import StrPath
from cartonist.formats.catalogues import carton_of
from cartonist.formats.fields import schemas
from cartonist.formats.files.rows import RowError
from cartonist.formats.orders.carried import carried_by_object
from cartonist.formats.orders.lines import NO_UNITS, NOT_GOODS, Basket, LineReader
from cartonist.formats.orders.states.backlog import Backlog
from cartonist.formats.orders.states.counts import NO_COUNTS
from cartonist.formats.orders.states.decision import deciding_sign
from cartonist.formats.orders.states.doubts import ABOUT_SHIPPING, nothing_tells_doubt
from cartonist.formats.orders.states.objects import ObjectStates
from cartonist.formats.orders.states.signs import Signs
from cartonist.formats.orders.states.words import State
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.objects import ObjectReader
from cartonist.problem import Carton, InputError, Item, Order, limits
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.order import Catalogue, checked_catalogue
from cartonist.problem.units import plain

Made = TypeVar("Made")
MOST_FAULTS_IN_A_LIST = 20
ADDRESS_PATHS = (
    *((key,) for key in ("shipping_address", "shippingAddress", "ShippingAddress", "shipping", "ship_to", "shipTo")),
    ("fulfillmentStartInstructions", "shippingStep", "shipTo", "contactAddress"),
)
"""Where platforms nest the address that an order goes to. The last is eBay's."""


class NothingToShipError(FieldError):
    """None of an order's lines is goods that are to be packed."""

    def __init__(self, reason: str) -> None:
        is_plain = reason in (NOT_GOODS, NO_UNITS)
        super().__init__("items", "has no goods to pack" if is_plain else f"has no goods to pack: {reason}")
        self.reason = reason


class OrderReader:
    """Builds orders from JSON objects. Orders that list the same cartons share one catalogue.

    `sample` has some of the objects, whose statuses show what an unclear one means. A line whose size is not among the
    `products` gets that of `fallback`, if there is one.
    """

    def __init__(
        self,
        options: ReadOptions,
        report: ReadReport,
        products: Products | None = None,
        path: StrPath = "",
        sample: Sequence[Any] = (),
        fallback: Item | None = None,
    ) -> None:
        self._orders = ObjectReader(schemas.ORDERS, options, report, path)
        self._items = ObjectReader(schemas.ITEMS_OF_PRODUCTS if products else schemas.ITEMS, options, report, path)
        self._cartons = ObjectReader(schemas.CARTONS, options, report, path)
        self._addresses = ObjectReader(schemas.ADDRESSES, options, report, path)
        self._carry, self._unit = options.carry, options.unit
        self.lines = LineReader(self._items.reading, products, fallback)
        self._order_states = ObjectStates(schemas.ORDERS, options, lambda: sample)
        self._line_states = ObjectStates(self._items.schema, options, lambda: _lines_in(sample), are_lines=True)
        self._backlog = Backlog(self._items.reading)
        self._last_listing: Any = None
        self._last_catalogue = Catalogue()
        self._known_cartons: dict[Carton, Carton] = {}

    def order(self, value: Any) -> Order:
        signs, _ = self._order_states.of(value)
        if (sign := deciding_sign(signs) if signs else None) and sign.state is State.CANCELLED:
            self._items.reading.passed[sign.reason or sign.state.value] += 1
            raise NothingToShipError(sign.reason or sign.state.value)
        values = self._orders.values(value)
        for path in ADDRESS_PATHS:
            if path[0] in value and isinstance(address := _nested(value, path), dict):
                values = self._addresses.values(address) | values
                self._orders.reading.ignored.pop(path[0], None)
        if self._carry:
            values["carried"] = carried_by_object(value, self._carry)
        basket, listing, order = Basket(self.lines), values.pop("items"), str(values["order"])
        _each("items", listing, partial(self._add_line, order, basket, signs))
        if basket.fees:
            self.lines.reading.fees[order] = basket.fees
        if signs and (fault := self._backlog.unexplained_order(order)):
            raise InputError(fault)
        if not (items := basket.items()) and listing:
            raise NothingToShipError(basket.why_empty() or NOT_GOODS)
        if "cartons" in values:
            values["cartons"] = self._catalogue(values["cartons"])
        if "expect" in values:
            try:
                values["expect"] = {key: plain(float(number)) for key, number in values["expect"].items()}
            except (AttributeError, TypeError, ValueError, OverflowError) as error:
                raise FieldError("expect", "must be an object of numbers") from error
        if guessed := self.lines.fallback_skus:
            values["fallback_skus"] = tuple(dict.fromkeys(item.sku for item in items if item.sku in guessed))
        return Order(values.pop("order"), items, **values)

    def _add_line(self, order: str, basket: Basket, order_signs: Signs, value: Any) -> None:
        signs, counts = self._line_states.of(value)
        if not (signs or order_signs) and counts is NO_COUNTS:
            basket.add(self._line_of(value))
            return
        try:
            line, fault = self._line_of(value), None
        except RowError as error:  # it does not matter if the line is not to be packed
            line, fault = error.values, str(error)
        reason, state_fault = self._backlog.settle(order, line, order_signs + signs, counts, bool(fault))
        if reason:
            basket.pass_over(reason)
        elif fault:
            raise RowError(fault)
        else:
            basket.add(line, state_fault)

    def _line_of(self, value: Any) -> dict[str, Any]:
        """`reference` is the line's own only if another key gives the SKU, which some platforms call by that name."""
        line = self._items.values(value)
        reference = value.get("reference")
        is_name = type(reference) in (int, str) and len(str(reference)) <= limits.MAX_NAME_LENGTH
        return line | {"reference": reference} if is_name and self._items.claim(value, "reference") else line

    def tell(self) -> None:
        self._orders.reading.statuses = list(self._order_states.kinds)
        self._items.reading.statuses = list(self._line_states.kinds)
        for reader in (self._orders, self._items, self._cartons):
            reader.tell()
        kinds, reading = [*self._order_states.kinds.values(), *self._line_states.kinds.values()], self._items.reading
        is_silent = (
            reading.options.open_only and not reading.options.is_history and set(kinds).isdisjoint(ABOUT_SHIPPING)
        )
        self._backlog.report([nothing_tells_doubt(reading.where)] if is_silent else [])

    def _catalogue(self, listing: Any) -> Catalogue:
        if listing is not self._last_listing and listing != self._last_listing:
            cartons = _each("cartons", listing, lambda value: carton_of(self._cartons.values(value), self._unit))
            self._last_catalogue = checked_catalogue(self._known_cartons.setdefault(own, own) for own in cartons)
            self._last_listing = listing
        return self._last_catalogue


def _nested(value: Any, path: Sequence[str]) -> Any:
    """Of a list on the way, the first entry is taken."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
        value = value[0] if isinstance(value, list) and value else value
    return value


def _lines_in(orders: Iterable[Any]) -> Iterator[Any]:
    """The entries of every list in them, among which their lines are."""
    lists = (
        value for order in orders if isinstance(order, dict) for value in order.values() if isinstance(value, list)
    )
    return (entry for entries in lists for entry in entries)


def _each(name: str, listing: Any, make: Callable[[Any], Made]) -> list[Made]:
    if not isinstance(listing, (list, tuple)):
        raise FieldError(name, f"must be a list, not {shown(listing)}")
    if len(listing) > limits.MAX_UNITS:
        raise FieldError(name, f"has {len(listing):,} entries, past the limit of {limits.MAX_UNITS:,}")
    made, faults = [], []
    for index, value in enumerate(listing):
        try:
            made.append(make(value))
        except InputError as error:
            faults.append(f"{name}[{index}]: {error}")
    if faults:
        raise InputError("; ".join(faults[:MOST_FAULTS_IN_A_LIST]))
    return made
