"""The routes that show and change the shop."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import Annotated, Any

import sqlalchemy as sql
from fastapi import Body, FastAPI, Form, Query, Response, UploadFile

from cartonist.formats.catalogues import carton_record
from cartonist.formats.orders.writing import item_record
from cartonist.problem import limits
from cartonist.problem.errors import FieldError, listed
from cartonist.station import reports
from cartonist.station.learning import product_table
from cartonist.station.routes.replies import API, download, reply
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import BLOCKED, WAITING
from cartonist.station.shop import edits
from cartonist.station.shop.edits import Correction
from cartonist.station.shop.files import Part
from cartonist.station.shop.versions import Draft, LiveShop
from cartonist.station.station import Station
from cartonist.station.storage import tables

MOST_LISTED = 50
MOST_BLOCKED_SEARCHED = 2000
"""Unknown SKUs are looked for in this many blocked orders. Those of the others show once these have their sizes."""
MOST_CORRECTIONS = 10_000

Text = Annotated[str, Query(max_length=limits.MAX_NAME_LENGTH)]


def add_shop_routes(app: FastAPI, station: Station) -> None:
    shops = station.shops

    async def change(edit: Callable[[LiveShop], Draft | None]) -> dict[str, Any]:
        before = shops.last_seen
        orders = await asyncio.to_thread(shops.change, edit)
        station.planner.wake()
        warnings = await asyncio.to_thread(_fee_warnings, station, before.shop, shops.last_seen.shop)
        return {"shop": shops.last_seen.shop.version, "orders": orders, "warnings": warnings}

    @app.get(f"{API}/shop")
    def show_shop() -> Response:
        """The shop's version, files, cartons and latest changes, and the SKUs that orders need a size for."""
        return reply(_shop_record(station, shops.current()))

    @app.post(f"{API}/shop")
    async def replace_part(
        part: Part,
        files: list[UploadFile],
        settings: Annotated[str, Form(description="JSON: the settings of the answers to the preview's doubts.")] = "{}",
        preview: Annotated[bool, Query(description="Only say what would change.")] = False,
    ) -> Response:
        """Replace the products, the cartons or the rates. Rates come with the cards and the chart that have changed."""
        sent, answers = {file.filename or part: await file.read() for file in files}, _answers_in(settings)
        found: list[edits.Replacement] = []

        def edit(live: LiveShop) -> Draft | None:
            found.append(edits.replaced(shops, live, part, sent, answers))
            return found[-1].draft

        if preview:
            draft = await asyncio.to_thread(lambda: edit(shops.current()))
            if draft:
                found[-1].findings.warnings[:0] = await asyncio.to_thread(
                    _fee_warnings, station, draft.old.shop, draft.new.shop
                )
            orders = await asyncio.to_thread(shops.affected_orders, draft) if draft else 0
            return reply(await asyncio.to_thread(found[-1].summary) | {"orders": orders})
        result = await change(edit)
        if fault := found[-1].findings.fault:
            raise FieldError("files", fault)
        found[-1].findings.warnings[:0] = result["warnings"]
        return reply(result | await asyncio.to_thread(found[-1].summary))

    @app.get(f"{API}/products")
    def products(search: Text = "") -> Response:
        """The first products whose SKU or title has this text, as they are planned by. Corrected ones come first."""
        shop, wanted = shops.current().shop, search.strip().casefold()
        found = [item for item in shop.products.values() if wanted in f"{item.sku}\n{item.title or ''}".casefold()]
        found.sort(key=lambda item: (item.sku.casefold() != wanted, item.sku not in shop.corrections))
        records = [item_record(item) | {"correction": shop.corrections.get(item.sku)} for item in found[:MOST_LISTED]]
        without_size = [sku for sku in shop.corrections if sku not in shop.products and wanted in sku.casefold()]
        records += [{"sku": sku, **shop.corrections[sku], "correction": shop.corrections[sku]} for sku in without_size]
        return reply({"products": records, "found": len(found) + len(without_size)})

    @app.post(f"{API}/products")
    async def correct(
        products: Annotated[list[Correction], Body(embed=True, min_length=1, max_length=MOST_CORRECTIONS)],
        confirmed: Annotated[bool, Body(description="They are right, though they were doubted.")] = False,
    ) -> Response:
        """Correct products, or give unknown SKUs a size. That wins over the product table and over orders' lines."""
        return reply(await change(lambda live: edits.corrected(shops, live, products, confirmed)))

    @app.delete(f"{API}/products")
    async def remove_correction(sku: Text) -> Response:
        """Remove a product's correction."""
        return reply(await change(lambda live: edits.uncorrected(shops, live, sku)))

    @app.get(f"{API}/products.csv")
    def product_file() -> Response:
        """The product table with its corrections."""
        return download("products.csv", product_table(shops, shops.current(), {}))

    @app.post(f"{API}/restock")
    async def restock(carton: Annotated[str, Body(embed=True, max_length=limits.MAX_NAME_LENGTH)]) -> Response:
        """Say that a carton is in stock again."""
        return reply(await change(lambda live: edits.restocked(shops, live, carton)))


def _answers_in(text: str) -> dict[str, Any]:
    try:
        answers = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FieldError("settings", "is not valid JSON") from error
    if not (isinstance(answers, dict) and all(isinstance(changes, dict) for changes in answers.values())):
        raise FieldError("settings", 'must be an object such as {"products": {"unit": "cm"}}')
    return answers


def _fee_warnings(station: Station, before: Shop, after: Shop) -> list[str]:
    """Lines that were taken for fees are not stored, so only their file can bring them back."""
    fees = [
        sku
        for answer in station.answers.all().values()
        for sku in answer.settings.get("orders", {}).get("not_goods", ())
    ]
    if goods := [sku for sku in fees if after.products.find(sku) and not before.products.find(sku)]:
        return [
            f"{listed(goods)} counted as a fee until now. Its orders cannot be packed until their file is loaded again."
        ]
    return []


def _shop_record(station: Station, live: LiveShop) -> dict[str, Any]:
    shop, versions, orders = live.shop, tables.shops, tables.orders
    latest = sql.select(versions.c.number, versions.c.time, versions.c.change).where(versions.c.number > 0)
    changes = station.database.rows(latest.order_by(versions.c.number.desc()).limit(MOST_LISTED))
    blocked = station.orders.all_where(orders.c.state == BLOCKED, orders.c.dependencies.is_not(None))
    goods = (stored.order.ordered for stored in islice(blocked, MOST_BLOCKED_SEARCHED))
    unknown = Counter(sku for order in goods if order for sku in shop.unknown_skus(order))
    return {
        "shop": shop.version,
        "files": {part: list(file.digests) for part, file in live.record.files.items()},
        "products": len(shop.products),
        "cartons": list(map(carton_record, shop.terms.cartons or ())),
        "out_of_stock": sorted(shop.out_of_stock),
        "services": [service.name for service in shop.terms.rates.services] if shop.terms.rates else [],
        "unknown_skus": [{"sku": sku, "orders": count} for sku, count in unknown.most_common(MOST_LISTED)],
        "waiting": reports.counts_by_state(station.database, orders.c.state == WAITING).get(WAITING, 0),
        "changes": [{"shop": row.number, "time": row.time, "change": row.change} for row in changes],
    }
