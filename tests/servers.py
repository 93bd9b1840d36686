"""Running `cartonist serve` for a test."""

import os
import re
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from helpers import COMMAND, EXAMPLES

PROXIED_HOST = "station.test"
"""The tests' browser finds it on loopback, but treats it as any other machine that is reached over plain HTTP."""


@contextmanager
def serving(folder, *flags, key="key", cartons=EXAMPLES / "cartons.csv", port=0):
    """A client, with the server's process and the path of its log."""
    catalogue = ["--cartons", cartons] if cartons and "--cartons" not in flags else []
    command, log = [*COMMAND, "serve", "--port", str(port), *catalogue, *flags], folder / "log"
    with (
        log.open("w") as file,
        psutil.Popen(command, stderr=file, env=os.environ | {"CARTONIST_API_KEY": key}) as server,
    ):
        try:
            url = until(lambda: server.poll() or re.search(r"Ready on (http://127.0.0.1:\d+)\n", log.read_text()), 300)[
                1
            ]
            with httpx.Client(base_url=url, headers={"X-API-Key": key}, timeout=60, trust_env=False) as client:
                client.server, client.log = server, log
                yield client
        finally:
            with suppress(psutil.NoSuchProcess):
                server.terminate()
    assert "Traceback" not in log.read_text()


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
