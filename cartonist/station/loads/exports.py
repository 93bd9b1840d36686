"""Reading an export, with the answers that its layout was given. It stays in memory, since it may hold addresses."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from cartonist.formats.fields.schemas import LINES, LINES_OF_PRODUCTS, Schema
from cartonist.formats.files.cells import text_of
from cartonist.formats.files.content import load
from cartonist.formats.files.json_text import json_objects, looks_like_json
from cartonist.formats.orders.lines import unknown_sku_doubt
from cartonist.formats.orders.order_file import OrderFile
from cartonist.formats.plausibility.jobs import warn_of_doubts
from cartonist.formats.plausibility.physics import do_weights_matter
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import Reading, ReadReport
from cartonist.formats.shop.draft import merged
from cartonist.formats.shop.kinds import ShopFile
from cartonist.formats.shop.settings import ShopFiles
from cartonist.formats.shop.survey import FileSurvey
from cartonist.formats.tables.opening import HEADER_WITHIN_CHARACTERS, open_table
from cartonist.formats.tables.table import Table
from cartonist.problem import InputError, Item, Order
from cartonist.problem.errors import listed
from cartonist.problem.packaging_kinds import SIDES
from cartonist.settings.checked import validated
from cartonist.solvers.running.terms import Terms
from cartonist.station.findings import MOST_SHOWN, Findings, for_page
from cartonist.station.loads.answers import ANSWERABLE, Answers, FileFacts, SavedAnswer, answer_record
from cartonist.station.rules.events import Ordered, Unreadable, Version, Withdrawn
from cartonist.station.rules.shop import UNKNOWN_SIDES, Shop
from cartonist.station.shop.versions import LiveShop
from cartonist.station.storage.tables import digest_of

MOST_ORDERS = 100_000


@dataclass
class Export:
    name: str
    file: FileFacts
    answers: dict[int, SavedAnswer] = field(default_factory=dict)
    """Those that it was read with."""
    versions: dict[str, Version] = field(default_factory=dict)
    """What it says of each order, by id."""
    problems: dict[str, str] = field(default_factory=dict)
    """Why some of those cannot be packed."""
    findings: Findings = field(default_factory=Findings)

    def summary(self, shop: Shop) -> dict[str, Any]:
        with_goods = sum(not isinstance(version, Withdrawn) for version in self.versions.values())
        return {
            "orders": with_goods - len(self.problems),
            "blocked": len(self.problems),
            "problems": [f"Order {order}: {why}" for order, why in list(self.problems.items())[:MOST_SHOWN]],
            **self.findings.summary(ANSWERABLE),
            "file": self.file.model_dump(),
            "answers": [answer_record(number, answer, shop) for number, answer in self.answers.items()],
        }


class _ProductsWithUnknowns(Products):
    """The product table, under which a line whose SKU it lacks is still read, with no size. The shop may have one."""

    def __init__(self, corrected: list[Item], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._in_table = {item.sku for item in self.sound_items()}
        self.put(corrected)

    def item(self, line: dict[str, Any]) -> Item:
        sku = self.sku_for(str(line["sku"]))
        if sku in self._in_table or line.get("loose") or all(side in line for side in SIDES):
            return super().item(line)
        return Item(**{**line, "sku": sku, **UNKNOWN_SIDES})


class ExportReader:
    """`options` are the server's, and an order may have at most `most_units`."""

    def __init__(self, answers: Answers, options: ReadOptions, most_units: int) -> None:
        self._answers, self._options, self._most_units = answers, options, most_units

    def read(self, content: bytes, name: str, live: LiveShop) -> Export:
        files, products = {name: content}, None
        if table := live.product_file:
            products = table.file.name if table.file.name != name else f"the shop's {name}"
            files[products] = table.contents[table.file.name]
        export = Export(name, self._facts(content, name, live))
        export.answers = self._answers.about(export.file)
        findings, options = export.findings, self._options_for(name, export.answers, live)
        survey = FileSurvey(ShopFile(Path(name), "orders", None))
        with findings.reading(files):
            file = OrderFile(name, options, findings.report, products, partial(_ProductsWithUnknowns, live.corrected))
            survey.entries = self._read_into(export, file, options, live)
        if findings.fault:
            export.versions, export.problems = {}, {}
        survey.readings = findings.report.readings_of(name)
        findings.describe(survey, options)
        return export

    def _facts(self, content: bytes, name: str, live: LiveShop) -> FileFacts:
        """The headers are found with no answer but that on the sheet, so that an answer cannot change the layout."""
        facts = FileFacts(digest=digest_of(content), is_json=False, headers=())
        about_sheet = {
            number: one
            for number, one in self._answers.about(facts).items()
            if "sheet" in one.settings.get("orders", ())
        }
        schema = LINES_OF_PRODUCTS if live.table else LINES
        options = self._options_for(name, about_sheet, live).for_file(name, schema)
        headers: list[Any] = []
        is_json = False
        with Findings().reading({name: content}):  # a fault is found again when the file is read
            text = load(name, options.encoding)
            if is_json := isinstance(text, str) and looks_like_json(text):
                first = next(json_objects(str(text), name, "orders"), (None, None))[1]
                headers = list(first) if isinstance(first, dict) else []
            else:
                headers = _table_of(text, name, options, schema).header.cells
        return FileFacts(digest=facts.digest, is_json=is_json, headers=tuple(filter(None, map(text_of, headers))))

    def _options_for(self, name: str, answers: dict[int, SavedAnswer], live: LiveShop) -> ReadOptions:
        """The server's options, with the answers added. A SKU that has been given a size is no fee."""
        saved, table = self._options.saved_settings("orders", name), live.product_file
        saved["not_goods"] = [sku for sku in saved.get("not_goods", ()) if not live.shop.corrections.find(sku)]
        settings = {"orders": saved, "products": table.file.settings if table else {}}
        for answer in answers.values():
            settings = merged(settings, answer.settings)
        fees = [
            sku
            for sku in settings["orders"]["not_goods"]
            if sku in saved["not_goods"] or not live.shop.products.find(sku)
        ]
        settings["orders"] = settings["orders"] | {"not_goods": fees}
        return replace(
            self._options,
            files=validated(ShopFiles, settings, "the answers").files(),
            is_history=False,
            open_only=self._options.for_file(name, LINES).open_only,
            is_open_only_by_default=True,
        )

    def _read_into(self, export: Export, file: OrderFile, options: ReadOptions, live: LiveShop) -> list[Order]:
        """Returns the orders whose sizes are all known."""
        name, findings, terms = export.name, export.findings, live.shop.terms
        orders, faults, lines = file.orders_and_faults()
        if len(orders) + len(faults) > MOST_ORDERS:
            raise InputError(f"{name}: has more than the limit of {MOST_ORDERS:,} orders")
        lines.finish(skip_bad=False)
        findings.warnings += [for_page(message) for order, message in faults if order is None]
        unreadable = {order: for_page(message) for order, message in reversed(faults) if order is not None}
        by_id: dict[str, Order] = {}
        for order in orders:
            if by_id.setdefault(order.id, order) != order:
                unreadable[order.id] = f"{name} has two different orders with this id"
            elif problem := self._problem_of(order, terms):
                unreadable[order.id] = problem
        export.versions = {order: Withdrawn(reason=str(why)) for order, why in lines.reading.closed_orders.items()}
        for order in by_id.values():
            fees = [sku for sku in lines.reading.fees.get(order.id, ()) if not live.shop.products.find(sku)]
            export.versions[order.id] = version_of(order, terms, fees)
        export.versions |= {order: Unreadable(problem=why) for order, why in unreadable.items()}
        if not export.versions:
            raise InputError(f"{name}: there are no orders in it")
        sized = _note_problems(export, by_id.values(), live.shop)
        export.problems |= unreadable
        findings.warnings += _warnings_of_products(file, lines.reading, live)
        if sized:
            file.doubt_goods(sized, do_weights_matter(terms.cartons or (), terms.rates, options))
            warn_of_doubts(sized, terms.cartons or (), findings.report, terms.rates)
        return sized

    def _problem_of(self, order: Order, terms: Terms) -> str | None:
        if order.units > self._most_units:
            return f"it has {order.units:,} units, past this server's limit of {self._most_units:,}"
        return None if terms.covers(order) else "no zone of the rates covers its address"


def _note_problems(export: Export, orders: Iterable[Order], shop: Shop) -> list[Order]:
    """Note why some orders cannot be planned, and ask about their unknown SKUs. Returns the others, as sized."""
    sized, unknown = [], dict[str, None]()
    for order in orders:
        if problem := shop.problem_of(order):
            export.problems[order.id] = problem
            unknown |= dict.fromkeys(shop.unknown_skus(order))
        else:
            sized.append(shop.sized(order))
    for sku in list(unknown)[:MOST_SHOWN]:
        export.findings.report.add_doubt(unknown_sku_doubt(export.name, sku))
    return sized


def _warnings_of_products(file: OrderFile, reading: Reading, live: LiveShop) -> list[str]:
    warnings = []
    fees = {sku for skus in reading.fees.values() for sku in skus}
    if goods := sorted(filter(live.shop.products.find, fees)):
        warnings.append(f"{listed(goods)} is a product, but is left out, since the shop file lists it as `not_goods`.")
    here, in_shop = (_sku_header(products) for products in (file.products, live.table))
    if here != in_shop:
        cause = f"This file names products by their {here!r}, and the shop by their {in_shop!r}"
        warnings.append(f"{cause}. Corrections do not reach its orders, and a new table only once it is loaded again.")
    return warnings


def _sku_header(products: Products | None) -> str | None:
    return products.table.match.columns["sku"].header if products and products.table else None


def version_of(order: Order, terms: Terms, fees: Iterable[str] = ()) -> Ordered:
    """The zone is all that postage needs of an address."""
    zone, carried = order.zone or terms.zone_of(order), dict(order.carried or {})
    if zone != order.zone or order.country or order.postcode or carried:
        order = replace(order, zone=zone, country=None, postcode=None, carried=None)
    return Ordered(order=order, carried=carried, fees=tuple(sorted(set(fees))))


def _table_of(content: bytes | str, name: str, options: ReadOptions, schema: Schema) -> Table:
    """Only its header matters, so the top of a long text will do, unless that ends inside a quoted cell."""
    tables = []
    with suppress(InputError):
        if isinstance(content, str):
            tables.append(open_table(content[:HEADER_WITHIN_CHARACTERS], name, schema, options, ReadReport(quiet=True)))
    table = tables[0] if tables else open_table(content, name, schema, options, ReadReport(quiet=True))
    assert isinstance(table, Table), "the content is not JSON"
    return table
