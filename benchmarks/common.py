"""What the benchmarks share: the test data, timing and tables."""

import argparse
import contextlib
import functools
import gc
import os
import random
import statistics
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

try:
    import psutil
except ModuleNotFoundError:
    sys.exit(
        'error: the benchmark scripts need an extra. Run: pip install -c constraints.txt -e ".[train,serve,bench]"'
    )

import cartonist
from cartonist import Carton, Order, Plan
from cartonist.datasets.task_orders import orders_of as task_orders
from cartonist.datasets.tasks import TASKS
from cartonist.formats.orders.writing import write_orders
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.solvers.choosing.carton_sets import better_sets
from cartonist.solvers.instance import Instance

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
OURS = str(Path(sys.executable).with_name("cartonist"))
MAIN_SETS = ("perfect-fit", "near-fit", "baskets")
SHUTDOWN_SECONDS = 30
_SCRATCH = TemporaryDirectory()


def arguments(description: str | None, parts: Iterable[str] = (), **options: Any) -> argparse.Namespace:
    """The command line: the data folder, which parts to run, and any options with their defaults."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", help="a folder of outside data (see docs/benchmarks.md)")
    if parts := list(parts):
        parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def orders_of(data: Path | None, name: str) -> list[Order]:
    """Those of a task of `cartonist benchmark`, or else of an order file among the data."""
    if name in TASKS:
        return task_orders(TASKS[name], data, None, 0).orders
    return cartonist.read_orders(outside(data, f"{name}.jsonl"))


def small_orders(data: Path | None, count: int, most_units: int, seed: int = 0) -> list[Order]:
    """Of real products of up to 8 litres, 500 mm and 5 kg. Each further unit is half as likely, as in a web shop."""
    listed = Products(outside(data, "products-olist.csv"), ReadOptions(), ReadReport(quiet=True)).sound_items()
    products = [
        item
        for item in listed
        if item.volume <= 8e6 and max(item.length, item.width, item.height) <= 500 and 0 < item.weight <= 5000
    ]
    rng, sizes = random.Random(seed), range(1, most_units + 1)
    units = rng.choices(sizes, [0.5**size for size in sizes], k=count)
    return [Order(str(number), rng.choices(products, k=size)) for number, size in enumerate(units)]


def outside(data: Path | None, name: str) -> Path:
    if data is None or not (data / name).is_file():
        raise cartonist.InputError(f"this part needs a data folder with {name}; docs/benchmarks.md says what that is")
    return data / name


@functools.cache
def source(data: Path | None, name: str) -> list[object]:
    """The arguments of `pack` for a set."""
    if name == "shop":
        return [EXAMPLES / "orders.csv", "--cartons", EXAMPLES / "cartons.csv"]
    if name in ("boxpacker", "hudora"):
        return [outside(data, f"{name}-orders.csv"), "--cartons", outside(data, f"{name}-cartons.csv")]
    with (path := Path(_SCRATCH.name, f"{name}.jsonl")).open("w") as file:
        write_orders(file, orders_of(data, name))
    return [path]


def packed(command: str, *words: object) -> list[Plan]:
    with TemporaryDirectory() as folder:
        subprocess.run([command, "pack", *map(str, words), "-o", f"{folder}/p.jsonl"], check=True, capture_output=True)
        return cartonist.read_plans(f"{folder}/p.jsonl")


def milliseconds(plans: Sequence[Plan]) -> float:
    return 1e3 * statistics.fmean(plan.seconds for plan in plans)


def carton_sets(order: Order) -> Iterator[list[Carton]]:
    """The sets of one or two of its cartons that Cartonist's heuristics try for an order, in rising volume."""
    instance = Instance(order, order.cartons, max_cartons=2)
    return ([instance.catalogue[carton] for carton in carton_set] for carton_set in better_sets(instance, None))


def fill(plans: Sequence[Plan]) -> float:
    """Mean fill in percent."""
    return 100 * statistics.fmean(plan.fill_rate for plan in plans)


def proven(plans: Sequence[Plan]) -> float:
    return 100 * statistics.fmean(plan.status == "optimal" for plan in plans)


def timed(pack: Callable[[Order], Any], orders: Sequence[Order]) -> tuple[list[Any], float]:
    """Each order's result, and the mean wall time in milliseconds. A one-unit order warms the packer up first."""
    pack(Order("warm-up", [cartonist.Item("unit", 1, 1, 1)], orders[0].cartons, max_cartons=2))
    gc.collect()
    gc.freeze()
    started = time.perf_counter()
    results = [pack(order) for order in orders]
    return results, 1e3 * (time.perf_counter() - started) / len(orders)


def table(*headers: str) -> Callable[..., None]:
    """Print the head of a Markdown table, and return a function that prints one row."""

    def row(*cells: object) -> None:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    print()
    row(*headers)
    print("|---" * len(headers) + "|")
    return row


def run_command(*words: object, program: object = None, **environment: str) -> tuple[float, float]:
    """Run `cartonist` quietly. Returns its seconds, and the peak of its processes' summed memory in megabytes."""
    started, peak = time.perf_counter(), 0
    command = [program or OURS, *map(str, words)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, env=os.environ | environment, **quiet) as process:
        ended = threading.Event()

        def watch() -> None:
            nonlocal peak
            while not ended.wait(0.05 if time.perf_counter() < started + 3 else 0.5):
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(True))))

        threading.Thread(target=watch).start()
        process.communicate()
        ended.set()
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, peak / 1e6


@contextlib.contextmanager
def serving(command: str, *flags: object) -> Iterator[tuple[psutil.Popen, int]]:
    """A running server, and its port on loopback."""
    with psutil.Popen([command, "serve", "--port", "0", *map(str, flags)], stderr=subprocess.PIPE, text=True) as server:
        port = int(next(line for line in server.stderr if line.startswith("Ready")).rpartition(":")[2])
        threading.Thread(target=deque, args=(server.stderr, 0), daemon=True).start()
        try:
            yield server, port
        finally:
            server.terminate()
            server.wait(SHUTDOWN_SECONDS)


def trained(runs: Path, name: str, config: object, **settings: object) -> Path:
    """The exported policy of a run, as it ended."""
    if not (policy := runs / f"{name}.onnx").exists():
        changes = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        run_command("train", config, "--out", runs / name, "--resume", *changes)
        run_command("export", runs / name, "-o", policy, "--checkpoint", "last")
    return policy


def run_parts(description: str | None, *parts: Callable[[Any], None], **options: Any) -> None:
    """A part takes the data folder or, if there are `options`, all the arguments. One that lacks data is skipped."""
    by_name = {part.__name__: part for part in parts}
    args, failed = arguments(description, by_name, **options), False
    for name in args.only:
        try:
            by_name[name](args if options else args.data)
        except cartonist.InputError as error:
            print(f"error: {name}: {error}", file=sys.stderr)
            failed = True
    sys.exit(2 * failed)
