"""What finished or running training has come to: one run, or several seeds of one config."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cartonist.evaluation.statistics import Estimate, mean_of_few
from cartonist.problem import InputError
from cartonist.training.folder import RunFolder


def seed_folder(folder: Path, seed: object) -> Path:
    return folder / f"seed-{seed}"


def run_folders(path: Path) -> list[RunFolder]:
    """The run in `path`, or else those of the seeds in it."""
    seeds = sorted(seed for seed in path.glob(seed_folder(Path(), "*").name) if seed.is_dir())
    if RunFolder(path).exists() or not seeds:
        return [RunFolder(path)]
    return [RunFolder(seed) for seed in seeds]


@dataclass(frozen=True)
class Trained:
    """`curves` has, for each of `runs`, its (steps, held-out fill) at each evaluation."""

    path: Path
    runs: tuple[Path, ...]
    curves: tuple[tuple[tuple[int, float], ...], ...]
    baselines: dict[str, float]

    @classmethod
    def of(cls, path: Path, folders: Iterable[RunFolder] = ()) -> "Trained":
        """By default, the run in `path` or else those of the seeds in it."""
        folders = list(folders) or run_folders(path)
        if not folders[0].exists() and (inner := [*path.glob("*/run.json"), *path.glob("*/seed-*/run.json")]):
            example = path / min(inner).relative_to(path).parts[0]
            raise InputError(f"{path} holds the runs of several configs; name each one's folder, such as {example}")
        states = [folder.state() for folder in folders]
        try:
            curves = tuple(
                tuple((int(point[0]), float(point[1])) for point in state.get("curve", ())) for state in states
            )
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(f"{path}: a run.json in it is damaged") from error
        if not all(curves):
            raise InputError(f"{path} has a run with no evaluation yet")
        return cls(path, tuple(folder.path for folder in folders), curves, states[0].get("baselines", {}))

    def __fspath__(self) -> str:
        """It can be given wherever its folder can."""
        return str(self.path)

    @property
    def fill(self) -> float:
        """The held-out fill at the end, as the mean over the runs."""
        return self.estimate().mean

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of that mean, if there are several runs."""
        return self.estimate()[1:] if len(self.runs) > 1 else None

    def estimate(self) -> Estimate:
        return mean_of_few([curve[-1][1] for curve in self.curves])

    def band(self) -> tuple[Sequence[int], list[Estimate]]:
        """The mean fill at the steps of the shortest run's evaluations."""
        steps = [step for step, _ in min(self.curves, key=lambda curve: curve[-1][0])]
        fills = np.array([np.interp(steps, curve[:, 0], curve[:, 1]) for curve in map(np.array, self.curves)])
        return steps, [mean_of_few(by_seed) for by_seed in fills.T.tolist()]

    def summary(self) -> str:
        baselines = ", ".join(f"{name} {fill:.1%}" for name, fill in self.baselines.items())
        if not self.interval:
            best = max(fill for _, fill in self.curves[0])
            return f"{self.runs[0]}: {self.curves[0][-1][0]:,} steps, best held-out fill {best:.1%} ({baselines})"
        each, (low, high) = ", ".join(f"{curve[-1][1]:.2%}" for curve in self.curves), self.interval
        return (
            f"{self.path}: mean held-out fill {self.fill:.2%}, 95% interval {low:.2%} to {high:.2%}, "
            f"over {len(self.runs)} seeds: {each} ({baselines})"
        )
