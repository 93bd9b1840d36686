"""A study's history and the importance of its settings, as one page."""

import warnings
from collections.abc import Sequence
from itertools import accumulate

import optuna
from optuna.importance import PedAnovaImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState
from plotly import graph_objects

from cartonist.views.charts import chart_html, colour, label
from cartonist.views.page import render

MOST_TICKS = 20
"""On the axis of trials, whose ticks must be whole numbers."""


def study_page(title: str, keys: Sequence[str], trials: Sequence[FrozenTrial]) -> str:
    """`keys` are the settings that the study varies."""
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    pruned = [trial for trial in trials if trial.state == TrialState.PRUNED and trial.value is not None]
    shares = importances(complete)
    return render(
        "study.html",
        title=title,
        keys=keys,
        trials=trials,
        complete=len(complete),
        history=chart_html(_history(complete, pruned)) if complete or pruned else None,
        importances=chart_html(_bars(shares)) if shares else None,
    )


def importances(complete: Sequence[FrozenTrial]) -> dict[str, float]:
    """Each setting's share, by PED-ANOVA, which needs no scikit-learn. Empty if the trials cannot tell."""
    if len({trial.value for trial in complete}) < 2:
        return {}
    study = optuna.create_study(direction="maximize")
    study.add_trials(complete)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Optuna warns of few trials, which the page says itself
        weights = PedAnovaImportanceEvaluator().evaluate(study)
    total = sum(weights.values())
    return {key: weight / total for key, weight in weights.items()} if total > 0 else {}


def _history(complete: Sequence[FrozenTrial], pruned: Sequence[FrozenTrial]) -> graph_objects.Figure:
    figure = graph_objects.Figure(layout={"xaxis_title": "Trial", "yaxis_title": "Held-out fill, %"})
    groups = {
        "Complete": (complete, {"color": colour(0), "size": 9}),
        "Pruned": (pruned, {"color": "grey", "symbol": "x"}),
    }
    for name, (trials, marker) in groups.items():
        numbers = [trial.number for trial in trials]
        figure.add_scatter(x=numbers, y=_fills(trials), name=name, mode="markers", marker=marker)
    figure.add_scatter(
        x=[trial.number for trial in complete],
        y=list(accumulate(_fills(complete), max)),
        name="Best so far",
        mode="lines",
        line={"color": colour(1), "shape": "hv"},
    )
    last = max(trial.number for trial in (*complete, *pruned))
    return figure.update_xaxes(dtick=1 + last // MOST_TICKS)


def _fills(trials: Sequence[FrozenTrial]) -> list[float]:
    return [100 * (trial.value or 0.0) for trial in trials]


def _bars(shares: dict[str, float]) -> graph_objects.Figure:
    keys = sorted(shares, key=shares.__getitem__)
    figure = graph_objects.Figure(layout={"xaxis_title": "Importance, %"})
    percents = [100 * shares[key] for key in keys]
    return figure.add_bar(x=percents, y=[label(key) for key in keys], orientation="h", marker_color=colour(0))
