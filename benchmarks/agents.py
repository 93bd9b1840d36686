"""Algorithm by network at equal CPU time, each tuned first, beside the GA and CP-SAT. It makes docs/results.md.

Studies and runs that are already in --out are kept, so this can be interrupted. It takes half an hour of one core.
"""

import functools
import itertools
import json
import shutil
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import cartonist
from cartonist.datasets.task_orders import source_of
from cartonist.datasets.tasks import TASKS
from cartonist.evaluation.statistics import mean_of_few
from cartonist.settings.yaml_files import read_yaml
from cartonist.training.config import load_config
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from common import orders_of, run_command, run_parts, table

SETS, SEEDS, NETWORKS = ("baskets", "large"), (0, 1, 2), ("mlp", "transformer")
TRIALS, TRIAL_SHARE = 5, 0.4
"""A trial has this share of a run's steps."""
TIMED_STEPS = 30_000
PEER_SECONDS = 0.5
LEARNING_RATE = {"algorithm.learning_rate": {"low": 0.0007, "high": 0.015, "log": True}}
ENTROPY = {"algorithm.ent_coef": {"low": 0.002, "high": 0.05, "log": True}}
ALGORITHMS = {
    "maskable-ppo": ({"batch_size": 1024}, LEARNING_RATE | ENTROPY),
    "dqn": ({"n_envs": 128}, LEARNING_RATE | {"algorithm.target_update_interval": [2000, 8000]}),
    "shared-baseline": ({"workers": 1, "batch_size": 1024}, LEARNING_RATE | ENTROPY),
}
"""The settings that decide an algorithm's speed, and the space that is searched."""


def kept(path: Path, work: Callable[[], Any]) -> Any:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def train(folder: Path, config: object, changes: dict[str, Any]) -> tuple[Run, float]:
    """The run, and the CPU seconds of its learning alone."""
    shutil.rmtree(folder, ignore_errors=True)
    run = Run(load_config(str(config), (changes | {"data.held_out": 8}).items()), RunFolder(folder))
    started = time.process_time()
    run.train()
    return run, time.process_time() - started


def tuned(folder: Path, algorithm: str, network: str, seconds: float) -> tuple[Path, int]:
    """The best config of a study, and the steps that it takes in `seconds`."""
    own, space = ALGORITHMS[algorithm]
    fixed = {"algorithm": {"name": algorithm, **own}, "network.kind": network, "evaluations": 1, "data.orders": 2000}
    fixed |= {"environment.item_rows": 8} if network == "transformer" else {}

    def steps_per_second() -> float:
        short, long = (train(folder / "timed", "quickstart", fixed | {"steps": n * TIMED_STEPS}) for n in (1, 3))
        return (long[0].steps - short[0].steps) / (long[1] - short[1])

    steps = round(seconds * kept(folder / "speed.json", steps_per_second))
    fixed |= {"steps": round(TRIAL_SHARE * steps), "data.held_out": 400}
    study = {"train": "quickstart", "fixed": fixed, "space": space, "trials": TRIALS, "startup_trials": 3}
    (folder / "study.yaml").write_text(json.dumps(study | {"pruning": False}))
    run_command("tune", folder / "study.yaml", "--out", folder / "study")
    return folder / "study" / "best.yaml", steps


def fills_of(plans: list[cartonist.Plan]) -> dict[str, float]:
    fill, seconds = (statistics.fmean(getattr(plan, name) for plan in plans) for name in ("fill_rate", "seconds"))
    return {"fill": 100 * fill, "ms": 1e3 * seconds}


def train_and_test(folder: Path, config: Path, steps: int, seed: int, sets: list[list[cartonist.Order]]) -> dict:
    run, seconds = train(folder, config, {"steps": steps, "seed": seed})
    tests = [fills_of(list(run.packer.pack_all(orders, run.held_out.terms))) for orders in sets]
    return {"seconds": seconds, "tests": tests}


def agents(args) -> None:
    sets = [orders_of(args.data, name) for name in SETS]
    show = table("Algorithm", "Network", "Learning rate", "Steps", "CPU s", *(f"Fill %, {name}" for name in SETS))
    for algorithm, network in itertools.product(ALGORITHMS, NETWORKS):
        folder = args.out / f"{algorithm}-{network}"
        config, steps = tuned(folder, algorithm, network, args.seconds)
        work = functools.partial(train_and_test, folder / "run", config, steps, sets=sets)
        runs = [kept(folder / f"seed-{seed}.json", functools.partial(work, seed)) for seed in SEEDS]
        fills = np.array([[test["fill"] for test in run["tests"]] for run in runs])
        estimates = [mean_of_few(own) for own in fills.T]
        show(
            f"`{algorithm}`",
            f"`{network}`",
            f"{read_yaml(config)['algorithm']['learning_rate']:.2g}",
            f"{steps // 1000:,}k",
            round(statistics.fmean(run["seconds"] for run in runs)),
            *(f"{own.mean:.1f} ± {own.high - own.mean:.1f}" for own in estimates),
        )


def peers(args) -> None:
    """The GA is tuned on the validation stream of the same tasks."""
    sources = [source_of(TASKS[name], args.data).model_dump(mode="json") for name in SETS]
    tuning = {"data.sources": json.dumps(sources), "data.held_out": 40, "trials": 8, "time_limit": 0.1}
    words = [word for key, value in tuning.items() for word in ("--set", f"{key}={value}")]
    run_command("tune", "tune/ga", "--out", args.out / "ga", *words)
    solvers = {
        "best-fit": {},
        "ga": read_yaml(args.out / "ga" / "best.yaml"),
        "cpsat": {"threads": 1},
        "policy": {},
        "auto": {},
    }
    show = table("Solver", *(f"Fill % and mean ms, {name}" for name in SETS))
    for solver, settings in solvers.items():
        pack = functools.partial(cartonist.pack_all, solver=solver, settings=settings, time_limit=PEER_SECONDS)
        tests = [fills_of(list(pack(orders_of(args.data, name)))) for name in SETS]
        show(f"`{solver}`", *(f"{test['fill']:.1f}, {test['ms']:,.1f} ms" for test in tests))


if __name__ == "__main__":
    run_parts(__doc__, agents, peers, out=Path("runs/agents"), seconds=30.0)
