"""Who may use the station: holders of the API key, and only from the station's own pages or from a program."""

import hmac
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Scope

from cartonist.service.admission import LOOPBACK, STATION_PATH, Admission, Limits, refusal
from cartonist.views.page import render

COOKIE = "cartonist_station"
COOKIE_SECONDS = 30 * 24 * 3600
PAGE_HEADER = "x-requested-with"
"""The station's pages send it. A browser lets no other site do so without the server's leave, which it never gives."""
PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
PAGE_HEADERS = PRIVATE | {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; form-action 'none'; frame-ancestors 'none'"
}


def cookie_for(api_key: str) -> str:
    """A browser keeps this, and not the key. It opens the station, but not the rest of the service."""
    return hmac.new(api_key.encode(), b"station", "sha256").hexdigest()


class StationAdmission(Admission):
    """`is_local` says that the server listens on loopback only."""

    def __init__(self, app: ASGIApp, limits: Limits, api_key: str | None, is_local: bool) -> None:
        super().__init__(app, limits, api_key, None)
        self._is_local, self._sign_in_page = is_local, render("sign-in.html")

    def guards(self, path: str) -> bool:
        return path.startswith(STATION_PATH)

    def refusal_of_caller(self, scope: Scope) -> Response | None:
        caller = HTTPConnection(scope)
        if scope["method"] not in ("GET", "HEAD") and _is_cross_site(caller):
            return refusal(403, [("Origin", "is another site, which may not post to the station")])
        if not self.api_key:
            # Another site can make its own name lead to this machine, and would then count as the same origin.
            if self._is_local and _host_name(caller.headers.get("host", "")) not in LOOPBACK:
                return refusal(403, [("Host", "must be localhost, unless the server has a CARTONIST_API_KEY")])
            return None
        if hmac.compare_digest(caller.cookies.get(COOKIE, "").encode(), cookie_for(self.api_key).encode()):
            return None
        refused = super().refusal_of_caller(scope)
        return (
            HTMLResponse(self._sign_in_page, 401, PAGE_HEADERS) if refused and "/v1/" not in scope["path"] else refused
        )


def _host_name(host: str) -> str | None:
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None


def _is_cross_site(caller: HTTPConnection) -> bool:
    """Browsers say where a post comes from. Programs say nothing, and are let through.

    Over plain HTTP a browser sends only `Origin`, and behind a proxy that rewrites `Host` there is nothing to compare
    that with. The pages' own header then vouches for them.
    """
    if site := caller.headers.get("sec-fetch-site"):
        return site != "same-origin"
    if PAGE_HEADER in caller.headers:
        return False
    origin = caller.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != caller.headers.get("host")
