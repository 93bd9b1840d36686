"""`cartonist export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run's folder, or one of its checkpoints.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.onnx", help="The policy file to write.")],
    checkpoint: Annotated[Literal["best", "last"], typer.Option(help="Which checkpoint.")] = "best",
    distil: Annotated[
        bool, typer.Option("--distil", "--distill", help="Distil any network into one that can guide auto.")
    ] = False,
) -> None:
    """Export a trained policy as one ONNX file. `pack --solver` runs it without torch."""
    from cartonist.cli.progress import progress_bar
    from cartonist.disk.files import check_outputs
    from cartonist.training.export import export_run
    from cartonist.training.folder import RunFolder

    check_outputs([output], [run, *RunFolder(run).files()])
    with progress_bar() as progress:
        training, difference = export_run(run, checkpoint, output, distil, progress)
    fill = "not measured" if training["held_out_fill"] is None else f"{training['held_out_fill']:.1%}"
    print(
        f"{output}: the policy after {training['steps']:,} steps, held-out fill {fill}; "
        f"its logits are within {difference:.0e} of torch's"
    )
    if lost := training.get("distilled"):
        print(
            f"Distilling took the held-out fill from {lost['teacher_fill']:.2%} to {lost['student_fill']:.2%}. "
            f"The two networks choose alike at {lost['agreement']:.0%} of the steps."
        )
    elif distil:
        print("This network runs in the kernel as it is, so it was not distilled.")
