"""A line and a count for every request. Neither has anything that a caller sent, but for a plain request id."""

import json
import os
import queue
import re
import threading
import time
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cartonist.service.metrics import Metrics

CALLER_GONE = 499
METHODS = ("GET", "HEAD", "POST", "DELETE")
BACKLOG = 10_000


class AccessLog:
    """ASGI middleware. A route adds to its request's line through `scope["notes"]`."""

    def __init__(self, app: ASGIApp, routes: Collection[str], metrics: Metrics, write: Callable[[str], None]) -> None:
        self.app, self.routes, self.metrics, self.write = app, routes, metrics, write

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given, started = Headers(scope=scope).get("x-request-id", ""), time.perf_counter()
        request_id = given if re.fullmatch(r"[A-Za-z0-9_.:-]{1,64}", given) else uuid.uuid4().hex[:16]
        status, scope["notes"] = CALLER_GONE, {}

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, MutableHeaders(scope=message)["X-Request-ID"] = message["status"], request_id
            await send(message)

        try:
            return await self.app(scope, receive, stamped)
        except Exception:
            status = 500
            raise
        finally:
            route, seconds = scope["path"] if scope["path"] in self.routes else "other", time.perf_counter() - started
            self.metrics.requests.labels(route, status).inc()
            self.metrics.latency.labels(route).observe(seconds)
            line = {
                "time": _now(),
                "id": request_id,
                "method": scope["method"] if scope["method"] in METHODS else "other",
                "route": route,
                "status": status,
                "ms": round(1e3 * seconds, 1),
            }
            self.write(json.dumps(line | scope["notes"]))


def event_line(event: str, **facts: str) -> str:
    """The log's line for something that belongs to no request."""
    return json.dumps({"time": _now(), "event": event, **facts})


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class StderrLog:
    """Writes on a thread of its own, and drops lines past a backlog, so that a log nobody reads stops no request."""

    def __init__(self) -> None:
        self._lines: queue.Queue[str | None] = queue.Queue(BACKLOG)
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def write(self, line: str | None) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    def close(self) -> None:
        self.write(None)
        self._thread.join(1)

    def _drain(self) -> None:
        with suppress(OSError):
            for line in iter(self._lines.get, None):
                os.write(2, f"{line}\n".encode())
