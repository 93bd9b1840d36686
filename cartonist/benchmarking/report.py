"""Scores as the lines of a table, and the notes under it."""

from collections.abc import Sequence
from itertools import groupby

from cartonist.benchmarking.intervals import METHODS, Interval
from cartonist.benchmarking.running import Score
from cartonist.datasets.tasks import GROUPS, TASKS, Task
from cartonist.problem.errors import printable
from cartonist.views.text_tables import aligned

NAME_WIDTH = 2 + max(map(len, TASKS))
UNITS = "A score is a mean fill in percent, or the total of cartons where fewest win."
FILL_UNITS = "A score is the mean percentage of the cartons' volume that is filled."
TEXT_COLUMNS = 2
"""A comparison starts with the task and the solver, and the rest are figures."""


def header(physics: bool) -> str:
    ours = f"{'Task':<{NAME_WIDTH}}{'Orders':>7}{'Score':>9}  {'95% interval':<18}"
    standing = f"{'Stand %':>9}" if physics else ""
    return f"{ours}{'Published':>9}{'Proven %':>10}{'Mean ms':>11}{standing}"


def table_line(score: Score) -> str:
    """Under the `header`, for a solver that is scored alone."""
    task = score.task
    mean, low, high = (format(figure, _form(task)) for figure in score.interval.estimate)
    interval = "" if low == high else f"{low} to {high}"
    published = "" if score.published is None else f"{score.published:,}"
    proven = "" if task.buffer else f"{100 * score.proven:.1f}"
    ours = f"{task.name:<{NAME_WIDTH}}{score.orders:>7,}{mean:>9}  {interval:<18}"
    standing = "" if score.standing is None else f"{score.standing:>9.1f}"
    return f"{ours}{published:>9}{proven:>10}{1e3 * score.seconds:>11,.1f}{standing}"


def by_task(scores: Sequence[Score]) -> list[list[Score]]:
    return [list(group) for _, group in groupby(scores, key=lambda score: score.task.name)]


def comparison_table(scores: Sequence[Score]) -> tuple[list[str], list[list[list[str]]]]:
    """A header, and for each task a line for each solver and one for the published figure."""
    baseline = next((score.baseline for score in scores if score.baseline), None)
    header = ["Task", "Solver", "Orders", "Seeds", "Score"]
    if baseline:
        header.append(f"Over {baseline}")
    is_simulated, compared = any(score.standing is not None for score in scores), len(header)
    groups = []
    for task_scores in by_task(scores):
        task, lines = task_scores[0].task, []
        for score in task_scores:
            seeds = str(len(score.sample.seeds)) if score.sample.has_seeds else ""
            figures = [_cell(score.interval, _form(task)), _cell(score.difference, f"+{_form(task)}")]
            standing = "" if score.standing is None else f"{score.standing:.1f}"
            lines.append([task.name, score.solver, f"{score.orders:,}", seeds, *figures, standing])
        if (published := task_scores[0].published) is not None:
            lines.append([task.name, "Published", "", "", f"{published:,}", "", ""])
        groups.append([line[:compared] + (line[-1:] if is_simulated else []) for line in lines])
    return [*header, "Stand %"] if is_simulated else header, groups


def comparison_text(scores: Sequence[Score]) -> str:
    header, groups = comparison_table(scores)
    return aligned([header, *(line for group in groups for line in group)], TEXT_COLUMNS)


def _form(task: Task) -> str:
    return ",.0f" if task.score == "cartons" else ".2f"


def _cell(interval: Interval | None, form: str) -> str:
    if interval is None:
        return ""
    mean, low, high = (format(figure, form) for figure in interval.estimate)
    return mean if interval.method == "exact" else f"{mean} ({low}, {high})"


def methods(scores: Sequence[Score]) -> list[str]:
    """How the intervals of these scores were found."""
    used = {interval.method for score in scores for interval in (score.interval, score.difference) if interval}
    opening = "On a task, all solvers pack the same orders. Brackets hold 95% intervals."
    return [opening, *(text for method, text in METHODS.items() if method in used)]


def remarks(scores: Sequence[Score]) -> dict[str, list[str]]:
    """Each source and each difference stands once under its title, after the tasks or the rows that it is about."""
    sources: dict[str, list[str]] = {}
    differences: dict[str, list[str]] = {}
    for task_scores in by_task(scores):
        task = task_scores[0].task
        if task.source:
            sources.setdefault(task.source, []).append(task.name)
        for note in dict.fromkeys(note for score in task_scores for note in score.notes):
            solvers = [score.solver for score in task_scores if note in score.notes]
            subject = task.name if len(solvers) == len(task_scores) else f"{task.name} ({', '.join(solvers)})"
            differences.setdefault(note, []).append(subject)
    sections = {"Published in": sources, "Where our conditions differ": differences}
    return {
        title: [f"{', '.join(subjects)}: {note}" for note, subjects in notes.items()]
        for title, notes in sections.items()
        if notes
    }


def packed_note(scores: Sequence[Score]) -> list[str]:
    names = ", ".join(dict.fromkeys(score.task.name for score in scores if score.task.score == "packed"))
    return [f"On {names}, it is the mean percentage of an order's units that are packed."] if names else []


def footnotes(scores: Sequence[Score], is_comparison: bool) -> str:
    lines = ["", UNITS, *packed_note(scores), *(methods(scores) if is_comparison else ())]
    for title, entries in remarks(scores).items():
        lines += ["", f"{title}:", *(f"  {printable(entry)}" for entry in entries)]
    return "\n".join(lines)


def task_list() -> str:
    lines = []
    for group, tasks in GROUPS.items():
        lines += [group, *(f"  {task.name:<{NAME_WIDTH}}{task.about}" for task in tasks)]
    return "\n".join(lines)
