"""Piles on pallets, and online packing of real goods. It makes the results of docs/pallets.md.

DATA has pallets.jsonl and, for `own_goods`, RoboBPP's wheel. Runs that are already in --out are kept.
"""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import cartonist
from agents import kept, steps_in, train
from cartonist import Order, Plan, Rules, Session
from cartonist.benchmarking.physics import piles_stand
from cartonist.datasets import robobpp
from cartonist.datasets.generators import generate
from cartonist.datasets.task_orders import id_prefix
from cartonist.datasets.tasks import TASKS
from cartonist.settings.bundled import shipped_online_policy, shipped_policy
from common import EXAMPLES, orders_of, run_parts, table

SECONDS, METRES = 2, 0.001
OWN_GOODS_SECONDS = 600


def _show_piles(args, rows: list[tuple[str, str, float]]) -> None:
    """A row is a label, a solver and a tilt. Units count only if their pile stands."""
    orders = orders_of(args.data, "pallets")
    show = table("Solver", "Tilt", "Piles that stand %", "Units on those %", "Density %")
    for label, solver, tilt in rows:
        plans = list(cartonist.pack_all(orders, solver=solver, time_limit=SECONDS, rules=Rules(tilt=tilt)))
        with ProcessPoolExecutor() as pool:
            verdicts = pool.map(partial(piles_stand, METRES), zip(orders, plans, strict=True))
            piles = [plan.cartons[0] for plan, (stands,) in zip(plans, verdicts, strict=True) if stands]
        units = sum(len(pile.items) for pile in piles) / sum(order.units for order in orders)
        shares = len(piles) / len(plans), units, statistics.fmean(pile.fill_rate for pile in piles)
        show(label, tilt, *(f"{100 * share:.1f}" for share in shares))


def offline(args) -> None:
    _show_piles(args, [("`auto`", "auto", 6), ("`auto`", "auto", 10)])


def guides(args) -> None:
    for_cartons = f"auto:policy={shipped_policy()}"
    _show_piles(args, [("With the policy for cartons", for_cartons, 6), ("With no policy", "auto:policy=false", 6)])


def online(args) -> None:
    solvers = {
        "`online`": "online",
        "With the policy for synthetic tasks": f"online:policy={shipped_online_policy()}",
        "With no policy": "online:policy=dblf",
    }
    _show_piles(args, [(label, solver, 6) for label, solver in solvers.items()])


def proposals(args) -> None:
    milliseconds = []
    for order in orders_of(args.data, "pallets"):
        session = Session(order.cartons[0])
        for unit in (line.with_quantity(1) for line in order.lines for _ in range(line.quantity)):
            started = time.perf_counter()
            placement = session.propose(unit)
            milliseconds.append(1e3 * (time.perf_counter() - started))
            if placement is None:
                break
            session.commit(unit, placement)
    percentiles = statistics.quantiles(milliseconds, n=100)
    table("Proposals", "Median ms", "99th percentile")(
        len(milliseconds), *(f"{percentiles[at]:.2f}" for at in (49, 98))
    )


def _true_fill(orders: list[Order], solver: str) -> float:
    def share(order: Order, plan: Plan) -> float:
        units = (unit for carton in plan.cartons for unit in carton.items)
        return sum(robobpp.true_volume(unit.sku) for unit in units) / order.cartons[0].volume

    return 100 * statistics.fmean(map(share, orders, cartonist.pack_all(orders, solver=solver)))


def _trained_on(data: Path, out: Path, task: str) -> dict[str, float]:
    """The example's config, for ten minutes of one core."""
    config, folder = str(EXAMPLES / "line.yaml"), out / task
    changes = {"data.sources": [{"kind": task, "path": str(data.resolve())}], "algorithm.workers": 1, "evaluations": 1}
    steps = steps_in(OWN_GOODS_SECONDS, folder, config, changes)
    _, seconds = train(folder / "run", config, changes | {"steps": steps})
    cartonist.export(folder / "run", folder / "policy.onnx", checkpoint="last")
    return {"steps": steps, "minutes": seconds / 60}


def _own_goods_row(data: Path, out: Path, task: str) -> list[str]:
    run = kept(out / f"{task}.json", partial(_trained_on, data, out, task))
    row = [f"`{task}`", f"{run['steps']:,}", f"{run['minutes']:.1f}"]
    for is_unseen in (False, True):
        if is_unseen and "diverse" in task:  # it has no test file
            return [*row, "", ""]
        sequences = robobpp.sequences(task, data, "test", is_unseen)
        orders = list(generate(sequences, TASKS[task].count, 0, "test", id_prefix(TASKS[task])))
        row += [f"{_true_fill(orders, solver):.1f}" for solver in ("online", str(out / task / "policy.onnx"))]
    return row


def own_goods(args) -> None:
    if args.data is None:
        raise cartonist.InputError(f"this part needs a data folder with {robobpp.HOW_TO_GET}")
    show = table("Task", "Steps", "CPU minutes", "Shipped", "Trained", "Shipped, on test files", "Trained, on them")
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(_own_goods_row, args.data, args.out), robobpp.TASK_NAMES):
            show(*row)


if __name__ == "__main__":
    run_parts(__doc__, offline, guides, online, proposals, own_goods, out=Path("runs/pallets"))
