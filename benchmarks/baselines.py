"""How `evaluate` scales."""

from pathlib import Path
from tempfile import TemporaryDirectory

from common import run_command, run_parts, table


def scale(data: Path) -> None:
    show = table("`evaluate` with `dblf` and `best-fit`", "Seconds", "Peak MB")
    for count in (3_000, 30_000):
        with TemporaryDirectory() as folder:
            orders = Path(folder, "orders.jsonl")
            run_command("generate", "-n", count, "-o", orders)
            seconds, megabytes = run_command("evaluate", orders, "--solvers", "dblf,best-fit", "--out", folder)
            show(f"{count:,} orders", f"{seconds:.1f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    run_parts(__doc__, scale)
