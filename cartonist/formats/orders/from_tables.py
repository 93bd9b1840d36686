"""From the rows of an order table to orders."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from cartonist.formats.columns.contents import SAMPLE_ROWS
from cartonist.formats.fields.schemas import ADDRESS, ORDER_TERMS
from cartonist.formats.fields.vocabulary import WORDS, squeezed
from cartonist.formats.files.cells import text_of
from cartonist.formats.files.json_text import JsonObject
from cartonist.formats.orders.carried import carried_by_order
from cartonist.formats.orders.line_weights import settle_weights
from cartonist.formats.orders.lines import SUMMARIES, Basket, LineReader, is_blank
from cartonist.formats.orders.states.backlog import Backlog
from cartonist.formats.orders.states.counts import Counts
from cartonist.formats.orders.states.doubts import unread_column_doubts
from cartonist.formats.orders.states.objects import ObjectStates
from cartonist.formats.orders.states.signs import Signs
from cartonist.formats.orders.states.tables import TableStates
from cartonist.formats.orders.summaries import summary_rows
from cartonist.formats.reading.doubts import Doubt, confirming_answer
from cartonist.formats.reading.report import Reading
from cartonist.formats.tables.records import Record
from cartonist.formats.tables.table import Table
from cartonist.problem import InputError, Order
from cartonist.problem.errors import listed, shown
from cartonist.problem.notices import log

DESTINATION = ("zone", *ADDRESS)
MOST_ORDERS_NAMED = 5


class Fault(NamedTuple):
    """A bad row, and the order that it spoils if that is known."""

    order: str | None
    message: str


def orders_of(
    records: list[Record], reader: LineReader, source: Table | list[JsonObject]
) -> tuple[list[Order], list[Fault]]:
    """`source` has a row or an object for each record."""
    reading, table = reader.reading, source if isinstance(source, Table) else None
    records = _with_order_ids(records)
    passed = dict.fromkeys(sorted(summary_rows(records, table)), SUMMARIES)
    backlog = Backlog(reading)
    if isinstance(source, Table):
        kept = [record for index, record in enumerate(records) if index not in passed] if passed else records
        settle_weights(source, kept, reader.products)
        states = TableStates(source, [record.key for record in records], set(passed))
        if states.columns:
            passed |= _settle(records, passed, zip(states.signs(), states.counts(), strict=True), backlog)
        packed = partial(_packed_rows, records, passed)
        backlog.report([*unread_column_doubts(source, states.columns, packed), *_repeated_lines(source, packed)])
    else:
        values = [value for _, value in source]
        of_objects = ObjectStates(reading.schema, reading.options, lambda: values[:SAMPLE_ROWS])
        passed |= _settle(records, passed, map(of_objects.of, values), backlog)
        backlog.report()
    reading.passed.update(passed.values())
    return _gather(records, passed, reader, carried_by_order(records, reading, table))


def _packed_rows(records: Sequence[Record], passed: Collection[int]) -> list[int]:
    return [
        index for index, record in enumerate(records) if index not in passed and record.values.get("quantity", 1) > 0
    ]


def _settle(
    records: list[Record], summaries: Collection[int], evidence: Iterable[tuple[Signs, Counts]], backlog: Backlog
) -> dict[int, str]:
    """The rows that are not to be packed, each with its reason. A row whose state cannot be told gets a fault."""
    passed = {}
    for index, (record, (signs, counts)) in enumerate(zip(records, evidence, strict=True)):
        if index not in summaries:
            reason, fault = backlog.settle(record.key or "", record.values, signs, counts, bool(record.fault))
            if reason:
                passed[index] = reason
            elif fault and not record.fault:
                records[index] = record._replace(fault=fault)
    for index, record in enumerate(records) if backlog.has_partly_shipped_orders else ():
        if not record.fault and (fault := backlog.unexplained_order(record.key or "")):
            records[index] = record._replace(fault=fault)
    return passed


def _with_order_ids(records: list[Record]) -> list[Record]:
    """Give each record without an order id the one above it.

    An id reaches down only in a table that gives each once. In any other, an empty one is a fault of the order above.
    """
    if all(record.key for record in records):
        return records
    ids = [record.key for record in records if record.key and not is_blank(record.values)]
    given_once = len(ids) == len(set(ids))
    filled, above = [], None
    for record in records:
        place, values, order, fault = record
        if order is None and above and (values or not fault):
            blank = is_blank(values) or squeezed(str(values.get("sku", ""))) in WORDS["totals"]
            record = Record(place, values, above, fault if given_once or blank else "order is empty")
        above = order or above
        filled.append(record)
    return filled


def _repeated_lines(table: Table, packed_rows: Callable[[], list[int]]) -> Iterator[Doubt]:
    """Equal rows add up. Where they share a line's id too, the line was more likely exported twice."""
    for heading in table.match.unused:
        if squeezed(heading.text) not in WORDS["line_ids"]:
            continue
        cells, first_rows = table.cells(heading.position), dict[str, int]()
        for index in packed_rows():
            line = text_of(cells[index])
            first = first_rows.setdefault(line, index)
            if line and first != index and table.rows[first][1] == table.rows[index][1]:
                cause = f"the row with {shown(line)} under {shown(heading.text)} is there twice, and is packed twice"
                answer = confirming_answer("orders", heading.text, "repeated rows are all to be packed")
                yield Doubt(table.where, heading.text, cause, "delete the rows that are repeated", (answer,))
                return


def _gather(
    records: Sequence[Record], passed: Mapping[int, str], reader: LineReader, carried: Mapping[str, Mapping[str, str]]
) -> tuple[list[Order], list[Fault]]:
    """Gather each order's lines, wherever in the table they are."""
    baskets: dict[str, Basket] = {}
    places: dict[str, str] = {}
    terms: dict[str, dict[str, Any]] = {}
    has_terms = any(name in reader.reading.columns for name in ORDER_TERMS)
    faults = []
    for index, (place, values, order, fault) in enumerate(records):
        if index in passed:
            continue
        try:
            if order is None:
                raise InputError(fault or "order is empty")
            if order not in baskets:
                baskets[order], places[order] = Basket(reader), place
            values.pop("order", None)
            if has_terms:
                _move_terms(values, terms.setdefault(order, {}))
            baskets[order].add(values, fault)
        except InputError as error:
            faults.append(Fault(order, f"{place}: {error}"))
    for index in sorted(passed) if has_terms else ():
        _, values, order, _ = records[index]
        if order in terms:  # its address may stand only on a row that is passed over
            terms[order] = {name: values[name] for name in ORDER_TERMS if name in values} | terms[order]
    spoilt, orders = {fault.order for fault in faults}, []
    for order, basket in baskets.items():
        if basket.fees:
            reader.reading.fees[order] = basket.fees
        try:
            if order not in spoilt and (items := basket.items()):
                orders.append(Order(order, items, carried=carried.get(order), **terms.get(order, {})))
        except InputError as error:
            faults.append(Fault(order, f"{places[order]}: order {shown(order)}: {error}"))
    for name in DESTINATION:
        if mixed := [order for order, of_order in terms.items() if of_order.get(name, "") is None]:
            cause = f"orders whose lines differ in {name} have none"
            log.warning("%s: %s: %s, such as %r.", reader.reading.where, cause, len(mixed), mixed[0])
    if passed or len(orders) < len(baskets):
        with_goods = {*(order.id for order in orders), *(fault.order for fault in faults)}
        _note_empty_orders(records, passed, baskets, with_goods, reader.reading)
    return orders, faults


def _note_empty_orders(
    records: Sequence[Record],
    passed: Mapping[int, str],
    baskets: Mapping[str, Basket],
    with_goods: Collection[str | None],
    reading: Reading,
) -> None:
    """An id that stands only on a summary is not called closed, since its goods may be listed under other ids."""
    reasons = [(records[index].key, reason) for index, reason in sorted(passed.items())]
    reasons += [
        (order, basket.why_empty() or SUMMARIES) for order, basket in baskets.items() if order not in with_goods
    ]
    empty = [(order, reason) for order, reason in reasons if order and order not in with_goods]
    for order, reason in empty:
        if reason != SUMMARIES:
            reading.closed_orders.setdefault(order, reason)
    if headings := [order for order, _ in empty if order not in reading.closed_orders and order[-1].isdigit()]:
        named = listed(headings, MOST_ORDERS_NAMED)
        reading.infer(f"some orders have only a row that names no goods, and get no plan: {named}")


def _move_terms(line: dict[str, Any], terms: dict[str, Any]) -> None:
    """Move what holds for the whole order out of a line."""
    for name in line.keys() & ORDER_TERMS:
        value = line.pop(name)
        if terms.setdefault(name, value) != value:
            if name not in DESTINATION:
                raise InputError(f"{name} differs from an earlier line of this order")
            terms[name] = None  # a zone may be the shelf's, and each matters only under rates
