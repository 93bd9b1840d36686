"""Training configs by seeds: a folder for each run, all checked first, and then trained in turn or side by side."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from cartonist.problem import InputError, fields
from cartonist.problem.notices import Progress, log, no_progress
from cartonist.solvers.running.workers import Workers
from cartonist.training.config import RunConfig
from cartonist.training.folder import RunFolder
from cartonist.training.results import Trained, seed_folder

MOST_SEEDS = 1000

Runs = dict[RunFolder, RunConfig]


def folder_names(configs: Sequence[str]) -> list[str]:
    """Each config's stem. Where stems are alike, the folders that tell them apart come first: `ppo-quickstart`."""
    paths = [Path(config) for config in configs]
    words = [[*(part for part in path.parent.parts if part not in (path.anchor, "..")), path.stem] for path in paths]
    lengths = [1] * len(configs)
    while True:
        names = ["-".join(parts[-length:]) for parts, length in zip(words, lengths, strict=True)]
        folded = [name.casefold() for name in names]  # some file systems ignore case
        clashing = [index for index, name in enumerate(folded) if folded.count(name) > 1]
        if not clashing:
            return names
        extensible = [index for index in clashing if lengths[index] < len(words[index])]
        if not extensible:
            listed = " and ".join(configs[index] for index in clashing)
            raise InputError(f"{listed} would share a folder; give each config once, and under a name of its own")
        for index in extensible:
            lengths[index] += 1


def train_all(
    configs: Mapping[Path, RunConfig],
    set_keys: Collection[str],
    *,
    seeds: int | None,
    resume: bool,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> list[Trained]:
    """Train each config into its folder. `set_keys` are the keys that the user set, which a resumed run must heed."""
    runs = {out: _runs_of(config, out, set_keys, seeds, resume) for out, config in configs.items()}
    waiting = {out: _unfinished(config_runs) for out, config_runs in runs.items()}
    if len(configs) > 1:
        for out, config_runs in waiting.items():
            _check_buildable(out, config_runs)
    if jobs == 1 or sum(map(len, waiting.values())) <= 1:
        for out, config_runs in waiting.items():
            for folder, config in config_runs.items():
                log.info("Training into %s. To watch: tensorboard --logdir %s", folder.path, out)
                _train(config, folder, progress)
    else:
        _train_in_workers([run for config_runs in waiting.values() for run in config_runs.items()], jobs, progress)
    return [Trained.of(out, config_runs) for out, config_runs in runs.items()]


def _runs_of(config: RunConfig, out: Path, set_keys: Collection[str], seeds: int | None, resume: bool) -> Runs:
    runs = {RunFolder(out): config}
    if seeds is not None:
        if RunFolder(out).exists():
            raise InputError(f"{out} holds a single run; choose another folder for several")
        numbers = range(config.seed, config.seed + fields.count("seeds", seeds, 1, MOST_SEEDS))
        runs = {RunFolder(seed_folder(out, seed)): config.model_copy(update={"seed": seed}) for seed in numbers}
    for folder in runs:
        if resume and folder.exists():
            runs[folder] = folder.resumed_config(runs[folder], list(set_keys))
        else:
            folder.check_free()
    return runs


def _unfinished(runs: Runs) -> Runs:
    waiting = {}
    for folder, config in runs.items():
        if folder.exists() and folder.state()["finished"]:
            log.info("%s is finished, and stays as it is. To train it further, name it as `start_from`.", folder.path)
        else:
            waiting[folder] = config
    return waiting


def _check_buildable(out: Path, runs: Runs) -> None:
    """Building a run reads its files and finds its device, and writes nothing. One seed stands for all."""
    from cartonist.training.run import Run

    for folder, config in list(runs.items())[:1]:
        try:
            Run(config, folder)
        except InputError as error:
            raise InputError(f"the config for {out}: {error}") from error


def _train(config: RunConfig, folder: RunFolder, progress: Progress = no_progress) -> None:
    from cartonist.training.run import Run

    Run(config, folder, progress).train()


def _train_in_workers(runs: list[tuple[RunFolder, RunConfig]], jobs: int, progress: Progress) -> None:
    workers = Workers(min(Workers(jobs).count(), len(runs)))
    log.info("Training %d runs, %d at a time.", len(runs), workers.count())
    # The configs travel inside the function, which a worker unpacks only once it has loaded the plug-ins.
    job = partial(_train_numbered, [(folder.path.absolute(), config) for folder, config in runs])
    progress("runs finished", 0, len(runs))
    for done, _ in enumerate(workers.map(job, range(len(runs))), 1):
        progress("runs finished", done, len(runs))


def _train_numbered(runs: list[tuple[Path, RunConfig]], number: int) -> None:
    path, config = runs[number]
    _train(config, RunFolder(path))
