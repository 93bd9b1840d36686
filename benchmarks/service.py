"""Sixteen clients send small realistic orders to `cartonist serve` on loopback for a minute."""

import http.client
import itertools
import json
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

import cartonist
from cartonist.datasets.generators import Realistic, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.orders import order_record
from cartonist.formats.plans import plan_from_record
from common import timed

CLIENTS, SECONDS, MOST_REQUESTS = 16, 60, 200_000


def main() -> None:
    orders = list(generate(Realistic(built_in_cartons()), 2000, 0, "test"))
    bodies = [json.dumps({key: order_record(order)[key] for key in ("order", "items")}).encode() for order in orders]
    _, in_process = timed(cartonist.pack, orders)
    command = [sys.executable, "-m", "cartonist", "serve", "--port", "0"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        port = int(next(line for line in server.stderr if line.startswith("Ready")).rpartition(":")[2])
        numbers, until = itertools.count(), time.perf_counter() + SECONDS

        def client() -> list[tuple[int, int, bytes, float]]:
            connection, answers = http.client.HTTPConnection("127.0.0.1", port), []
            while (started := time.perf_counter()) < until and (number := next(numbers)) < MOST_REQUESTS:
                index = number % len(orders)
                connection.request("POST", "/v1/pack", bodies[index], {"Content-Type": "application/json"})
                response = connection.getresponse()
                answers.append((index, response.status, response.read(), time.perf_counter() - started))
            return answers

        try:
            with ThreadPoolExecutor(CLIENTS) as pool:
                clients, memory = [pool.submit(client) for _ in range(CLIENTS)], []
                for _ in range(6):
                    time.sleep(SECONDS / 6)
                    memory.append(round(server.memory_info().rss / 1e6))
        finally:
            server.terminate()
    answers = [answer for done in clients for answer in done.result()]
    for index, _, body, _ in answers:
        cartonist.validate(orders[index], plan_from_record(json.loads(body)))
    median, slowest = 1e3 * np.percentile([answer[3] for answer in answers], [50, 99])
    print(f"{len(answers) / SECONDS:.0f} orders/s, against {1e3 / in_process:.0f} in process; every plan is valid")
    print(f"median {median:.0f} ms, 99th percentile {slowest:.0f} ms; statuses {dict(Counter(a[1] for a in answers))}")
    print(f"the server's MB, every ten seconds: {memory}")


if __name__ == "__main__":
    main()
