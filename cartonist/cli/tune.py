"""`cartonist tune`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli import options
from cartonist.cli.progress import progress_bar, say
from cartonist.problem import InputError


def tune(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A study's YAML file, or a bundled one such as tune/quickstart.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder.  [default: studies/<config's name>]")
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", min=1, help="Trials in all.")] = None,
    assignments: options.Assignments = None,
    jobs: options.Jobs = 1,
    ray: options.Ray = None,
    storage: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="CARTONIST_STORAGE", help="A PostgreSQL URL.  [default: a file in DIR]"),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The study's name in the database.  [default: DIR's name]")] = None,
    shop: options.ShopFile = None,
) -> None:
    """Search for the best settings of a training run or a solver. Run it again to continue."""
    from cartonist.settings.checked import parse_assignment
    from cartonist.solvers.running.workers import Workers
    from cartonist.training.study_config import study_interpretations

    changes = [*map(parse_assignment, assignments or ()), *options.given(trials=trials).items()]
    interpretations = study_interpretations(config, changes, shop)
    settings = next(interpretations)
    folder = out or Path("studies") / Path(config).stem
    workers = Workers(jobs, ray)
    if not storage and workers.machines() > 1:
        raise InputError("workers on several machines share a study through a database; give --storage")

    from cartonist.training.study import Study, best_trial

    study = Study(settings, folder.absolute(), name or (folder.absolute().name if storage else "study"), storage)
    with progress_bar() as progress:
        done = study.matching_stored(interpretations).run(workers, progress)
    states = Counter(trial.state.name.lower() for trial in done)
    say("Trials: " + ", ".join(f"{count} {state}" for state, count in states.items()))
    say(f"History and importances: {folder / 'study.html'}")
    if best := best_trial(done):
        choices = ", ".join(
            f"{key}={value:.4g}" if isinstance(value, float) else f"{key}={value}" for key, value in best.params.items()
        )
        print(f"{folder / 'best.yaml'}: trial {best.number}, held-out fill {best.value:.2%}, with {choices}")
        use = f"pack ORDERS --solver {settings.solver} --settings" if settings.solver else "train"
        options.say_next(f"{use} {folder / 'best.yaml'}")
