"""Scores as lines of a table, and as JSON."""

import json
from collections.abc import Sequence

from cartonist.benchmarking.running import Score
from cartonist.datasets.tasks import GROUPS

HEADER = f"{'Task':<18}{'Orders':>7}{'Score':>9}  {'95% interval':<18}{'Published':>9}{'Proven %':>10}{'Mean ms':>11}"


def table_line(score: Score) -> str:
    task, form = score.task, ",.0f" if score.task.score == "cartons" else ".2f"
    mean, low, high = (format(figure, form) for figure in score.estimate)
    interval = "" if low == high else f"{low} to {high}"
    published = "" if task.published is None else f"{task.published:,g}"
    proven = "" if task.buffer else f"{100 * score.proven:.1f}"
    ours = f"{task.name:<18}{score.orders:>7,}{mean:>9}  {interval:<18}"
    return f"{ours}{published:>9}{proven:>10}{1e3 * score.seconds:>11,.1f}"


def footnotes(scores: Sequence[Score]) -> str:
    """Each source and each difference stands once, after the tasks that it is about."""
    sources: dict[str, list[str]] = {}
    differences: dict[str, list[str]] = {}
    for score in scores:
        if score.task.source:
            sources.setdefault(score.task.source, []).append(score.task.name)
        for note in score.notes:
            differences.setdefault(note, []).append(score.task.name)
    lines = ["", "A score is a mean fill in percent, or the total of cartons where fewest win."]
    for title, notes in (("Published in", sources), ("Where our conditions differ", differences)):
        if notes:
            lines += ["", f"{title}:", *(f"  {', '.join(names)}: {note}" for note, names in notes.items())]
    return "\n".join(lines)


def json_line(score: Score) -> str:
    task = score.task
    ours = {"task": task.name, "solver": score.solver, "orders": score.orders, "score": task.score}
    figures = {**score.estimate._asdict(), "proven": score.proven, "seconds": score.seconds}
    return json.dumps(ours | figures | {"published": task.published, "source": task.source, "notes": score.notes})


def task_list() -> str:
    lines = []
    for group, tasks in GROUPS.items():
        lines += [group, *(f"  {task.name:<18}{task.about}" for task in tasks)]
    return "\n".join(lines)
