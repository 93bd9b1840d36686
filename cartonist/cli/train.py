"""`cartonist train`."""

from pathlib import Path
from typing import Annotated

import typer

from cartonist.cli.options import Assignments
from cartonist.cli.progress import progress_bar, say


def train(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A YAML file, or the name of a bundled one such as quickstart.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="RUN_DIR", help="The run's folder.  [default: runs/<config's name>]")
    ] = None,
    assignments: Assignments = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run in that folder.")] = False,
) -> None:
    """Train a policy."""
    from cartonist.settings.checked import parse_assignment
    from cartonist.training.config import load_config
    from cartonist.training.folder import RunFolder, default_folder

    changes = [parse_assignment(text) for text in assignments or ()]
    settings = load_config(config, changes)
    folder = RunFolder(out) if out else default_folder(Path(config).stem, resume)
    if resume and folder.exists():
        settings = folder.resumed_config(settings, [key for key, _ in changes])
        if folder.state()["finished"]:
            say(f"{folder.path} is finished, and stays as it is. To train it further, name it as `start_from`.")
            return
    else:
        folder.check_free()

    from cartonist.training.run import Run

    say(f"Training into {folder.path}. To watch: tensorboard --logdir {folder.path}")
    try:
        with progress_bar() as progress:
            run = Run(settings, folder, progress)
            run.train()
    except KeyboardInterrupt:
        say(f"Interrupted. To continue: cartonist train {config} --out {folder.path} --resume")
        raise typer.Exit(130) from None
    baselines = ", ".join(f"{name} {fill:.1%}" for name, fill in run.baselines.items())
    print(f"{folder.path}: {run.steps:,} steps, best held-out fill {run.best_fill:.1%} ({baselines})")
    say(f"Next: cartonist export {folder.path} -o policy.onnx")
