"""`cartonist train`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli.options import Assignments, Jobs, ShopFile, say_next
from cartonist.cli.progress import progress_bar, say


def train(
    configs: Annotated[
        list[str],
        typer.Argument(metavar="CONFIG...", help="YAML files, or the names of bundled ones such as quickstart."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="RUN_DIR",
            help="The run's folder. Several configs each get one in it.  [default: runs/<config's name>]",
        ),
    ] = None,
    assignments: Assignments = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run in that folder.")] = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Train N runs of each config, and give their mean.")
    ] = None,
    shop: ShopFile = None,
    jobs: Jobs = 1,
) -> None:
    """Train a policy, or several configs by seeds."""
    from cartonist.settings.checked import parse_assignment
    from cartonist.training.config import load_config
    from cartonist.training.experiment import folder_names, train_all
    from cartonist.training.folder import default_folder

    changes = [parse_assignment(text) for text in assignments or ()]
    if shop:
        changes.insert(0, ("data.shop", str(shop.absolute())))
    settings = [load_config(config, changes) for config in configs]
    is_single = len(configs) == 1
    if is_single:
        out = out or default_folder(Path(configs[0]).stem, resume).path
        folders = [out]
    else:
        out = out or Path("runs")
        folders = [out / name for name in folder_names(configs)]
    try:
        with progress_bar() as progress:
            by_folder = dict(zip(folders, settings, strict=True))
            trainings = train_all(by_folder, dict(changes), seeds=seeds, resume=resume, jobs=jobs, progress=progress)
    except KeyboardInterrupt:
        command = f"cartonist train {configs[0]}" if is_single and not seeds else "the same command, with"
        say(f"Interrupted. To continue: {command} --out {out} --resume")
        raise typer.Exit(130) from None
    for trained in trainings:
        print(trained.summary())
    if not is_single:
        say_next(f"benchmark TASK {' '.join(f'--solver {folder}' for folder in folders)} --out table")
    elif seeds:
        say(f"Next: cartonist compare {out} -o curves.html")
    else:
        say_next(f"export {out} -o policy.onnx")
