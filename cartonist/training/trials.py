"""One trial of a study: draw settings, score them by held-out fill, and prune what is going badly."""

import json
from pathlib import Path
from typing import Any

import optuna

from cartonist.datasets.sources import gives_sequences
from cartonist.problem import Plan
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import for_sequences, packer_for
from cartonist.training.data import mean_fill, mixture
from cartonist.training.folder import RunFolder
from cartonist.training.study_config import Range, StudyConfig

SOLVER_STAGES = 4


def score(config: StudyConfig, folder: Path, trial: optuna.Trial) -> float:
    choices = {key: _suggest(trial, key, dimension) for key, dimension in config.dimensions.items()}
    trial.set_user_attr("choices", choices)

    def report(stage: int, fill: float) -> None:
        trial.report(fill, stage)
        if trial.should_prune():
            raise optuna.TrialPruned

    if config.train is not None:
        from cartonist.training.run import Run

        trial_folder = RunFolder(folder / "trials" / str(trial.number))
        trial_folder.check_free()
        run = Run(config.run_config(choices), trial_folder, on_evaluation=report)
        run.train()
        return run.best_fill

    spec = config.solver_spec(choices)
    if any(map(gives_sequences, config.data.sources)):
        spec = for_sequences(spec)
    packer = packer_for(spec)
    orders = [
        order for drawn in mixture(config.data, config.data.held_out, 0, "validation").values() for order in drawn
    ]
    terms = Terms(config.data.catalogue(), time_limit=config.time_limit, rules=config.rules.rules())
    plans: list[Plan] = []
    for stage in range(min(SOLVER_STAGES, len(orders))):
        plans += packer.pack_all(orders[stage::SOLVER_STAGES], terms)
        report(stage + 1, mean_fill(packer, plans))
    return mean_fill(packer, plans)


def _suggest(trial: optuna.Trial, key: str, dimension: Range | list[Any]) -> Any:
    if isinstance(dimension, list):
        # Optuna stores only plain values, and a choice may be a list or a section.
        return json.loads(trial.suggest_categorical(key, [json.dumps(choice) for choice in dimension]))
    low, high, step = dimension.low, dimension.high, dimension.step
    if isinstance(low, int) and isinstance(high, int) and not isinstance(step, float):
        return trial.suggest_int(key, low, high, step=step or 1, log=dimension.log)
    return trial.suggest_float(key, low, high, step=step, log=dimension.log)
