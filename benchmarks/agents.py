"""Train, export and test environment × algorithm × network on Perfect Fit, and draw the learning curves.

Runs that are already in --out are kept, so this can be interrupted. It takes about 40 minutes of one core.
"""

import json
import shutil
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot

import cartonist
from cartonist.evaluation.statistics import bootstrap
from cartonist.training.config import load_config
from cartonist.training.export import export_run
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from common import ROOT, arguments, orders_of, table


class Row(NamedTuple):
    environment: str
    algorithm: str
    network: str
    seeds: int = 1


ROWS = [
    Row("placement", "maskable-ppo", "mlp", 3),
    Row("placement", "maskable-ppo", "transformer", 3),
    Row("placement", "maskable-ppo", "pointer"),
    Row("placement", "maskable-ppo", "flat-mlp"),
    Row("placement", "dqn", "mlp", 3),
    Row("placement", "dqn", "pointer"),
    Row("placement", "dqn", "flat-mlp"),
    Row("voxel", "maskable-ppo", "cnn", 3),
    Row("voxel", "maskable-ppo", "flat-mlp"),
    Row("voxel", "dqn", "cnn"),
    Row("pick", "maskable-ppo", "mlp", 3),
    Row("pick", "maskable-ppo", "transformer"),
    Row("pick", "dqn", "mlp"),
    Row("nudge", "ppo", "flat-mlp", 3),
    Row("nudge", "maskable-ppo", "pointer"),
    Row("nudge", "dqn", "flat-mlp"),
]
ENVIRONMENTS: dict[str, dict[str, Any]] = {
    "placement": {"id": "Placement-v0"},
    "voxel": {"id": "VoxelPlacement-v0"},
    "pick": {"id": "Reorder-v0", "mode": "pick"},
    "nudge": {"id": "Reorder-v0", "mode": "nudge"},
}


def train_and_test(row: Row, seed: int, folder: Path, orders: list[cartonist.Order]) -> dict[str, Any]:
    changes: dict[str, Any] = {"seed": seed, "evaluations": 8}
    if row.algorithm != "ppo":
        changes |= {
            "environment": ENVIRONMENTS[row.environment],
            "algorithm": {"name": row.algorithm, "learning_rate": 1e-3 if row.algorithm == "dqn" else 2e-3},
            "network.kind": row.network,
        }
        changes |= {"environment.item_rows": 8} if row.network == "transformer" else {}
    config = load_config("published/reorder-ppo" if row.algorithm == "ppo" else "dqn", changes.items())
    shutil.rmtree(folder, ignore_errors=True)
    started = time.process_time()
    run = Run(config, RunFolder(folder))
    run.train()
    seconds = time.process_time() - started
    export_run(folder, "last", folder / "policy.onnx")
    fills = [plan.fill_rate for plan in cartonist.pack_all(orders, solver=folder / "policy.onnx")]
    return {"steps": run.steps, "seconds": seconds, "curve": run.curve, "fills": fills, "dblf": run.baselines["dblf"]}


def draw(results: dict[Row, list[dict[str, Any]]]) -> None:
    figure, panels = pyplot.subplots(1, len(ENVIRONMENTS), figsize=(13, 3.6), sharey=True, layout="constrained")
    for panel, environment in zip(panels, ENVIRONMENTS, strict=True):
        for row, runs in results.items():
            if row.environment == environment:
                curves = np.array([run["curve"] for run in runs])
                steps, fills = curves[0, :, 0] / 1000, 100 * curves[:, :, 1]
                (line,) = panel.plot(steps, fills.mean(axis=0), label=f"{row.algorithm}, {row.network}")
                panel.fill_between(steps, fills.min(axis=0), fills.max(axis=0), color=line.get_color(), alpha=0.2)
        panel.axhline(100 * runs[0]["dblf"], color="grey", linestyle=":", label="dblf")
        panel.set(title=environment, xlabel="thousand steps", ylim=(55, 97))
        panel.legend(fontsize=7, loc="best")
    panels[0].set_ylabel("held-out fill, %")
    figure.savefig(ROOT / "docs" / "images" / "learning-curves.png", dpi=100)


def main() -> None:
    args = arguments(__doc__, out=Path("runs/agents"))
    orders = orders_of(args.data, "perfect-fit-k1")
    dblf = np.array([plan.fill_rate for plan in cartonist.pack_all(orders, solver="dblf")])
    show = table("Environment", "Algorithm", "Network", "Steps", "CPU s", "Fill % by seed", "Gain over `dblf`")
    results: dict[Row, list[dict[str, Any]]] = {}
    for row in ROWS:
        for seed in range(row.seeds):
            folder = args.out / "-".join(map(str, (*row[:3], seed)))
            if not (folder / "result.json").exists():
                result = train_and_test(row, seed, folder, orders)
                (folder / "result.json").write_text(json.dumps(result))
            results.setdefault(row, []).append(json.loads((folder / "result.json").read_text()))
        fills = np.array([run["fills"] for run in results[row]])
        gain = bootstrap(100 * (fills.mean(axis=0) - dblf))
        show(
            *row[:3],
            f"{results[row][0]['steps'] // 1000}k",
            round(statistics.fmean(run["seconds"] for run in results[row])),
            ", ".join(f"{100 * mean:.1f}" for mean in fills.mean(axis=1)),
            f"{gain.mean:+.1f} ({gain.low:+.1f} to {gain.high:+.1f})",
        )
    draw(results)


if __name__ == "__main__":
    main()
