"""Agents at equal CPU time, offline and online, beside the GA and CP-SAT. It makes docs/results.md.

Studies and runs that are already in --out are kept, so this can be interrupted. It takes three hours of one core.
"""

import functools
import itertools
import json
import shutil
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import cartonist
from cartonist import plugins
from cartonist.datasets.task_orders import source_of
from cartonist.datasets.tasks import TASKS
from cartonist.evaluation.statistics import mean_of_few
from cartonist.settings.yaml_files import read_yaml
from cartonist.training.config import load_config
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from common import orders_of, run_command, run_parts, table

SETS, SEEDS, NETWORKS = ("baskets", "large"), (0, 1, 2), ("mlp", "transformer")
TRIALS, TRIAL_SECONDS = 5, 12
TIMED_STEPS = 12_000
"""A config's speed is found from runs of this many steps and of three times as many."""
LEAST_SHARE = 0.9
"""A run that takes less than this share of its seconds was timed badly, and is made again with more steps."""
PEER_SECONDS = 0.5
LEARNING_RATE = {"algorithm.learning_rate": {"low": 0.0007, "high": 0.015, "log": True}}
ENTROPY = {"algorithm.ent_coef": {"low": 0.002, "high": 0.05, "log": True}}
ALGORITHMS = {
    "maskable-ppo": ({"batch_size": 1024}, LEARNING_RATE | ENTROPY),
    "dqn": ({"n_envs": 128}, LEARNING_RATE | {"algorithm.target_update_interval": [2000, 8000]}),
    "shared-baseline": ({"workers": 1, "batch_size": 1024}, LEARNING_RATE | ENTROPY),
}
"""The settings that decide an algorithm's speed, and the space that is searched."""
SOURCE_STEPS = 500_000
"""The two rollout sources are compared at equal steps, early enough that a slower learner would show."""
ONLINE_TASK = "gopt"
ONLINE_CONFIGS = ("attention", "attention-dqn", "height-map")


@plugins.register("same-features")
class SameFeatures(plugins.Observation):
    """The built-in features, by way of Python, so that rollouts come from the batched source and not the kernel."""

    def observe(self, state: plugins.State) -> dict[str, np.ndarray]:
        return {"candidates": state.features}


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


def steps_in(seconds: float, folder: Path, config: str, changes: dict[str, Any]) -> int:
    def steps_per_second() -> float:
        timed = changes | {"evaluations": 1, "data.orders": 500}
        train(folder / "timed", config, timed | {"steps": 1})  # loads the kernels
        short, long = (train(folder / "timed", config, timed | {"steps": n * TIMED_STEPS}) for n in (1, 3))
        if long[1] - short[1] < 2:  # too quick to time
            long = train(folder / "timed", config, timed | {"steps": 20 * TIMED_STEPS})
        return (long[0].steps - short[0].steps) / (long[1] - short[1])

    return round(seconds * kept(folder / "speed.json", steps_per_second))


def tuned(folder: Path, algorithm: str, network: str, seconds: float) -> tuple[Path, int]:
    """The best config of a study, and the steps that it takes in `seconds`."""
    settings, space = ALGORITHMS[algorithm]
    fixed = {"algorithm": {"name": algorithm, **settings}, "network.kind": network, "evaluations": 1}
    fixed |= {"environment.item_rows": 8} if network == "transformer" else {}
    steps = steps_in(seconds, folder, "quickstart", fixed)
    fixed |= {"steps": steps_in(TRIAL_SECONDS, folder, "quickstart", fixed), "data.orders": 2000, "data.held_out": 400}
    study = {"train": "quickstart", "fixed": fixed, "space": space, "trials": TRIALS, "startup_trials": 3}
    (folder / "study.yaml").write_text(json.dumps(study | {"pruning": False}))
    run_command("tune", folder / "study.yaml", "--out", folder / "study")
    return folder / "study" / "best.yaml", steps


def fills_of(plans: list[cartonist.Plan], score: str = "fill_rate") -> dict[str, float]:
    fill, seconds = (statistics.fmean(getattr(plan, name) for plan in plans) for name in (score, "seconds"))
    return {"fill": 100 * fill, "ms": 1e3 * seconds}


def train_and_test(folder: Path, config: object, changes: dict[str, Any], sets: list[list[cartonist.Order]]) -> dict:
    run, seconds = train(folder, config, changes)
    packer = run.packer
    score = "used" if packer.solver.online else "fill_rate"
    tests = [fills_of(list(packer.pack_all(orders, run.held_out.terms)), score) for orders in sets]
    return {"seconds": seconds, "steps": run.steps, "tests": tests}


def run_of(folder: Path, config: object, changes: dict[str, Any], sets: list, seconds: float) -> dict:
    path = folder / f"seed-{changes['seed']}.json"
    run = kept(path, functools.partial(train_and_test, path.with_suffix(""), config, changes, sets))
    if run["seconds"] >= LEAST_SHARE * seconds:
        return run
    path.unlink()
    return run_of(folder, config, changes | {"steps": round(run["steps"] * seconds / run["seconds"])}, sets, seconds)


def over_seeds(
    folder: Path, config: object, changes: dict[str, Any], sets: list, seconds: float = 0, seeds: Sequence[int] = SEEDS
) -> list:
    """The cells of a row: its steps, its CPU seconds, and its fill on each set. 0 seconds leaves the steps alone."""
    runs = []
    for seed in seeds:
        runs.append(run_of(folder, config, changes | {"seed": seed}, sets, seconds))
        if seconds:
            changes = changes | {"steps": runs[-1]["steps"]}
    fills = np.array([[test["fill"] for test in run["tests"]] for run in runs])
    estimates = [mean_of_few(by_seed) for by_seed in fills.T]
    return [
        f"{statistics.fmean(run['steps'] for run in runs) / 1000:,.0f}k",
        round(statistics.fmean(run["seconds"] for run in runs)),
        *(f"{mean:.1f} ± {high - mean:.1f}" if len(seeds) > 1 else f"{mean:.1f}" for mean, _, high in estimates),
    ]


def offline(args) -> None:
    sets = [orders_of(args.data, name) for name in SETS]
    show = table("Algorithm", "Network", "Learning rate", "Steps", "CPU s", *(f"Fill %, {name}" for name in SETS))
    for algorithm, network in itertools.product(ALGORITHMS, NETWORKS):
        folder = args.out / f"{algorithm}-{network}"
        config, steps = tuned(folder, algorithm, network, args.seconds)
        rate = read_yaml(config)["algorithm"]["learning_rate"]
        cells = over_seeds(folder, config, {"steps": steps, "data.orders": 5000}, sets, args.seconds)
        show(f"`{algorithm}`", f"`{network}`", f"{rate:.2g}", *cells)


def online(args) -> None:
    sets = [orders_of(args.data, ONLINE_TASK)]
    show = table("Agent", "Steps", "CPU s", f"Used %, {ONLINE_TASK}")
    for config in ONLINE_CONFIGS:
        folder = args.out / f"online-{config}"
        changes = {"steps": steps_in(args.seconds, folder, config, {}), "evaluations": 1}
        show(f"`{config}`", *over_seeds(folder, config, changes, sets, args.seconds))


def bundled(args) -> None:
    """Each online config as it is, with one seed."""
    sets = [orders_of(args.data, ONLINE_TASK)]
    show = table("Config", "Steps", "CPU s", f"Used %, {ONLINE_TASK}")
    for config in ONLINE_CONFIGS:
        show(f"`{config}`", *over_seeds(args.out / f"bundled-{config}", config, {}, sets, seeds=[0]))


def sources(args) -> None:
    """The quickstart, with its rollouts from each of the shared-baseline algorithm's two sources."""
    sets = [orders_of(args.data, name) for name in SETS]
    show = table("Rollouts", "Steps", "CPU s", *(f"Fill %, {name}" for name in SETS))
    for source, changes in {"kernel": {}, "batched": {"environment.observation": "same-features"}}.items():
        changes |= {"steps": SOURCE_STEPS, "evaluations": 1}
        show(source, *over_seeds(args.out / f"source-{source}", "quickstart", changes, sets))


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
    run_parts(__doc__, offline, online, bundled, sources, peers, out=Path("runs/agents"), seconds=200.0)
