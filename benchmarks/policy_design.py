"""The experiments behind the shipped policy's design: short runs of its config, with one thing changed at a time."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cartonist.training.config import load_config
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from common import table

SHORT = {
    "steps": 800_000,
    "evaluations": 1,
    "imitation": None,
    "environment.offered_items": 2,
    "environment.max_candidates": 32,
    "network.hidden": [64, 64],
    "data.orders": 24_000,
}
CHANGES = {
    "None": {},
    "`basic` features": {"environment.features": "basic"},
    "1 item offered": {"environment.offered_items": 1},
    "4 items offered": {"environment.offered_items": 4, "environment.max_candidates": 64},
    "`pointer` network": {"network.kind": "pointer"},
    "Imitation first": {"imitation": {"rollouts": 32, "episodes": 4_000}},
}


def main() -> None:
    show = table("Change", "Fill % before PPO", "Fill %")
    for label, changes in CHANGES.items():
        with TemporaryDirectory() as folder:
            run = Run(load_config("policy", (SHORT | changes).items()), RunFolder(Path(folder)))
            run.train()
        show(label, f"{100 * run.curve[0][1]:.1f}", f"{100 * run.curve[-1][1]:.1f}")
    print(f"best-fit fills {100 * run.baselines['best-fit']:.1f}")


if __name__ == "__main__":
    main()
