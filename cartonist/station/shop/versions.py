"""The shop's versions in the database. Each is stored once, and the last is the shop as it is now."""

import copy
import json
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sql
from pydantic import BaseModel, ConfigDict

from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.orders.writing import item_record
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.problem import InputError, Item
from cartonist.problem.errors import FieldError, printable, shown
from cartonist.problem.names import ByName
from cartonist.problem.packaging_kinds import SIDES
from cartonist.solvers.running.terms import Terms
from cartonist.station.findings import Findings
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import changed_dependencies
from cartonist.station.shop import files
from cartonist.station.shop.files import Part, StoredFile, Upload
from cartonist.station.storage import tables
from cartonist.station.storage.database import Database, next_number
from cartonist.station.storage.orders import StaleError, dependents, mark_waiting
from cartonist.station.storage.tables import digest_of, json_text

Read = TypeVar("Read")


class ShopRecord(BaseModel):
    """What is stored of one version."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    files: dict[Part, StoredFile] = {}
    started_with: dict[Part, StoredFile] = {}
    """The files that the server had when it last started. One that is the same at the next start replaces nothing."""
    flags: dict[str, Any] = {}
    """The server's rules and its flags for reading files, so that a restart with others is noticed."""
    terms_version: int = 0
    corrections: dict[str, dict[str, Any]] = {}
    former: str | None = None
    """The digest of a file with the earlier listings of the products that have changed."""
    out_of_stock: dict[str, int] = {}

    def changed(self, **changes: Any) -> "ShopRecord":
        return self.model_copy(update=changes)


@dataclass(frozen=True)
class LiveShop:
    """A version with all that is read from it. `table` is the product table, and `products` has the corrections too."""

    record: ShopRecord
    shop: Shop
    table: Products | None
    products: Products | None
    product_file: Upload | None

    @property
    def corrected(self) -> list[Item]:
        return [item for sku in self.shop.corrections if (item := self.shop.products.get(sku))]


class Draft(NamedTuple):
    """The next version, before it is stored."""

    old: LiveShop
    new: LiveShop
    change: str
    contents: Mapping[str, bytes]
    """Of its new files, by digest."""


class ShopVersions:
    """`terms` are the server's, of which each version replaces the cartons and the rates."""

    def __init__(self, database: Database, options: ReadOptions, terms: Terms) -> None:
        self.database, self.options, self._terms = database, options, terms
        self._lock = threading.RLock()
        self._parts: dict[str, tuple[Any, Any]] = {}
        """What was last read of each kind of file, after what it was read from."""
        self._last: LiveShop | None = None

    @property
    def last_seen(self) -> LiveShop:
        """It needs no database, and is as old as the last call of `current`."""
        assert self._last, "`start` comes first"
        return self._last

    def current(self) -> LiveShop:
        version = self._latest_version()
        if not self._last or self._last.shop.version < version:
            with self._lock:
                if not self._last or self._last.shop.version < version:
                    self._last = self._built(version, self._record(version), {})
        return self._last

    def _latest_version(self) -> int:
        return self.database.rows(sql.select(sql.func.max(tables.shops.c.number)))[0][0]

    def _record(self, version: int) -> ShopRecord:
        (row,) = self.database.rows(sql.select(tables.shops.c.fields).where(tables.shops.c.number == version))
        return ShopRecord.model_validate(json.loads(row.fields))

    def start(self, uploads: Mapping[Part, Upload]) -> None:
        """Take those of the server's files that have changed since it last started."""
        started_with = {part: upload.file for part, upload in uploads.items()}
        flags = self._flags()
        while True:
            old = self._readable_shop()
            record, parts = old.record, {**old.record.started_with, **started_with}
            changed = [part for part in parts if record.started_with.get(part) != started_with.get(part)]
            if not changed and record.flags == flags:
                self.current()
                return
            kept = {part: file for part, file in record.files.items() if part not in changed}
            taken = {part: started_with[part] for part in changed if part in started_with}
            record = record.changed(files=kept | taken, started_with=started_with, flags=flags)
            news = changed if old.record.flags == flags else [*changed, "settings"]
            change = (
                f"The server started with other {' and '.join(news)}." if old.shop.version else "The server started."
            )
            if self.commit(self.draft(old, record, change, list(uploads.values()))) is not None:
                return

    def _flags(self) -> dict[str, Any]:
        terms, options = self._terms, self.options
        planning = {"objective": terms.objective, "max_cartons": terms.max_cartons, **asdict(terms.rules)}
        reading = {"decimal": options.decimal, "encoding": options.encoding, "sheet": options.sheet}
        return planning | reading | {"columns": options.columns.as_given()}

    def _readable_shop(self) -> LiveShop:
        """Under the flags of this start, an earlier start's files may be unreadable. They then count as absent."""
        try:
            return self.current()
        except InputError:
            version = self._latest_version()
            record = self._record(version)
            return replace(self._built(version, record.changed(files={}, corrections={}), {}), record=record)

    def change(self, edit: Callable[[LiveShop], Draft | None]) -> int:
        """Store what `edit` makes of the present shop. Returns how many open orders are to be planned again."""
        while draft := edit(self.current()):
            if (orders := self.commit(draft)) is not None:
                return orders
        return 0

    def draft(self, old: LiveShop, record: ShopRecord, change: str, uploads: Sequence[Upload] = ()) -> Draft:
        version = old.shop.version + 1
        contents = {digest_of(content): content for upload in uploads for content in upload.contents.values()}
        if record.files.get("products") != old.record.files.get("products"):
            record = self._without_overruled_corrections(old, record, contents)
        new = self._built(version, record, contents)
        before, after = old.shop.terms, new.shop.terms
        if (before.cartons, before.rates, old.record.flags) != (after.cartons, after.rates, record.flags):
            record = record.changed(terms_version=version)
        if superseded := [item for sku, item in old.shop.products.items() if item != new.shop.products.get(sku)]:
            listings = [item for items in old.shop.former.values() for item in items]
            content = json_text(list(map(item_record, dict.fromkeys([*listings, *superseded])))).encode()
            contents[digest_of(content)] = content
            record = record.changed(former=digest_of(content))
        return Draft(old, self._built(version, record, contents), printable(change), contents)

    def _without_overruled_corrections(
        self, old: LiveShop, record: ShopRecord, contents: Mapping[str, bytes]
    ) -> ShopRecord:
        """The later word wins: where a new table says something new of a corrected field, that takes its place."""
        before, after = _items_of(old.table), _items_of(self._table(record, contents))
        corrections = {}
        for sku, fields in record.corrections.items():
            was, now = before.find(sku), after.find(sku)
            news = {
                name for name in fields if now and getattr(now, name) not in (fields[name], was and getattr(was, name))
            }
            overruled = news | set(SIDES) if news & set(SIDES) else news
            if kept := {name: value for name, value in fields.items() if name not in overruled}:
                corrections[sku] = kept
        return record.changed(corrections=corrections)

    def commit(self, draft: Draft) -> int | None:
        """The number of open orders that it affects, or None if another change came first."""
        try:
            with self.database.writing() as connection:
                orders = write_draft(connection, draft)
        except StaleError:
            return None
        self.current()
        return orders

    def affected_orders(self, draft: Draft) -> int:
        with self.database.engine.connect() as connection:
            return len(dependents(connection, changed_dependencies(draft.old.shop, draft.new.shop)))

    def upload_of(self, file: StoredFile, new: Mapping[str, bytes] | None = None) -> Upload:
        return Upload(file, {path: self._content(digest, new or {}) for path, digest in file.digests.items()})

    def _content(self, digest: str, new: Mapping[str, bytes]) -> bytes:
        if digest in new:
            return new[digest]
        return self.database.rows(sql.select(tables.files.c.content).where(tables.files.c.digest == digest))[0].content

    def _built(self, version: int, record: ShopRecord, new: Mapping[str, bytes]) -> LiveShop:
        options = self.options
        cartons = self._read(
            record, "cartons", new, lambda file: files.cartons_of(file, options, ReadReport(quiet=True))
        )
        rates = self._read(record, "rates", new, lambda file: files.rates_of(file, options).rates)
        table = self._table(record, new)
        items = _items_of(table)
        corrected = {sku: item for sku, fields in record.corrections.items() if (item := _with(items, sku, fields))}
        products = copy.copy(table)
        if products:
            products.put(corrected.values())
        shop = Shop(
            version,
            replace(self._terms, cartons=cartons or built_in_cartons(options.unit), rates=rates),
            record.terms_version,
            weight_unit=options.weight_unit,
            products=ByName(items | corrected),
            corrections=ByName(record.corrections),
            former=self._cached("former", record.former, lambda: self._listings(record.former, new)),
            out_of_stock=record.out_of_stock,
        )
        file = record.files.get("products")
        product_file = self._cached("product file", file, lambda: self.upload_of(file, new)) if file else None
        return LiveShop(record, shop, table, products, product_file)

    def _table(self, record: ShopRecord, new: Mapping[str, bytes]) -> Products | None:
        return self._read(
            record, "products", new, lambda file: files.products_of(file, self.options, ReadReport(quiet=True))
        )

    def _listings(self, digest: str | None, new: Mapping[str, bytes]) -> dict[str, list[Item]]:
        listings: dict[str, list[Item]] = {}
        for record in json.loads(self._content(digest, new)) if digest else ():
            listings.setdefault(record["sku"], []).append(Item(**record))
        return listings

    def _read(
        self, record: ShopRecord, part: Part, new: Mapping[str, bytes], read: Callable[[StoredFile], Read]
    ) -> Read | None:
        def from_memory(file: StoredFile) -> Read:
            findings = Findings()  # its warnings were shown when the file was taken
            with findings.reading(files.in_memory(self.upload_of(file, new))):
                result = read(file)
            if findings.fault:
                raise InputError(f"the station's {part} cannot be read: {findings.fault}")
            return result

        file = record.files.get(part)
        return self._cached(part, file, lambda: from_memory(file)) if file else None

    def _cached(self, kind: str, source: Any, read: Callable[[], Read]) -> Read:
        """Most versions differ from the last in a correction or a stock-out, and share its files."""
        with self._lock:
            if kind not in self._parts or self._parts[kind][0] != source:
                self._parts[kind] = source, read()
            return self._parts[kind][1]


def write_draft(connection: sql.Connection, draft: Draft) -> int:
    """Store a version, and have the orders that it affects planned again. Returns how many those are."""
    version = draft.new.shop.version
    if next_number(connection, tables.shops) != version:
        raise StaleError
    for digest, content in draft.contents.items():
        if not connection.scalar(sql.select(sql.func.count()).where(tables.files.c.digest == digest)):
            connection.execute(tables.files.insert().values(digest=digest, content=content))
    fields = json_text(draft.new.record.model_dump())
    connection.execute(
        tables.shops.insert().values(number=version, time=time.time(), change=draft.change, fields=fields)
    )
    numbers = dependents(connection, changed_dependencies(draft.old.shop, draft.new.shop))
    mark_waiting(connection, numbers)
    return len(numbers)


def _items_of(table: Products | None) -> ByName[Item]:
    return ByName({item.sku: item for item in table.sound_items()} if table else {})


def _with(items: ByName[Item], sku: str, fields: Mapping[str, Any]) -> Item | None:
    """A product with its correction. One that the table lacks is a product only if the correction has its sides."""
    try:
        if item := items.find(sku):
            return replace(item, **fields)
        return Item(sku, **fields) if SIDES[0] in fields else None
    except FieldError as error:
        raise InputError(f"with the correction of {shown(sku)}, its {error}") from error
