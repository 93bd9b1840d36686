"""The station's pages, and signing in and out."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse

from cartonist.formats.shipments import OTHER_PACKAGING
from cartonist.station.loads.exports import MOST_ORDERS
from cartonist.station.routes import guard
from cartonist.station.routes.replies import API, reply
from cartonist.station.station import Station
from cartonist.views.page import render
from cartonist.views.slips import barcode_rows

COMMAND_CODES = {
    "Packed": "!PACKED",
    "Next parcel": "!NEXT",
    "Weigh": "!WEIGH",
    "Print slip": "!PRINT",
    "OK": "!OK",
    "Undo": "!UNDO",
    "Does not fit": "!MISFIT",
    "Out of this carton": "!OUT",
    "Not needed": "!SPARE",
}
"""A scanner is a keyboard, so each command is a text that no order's id is likely to be."""
USED_CODE = "!USED "
NAMED_FIELDS = (
    "order",
    "sku",
    "quantity",
    "status",
    "length",
    "width",
    "height",
    "weight",
    "zone",
    "country",
    "postcode",
)
"""The fields whose column the manager may name on the page."""


def add_pages(app: FastAPI, station: Station, max_upload_bytes: int, api_key: str | None) -> None:
    values = {
        "unit": station.options.unit,
        "weight_unit": station.options.weight_unit,
        "max_bytes": max_upload_bytes,
        "max_orders": MOST_ORDERS,
        "fields": NAMED_FIELDS,
        "has_key": bool(api_key),
    }

    def page(name: str, **more: Any) -> Response:
        return HTMLResponse(render(f"station-{name}.html", **values, **more), headers=guard.PAGE_HEADERS)

    def add_page(path: str, name: str) -> None:
        app.get(f"/station/{path}", include_in_schema=False)(lambda: page(name))

    add_page("", "bench")
    for name in ("load", "shop", "manager"):
        add_page(name, name)

    @app.get("/station/codes", include_in_schema=False)
    def codes() -> Response:
        names = [*(carton.name for carton in station.shops.last_seen.shop.terms.cartons or ()), OTHER_PACKAGING]
        texts = COMMAND_CODES | {f"Used {name}": USED_CODE + name for name in names}
        return page(
            "codes", codes=[{"label": label, "text": text, "rows": barcode_rows(text)} for label, text in texts.items()]
        )

    @app.post(f"{API}/sign-in", include_in_schema=False)
    async def sign_in(request: Request) -> Response:
        """The guard has checked the key."""
        response, is_secure = reply({}), request.url.scheme == "https"
        if api_key:
            response.set_cookie(
                guard.COOKIE, guard.cookie_for(api_key), guard.COOKIE_SECONDS, secure=is_secure, httponly=True
            )
        return response

    @app.post(f"{API}/sign-out", include_in_schema=False)
    async def sign_out() -> Response:
        response = reply({})
        response.delete_cookie(guard.COOKIE, httponly=True)
        return response
