"""The scores as a figure: a panel for each task, and in it a point with its interval for each solver."""

import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cartonist.benchmarking.running import Score
from cartonist.disk.files import atomic_path
from cartonist.problem.errors import printable
from cartonist.views.charts import rgb

MOST_COLUMNS = 3
PANEL_INCHES, LABEL_INCHES_PER_CHARACTER = 2.0, 0.07
ROW_INCHES, TITLE_AND_AXIS_INCHES = 0.25, 0.75
AXIS_TITLES = {"fill": "Fill, %", "packed": "Units packed (%)", "used": "Used, %", "cartons": "Cartons in all"}
STYLE = {
    "font.size": 8,
    "pdf.fonttype": 42,  # TrueType: many venues refuse the default, Type 3
    "text.parse_math": False,  # a label may have dollar signs in it
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


def write_figure(tasks: Sequence[Sequence[Score]], paths: Sequence[Path]) -> None:
    """`tasks` has each task's scores. A path's suffix gives its format."""
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure = draw_figure(tasks)
        for path in paths:
            with atomic_path(path) as scratch:
                figure.savefig(scratch, format=path.suffix.removeprefix("."))


def draw_figure(tasks: Sequence[Sequence[Score]]) -> Figure:
    solvers = list(dict.fromkeys(score.solver for scores in tasks for score in scores))
    labels = [printable(solver) for solver in solvers]
    columns = min(len(tasks), MOST_COLUMNS)
    rows = math.ceil(len(tasks) / columns)
    width = PANEL_INCHES * max(columns, 1.5) + LABEL_INCHES_PER_CHARACTER * max(map(len, labels))
    height = rows * (TITLE_AND_AXIS_INCHES + ROW_INCHES * len(solvers)) + ROW_INCHES
    figure = Figure(figsize=(width, height), layout="constrained")
    legend: dict[str, Artist] = {}
    for index, scores in enumerate(tasks):
        panel = figure.add_subplot(rows, columns, index + 1)
        _draw_task(panel, scores, solvers)
        panel.set_yticks(range(len(solvers)), labels if index % columns == 0 else [""] * len(solvers))
        panel.set_ylim(len(solvers) - 0.5, -0.5)
        handles, names = panel.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=len(legend), frameon=False)
    return figure


def _draw_task(panel: Axes, scores: Sequence[Score], solvers: list[str]) -> None:
    task = scores[0].task
    for score in scores:
        row = solvers.index(score.solver)
        mean, low, high = score.interval.estimate
        panel.plot([low, high], [row, row], color=rgb(row))
        panel.plot([mean], [row], "o", color=rgb(row), markersize=4)
        if score.sample.has_seeds:
            seed_scores = score.sample.seed_scores
            panel.plot(seed_scores, [row] * len(seed_scores), "|", color="black", markersize=8, label="One seed")
    panel.plot([], [], "o-", color="grey", markersize=4, label="Score, 95% interval")
    if (published := scores[0].published) is not None:
        panel.axvline(published, color="grey", linestyle="--", linewidth=1, label="Published")
    panel.set_title(task.name)
    panel.set_xlabel(AXIS_TITLES[task.score])
    panel.margins(x=0.1)
    panel.locator_params(axis="x", nbins=5)
    panel.grid(axis="x", color="0.92")
